"""Figures for comparing many methods: targets reached, ranks, and center bias."""

import textwrap
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from gravlab.display.figures import plots
from gravlab.display.figures.style import color, label, line, plain
from gravlab.evidence import SOLVED, bias, ranking
from gravlab.problems import Problem

_GUIDE = {"color": "0.45", "linewidth": 0.9, "zorder": 1}
_CENTERED, _SHIFTED = "#0072B2", "#D55E00"


def ecdfs(runs: pd.DataFrame, budget: int, by: str = "dim", featured: str | None = None) -> Figure:
    """Targets reached against evaluations per variable, with a panel for each value of `by`.

    featured: a method to draw in bold, with the others pale.
    """
    groups = dict(list(runs.groupby(by, sort=False)))
    titles = [f"d = {key}" if by == "dim" else key for key in groups]
    figure, axes = plots.panels(titles, size=(3.5, 3.5) if len(groups) > 1 else (8, 4))
    budgets = np.geomspace(max(1, budget / 200), budget, 121)
    final = ranking.reached(runs).groupby(runs.method.to_numpy()).mean().sort_values()[::-1]
    for k, (ax, part) in enumerate(zip(axes, groups.values(), strict=True)):
        shares = ranking.ecdf(part, budgets)
        for method in final.index.intersection(shares.columns, sort=False):
            bold = method == featured
            name = f"{label(method)} {final[method]:.0%}"
            style = line(method) | {"zorder": 2 + final[method] + bold, "linewidth": 1.5 + 2 * bold}
            style["alpha"] = 0.45 if featured and not bold else 1
            ax.plot(shares[method], label=name, markevery=20, **style)
        ax.set(xscale="log", ylim=(0, 1.02), xlabel="evaluations / d")
        ax.set_ylabel("" if k % 3 else "targets reached")
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.grid(axis="y", color="0.92")
    plots.legend(figure)
    figure.legends[0].set_title("Targets reached in the end, over all that is shown")
    return figure


def shares(table: pd.DataFrame) -> Figure:
    """Shares of targets, with a row for each method. The best of each column has a star."""
    texts = table.map("{:.0%}".format) + np.where(table == table.max(), " ★", "")
    shades = table.rename(index=label, columns=lambda name: textwrap.fill(str(name), 13))
    return plots.grid(shades, texts, "Share of the targets reached (★ the highest)")


def ranks(result: ranking.Ranking) -> Figure:
    """Mean ranks. A bar joins methods of which no two differ after Holm's correction."""
    means = result.mean_ranks
    figure, ax = _rows(means.index)
    for row, (method, value) in enumerate(means.items()):
        ax.plot(value, row, "o", color=color(str(method)), markersize=8)
        ax.annotate(f"{value:.1f}", (value, row), (8, 0), textcoords="offset points", va="center")
    for k, (first, last) in enumerate(ranking.alike(result)):
        place = len(means) * (1.09 + 0.02 * k)
        name = "no two of these differ (Holm, 5%)"
        ax.plot([place] * 2, [first, last], "_-", color="0.25", markersize=7, label=name)
    ax.set_xticks(range(1, len(means) + 1))
    ax.set_xlim(left=0.5)
    ax.set_xlabel(f"mean rank on {result.blocks} functions (1 is the best)")
    if ax.get_legend_handles_labels()[0]:
        plots.legend(figure)
    return figure


def pairs(result: ranking.Ranking) -> Figure:
    """Each pair's winner where its corrected p is below 0.05, and that p unless it is tiny."""
    shades = -np.sign(result.effect.where(result.p < ranking.LEVEL, 0))
    texts = result.p.map(lambda p: f" {p:.3f}" if 0.001 <= p < ranking.LEVEL else "")
    texts = (shades.map({1: "✔", -1: "✘", 0: ""}.get) + texts).mask(np.eye(len(texts)) == 1, "–")
    caption = (
        "✔ the row's method is better, ✘ it is worse, blank: no difference shown\n"
        "Numbers are p after Holm's correction; a bare mark has p < 0.001"
    )
    return _wide_grid(shades.rename(columns=label), texts, caption)


def ratios(each: pd.DataFrame) -> Figure:
    """The ratios of `bias.ratios`, on orange where the shift hurts and blue where it helps."""
    texts = each.map(lambda r: f"{r:.2g}" if 0.01 <= r < 99.5 else f"{r:.0e}")
    texts = texts.replace(r"e\+?(-?)0?", r"e\1", regex=True)
    texts = texts.mask((each <= bias.THRESHOLD) & (each >= 1 / bias.THRESHOLD), "")
    shades = -np.log10(each).clip(-3, 3) / 3
    caption = "Mean error with the shift, over that without (blank: between 0.1 and 10)"
    return _wide_grid(shades, texts, caption)


def center_bias(centered: pd.DataFrame, shifted: pd.DataFrame) -> Figure:
    """Each method's errors without and with the shift, and their ratio with its interval."""
    table = bias.center_bias(centered, shifted)
    figure, (left, right) = _rows(table.index, 2)
    rows = np.arange(len(table))
    before, after = (
        np.exp(np.log(bias.mean_errors(runs)).mean(axis=1))[table.index]
        for runs in (centered, shifted)
    )
    left.hlines(rows, before, after, color="0.6", zorder=1)
    left.plot(before, rows, "o", color=_CENTERED, markersize=7, label="optimum in the center")
    left.plot(after, rows, "D", color=_SHIFTED, label="optimum shifted")
    left.set(xscale="log", xlabel="error (geometric mean over the functions)")
    right.axvline(1, **_GUIDE)
    right.axvline(
        bias.THRESHOLD, linestyle="--", label="flagged if the interval lies above 10", **_GUIDE
    )
    right.hlines(rows, table.low, table.high, color="black", label="95% interval")
    right.scatter(table.ratio, rows, c=np.where(table.biased, _SHIFTED, "black"), s=25, zorder=3)
    right.set(xscale="log", xlabel="ratio of the errors, shifted over centered")
    for ax in (left, right):
        ax.xaxis.set_minor_locator(NullLocator())
    plots.legend(figure)
    return figure


def dragged(centered: pd.DataFrame, shifted: pd.DataFrame, moved: Problem) -> Figure:
    """A few runs with "x" and "curve": where they end with the shift, and how their errors fall."""
    title = f"{label(shifted.method.iloc[0])} on {plain(moved.name)}, d = {moved.dim}"
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    figure.suptitle(title)
    variables = np.arange(1, moved.dim + 1)
    left.plot(variables, moved.bounds.mean(axis=1), linestyle="--", label="center", **_GUIDE)
    left.plot(variables, moved.argmin, color="black", label="shifted optimum")
    for x in shifted.x:
        left.plot(variables, x, "D", color=_SHIFTED, markersize=3, alpha=0.7)
    left.set(xlabel="variable", ylabel="best point of each shifted run", ylim=moved.bounds[0])
    left.locator_params(axis="x", integer=True)
    errors = []
    for runs, shade, name in (centered, _CENTERED, "centered"), (shifted, _SHIFTED, "shifted"):
        for _, nfev, fun in (curve.T for curve in runs.curve):
            errors.append(np.maximum(fun - moved.optimum, SOLVED))
            dashes = "--" if runs is centered else "-"
            right.plot(nfev, errors[-1], dashes, color=shade, label=f"{name} runs")
    plots.log_axis(right, np.concatenate(errors), SOLVED)
    right.set(xlabel="evaluations", ylabel="error (value − optimum)")
    plots.legend(figure)
    return figure


def _rows(methods: pd.Index, panels: int = 1) -> tuple[Figure, Any]:
    inches = 5.5 + 2.2 * panels, 1.3 + 0.27 * len(methods)
    figure, axes = plt.subplots(1, panels, figsize=inches, sharey=True, layout="constrained")
    for ax in figure.axes:
        ax.set_yticks(range(len(methods)), map(label, methods))
        ax.set_ylim(len(methods) - 0.4, -0.6)
        ax.grid(axis="y", color="0.92")
        ax.set_axisbelow(True)
    return figure, axes


def _wide_grid(shades: pd.DataFrame, texts: pd.DataFrame, caption: str) -> Figure:
    figure = plots.grid(shades.rename(index=label), texts, caption)
    figure.set_size_inches(max(6, 2.4 + 0.68 * shades.shape[1]), figure.get_figheight() + 0.5)
    plt.setp(figure.axes[0].get_xticklabels(), rotation=35, ha="left", rotation_mode="anchor")
    return figure
