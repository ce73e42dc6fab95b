"""What each change to a method gains, in percentage points of the targets reached."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from gravlab.display.figures import plots
from gravlab.display.figures.style import color, label, line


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
    figure, axes = plots.panels(list(tables), size=(4.6, 3.9))
    for ax, (title, table) in zip(axes, tables.items(), strict=True):
        rows = np.arange(len(table))
        shades = np.where(table.gain > 0, color("tidal"), "0.6")
        ax.barh(rows, table.gain, left=table.before, color=shades, height=0.6)
        ax.errorbar(table.after, rows, xerr=table.margin, fmt="o", color="0.2", linewidth=0.8)
        for method, share in rivals[title].items():
            look = line(str(method))
            look.update(marker="", linewidth=1, zorder=0, label=label(str(method)))
            ax.axvline(share, **look)
        ax.set_yticks(rows, [f"+ {name}" if ax is axes[0] else "" for name in table.index])
        ax.set(xlim=(0, 100), ylim=(len(rows) - 0.5, -0.5), xlabel="targets reached (%)")
        ax.grid(axis="y", color="0.94")
        ax.set_axisbelow(True)
    plots.legend(figure)
    return figure


def losses(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel for each table of `gains`. A filled dot's interval leaves out 0."""
    figure, axes = plots.panels(list(tables), size=(3.3, 3.6))
    for ax, table in zip(axes, tables.values(), strict=True):
        rows = np.arange(len(table))
        shown = table.gain.abs() > table.margin
        ax.axvline(0, color="0.5", linewidth=0.9)
        ax.hlines(rows, table.gain - table.margin, table.gain + table.margin, color="0.2", lw=0.9)
        fill = np.where(shown, color("tidal"), "white")
        ax.scatter(table.gain, rows, c=fill, edgecolors=color("tidal"), zorder=3)
        ax.set_yticks(rows, [name if ax is axes[0] else "" for name in table.index])
        ax.set(ylim=(len(rows) - 0.5, -0.5), xlabel="points lost without it")
        ax.grid(axis="y", color="0.94")
    return figure
