"""Methods side by side. Grids are colored by the signs of `compare`."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gravlab.display.figures.plots import BEFORE, grid, legend, log_axis, panels, thin_if_few
from gravlab.display.figures.style import color, label, line
from gravlab.evidence.comparison import LOST, TIED, WON, compare
from gravlab.evidence.run_tables import cases_of, checked
from gravlab.evidence.statistics import FEWEST_TRIALS, LEVEL, SOLVED

_SHADES = {WON: 1, TIED: 0, LOST: -1}


def against(runs: pd.DataFrame, reference: str) -> Figure:
    """Every method on every problem: blue where it beats `reference`, orange where it loses."""
    runs = checked(runs)
    medians = runs.groupby([runs.method, cases_of(runs)], sort=False).error.median()
    texts = {(label(method), case): f"{error:.2g}" for (method, case), error in medians.items()}
    shades = dict.fromkeys(texts, 0)
    each = [
        compare(runs, method, reference) for method in runs.method.unique() if method != reference
    ]
    for found in each:
        shades |= {
            (label(found.ours), row.case): _SHADES[row.sign] for row in found.cases.itertuples()
        }
    caption = f"median error;  blue: beats {label(reference)};  orange: loses to it"
    if any(found.has_too_few_runs for found in each):
        caption += ";  too few runs to tell"
    elif (medians.abs() <= SOLVED).any():
        caption += ";  errors under 1e-8 count as 0"
    return _cells(shades, texts, caption)


def rank_sums(
    runs: pd.DataFrame,
    method: str,
    rivals: Sequence[str],
    printed: Mapping[tuple[str, int, str], str] | None = None,
) -> Figure:
    """A paper's own test, as p / h / sign. h = 1 is p < 0.05, and "−" is a lower error.

    printed: a paper's own entries by (problem, dim, rival), which stand beside ours.
    """
    named = runs.assign(problem=runs.problem + ", " + runs.dim.astype(str)).drop(columns="dim")
    found = {rival: compare(named, method, rival, tolerance=0) for rival in rivals}
    cases = {(rival, row.case): row for rival in rivals for row in found[rival].cases.itertuples()}
    shades, texts = {}, {}
    for problem, rival, dim in product(runs.problem.unique(), rivals, runs.dim.unique()):
        cell = f"{problem}, against {label(rival)}", f"d = {dim}"
        row = cases.get((rival, f"{problem}, {dim}"))
        if row is None or min(row.runs, row.rival_runs) < FEWEST_TRIALS:
            shades[cell], texts[cell] = 0, "–"
        else:
            shades[cell], texts[cell] = _SHADES[row.sign], _entry(row)
        if printed and (problem, dim, rival) in printed:
            texts[cell] = f"{texts[cell].replace(' ', '')}  ({printed[problem, dim, rival]})"
    caption = f"blue: {label(method)} wins;  orange: it loses;  °: both medians are under 1e-8"
    return _cells(shades, texts, f"{caption};  in brackets: the paper" if printed else caption)


def _entry(case: Any) -> str:
    sign = {1: "−", 0: "=", -1: "+"}[int(np.sign(case.chance - 0.5))]
    text = f"{case.p:.1g} / {case.p < LEVEL:d} / {sign}"
    return f"{text} °" if max(case.median, case.rival_median) <= SOLVED else text


def by_budget(
    runs: pd.DataFrame, before: pd.DataFrame | None = None, *, lowest: float | None = None
) -> Figure:
    """Median and interquartile band of the error, for problems labeled "NAME, 200 evaluations".

    lowest: draw smaller errors at this floor.
    """
    now, then = _quartiles(runs), _quartiles(runs[:0] if before is None else before)
    names = list(dict.fromkeys(name for name, _ in now))
    figure, axes = panels(names, 4, (2.65, 2.8) if len(names) > 2 else (4.8, 3.3))
    for ax, name in zip(axes, names, strict=True):
        drawn = [band.to_numpy() for key, band in [*now.items(), *then.items()] if key[0] == name]
        floor = log_axis(ax, np.concatenate(drawn).ravel(), lowest)
        for method in runs.method.unique():
            band = now[name, method].clip(lower=floor)
            shade = color(method)
            own = runs[(runs.method == method) & runs.problem.str.startswith(f"{name}, ")]
            style = line(method) | thin_if_few(ax, own.groupby("problem").error.count().min())
            ax.plot(band[0.5], label=label(method), **style)
            ax.fill_between(band.index, band[0.25], band[0.75], color=shade, alpha=0.18, lw=0)
            if (name, method) in then:
                old = then[name, method][0.5].clip(lower=floor)
                ax.plot(old, color=shade, alpha=0.3, lw=4, label=BEFORE)
        ax.set(xscale="log", xlabel="evaluations", ylabel="error" if ax is axes[0] else "")
        ax.set_xticks(band.index[1::2], map(str, band.index[1::2]))
        ax.minorticks_off()
    legend(figure)
    return figure


def _quartiles(runs: pd.DataFrame) -> dict[tuple[str, str], pd.DataFrame]:
    """By (name, method), a row for each budget and a column for each quartile."""
    rows: dict[tuple[str, str], dict[int, Any]] = {}
    for (problem, method), errors in runs.groupby(["problem", "method"], sort=False).error:
        name, _, budget = str(problem).rpartition(", ")
        quartiles = np.quantile(errors, [0.25, 0.5, 0.75])
        rows.setdefault((name, str(method)), {})[int(budget.split()[0])] = quartiles
    return {key: pd.DataFrame(found, [0.25, 0.5, 0.75]).T for key, found in rows.items()}


def _cells(shades: Mapping[Any, int], texts: Mapping[Any, str], caption: str) -> Figure:
    """A grid of the values by (row, column)."""
    fills, words = (pd.Series(cells).unstack(sort=False) for cells in (shades, texts))
    return grid(fills.fillna(0), words.fillna("–"), caption)
