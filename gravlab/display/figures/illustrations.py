"""The papers' explanatory figures, drawn from frames of real runs."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from gravlab.compiled import Array
from gravlab.display.figures.layout import legend, note, page, panels
from gravlab.display.figures.scales import number
from gravlab.display.figures.style import PALETTE, RED, color, pt, title
from gravlab.evidence.spirals import Episode, shares
from gravlab.methods.marks import Frame, Mark
from gravlab.methods.run import scaled
from gravlab.problems import Problem

_GROUPS = np.array(PALETTE)
_LABEL_BACKING = {"color": "white", "alpha": 0.85, "pad": 0}
_ARROW = {"arrowstyle": "-|>", "color": "0.25", "shrinkA": 0, "shrinkB": 0}


def flow(name: str, steps: Sequence[str], loops: Mapping[str, tuple[int, int]]) -> Figure:
    """A flowchart. loops: for each text, from which step it leads back to which, inner first."""
    figure, (ax,) = panels([name], height=2.5 + 3 * len(steps))
    ax.set(xlim=(-1.1, 2.2), ylim=(len(steps) - 0.5, -0.5))
    ax.set_axis_off()
    for k, step in enumerate(steps):
        is_repeated = any(first <= k <= last for last, first in loops.values())
        ax.barh(k, 1.5, 0.62, -0.2, color="#D6E9F7" if is_repeated else "#EEEEEE", edgecolor="0.25")
        ax.text(0.55, k, step, ha="center", va="center_baseline")
        if k:
            ax.annotate("", (0.55, k - 0.31), (0.55, k - 0.69), arrowprops=_ARROW)
    for depth, (text, (last, first)) in enumerate(loops.items()):
        x, top, bottom = 1.36 + 0.47 * depth, first - 0.15 * depth, last + 0.15 * depth
        ax.plot([1.3, x, x], [bottom, bottom, top], color="0.25", linewidth=pt(1))
        ax.annotate("", (1.3, top), (x, top), arrowprops=_ARROW)
        ax.text(x + 0.03, (first + last) / 2, textwrap.fill(text, 11), va="center")
    return figure


def potential_differences(problem: Problem, frame: Frame) -> Figure:
    """Agents on a function of one variable, and how far each stands above the best."""
    figure, (ax,) = panels(["Potential differences"])
    low, high = problem.bounds[0]
    line = np.linspace(low, high, 600)
    x = frame.positions[:, 0]
    f = problem(frame.positions)
    ax.plot(line, problem(line[:, None]), color="0.6")
    ax.axhline(f.min(), color="0.3", linestyle=":", label="the best agent's value")
    ax.vlines(x, f.min(), f, color=RED, label="potential difference")
    ax.scatter(x, f, _areas(frame), color("mss-gsa"), zorder=3, label="agents, sized by mass")
    ax.set(xlabel="$x$", ylabel="$f(x)$")
    legend(figure)
    return note(figure, _scene("MSS-GSA", problem, frame))


def spring_chain(problem: Problem, frames: Mapping[str, Frame]) -> Figure:
    """MSS-GSA's agents, numbered from best to worst, and the springs between them."""
    figure, axes = panels(list(frames), height=18)
    for ax, frame in zip(axes, frames.values(), strict=True):
        _ground(ax, problem)
        springs = _mark(frame, "springs, in order of fitness")
        _links(ax, springs, colors="0.25", label="springs")
        x = frame.positions[problem(frame.positions).argsort(kind="stable")]
        _dots(ax, x, 210, "white", edgecolors=color("mss-gsa"), linewidths=pt(2), zorder=3)
        for rank, point in enumerate(x, 1):
            ax.annotate(str(rank), point, ha="center", va="center_baseline")
    legend(figure)
    return note(figure, _scene("MSS-GSA", problem, frame), "Agent 1 is the best.")


def satellites(problem: Problem, frame: Frame, *, takeovers: bool = False) -> Figure:
    """Members with their satellites, and on request the satellites that replace their members."""
    figure, (ax,) = panels(["Takeovers" if takeovers else "Members and satellites"], height=26)
    _ground(ax, problem)
    shades = _shades(np.arange(len(frame.positions)))
    orbits = _mark(frame, "satellites").at
    own = np.tile(shades, len(orbits) // len(shades))
    _links(ax, _mark(frame, "member to satellite"), colors=own, linewidths=pt(0.6))
    _dots(ax, frame.positions, 110, shades, edgecolors="black", zorder=3, label="members")
    _dots(ax, orbits, 20, own, zorder=3, label="satellites")
    for mark in frame.marks:
        if takeovers and mark.kind == "event" and mark.to is not None:
            _dots(ax, mark.to, 130, "none", edgecolors="black", zorder=4, label="new members")
            for old, new in zip(mark.at, mark.to, strict=True):
                ax.annotate("", new, old, arrowprops={"arrowstyle": "-|>", "color": "black"})
    legend(figure)
    return note(figure, _scene("Member-Satellite", problem, frame))


def dust_sampling(problem: Problem, frames: Mapping[str, Frame]) -> Figure:
    """Rounds of EGFA's sampling, each with the subspace that it was drawn around."""
    figure, axes = panels(list(frames), height=17)
    for ax, frame in zip(axes, frames.values(), strict=True):
        _ground(ax, problem)
        box = _mark(frame, "subspace")
        best = _mark(frame, "the best of the sample").at
        _dots(ax, frame.positions, 6, _GROUPS[0], label="dust")
        _dots(ax, best, 9, _GROUPS[1], marker="s", label="the best of them")
        width, height = np.ravel(box.to) - box.at[0]  # type: ignore[arg-type]
        ax.add_patch(Rectangle(box.at[0], width, height, fill=False, ec="black", label="subspace"))
    legend(figure)
    return note(figure, _scene("EGFA", problem, frame))


def explosion(problem: Problem, before: Frame, after: Frame) -> Figure:
    """EGFA's dust around an explosion. Most of it shows only on a logarithmic scale."""
    sizes = [f"{len(frame.positions)} grains" for frame in (before, after)]
    titles = [f"before: {sizes[0]}", f"after: {sizes[1]}", "after, in the whole box"]
    figure, axes = panels(titles, height=19)
    centers = _mark(before, "centers").at
    offsets = [frame.positions - centers[frame.groups] for frame in (before, after)]
    distances = np.linalg.norm(np.concatenate(offsets), axis=1)
    outer = int(np.ceil(np.log10(np.ptp(problem.bounds, axis=1).max())))
    inner = np.quantile(distances[distances > 0], 0.02) if distances.any() else 1.0
    every = max(1, int(np.ceil((outer - np.log10(inner)) / 5)))  # decades from ring to ring
    for ax, frame, offset in zip(axes, (before, after), offsets, strict=False):
        for ring in range(1, 6):
            ax.add_patch(Circle((0, 0), ring / 5, fill=False, ec="0.8"))
            if ring % 2:
                radius = number(10.0 ** (outer - (5 - ring) * every))
                ax.text(
                    0, ring / 5, radius, ha="center", va="bottom", zorder=5, bbox=_LABEL_BACKING
                )
        _dots(ax, _magnified(offset, 10.0**outer, 5 * every), 12, _shades(frame.groups), zorder=3)
        _dots(ax, np.zeros((1, 2)), 90, "black", marker="+", zorder=4)
        _bare(ax, "offset from its center", (-1.05, 1.05), (-1.05, 1.25))
    _ground(axes[2], problem)
    _dots(axes[2], after.positions, 12, _shades(after.groups), label="dust, colored by group")
    _dots(axes[2], centers, 90, "black", marker="+", label="centers")
    legend(figure)
    return note(figure, _scene("EGFA", problem, after), "The rings are a logarithmic scale.")


def attraction(functions: Mapping[str, Callable[[Array], Array]], used: str, f: Array) -> Figure:
    """WAM's attraction functions, and on the one in use the particles whose values are f."""
    figure, (ax,) = panels(["From fitness to weight"])
    s = np.linspace(0, 1, 200)
    for (name, weigh), dashes in zip(functions.items(), cycle([":", "-", "--"])):
        ax.plot(s, weigh(s), dashes, color=color("wam") if name == used else "0.6", label=name)
    ax.plot(scaled(f), functions[used](scaled(f)), "o", color=RED, label="particles")
    ax.axhline(0, color="0.8", zorder=0)
    ax.set(xlabel="scaled fitness $m$ (0: worst, 1: best)", ylabel="weight $w(m)$")
    legend(figure)
    return note(figure, f"WAM’s attraction functions, with {len(f)} particles on the one in use.")


def spirals(found: Mapping[str, tuple[Problem, Sequence[Episode]]], seed: int = 0) -> Figure:
    """For each title a typical path, the clearest spiral, and the share of paths that spiral."""
    figure = page(18 * len(found))
    axes = figure.subplots(len(found), 3, squeeze=False, width_ratios=[2, 2, 1])
    measured = shares({name: runs for name, (_, runs) in found.items()}, seed)
    for (*views, bars), (name, (problem, runs)) in zip(axes, found.items(), strict=True):
        chosen = {"a typical path": _median_path(runs), "the clearest": _clearest_path(runs)}
        for ax, (how, (run, particle)) in zip(views, chosen.items(), strict=True):
            _one_path(ax, problem, run.paths[:, particle], run.centers[:1])
            ax.set_title(f"{name}: {how}\n{run.steady_turns()[particle]:.1f} steady turns")
        heights = [100 * share.mean() for share in measured[name]]
        drawn = bars.bar(["WAM", "coin"], heights, color=[color("wam"), "0.65"])
        bars.bar_label(drawn, fmt="%.0f%%")
        bars.set(ylim=(0, 110), ylabel="paths that spiral (%)")
    legend(figure)
    return note(
        figure,
        f"WAM in 2 dimensions, with {len(runs)} runs of {runs[0].paths.shape[1]} particles on each "
        "function. A typical path has the median number of turns. The clearest is the stretch of "
        "any path whose turns are both many and wide. For the coin, chance decides the "
        "direction of each step.",
    )


def _scene(method: str, problem: Problem, frame: Frame) -> str:
    size = len(frame.positions)
    return f"One run of {method} on {title(problem.name)}, d = {problem.dim}, population {size}."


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
    ax.plot(*path.T, ".-", color=color("wam"), label="one particle’s steps")
    _dots(ax, path[:1], 60, "white", edgecolors="black", zorder=3, label="start of what is shown")
    _dots(ax, end, 90, RED, marker="+", zorder=3, label="where the swarm ends up")


def _magnified(offsets: Array, outer: float, decades: float) -> Array:
    """The same directions, at lengths from 1 for `outer` down to 0 for `decades` below it."""
    length = np.maximum(np.linalg.norm(offsets, axis=-1, keepdims=True), 1e-300)
    return offsets / length * np.maximum(1 + np.log10(length / outer) / decades, 0)


def _bare(ax: Axes, caption: str, x: tuple[float, float], y: tuple[float, float]) -> None:
    ax.set(xlabel=caption, xlim=x, ylim=y, xticks=[], yticks=[], aspect="equal", frame_on=False)


def _ground(ax: Axes, problem: Problem, window: Any = None) -> None:
    """A 2-D problem as gray contours, darker where it is lower, over its box or a window."""
    (left, right), (low, high) = problem.bounds if window is None else window
    x, y = np.meshgrid(np.linspace(left, right, 140), np.linspace(low, high, 140))
    z = problem(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)
    ranks = z.ravel().argsort().argsort().reshape(z.shape) / z.size
    ax.contourf(x, y, ranks, 12, cmap="gray", vmin=-3, vmax=1)
    ax.set(xlabel="$x_1$", ylabel="$x_2$", aspect="equal")
    ax.set(xlim=_padded(left, right), ylim=_padded(low, high))  # for agents at a wall
    ax.locator_params(nbins=4)


def _padded(low: float, high: float) -> tuple[float, float]:
    return low - 0.05 * (high - low), high + 0.05 * (high - low)


def _mark(frame: Frame, label: str) -> Mark:
    return next(mark for mark in frame.marks if mark.label == label)


def _dots(ax: Axes, points: Array, area: float, shade: Any, **style: Any) -> None:
    ax.scatter(points[:, 0], points[:, 1], area * pt(1) ** 2, shade, **style)


def _links(ax: Axes, mark: Mark, **style: Any) -> None:
    ends: Sequence[Any] = list(np.stack([mark.at, np.asarray(mark.to)], axis=1))
    ax.add_collection(LineCollection(ends, **style))


def _shades(groups: Any) -> Any:
    return _GROUPS[groups % len(_GROUPS)]


def _areas(frame: Frame) -> Array:
    return (20 + 130 * np.asarray(frame.sizes)) * pt(1) ** 2
