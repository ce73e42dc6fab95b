"""What each change to a method gains, in percentage points of the targets reached."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from gravlab.display.figures.layout import legend, note, rows_of
from gravlab.display.figures.style import color, label, looks, pt

_INTERVALS = "Lines are 95% intervals over the functions, and d is the dimension."


def gains(runs: pd.DataFrame, pairs: Mapping[str, tuple[str, str]]) -> pd.DataFrame:
    """For each pair of methods (before, after): their shares, the gain and its 95% interval.

    `runs` has the columns "function" and "share". Runs on one function are much alike, so the
    interval is Student's over the functions.
    """
    shares = 100 * runs.pivot_table("share", "function", "method")
    rows = {}
    for name, (before, after) in pairs.items():
        each = shares[after] - shares[before]
        margin = stats.t.ppf(0.975, len(each) - 1) * each.sem()
        rows[name] = shares[before].mean(), shares[after].mean(), each.mean(), margin
    return pd.DataFrame.from_dict(rows, "index", columns=["before", "after", "gain", "margin"])


def climb(tables: Mapping[str, pd.DataFrame], rivals: Mapping[str, pd.Series]) -> Figure:
    """A panel for each table of `gains`: a bar for each change, from before it to after it."""
    changes = next(iter(tables.values())).index
    figure, axes = rows_of([f"+ {name}" for name in changes], list(tables))
    rows = np.arange(len(changes))
    for ax, (title, table) in zip(axes, tables.items(), strict=True):
        shades = np.where(table.gain > 0, color("tidal"), "0.6")
        ax.barh(rows, table.gain, left=table.before, color=shades, height=0.6)
        ax.errorbar(table.after, rows, xerr=table.margin, fmt="o", color="0.2", linewidth=pt(0.8))
        for method, look in looks(rivals[title].index).items():
            look.update(marker="", linewidth=pt(1), zorder=0)
            ax.axvline(rivals[title][method], label=label(method), **look)
        ax.set(xlim=(0, 100), xlabel="targets reached (%)")
    legend(figure)
    return note(figure, "GSA with one more change in each row. A gray bar is a loss.", _INTERVALS)


def losses(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel for each table of `gains`. A filled dot's interval leaves out 0."""
    changes = next(iter(tables.values())).index
    figure, axes = rows_of(changes, list(tables))
    rows = np.arange(len(changes))
    for ax, table in zip(axes, tables.values(), strict=True):
        ax.axvline(0, color="0.5", linewidth=pt(0.9))
        ax.errorbar(table.gain, rows, xerr=table.margin, fmt="none", color="0.2", lw=pt(0.9))
        fill = np.where(table.gain.abs() > table.margin, color("tidal"), "white")
        ax.scatter(table.gain, rows, c=fill, edgecolors=color("tidal"), zorder=3)
        ax.set_xlabel("points lost")
    lost = "The percentage points of the targets that Tidal loses without each change."
    return note(figure, lost, _INTERVALS, "A dot is filled if its interval leaves out 0.")
