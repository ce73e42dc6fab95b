"""A show drawn by matplotlib: for a reader without a kernel, and for the frames of a GIF."""

import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse, Rectangle
from matplotlib.ticker import MaxNLocator
from PIL import Image

from gravlab.compiled import Array
from gravlab.display.figures.files import drawn
from gravlab.display.player.key import THEMES, Layer
from gravlab.display.player.landscape import BANDS, Ground
from gravlab.display.player.show import Scene, Show
from gravlab.methods.marks import Frame, Mark

THEME = THEMES["light"]
ZOOM = THEME["zoom"]
TEXT: dict[str, Any] = {"fontsize": 9, "parse_math": False, "color": THEME["ink"]}
TITLE: dict[str, Any] = TEXT | {"y": 1}  # a given height spares matplotlib the search for one
CAPTION: dict[str, Any] = TEXT | {"fontsize": 8}
_BADGE: dict[str, Any] = CAPTION | {"color": "w", "zorder": 5}
_BOX: dict[str, Any] = {"fill": False, "zorder": 4.5}
_MARKERS: dict[str, Any] = {
    **dict.fromkeys(("ring", "speck", "disc"), "o"),
    **{"square": "s", "triangle": "^", "star": (8, 1, 0), "plus": "P"},
    **{"arrow": "$→$", "line": "_", "box": "s"},
}


def filmstrip(show: Show, follow: bool) -> bytes:
    """A PNG with three moments of each run, beside the convergence curves."""
    rows = len(show.scenes)
    figure = Figure(figsize=(10, 2.8 * rows + 0.45), dpi=96, layout="constrained")
    FigureCanvasAgg(figure)
    grid = figure.add_gridspec(rows, 4, width_ratios=[1, 1, 1, 1.15], hspace=0.1)
    for row, scene in enumerate(show.scenes):
        for column, t in enumerate(_moments(show)):
            ax = figure.add_subplot(grid[row, column])
            ground = show.ground_at(t, follow)
            draw_ground(ax, ground)
            draw_swarm(ax, show, scene, ground, t)
            ax.set_title(f"{scene.title}, t = {t + 1}".lstrip(", "), **TITLE)
            ax.set_xlabel(ground.caption, **CAPTION)
    draw_chart(figure.add_subplot(grid[:, 3]), show)
    if tallies := [f"{s.title}: {s.seeds.tally}" for s in show.scenes if s.seeds]:
        figure.suptitle("\n".join(tallies), **TEXT)
    draw_key(figure, show)
    figure.set_facecolor("white")
    in_few_colors(drawn(figure), palette(show)).save(small := io.BytesIO(), format="png")
    return small.getvalue()


def palette(show: Show) -> Image.Image:
    """The few colors that a show needs, with blends for smooth edges. They keep files small."""
    inks = [scene.color for scene in show.scenes]
    if show.grouped:
        inks += THEME["groups"]
    inks += [*THEME["marks"].values(), ZOOM, THEME["spotlight"]]
    ramps = [np.full((1, 3), 255.0), np.linspace(THEME["low"], THEME["high"], BANDS)]
    ramps.append(np.linspace(THEME["high"], np.multiply(to_rgb(THEME["ink"]), 255), 10))
    ramps += [np.linspace(np.multiply(to_rgb(c), 255), THEME["high"], 5)[:-1] for c in set(inks)]
    image = Image.new("P", (1, 1))
    image.putpalette(np.unique(np.vstack(ramps).round().astype("u1"), axis=0).tobytes())
    return image


def in_few_colors(picture: Image.Image, colors: Image.Image) -> Image.Image:
    return picture.convert("RGB").quantize(palette=colors, dither=Image.Dither.NONE)


def _moments(show: Show) -> list[int]:
    """The start, and then either both sides of an event or an early frame and a late one."""
    prelude = any(scene.prelude for scene in show.scenes)
    early = min(show.last, 1 if prelude else max(show.last // 6, 1))
    events = [(t, show.layer(mark)) for scene in show.scenes for t, mark in scene.events]
    events = [(t, layer) for t, layer in events if early < t < show.last]
    if blasts := [t for t, layer in events if layer.shape == "star"]:
        return [early if prelude else 0, blasts[0], blasts[0] + 1]
    return [0, early, events[len(events) // 2][0] if events else show.last]


def draw_ground(ax: Axes, ground: Ground) -> None:
    """Fill the axes, which then run from 0 to 1 both ways, with the contours of a shot."""
    along = np.linspace(0, 1, len(ground.heights))
    levels = np.array([-1, *ground.levels, 2])
    shades = np.linspace(THEME["low"], THEME["high"], len(levels) - 1) / 255
    if not np.isnan(ground.heights).all():
        relief = along, along, ground.heights, levels
        ax.contourf(*relief, colors=shades, algorithm="serial")
        line = [np.divide(THEME["contour"], 255)]
        ax.contour(*relief, colors=line, linewidths=0.3, algorithm="serial")
    if ground.barred.any():
        ax.contourf(along, along, ground.barred, [0.5, 2], colors="none", hatches=["//"])
    ax.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[], aspect="equal")
    color, weight = (ZOOM, 2.5) if ground.shot.width < 1 else ("#b8bec5", 0.6)
    ax.spines[:].set(visible=True, color=color, linewidth=weight)


def draw_swarm(ax: Axes, show: Show, scene: Scene, ground: Ground, time: float) -> list[Artist]:
    """The agents and marks at a time, which may lie between two frames."""
    frame, later = show.frame(scene, int(time)), show.frame(scene, int(time) + 1)

    def seen(x: Array) -> Array:
        return np.clip((x - ground.shot.corner) / ground.shot.width, -1e3, 1e3)

    swarm = _between(frame, later, time % 1)
    now = swarm.positions
    sizes = np.asarray(swarm.sizes)
    widths = (3.5 + 7.5 * np.sqrt(sizes)) * (0.7 if len(now) > 60 else 1)
    riders = {tuple(x): i for i, x in enumerate(frame.positions.tolist())}

    def ridden(points: Array) -> tuple[Array, Array]:
        """Points that lie on an agent go with it, and are drawn as rings around it."""
        rows = np.array([riders.get(tuple(x), -1) for x in points.tolist()], int)
        alone = 2.5 if len(points) > 3 else 10
        places = np.where(rows[:, None] < 0, points, now[rows])
        return seen(places), np.where(rows < 0, alone, widths[rows] + 4)

    artists: list[Artist] = []
    for mark in frame.marks:
        layer = show.layer(mark)
        color = THEME["marks"][layer.tone]
        if mark.kind == "points":
            artists.append(_outlines(ax, *ridden(mark.at), layer))
        elif mark.kind == "links" and mark.to is not None:
            ends = {tuple(x) for x in mark.to.tolist()}
            weight = 1.6 if len(ends & riders.keys()) == len(mark.to) else 0.7
            links = np.stack([ridden(mark.at)[0], ridden(mark.to)[0]], axis=1)
            artists.append(ax.add_collection(LineCollection([*links], colors=color, lw=weight)))
        else:
            tips = None if mark.to is None else seen(mark.to)
            artists.extend(_fixed(ax, Mark(mark.kind, mark.label, seen(mark.at), tips), layer))
    colors: Any = scene.color
    if swarm.groups is not None and show.grouped:
        colors = np.take(THEME["groups"], swarm.groups, mode="wrap")
    x, y = seen(now).T
    artists.append(ax.scatter(x, y, widths**2, colors, edgecolors="w", lw=0.5, zorder=3))
    for place, marker in ((show.landscape.argmin, "x"), (frame.best, "D")):
        if place is not None:
            x, y = seen(place)
            artists += ax.plot(
                x, y, marker, color=THEME["ink"], mfc="none", ms=5, mew=1.2, zorder=4
            )
    captions = [mark.label for mark in frame.marks if mark.kind == "event"]
    if frame.in_turn and time < len(scene.frames) - 1:
        mover = int(time % 1 * len(frame.ids))
        captions.append(f"agent {mover + 1} of {len(frame.ids)} moves")
        x, y = seen(now[mover])
        artists.append(ax.scatter(x, y, (widths[mover] + 10) ** 2, THEME["spotlight"], lw=0))
    if news := " · ".join(captions):
        badge = {"boxstyle": "round", "color": "#1c2430"}
        artists.append(ax.text(0.04, 0.91, news, bbox=badge, **_BADGE))
    return artists


def _between(frame: Frame, later: Frame, phase: float) -> Frame:
    """The agents part of the way to the next frame. Newcomers follow the others in the rows."""
    _, here, there = np.intersect1d(frame.ids, later.ids, return_indices=True)
    x = frame.positions.copy()
    share = np.clip(phase * len(x) - here, 0, 1)[:, None] if frame.in_turn else phase
    x[here] += share * (later.positions[there] - x[here])
    sizes = np.full(len(x), 0.1) if frame.sizes is None else np.clip(frame.sizes, 0, 1)
    if not phase or frame.groups is None or later.groups is None:
        return Frame(x, frame.ids, sizes, frame.groups)
    survivors = dict(zip(frame.groups[here].tolist(), here, strict=True))
    new = ~np.isin(later.ids, frame.ids) & np.isin(later.groups, [*survivors])
    origins = frame.positions[[survivors[group] for group in later.groups[new].tolist()]]
    return Frame(
        np.concatenate([x, origins + phase * (later.positions[new] - origins)]),
        np.concatenate([frame.ids, later.ids[new]]),
        np.concatenate([sizes, np.zeros(len(origins))]),
        np.concatenate([frame.groups, later.groups[new]]),
    )


def _outlines(ax: Axes, at: Array, across: Any, layer: Layer) -> Artist:
    x, y = at.T
    look = {"marker": _MARKERS[layer.shape], "edgecolors": THEME["marks"][layer.tone]}
    return ax.scatter(x, y, across**2, facecolors="none", lw=1, zorder=4, **look)


def _fixed(ax: Axes, mark: Mark, layer: Layer) -> Iterator[Artist]:
    """Events, arrows, boxes and circles, which stay where they happened."""
    color = THEME["marks"][layer.tone]
    if mark.to is None:
        yield _outlines(ax, mark.at, 18 if layer.shape == "star" else 8, layer)
    if mark.to is None or not len(mark.at):
        return
    if mark.kind == "box":
        for corner, size in zip(mark.at, mark.to - mark.at, strict=True):
            yield ax.add_patch(Rectangle(corner, *size, ec=color, ls="--", lw=1.6, **_BOX))
    elif mark.kind == "circles":
        for center, size in zip(mark.at, 2 * (mark.to - mark.at), strict=True):
            yield ax.add_patch(Ellipse(center, *size, ec=color, fc=f"{color}30", ls="--", zorder=2))
    else:
        reach = mark.to - mark.at
        true_length: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1}
        yield ax.quiver(*mark.at.T, *reach.T, color=color, width=0.007, minlength=0, **true_length)


def draw_chart(ax: Axes, show: Show) -> None:
    chart = show.chart
    times = np.arange(1, show.last + 2)
    lines = []
    for scene, curves, dashes in zip(show.scenes, chart.curves, ("-", "--"), strict=False):
        ax.plot(np.arange(curves.shape[1]) + 1, curves.T, color=scene.color, lw=0.5, alpha=0.3)
        lines += ax.plot(times[: len(scene.values)], curves[0, : len(scene.values)], dashes)
        lines[-1].set(color=scene.color, lw=1.8, clip_on=False, zorder=3)
    for order, scene in enumerate(show.scenes):
        ticks = [t + 1 for t, _ in scene.events]
        tones = [THEME["marks"][show.layer(mark).tone] for _, mark in scene.events]
        level = 0.03 * order
        ax.vlines(ticks, level, level + 0.025, tones, lw=0.8, transform=ax.get_xaxis_transform())
    ax.set_yticks(*zip(*chart.ticks, strict=True))
    ax.set(xlim=(1, max(show.last + 1, 2)), ylim=(chart.low, chart.high))
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    ax.tick_params(labelsize=8)
    ax.grid(True, color="#e6e8eb")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_title(chart.label, **TITLE)
    ax.set_xlabel(show.clock, **CAPTION)
    if len(show.scenes) > 1:
        titles = [scene.title for scene in show.scenes]
        above_ticks: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 0.06)}
        _as_text(ax.legend(lines, titles, fontsize=8, frameon=True, **above_ticks))


def draw_key(figure: Figure, show: Show) -> None:
    def sample(marker: Any, color: str, size: float = 7, fill: str = "none") -> Line2D:
        return Line2D([], [], marker=marker, color=color, mfc=fill, ms=size, ls="", mew=1.1)

    color = THEME["groups"][0] if show.grouped else show.scenes[0].color
    entries = [(sample("o", color, 7, color), show.agents)]
    entries.append((sample("s", "#b8bec5", 8, "#aeb7c2"), "darker is lower"))
    entries.append((sample("D", THEME["ink"], 5), "best so far"))
    if show.landscape.argmin is not None:
        entries.append((sample("x", THEME["ink"], 5), "true minimum"))
    if any(scene.frames[0].in_turn for scene in show.scenes):
        entries.append((sample("o", "none", 9, THEME["spotlight"]), "whose turn it is"))
    for layer in {(k.kind, k.name): k for k in show.layers.values() if k.keyed}.values():
        color = THEME["marks"][layer.tone]
        size = 3 if layer.shape == "speck" else 9
        fill = f"{color}30" if layer.shape == "disc" else "none"
        entries.append((sample(_MARKERS[layer.shape], color, size, fill), layer.name))
    handles, labels = zip(*entries, strict=True)
    tight: dict[str, Any] = {"frameon": False, "handletextpad": 0.2, "columnspacing": 1.0}
    for rows in range(1, len(entries) + 1):
        columns = math.ceil(len(entries) / rows)
        key = figure.legend(
            handles, labels, loc="outside lower center", ncols=columns, fontsize=8, **tight
        )
        _as_text(key)
        if columns == 1 or key.get_window_extent().width <= figure.bbox.width:
            return
        key.remove()


def _as_text(legend: Legend) -> None:
    for text in legend.get_texts():
        text.set_parse_math(False)
