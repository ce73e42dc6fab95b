"""Methods side by side. Grids are colored by the signs of `compare`."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from gravlab.display.figures import plots
from gravlab.display.figures.layout import LETTER, LINE, WIDTH, label_axes, legend, note, page
from gravlab.display.figures.scales import error_axis, number
from gravlab.display.figures.style import label, looks, plain, title
from gravlab.evidence.comparison import LOST, TIED, WON, compare
from gravlab.evidence.run_tables import cases_of, checked
from gravlab.evidence.statistics import SOLVED

_SHADES = {WON: 1, TIED: 0, LOST: -1}


def grid(shades: pd.DataFrame, texts: pd.DataFrame, caption: str) -> Figure:
    """A table of texts, on blue where `shades` is 1, orange where it is −1 and white at 0."""
    rows = [plain(name) for name in shades.index]
    letters = int((WIDTH / LETTER - max(map(len, rows)) - 4) / shades.shape[1]) - 1
    names = [plain(name) for name in shades.columns]
    slanted = max(len(word) for name in names for word in name.replace("-", "- ").split()) > letters
    if slanted:
        heading = 0.5 * LETTER * max(map(len, names)) + 1
    else:
        names = [textwrap.fill(name, letters) for name in names]
        heading = LINE * max(name.count("\n") + 1 for name in names)
    lines = max(text.count("\n") + 1 for text in texts.to_numpy().flat)
    figure = page(heading + 1 + (0.35 + LINE * lines) * len(rows))
    ax = sns.heatmap(
        shades.to_numpy(float),
        annot=texts.to_numpy(),
        fmt="",
        cmap=sns.blend_palette(["#F3C27A", "#F7F7F7", "#9CCBEA"], as_cmap=True),
        vmin=-1,
        vmax=1,
        cbar=False,
        linewidths=1,
        annot_kws={"color": "black"},
        xticklabels=False,
        yticklabels=False,
        ax=figure.subplots(),
    )
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    slant: Any = {"rotation": 35, "ha": "left", "rotation_mode": "anchor"} if slanted else {}
    ax.set_xticks(np.arange(len(names)) + 0.5, names, **slant)
    ax.set_yticks(np.arange(len(rows)) + 0.5, rows)
    return note(figure, caption)


def against(runs: pd.DataFrame, reference: str, titles: plots.Titles = None) -> Figure:
    """Every method on every problem: blue where it beats `reference`, orange where it loses."""
    runs = checked(runs)
    runs["problem"] = [(titles or {}).get(name) or title(name) for name in runs.problem]
    medians = runs.groupby([cases_of(runs), runs.method], sort=False).error.median()
    medians = medians.unstack(sort=False)
    shades = pd.DataFrame(0, medians.index, medians.columns)
    each = [compare(runs, method, reference) for method in medians if method != str(reference)]
    for found in each:
        shades.loc[found.cases.case, found.ours] = found.cases.sign.map(_SHADES).to_numpy()
    caption = f"Median errors. Blue beats {label(str(reference))}, and orange loses to it."
    if any(found.has_too_few_runs for found in each):
        caption += " There are too few runs to tell."
    elif (medians.abs() <= SOLVED).any(axis=None):
        caption += f" Errors under {number(SOLVED)} count as 0."
    return note(grid(shades.rename(columns=label), medians.map(number, digits=3), caption), runs)


def spreads(runs: pd.DataFrame, before: pd.DataFrame | None = None) -> Figure:
    """One problem's errors on one axis, and beside them each method's spread about its median."""

    def both(table: pd.DataFrame) -> pd.DataFrame:
        medians = table.groupby("method").error.transform("median")
        ratios = (table.error / medians).mask(table.error == medians, 1.0)
        spread = table.assign(problem="The same, over each method’s median", error=ratios)
        return pd.concat([table, spread])

    figure = plots.boxplots(both(runs), before=None if before is None else both(before))
    figure.axes[1].set_ylabel("error ÷ median")
    return figure


def by_budget(
    runs: pd.DataFrame, before: pd.DataFrame | None = None, *, lowest: float | None = None
) -> Figure:
    """Median and interquartile band of the error, for problems labeled "NAME, 200 evaluations".

    lowest: draw smaller errors at this floor.
    """
    now, then = _quartiles(runs), _quartiles(runs[:0] if before is None else before)
    names = list(dict.fromkeys(name for name, _ in now))
    figure, axes = plots.panels(names)
    for ax, name in zip(axes, names, strict=True):
        drawn = [band.to_numpy() for key, band in [*now.items(), *then.items()] if key[0] == name]
        floor = error_axis(ax, np.concatenate(drawn).ravel(), lowest)
        for method, look in looks(runs.method).items():
            band = now[name, method].clip(lower=floor)
            own = runs[(runs.method == method) & runs.problem.str.startswith(f"{name}, ")]
            few = plots.thin_if_few(ax, own.groupby("problem").error.count().min())
            ax.plot(band[0.5], label=label(method), **look | few)
            ax.fill_between(band.index, band[0.25], band[0.75], fc=(look["color"], 0.18), lw=0)
            if (name, method) in then:
                old = then[name, method][0.5].clip(lower=floor)
                plots.pale(ax, old.index, old, look)
        ax.set_xscale("log")
        ax.set_xticks(band.index[1::2], map(str, band.index[1::2]))
        ax.minorticks_off()
    label_axes(axes, "evaluations", "error")
    legend(figure)
    return note(figure, runs, plots.MEDIAN)


def _quartiles(runs: pd.DataFrame) -> dict[tuple[str, str], pd.DataFrame]:
    """By (name, method), a row for each budget and a column for each quartile."""
    rows: dict[tuple[str, str], dict[int, Any]] = {}
    for (problem, method), errors in runs.groupby(["problem", "method"], sort=False).error:
        name, _, budget = str(problem).rpartition(", ")
        quartiles = np.quantile(errors, [0.25, 0.5, 0.75])
        rows.setdefault((name, str(method)), {})[int(budget.split()[0])] = quartiles
    return {key: pd.DataFrame(found, [0.25, 0.5, 0.75]).T for key, found in rows.items()}
