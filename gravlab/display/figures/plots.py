"""Figures of trials. Each takes the table of `run_trials` and returns a matplotlib Figure.

`before` is an earlier table, which is drawn pale for comparison. `titles` gives panels other titles
than their problems' labels.
"""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gravlab.display.figures.layout import (
    BEFORE,
    LETTER,
    WIDTH,
    label_axes,
    legend,
    new_figure,
    note,
    panels,
)
from gravlab.display.figures.scales import error_axis, linear_axis
from gravlab.display.figures.style import Look, label, looks, pt, title
from gravlab.evidence.run_tables import checked

__all__ = ["boxplots", "by_dimension", "convergence", "new_figure", "note", "panels"]

FIRM = 10  # runs. What rests on fewer is drawn thin or hollow.
MEDIAN = "Lines are medians, and bands hold the middle half of the runs."
_MEAN = (
    "Lines are means, and bands hold the middle half of the runs. "
    "A few bad runs can hold a line above its band."
)
_AXES = {"error": "error", "fun": "best value", "nit": "iteration", "nfev": "evaluations"}
Titles = Mapping[Any, str] | None


def thin_if_few(ax: Axes, runs: int) -> Look:
    """Further keywords for a line, which is thin and has hollow markers if its runs are few."""
    if runs >= FIRM:
        return {}
    ax.plot([], [], "o", color="0.4", fillstyle="none", label=f"thin or hollow: under {FIRM} runs")
    return {"linewidth": pt(0.6), "markerfacecolor": "white"}


def pale(ax: Axes, x: Any, y: Any, look: Look) -> None:
    """A method's curve from before a control was moved."""
    ax.plot(x, y, color=look["color"], alpha=0.3, linewidth=pt(4), label=BEFORE, zorder=1)


def boxplots(
    runs: pd.DataFrame,
    y: str = "error",
    *,
    by: str = "problem",
    reported: Mapping[tuple[Any, str], float] | None = None,
    columns: int = 3,
    log: bool = True,
    before: pd.DataFrame | None = None,
    floor: float | None = None,
    titles: Titles = None,
) -> Figure:
    """A panel for each value of the column `by`, and a box for each method.

    reported: a paper's means by (panel, method).
    floor: draw smaller values at this one.
    """
    runs = checked(runs, y)
    before = runs[:0] if before is None or before.empty else checked(before, y)
    groups = _panels_of(runs, by)
    earlier_groups = _panels_of(before, by)
    style = looks(runs.method)
    letters = (WIDTH / min(columns, len(groups)) - 8) / len(style) / LETTER  # for a box's name
    slanted = max(len(word) for method in style for word in label(method).split()) > letters
    room = 0.5 * LETTER * max(len(label(method)) for method in style) if slanted else 1
    height = (13 if len(groups) > columns else 17) + room
    figure, axes = panels(_titles(groups, by, titles), columns, height)
    for ax, (key, part) in zip(axes, groups.items(), strict=True):
        methods = [method for method in style if method in set(part.method)]
        theirs = {m: reported[key[0], m] for m in methods if reported and (key[0], m) in reported}
        earlier = earlier_groups.get(key, part[:0])
        low = -np.inf
        if log:
            low = error_axis(ax, [*part[y], *earlier[y], *theirs.values()], floor)
        else:
            linear_axis(ax.yaxis)
        names = []
        for place, method in enumerate(methods):
            now, then = (t[y].to_numpy(float)[t.method == method] for t in (part, earlier))
            offset = 0.2 if len(then) else 0.0
            _box(ax, place - offset, 0.6 - 1.3 * offset, then, low, None)
            _box(ax, place + offset, 0.6 - 1.3 * offset, now, low, style[method]["color"])
            if method in theirs:
                mark: Look = {"fillstyle": "none", "markersize": pt(9), "label": "the paper’s mean"}
                ax.plot(place, max(theirs[method], low), "kD", **mark)
            failed = np.isposinf(now).sum()
            name = f"{label(method)} ({failed} failed)" if failed else label(method)
            names.append(name if slanted else textwrap.fill(name, int(letters)))
        slant: Look = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        ax.set_xticks(range(len(methods)), names, **slant)
        ax.set_xlim(-0.6, len(methods) - 0.4)
    label_axes(axes, "", _AXES.get(y, y))
    legend(figure)
    return note(figure, runs)


def _panels_of(runs: pd.DataFrame, by: str) -> dict[tuple[Any, ...], pd.DataFrame]:
    """Runs in different dimensions never share a box or a curve."""
    keys = [by, "dim"] if "dim" in runs and by != "dim" else [by]
    return dict(list(runs.groupby(keys, sort=False, dropna=False)))


def _titles(keys: Iterable[tuple[Any, ...]], by: str, titles: Titles) -> list[str]:
    keys = list(keys)
    if by == "dim":
        return [f"d = {dim}" for (dim,) in keys]
    names = [(titles or {}).get(key[0]) or title(key[0]) for key in keys]
    if len(set(names)) == len(names):
        return names
    return [f"{name}, d = {key[-1]}" for name, key in zip(names, keys, strict=True)]


def _box(
    ax: Axes, place: float, width: float, values: np.ndarray, floor: float, own: str | None
) -> None:
    count = int((~np.isnan(values)).sum())
    values = values[np.isfinite(values)]
    shade = own or "#BBBBBB"
    if len(values) == 0:
        return
    is_filled = own and not thin_if_few(ax, count)
    ax.boxplot(
        np.maximum(values, floor),
        positions=[place],
        widths=width,
        label=None if own else BEFORE,
        patch_artist=True,
        manage_ticks=False,
        boxprops={"facecolor": (shade, 0.55 if is_filled else 0), "edgecolor": shade},
        medianprops={"color": shade, "linewidth": pt(2)},
        whiskerprops={"color": shade, "linewidth": pt(1)},
        capprops={"color": shade, "linewidth": pt(1)},
        flierprops={"markersize": pt(3), "markeredgecolor": shade},
    )
    star: Look = {"label": "mean"} if own else {"alpha": 0.3}
    ax.plot(place, max(values.mean(), floor), "k*", markersize=pt(7), zorder=4, **star)


def convergence(
    runs: pd.DataFrame,
    x: str = "nit",
    *,
    columns: int = 3,
    floor: float | None = None,
    before: pd.DataFrame | None = None,
    mean: bool = False,
    titles: Titles = None,
) -> Figure:
    """Median and interquartile band of the best error so far, against "nit" or "nfev".

    mean: draw the mean in place of the median.

    It needs the detail "curve". Where the optimum is unknown it shows the best value instead.
    A curve starts once half of the runs have a feasible point.
    """
    groups = _panels_of(runs, "problem")
    earlier = {} if before is None else _panels_of(before, "problem")
    names = _titles(groups, "problem", titles)
    figure, axes = panels(names, columns)
    style = looks(runs.method)
    absent = []
    for ax, name, (key, part) in zip(axes, names, groups.items(), strict=True):
        lacking = _curves(ax, part, earlier.get(key, part[:0]), style, x, floor, mean)
        absent += [f"{', '.join(map(label, lacking))} on {name}"] if lacking else []
    quantity = "error" if runs.error.notna().any() else "best value"
    label_axes(axes, _AXES[x], f"mean {quantity}" if mean else quantity)
    legend(figure)
    why = f"Too few runs are feasible for a curve of {'; '.join(absent)}." if absent else ""
    return note(figure, runs, _MEAN if mean else MEDIAN, why)


def convergence_twice(runs: pd.DataFrame, before: pd.DataFrame | None = None) -> Figure:
    """One problem's curves, against iterations and against evaluations."""
    name = runs.problem.iloc[0]
    earlier = runs[:0] if before is None else before[before.problem == name]
    figure, axes = panels([f"{title(name)}, by iterations", f"{title(name)}, by evaluations"])
    for ax, x in zip(axes, ("nit", "nfev"), strict=True):
        _curves(ax, runs, earlier, looks(runs.method), x)
        ax.set(xlabel=_AXES[x], ylabel="error")
    legend(figure)
    return note(figure, runs, MEDIAN)


def _curves(
    ax: Axes,
    runs: pd.DataFrame,
    earlier: pd.DataFrame,
    style: Mapping[str, Look],
    x: str,
    floor: float | None = None,
    mean: bool = False,
) -> list[str]:
    """Returns the methods that have runs, and yet no curve."""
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
    low = error_axis(ax, drawn, floor)
    lacking = []
    for method, (steps, band) in bands.items():
        if method in old:
            pale(ax, old[method][0], _clipped(old[method][1], low)[1], style[method])
        first, middle, third = _clipped(band, low)
        count = runs.nfev[runs.method == method].count()
        if count and np.isnan(middle).all():
            lacking.append(method)
        every = 0.15 if np.isfinite(middle).sum() > 1 else None  # spacing needs a line to measure
        look = style[method] | thin_if_few(ax, count)
        ax.plot(steps, middle, label=label(method), markevery=every, **look)
        ax.fill_between(steps, first, third, color=look["color"], alpha=0.18, linewidth=0)
    linear_axis(ax.xaxis, 4)
    return lacking


def _clipped(band: np.ndarray, floor: float) -> np.ndarray:
    return np.where(np.isfinite(band), np.maximum(band, floor), np.nan)


def _quartiles(curves: Iterable[np.ndarray], x: int, optimum: float, mean: bool) -> tuple[Any, Any]:
    curves = list(curves)
    steps = np.unique(np.concatenate([curve[:, x] for curve in curves]))
    steps = steps[:: max(1, len(steps) // 200)] if len(steps) else np.zeros(1)
    best = [
        np.append(np.inf, curve[:, 2] - optimum)[np.searchsorted(curve[:, x], steps, side="right")]
        for curve in curves
    ]
    band = np.quantile(best, [0.25, 0.5, 0.75], axis=0, method="nearest")
    if mean:
        band[1] = np.mean(best, axis=0)
    return steps, band


def by_dimension(
    runs: pd.DataFrame,
    table: pd.Series,
    name: str,
    before: pd.Series | None = None,
) -> Figure:
    """log₁₀ of a statistic of `runs`, indexed by (problem, dim, method), against the dimension.

    With a single dimension, the methods stand side by side instead.
    """
    counts = runs.groupby(["problem", "dim", "method"]).nfev.count().reindex(table.index)
    points = pd.DataFrame({"value": table.where(counts > 0), "runs": counts, "old": before})
    points = points.reindex(table.index).reset_index()
    problems, dims = table.index.unique("problem"), table.index.unique("dim")
    style = looks(runs.method)
    figure, axes = panels([title(problem) for problem in problems])
    for ax, problem in zip(axes, problems, strict=True):
        part = points[points.problem == problem]
        floor = error_axis(ax, [*part.value, *part.old], exponents=True)
        for place, (method, look) in enumerate(style.items()):
            own = part[part.method == method]
            x = np.log(own.dim) if len(dims) > 1 else [place] * len(own)
            values = own.value.clip(lower=floor)
            if own.old.notna().any():
                pale(ax, x, own.old.astype(float).clip(lower=floor), look)
            if (own.runs < FIRM).any():
                ax.plot(x, values, **look | thin_if_few(ax, 0))
            ax.plot(x, values.where(own.runs >= FIRM), label=label(method), **look)
        if len(dims) > 1:
            ax.set_xticks(np.log(dims), map(str, dims))
        else:
            ax.set_xticks(range(len(style)), map(label, style))
            ax.set_xlim(-0.5, len(style) - 0.5)
    label_axes(axes, "dimension d" if len(dims) > 1 else "", f"log₁₀({name})")
    legend(figure)
    return note(figure, runs)
