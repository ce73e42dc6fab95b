"""The papers' explanatory figures, drawn from frames of real runs."""

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from gravlab.compiled import Array
from gravlab.display.figures.plots import contours, legend, new_figure, panels
from gravlab.display.figures.style import color
from gravlab.evidence.spirals import Episode, shares
from gravlab.methods.marks import Frame, Mark
from gravlab.methods.run import scaled
from gravlab.problems import Problem

_GROUPS = np.array(["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"])
_SQUARE = (3.5, 3.5)
_EVENT = "#D55E00"


def potential_differences(problem: Problem, frame: Frame) -> Figure:
    """Agents on a function of one variable, and how far each stands above the best."""
    figure, (ax,) = panels(["Potential differences"], size=(6.5, 3.0))
    low, high = problem.bounds[0]
    line = np.linspace(low, high, 600)
    x = frame.positions[:, 0]
    f = problem(frame.positions)
    ax.plot(line, problem(line[:, None]), color="0.6")
    ax.axhline(f.min(), color="0.3", linestyle=":", label="the best agent's value")
    ax.vlines(x, f.min(), f, color=_EVENT, label="potential difference")
    ax.scatter(x, f, _areas(frame), color("mss-gsa"), zorder=3, label="agents, sized by mass")
    ax.set(xlabel="$x$", ylabel="$f(x)$")
    legend(figure)
    return figure


def spring_chain(problem: Problem, frames: Mapping[str, Frame]) -> Figure:
    """MSS-GSA's agents, numbered from best to worst, and the springs between them."""
    figure, axes = panels(list(frames), size=_SQUARE)
    for ax, frame in zip(axes, frames.values(), strict=True):
        _ground(ax, problem)
        springs = _mark(frame, "springs, in order of fitness")
        _links(ax, springs, colors="0.25", linewidths=1.2, label="springs")
        x = frame.positions[problem(frame.positions).argsort(kind="stable")]
        _dots(ax, x, 190, "white", edgecolors=color("mss-gsa"), linewidths=2, zorder=3)
        for rank, point in enumerate(x, 1):
            ax.annotate(str(rank), point, ha="center", va="center_baseline", fontsize=8)
    legend(figure)
    return figure


def satellites(problem: Problem, frame: Frame, *, takeovers: bool = False) -> Figure:
    """Members with their satellites, and on request the satellites that replace their members."""
    figure, (ax,) = panels(["Takeovers" if takeovers else "Members and satellites"], size=(5, 4.4))
    _ground(ax, problem)
    shades = _shades(np.arange(len(frame.positions)))
    orbits = _mark(frame, "satellites").at
    own = np.tile(shades, len(orbits) // len(shades))
    _links(ax, _mark(frame, "member to satellite"), colors=own, linewidths=0.6)
    _dots(ax, frame.positions, 110, shades, edgecolors="black", zorder=3, label="members")
    _dots(ax, orbits, 20, own, zorder=3, label="satellites")
    for mark in frame.marks:
        if takeovers and mark.kind == "event" and mark.to is not None:
            _dots(ax, mark.to, 130, "none", edgecolors="black", zorder=4, label="new members")
            for old, new in zip(mark.at, mark.to, strict=True):
                ax.annotate("", new, old, arrowprops={"arrowstyle": "-|>", "color": "black"})
    legend(figure)
    return figure


def dust_sampling(problem: Problem, frames: Mapping[str, Frame]) -> Figure:
    """Rounds of EGFA's sampling, each with the subspace that it was drawn around."""
    figure, axes = panels(list(frames), 4, (2.7, 2.8))
    for ax, frame in zip(axes, frames.values(), strict=True):
        _ground(ax, problem)
        box = _mark(frame, "subspace")
        best = _mark(frame, "the best of the sample").at
        _dots(ax, frame.positions, 6, _GROUPS[0], label="dust")
        _dots(ax, best, 9, _GROUPS[1], marker="s", label="the best of them")
        width, height = np.ravel(box.to) - box.at[0]  # type: ignore[arg-type]
        ax.add_patch(Rectangle(box.at[0], width, height, fill=False, ec="black", label="subspace"))
    legend(figure)
    return figure


def explosion(problem: Problem, before: Frame, after: Frame) -> Figure:
    """EGFA's dust around an explosion. Most of it shows only on a logarithmic scale."""
    sizes = [f"{len(frame.positions)} grains" for frame in (before, after)]
    titles = [f"before: {sizes[0]}", f"after: {sizes[1]}", "after, in the whole box"]
    figure, axes = panels(titles, size=(3.4, 3.3))
    centers = _mark(before, "centers").at
    offsets = [frame.positions - centers[frame.groups] for frame in (before, after)]
    distances = np.linalg.norm(np.concatenate(offsets), axis=1)
    outer = int(np.ceil(np.log10(np.ptp(problem.bounds, axis=1).max())))
    inner = np.quantile(distances[distances > 0], 0.02) if distances.any() else 1.0
    every = max(1, int(np.ceil((outer - np.log10(inner)) / 5)))  # decades from ring to ring
    for ax, frame, offset in zip(axes, (before, after), offsets, strict=False):
        for ring in range(1, 6):
            ax.add_patch(Circle((0, 0), ring / 5, fill=False, ec="0.8", linewidth=0.7))
            ax.text(0, ring / 5, f"1e{outer - (5 - ring) * every}", size=7, ha="center", c="0.3")
        _dots(ax, _magnified(offset, 10.0**outer, 5 * every), 12, _shades(frame.groups), zorder=3)
        _dots(ax, np.zeros((1, 2)), 90, "black", marker="+", zorder=4)
        _bare(ax, "direction and distance from its center", (-1.05, 1.05), (-1.05, 1.1))
    _ground(axes[2], problem)
    _dots(axes[2], after.positions, 12, _shades(after.groups), label="dust, colored by group")
    _dots(axes[2], centers, 90, "black", marker="+", label="centers")
    legend(figure)
    return figure


def attraction(functions: Mapping[str, Callable[[Array], Array]], used: str, f: Array) -> Figure:
    """WAM's attraction functions, and on the one in use the particles whose values are f."""
    figure, (ax,) = panels(["From fitness to weight"], size=(6.0, 2.8))
    s = np.linspace(0, 1, 200)
    for (name, weigh), dashes in zip(functions.items(), cycle([":", "-", "--"])):
        ax.plot(s, weigh(s), dashes, color=color("wam") if name == used else "0.6", label=name)
    ax.plot(scaled(f), functions[used](scaled(f)), "o", color=_EVENT, label="particles")
    ax.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    ax.set(xlabel="scaled fitness $m$ (0: worst, 1: best)", ylabel="weight $w(m)$")
    ax.legend()
    return figure


def spirals(
    found: Mapping[str, tuple[Problem, Sequence[Episode]]],
    *,
    typical: Collection[str] = (),
    seed: int = 0,
) -> Figure:
    """For each title one large path, and beneath it the share of all paths that spiral.

    typical: the titles that show a path with the median number of turns, and not the clearest.
    """
    figure = new_figure((4.8 * len(found), 5.6))
    uppers, lowers = figure.subplots(2, len(found), squeeze=False, height_ratios=[9, 1])
    measured = shares({title: runs for title, (_, runs) in found.items()}, seed)
    for top, below, (title, (problem, runs)) in zip(uppers, lowers, found.items(), strict=True):
        if title in typical:
            how, (run, particle) = "the median", _median_path(runs)
        else:
            how, (run, particle) = "the clearest", _clearest_path(runs)
        _one_path(top, problem, run.paths[:, particle], run.centers[:1])
        count = sum(one.paths.shape[1] for one in runs)
        turns = run.steady_turns()[particle]
        top.set_title(f"{title}: {turns:.1f} steady turns\nchosen as {how} of {count} paths")
        real, chance = (100 * share.mean() for share in measured[title])
        bars = below.barh(["by chance", "WAM"], [chance, real], color=["0.65", color("wam")])
        below.bar_label(bars, fmt="%.0f%%", padding=3)
        below.set(xlim=(0, 112), xticks=[0, 50, 100], xlabel="paths that spiral (%)")
    legend(figure)
    return figure


def _median_path(runs: Sequence[Episode]) -> tuple[Episode, int]:
    turns = np.array([run.steady_turns() for run in runs])
    k, particle = np.unravel_index(turns.ravel().argsort()[turns.size // 2], turns.shape)
    return runs[k], int(particle)


def _clearest_path(runs: Sequence[Episode]) -> tuple[Episode, int]:
    """The stretch of a path, from some step on, whose steady turns are both many and wide."""
    stretches = [
        Episode(run.paths[start:], run.centers[start:])
        for run in runs
        for start in range(max(1, len(run.paths) // 2))
    ]
    turns = np.array([part.steady_turns() for part in stretches])
    clarity = np.array([_swept(part) for part in stretches]) * turns
    if (turns >= 1).any():
        clarity[turns < 1] = -1
    k, particle = np.unravel_index(clarity.argmax(), clarity.shape)
    return stretches[k], int(particle)


def _swept(run: Episode) -> Array:
    """The net area that each path sweeps about the center, for its size. Wide turns sweep most."""
    z = (run.paths - run.centers[:, None]) @ np.array([1, 1j])
    size = np.maximum(np.abs(z).max(axis=0), 1e-100)
    return np.abs((z[1:] * z[:-1].conj()).imag.sum(axis=0)) / size**2


def _one_path(ax: Axes, problem: Problem, path: Array, end: Array) -> None:
    both = np.concatenate([path, end])
    middle = (both.min(0) + both.max(0)) / 2
    reach = 0.55 * np.ptp(both, axis=0).max() or 1.0
    _ground(ax, problem, np.column_stack([middle - reach, middle + reach]))
    ax.plot(*path.T, ".-", color=color("wam"), linewidth=1.6, label="one particle’s steps")
    _dots(ax, path[:1], 60, "white", edgecolors="black", zorder=3, label="start of what is shown")
    _dots(ax, end, 90, _EVENT, marker="+", zorder=3, label="where the swarm ends up")


def _magnified(offsets: Array, outer: float, decades: float) -> Array:
    """The same directions, at lengths from 1 for `outer` down to 0 for `decades` below it."""
    length = np.maximum(np.linalg.norm(offsets, axis=-1, keepdims=True), 1e-300)
    return offsets / length * np.maximum(1 + np.log10(length / outer) / decades, 0)


def _bare(ax: Axes, caption: str, x: tuple[float, float], y: tuple[float, float]) -> None:
    ax.set(xlabel=caption, xlim=x, ylim=y, xticks=[], yticks=[], aspect="equal", frame_on=False)


def _ground(ax: Axes, problem: Problem, window: Any = None) -> None:
    contours(ax, problem, window)
    ax.set_aspect("equal")
    ax.set(xlim=_padded(*ax.get_xlim()), ylim=_padded(*ax.get_ylim()))  # for agents at a wall


def _padded(low: float, high: float) -> tuple[float, float]:
    return low - 0.05 * (high - low), high + 0.05 * (high - low)


def _mark(frame: Frame, label: str) -> Mark:
    return next(mark for mark in frame.marks if mark.label == label)


def _dots(ax: Axes, points: Array, area: float, shade: Any, **style: Any) -> None:
    ax.scatter(points[:, 0], points[:, 1], area, shade, **style)


def _links(ax: Axes, mark: Mark, **style: Any) -> None:
    ends: Sequence[Any] = list(np.stack([mark.at, np.asarray(mark.to)], axis=1))
    ax.add_collection(LineCollection(ends, **style))


def _shades(groups: Any) -> Any:
    return _GROUPS[groups % len(_GROUPS)]


def _areas(frame: Frame) -> Array:
    return 20 + 130 * np.asarray(frame.sizes)
