"""Figures of trials. Each takes the table of `run_trials` and returns a matplotlib Figure.

`before` is an earlier table, which is drawn pale for comparison.
"""

import math
import textwrap
import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullLocator

from gravlab.display.figures.style import color, label, line, plain
from gravlab.evidence.run_tables import checked
from gravlab.problems import Problem

_AXES = {
    "error": "error (value − optimum)",
    "fun": "best value",
    "nit": "iteration",
    "nfev": "evaluations",
    "cpu_seconds": "processor time (s)",
}
_FLOOR: dict[str, Any] = {"color": "0.45", "linestyle": (0, (1, 2)), "linewidth": 0.9}

BEFORE = "pale: before the move"
FIRM = 10  # runs. What rests on fewer is drawn thin or hollow.
_FEW = f"thin or hollow: under {FIRM} runs"
_PAPER: dict[str, Any] = {
    "marker": "D",
    "color": "black",
    "fillstyle": "none",
    "linestyle": "",
    "markersize": 9,
}


def new_figure(inches: tuple[float, float]) -> Figure:
    """Through pyplot, so that a cell shows it; but pyplot must not be used from another thread."""
    make = plt.figure if threading.current_thread() is threading.main_thread() else Figure
    return make(figsize=inches, layout="constrained")


def panels(
    titles: Sequence[Any], columns: int = 3, size: tuple[float, float] = (3.4, 2.7)
) -> tuple[Figure, list[Axes]]:
    """A titled panel for each of `titles`, each of about `size` inches."""
    columns = min(columns, len(titles))
    rows = math.ceil(len(titles) / columns)
    inches = max(size[0] * columns, 5.5), size[1] * rows + 0.5
    figure = new_figure(inches)
    places = figure.add_gridspec(rows, columns)
    axes = [figure.add_subplot(places[k]) for k in range(len(titles))]
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(plain(title), y=1)  # a given height spares matplotlib the search for one
    return figure, axes


def legend(figure: Figure, columns: int = 5) -> None:
    """One legend, under the panels, for all that they label."""
    entries = {
        text: handle
        for ax in figure.axes
        for handle, text in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    columns = min(columns, int(figure.get_figwidth() / 1.9))
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def log_axis(ax: Axes, values: Any, floor: float | None = None) -> float:
    """Make y logarithmic, and return the floor to draw values on. Zeros get a marked one."""
    values = np.asarray(values, dtype=float)
    positive = values[np.isfinite(values) & (values > 0)]
    if floor is None:
        floor = _below(positive)
        text = "floor: exactly 0"
        zeros = bool((values <= 0).any())
    else:
        text = f"floor: {floor:g} or less"
        zeros = False
    ax.set_yscale("log")
    drawn = np.maximum(values[np.isfinite(values)], floor)
    has_range = len(drawn) > 0 and np.ptp(np.log(drawn)) >= 1e-12
    if not has_range:
        level = drawn[0] if len(drawn) else 1.0
        ax.set_ylim(level / 10, level * 10)
    # The whole range comes first, as the floor alone would leave none to scale to.
    ax.update_datalim(np.column_stack([drawn, drawn]), updatex=False)
    on_floor = bool((values <= floor).any())
    if on_floor:
        ax.axhline(floor, label=text, **_FLOOR)
    ax.yaxis.set_major_formatter(FuncFormatter(_power))
    if has_range:
        _add_ticks_if_narrow(ax, drawn, above_floor=not on_floor)
    ax.yaxis.set_minor_locator(NullLocator())
    if zeros:
        _name_zero(ax, floor, positive)
    return floor


def _add_ticks_if_narrow(ax: Axes, drawn: np.ndarray, above_floor: bool) -> None:
    """A narrow range holds too few powers of ten to read a value by."""
    if above_floor and drawn.max() < 20 * drawn.min():
        ax.yaxis.set_major_locator(MaxNLocator(5))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    elif drawn.max() < 100 * drawn.min():
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))


def _below(positive: np.ndarray) -> float:
    """Where to draw zeros: clearly under the least of the other values."""
    if len(positive) == 0:
        return 1e-16
    decades = np.log10(positive)
    return max(10.0 ** (math.floor(decades.min()) - max(1, round(np.ptp(decades) / 8))), 1e-320)


def _name_zero(ax: Axes, floor: float, positive: np.ndarray) -> None:
    """The floor's tick says 0, and no power of ten stands near it."""
    lowest = 10.0 ** math.floor(math.log10(positive.min())) if len(positive) else np.inf

    def power(value: float, place: object) -> str:
        return _power(value, place) if value >= 0.99 * lowest else ""

    ax.yaxis.set_major_formatter(FuncFormatter(power))
    ax.yaxis.remove_overlapping_locs = False
    ax.yaxis.set_minor_locator(FixedLocator([floor]))
    ax.yaxis.set_minor_formatter("0")


def thin_if_few(ax: Axes, runs: int) -> dict[str, Any]:
    """Further keywords for a line, which is thin and has hollow markers if its runs are few."""
    if runs >= FIRM:
        return {}
    _explain_few(ax)
    return {"linewidth": 0.6, "markerfacecolor": "white"}


def _explain_few(ax: Axes) -> None:
    ax.scatter([], [], facecolors="white", edgecolors="0.4", linewidths=0.6, label=_FEW)


def _power(value: float, _: object) -> str:
    """10⁻⁸ as plain text, which is drawn many times faster than a formula."""
    digits, exponent = f"{value:.1e}".split("e")
    power = "10" + str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return power if digits == "1.0" else f"{float(digits):g}×{power}"


def boxplots(
    runs: pd.DataFrame,
    y: str = "error",
    *,
    by: str = "problem",
    reported: Mapping[tuple[Any, str], float] | None = None,
    columns: int = 4,
    log: bool = True,
    before: pd.DataFrame | None = None,
    floor: float | None = None,
) -> Figure:
    """A panel for each value of `by`, and a box for each method, with its mean as a star.

    by: a column. With "method", each box has a panel, and so an axis, of its own.
    reported: a paper's means by (panel, method).
    floor: draw smaller values at this one.
    """
    runs = checked(runs, y)
    groups = dict(list(runs.groupby(by, sort=False)))
    methods = list(runs.method.unique())
    titles = [_title(by, key) for key in groups]
    figure, axes = panels(titles, columns, (max(2.6, 0.42 * len(methods) + 0.8), 3.1))
    for k, (ax, (key, part)) in enumerate(zip(axes, groups.items(), strict=True)):
        if by == "method":
            methods = [key]
        theirs = {m: reported[key, m] for m in methods if reported and (key, m) in reported}
        earlier = part[:0] if before is None else before[before[by] == key]
        low = log_axis(ax, [*part[y], *earlier[y], *theirs.values()], floor) if log else -np.inf
        for i, method in enumerate(methods):
            now, then = (t[y].to_numpy(float)[t.method == method] for t in (part, earlier))
            offset = 0.2 if len(then) else 0.0
            _box(ax, i - offset, 0.6 - 1.3 * offset, then, low, None)
            _box(ax, i + offset, 0.6 - 1.3 * offset, now, low, color(method))
            if method in theirs:
                ax.plot(i, max(theirs[method], low), label="the paper's mean", **_PAPER)
        failed = [np.isposinf(part[y][part.method == m].astype(float)).sum() for m in methods]
        names = [
            f"{label(m)} ({n} failed)" if n else label(m)
            for m, n in zip(methods, failed, strict=True)
        ]
        ax.set_xticks(range(len(methods)), names, rotation=35, ha="right")
        ax.set(xlim=(-0.6, len(methods) - 0.4), ylabel="" if k % columns else _AXES.get(y, y))
    legend(figure)
    return figure


def _title(by: str, key: Any) -> Any:
    if by == "dim":
        return f"d = {key}"
    return label(key) if by == "method" else key


def _box(
    ax: Axes, place: float, width: float, values: np.ndarray, floor: float, own: str | None
) -> None:
    few = (~np.isnan(values)).sum() < FIRM
    values = values[np.isfinite(values)]
    shade = own or "#BBBBBB"
    if len(values) == 0:
        return
    if own and few:
        _explain_few(ax)
    ax.boxplot(
        np.maximum(values, floor),
        positions=[place],
        widths=width,
        label=None if own else BEFORE,
        patch_artist=True,
        manage_ticks=False,
        boxprops={"facecolor": (shade, 0.55 if own and not few else 0), "edgecolor": shade},
        medianprops={"color": shade, "linewidth": 2},
        whiskerprops={"color": shade},
        capprops={"color": shade},
        flierprops={"markersize": 3, "markeredgecolor": shade},
    )
    star: dict[str, Any] = {"label": "mean"} if own else {"alpha": 0.3}
    ax.plot(place, max(values.mean(), floor), "k*", markersize=7, zorder=4, **star)


def convergence(
    runs: pd.DataFrame,
    x: str = "nit",
    *,
    columns: int = 3,
    floor: float | None = None,
    before: pd.DataFrame | None = None,
    mean: bool = False,
) -> Figure:
    """Median and interquartile band of the best error so far, against "nit" or "nfev".

    mean: draw the mean in place of the median.

    It needs the detail "curve". Where the optimum is unknown it shows the best value instead.
    A curve starts once half of the runs have a feasible point.
    """
    groups = dict(list(runs.groupby(["problem", "dim"], sort=False)))
    titles = [
        name if runs.problem.nunique() == len(groups) else f"{name}, d = {dim}"
        for name, dim in groups
    ]
    figure, axes = panels(titles, columns)
    for k, (ax, part) in enumerate(zip(axes, groups.values(), strict=True)):
        _curves(ax, part, x, floor, before, mean)
        if k % columns and part.error.notna().any():
            ax.set_ylabel("")
    legend(figure)
    return figure


def convergence_twice(runs: pd.DataFrame, before: pd.DataFrame | None = None) -> Figure:
    """One problem's curves, against iterations and against evaluations."""
    name = runs.problem.iloc[0]
    figure, axes = panels([f"{name}, by iterations", f"{name}, by evaluations"], size=(4.2, 2.7))
    for ax, x in zip(axes, ("nit", "nfev"), strict=True):
        _curves(ax, runs, x, None, before)
    legend(figure)
    return figure


def _curves(
    ax: Axes,
    runs: pd.DataFrame,
    x: str,
    floor: float | None,
    before: pd.DataFrame | None,
    mean: bool = False,
) -> None:
    cell = runs.iloc[0]
    earlier = runs[:0] if before is None else before
    earlier = earlier[(earlier.problem == cell.problem) & (earlier.dim == cell.dim)]
    both = pd.concat([runs, earlier], ignore_index=True)
    known = both.error.notna().any()
    optimum = (both.fun - both.error).loc[both.error.abs().idxmin()] if known else 0.0
    bands, old = (
        {
            str(method): _quartiles(some.curve, ("nit", "nfev").index(x), optimum, mean)
            for method, some in table.groupby("method", sort=False)
        }
        for table in (runs, earlier)
    )
    drawn = np.concatenate([band.ravel() for _, band in [*bands.values(), *old.values()]])
    low = log_axis(ax, drawn, floor) if known else -np.inf
    # The whole range comes first, as a flat first curve would leave none to scale to.
    ax.update_datalim([(0, max(y, low)) for y in drawn[np.isfinite(drawn)]], updatex=False)
    for method, (steps, band) in old.items():
        pale(ax, steps, np.where(np.isfinite(band[1]), np.maximum(band[1], low), np.nan), method)
    for method, (steps, band) in bands.items():
        first, median, third = np.where(np.isfinite(band), np.maximum(band, low), np.nan)
        every = 0.15 if np.isfinite(median).sum() > 1 else None  # spacing needs a line to measure
        style = line(method) | thin_if_few(ax, runs.fun[runs.method == method].count())
        ax.plot(steps, median, label=label(method), markevery=every, **style)
        ax.fill_between(steps, first, third, color=color(method), alpha=0.18, linewidth=0)
    if not np.isfinite(drawn).any() and runs.nfev.notna().any():
        ax.text(0.5, 0.5, "too few feasible runs", ha="center", transform=ax.transAxes)
    quantity = _AXES["error" if known else "fun"]
    ax.set(xlabel=_AXES[x], ylabel=f"mean {quantity}" if mean else quantity)
    ax.locator_params(axis="x", nbins=4)


def pale(ax: Axes, x: Any, y: Any, method: str) -> None:
    """A method's curve from before a control was moved."""
    ax.plot(x, y, color=color(method), alpha=0.3, linewidth=4, label=BEFORE, zorder=1)


def _quartiles(curves: Iterable[np.ndarray], x: int, optimum: float, mean: bool) -> tuple[Any, Any]:
    curves = list(curves)
    steps = np.unique(np.concatenate([curve[:, x] for curve in curves]))
    steps = steps[:: max(1, len(steps) // 200)] if len(steps) else np.zeros(1)
    best = [
        np.r_[np.inf, curve[:, 2] - optimum][np.searchsorted(curve[:, x], steps, side="right")]
        for curve in curves
    ]
    band = np.quantile(best, [0.25, 0.5, 0.75], axis=0, method="nearest")
    if mean:
        band[1] = np.mean(best, axis=0)
    return steps, band


def by_dimension(
    table: pd.Series, name: str, before: pd.Series | None = None, counts: pd.Series | None = None
) -> Figure:
    """A statistic indexed by (problem, dim, method) against dimension, a panel for each problem.

    counts: the number of runs behind each value. A value without any is left out.
    """
    problems = table.index.unique("problem")
    counts = pd.Series(FIRM, table.index) if counts is None else counts.reindex(table.index)
    table = table.where(counts > 0)
    figure, axes = panels(problems, size=(3.4, 2.3))
    for k, (ax, problem) in enumerate(zip(axes, problems, strict=True)):
        part = table.xs(problem, level="problem")
        earlier = table[:0] if before is None else before
        earlier = earlier[earlier.index.get_level_values("problem") == problem].droplevel("problem")
        floor = log_axis(ax, [*part, *earlier])
        for method, values in earlier.clip(lower=floor).groupby("method", sort=False):
            pale(ax, values.index.get_level_values("dim"), values, str(method))
        for method in part.index.unique("method"):
            values = part.xs(method, level="method").clip(lower=floor)
            runs = counts.xs((problem, method), level=("problem", "method"))
            if (runs < FIRM).any():
                ax.plot(values.index, values, **line(method) | thin_if_few(ax, 0))
            ax.plot(values.index, values.where(runs >= FIRM), label=label(method), **line(method))
        dims = part.index.unique("dim")
        ax.set(xscale="log", xlabel="dimension d", ylabel="" if k % 3 else name)
        ax.set_xticks(dims, map(str, dims))
        ax.xaxis.set_minor_locator(NullLocator())
    legend(figure)
    return figure


def grid(shades: pd.DataFrame, texts: pd.DataFrame, caption: str) -> Figure:
    """A table of texts, on blue where `shades` is 1, orange where it is −1 and white at 0."""
    lines = [text.splitlines() for text in texts.to_numpy().flat]
    headings = [str(name).splitlines() for name in shades.columns]
    widest = max(len(part) for cell in lines + headings for part in cell)
    inches = (
        max(
            0.6
            + 0.07 * max(len(str(name)) for name in shades.index)
            + (0.25 + 0.07 * widest) * shades.shape[1],
            0.085 * len(caption),
        ),
        0.9 + (0.13 + 0.15 * max(map(len, lines), default=1)) * len(shades),
    )
    figure = new_figure(inches)
    ax = figure.subplots()
    sns.heatmap(
        shades.astype(float).rename(index=plain, columns=plain),
        annot=texts.to_numpy(),
        fmt="",
        cmap=sns.blend_palette(["#F3C27A", "#F7F7F7", "#9CCBEA"], as_cmap=True),
        vmin=-1,
        vmax=1,
        cbar=False,
        linewidths=1,
        annot_kws={"size": 8.5, "color": "black"},
        ax=ax,
    )
    ax.tick_params(length=0, labeltop=True, labelbottom=False, labelrotation=0, labelsize=8.5)
    ax.set(xlabel="", ylabel="")
    figure.supxlabel(caption, fontsize="medium")
    return figure


def flow(
    steps: Sequence[str], loop: tuple[int, int] | None = None, until: str = "repeat"
) -> Figure:
    """A flowchart from left to right. `loop` leads from one step back to an earlier one."""
    figure = new_figure((min(10.5, 1.6 * len(steps)), 1.7))
    ax = figure.add_subplot(xlim=(-0.5, len(steps) - 0.5), ylim=(-1.05, 0.6))
    ax.set_axis_off()
    looped = range(min(loop), max(loop) + 1) if loop else range(0)
    arrow = {"arrowstyle": "-|>", "color": "0.25", "shrinkA": 0, "shrinkB": 0}
    letters = int(11 * figure.get_figwidth() / len(steps))
    for k, step in enumerate(steps):
        fill = "#D6E9F7" if k in looped else "#EEEEEE"
        ax.bar(k, 1.1, 0.84, -0.55, color=fill, edgecolor="0.25", linewidth=0.8)
        words = step if "\n" in step or "$" in step else textwrap.fill(step, letters)
        ax.text(k, 0, words, ha="center", va="center", size=8.5)
        if k:
            ax.annotate("", (k - 0.42, 0), (k - 0.58, 0), arrowprops=arrow)
    if looped:
        first, last = looped[0], looped[-1]
        ax.plot([last, last, first], [-0.55, -0.8, -0.8], color="0.25", linewidth=1)
        ax.annotate("", (first, -0.55), (first, -0.8), arrowprops=arrow)
        ax.text((first + last) / 2, -0.85, until, ha="center", va="top", size=8.5)
    return figure


def contours(ax: Axes, problem: Problem, window: Any = None) -> None:
    """A 2-D problem as gray contours, darker where it is lower, over its box or a window."""
    (left, right), (low, high) = problem.bounds if window is None else window
    x, y = np.meshgrid(np.linspace(left, right, 140), np.linspace(low, high, 140))
    z = problem(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)
    ranks = z.ravel().argsort().argsort().reshape(z.shape) / z.size
    ax.contourf(x, y, ranks, 12, cmap="gray", vmin=-3, vmax=1)
    ax.set(xlabel="$x_1$", ylabel="$x_2$", xlim=(left, right), ylim=(low, high))
