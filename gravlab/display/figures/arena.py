"""Figures for comparing many methods: targets reached, ranks, and center bias."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from gravlab.display.figures.comparisons import grid
from gravlab.display.figures.layout import label_axes, legend, note, panels, rows_of
from gravlab.display.figures.scales import error_axis, linear_axis, log_x, number, power
from gravlab.display.figures.style import BLUE, RED, Look, label, looks, pt, title
from gravlab.evidence import SOLVED, bias, ranking
from gravlab.problems import Problem

_GUIDE: dict[str, Any] = {"color": "0.45", "zorder": 1}


def ecdfs(runs: pd.DataFrame, budget: int, by: str = "dim", featured: str | None = None) -> Figure:
    """Targets reached against evaluations per variable, with a panel for each value of `by`.

    featured: a method to draw in bold, with the others pale.
    """
    groups = dict(list(runs.groupby(by, sort=False)))
    titles = [f"d = {key}" if by == "dim" else key for key in groups]
    figure, axes = panels(titles, height=None if len(groups) > 3 else 20)
    budgets = np.geomspace(max(1, budget / 200), budget, 121)
    final = ranking.reached(runs).groupby(runs.method.to_numpy()).mean().sort_values()[::-1]
    style = looks(runs.method)
    for ax, part in zip(axes, groups.values(), strict=True):
        shares = ranking.ecdf(part, budgets)
        for method in final.index.intersection(shares.columns, sort=False):
            bold = method == featured
            look: Look = style[method] | {
                "zorder": 2 + final[method] + bold,
                "linewidth": pt(1.5 + 2 * bold),
                "alpha": 1 if bold or not featured else 0.45,
            }
            name = f"{label(method)} {final[method]:.0%}"
            ax.plot(shares[method], label=name, markevery=20, **look)
        log_x(ax)
        ax.set_ylim(0, 1.02)
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.grid(axis="y", color="0.92")
    label_axes(axes, "evaluations / d", "targets reached")
    legend(figure)
    targets = f"The targets are 51 errors from 100 to {number(SOLVED)}."
    return note(figure, runs, targets, "The legend gives the share reached in the end.")


def shares(table: pd.DataFrame) -> Figure:
    """Shares of targets, with a row for each method. The best of each column has a star."""
    texts = table.map("{:.0%}".format) + np.where(table == table.max(), " ★", "")
    return grid(table.rename(index=label), texts, "Shares of the targets reached (★ the highest).")


def ranks(result: ranking.Ranking) -> Figure:
    """Mean ranks. A bar joins methods of which no two differ after Holm's correction."""
    means = result.mean_ranks
    figure, (ax,) = rows_of(map(label, means.index), [""])
    style = looks(means.index)
    for row, (method, value) in enumerate(means.items()):
        ax.plot(value, row, "o", color=style[str(method)]["color"], markersize=pt(8))
        ax.annotate(
            f"{value:.1f}", (value, row), (0.8, 0), textcoords="offset fontsize", va="center"
        )
    for k, (first, last) in enumerate(ranking.alike(result)):
        place = len(means) * (1.09 + 0.02 * k)
        name = "no two of these differ (Holm, 5%)"
        ax.plot([place] * 2, [first, last], "_-", color="0.25", label=name)
    ax.set_xticks(range(1, len(means) + 1))
    ax.set_xlim(left=0.5)
    ax.set_xlabel(f"mean rank on {result.blocks} functions (1 is the best)")
    legend(figure)
    return note(figure, "On each function the methods are ranked by their median error.")


def pairs(result: ranking.Ranking) -> Figure:
    """The pairs of methods whose ranks differ after Holm's correction."""
    shades = -np.sign(result.effect.where(result.p < ranking.LEVEL, 0))
    texts = shades.map({1: "✔", -1: "✘", 0: ""}.get).mask(np.eye(len(shades)) == 1, "–")
    caption = (
        "✔ The row’s method ranks better than the column’s. ✘ It ranks worse. "
        f"Signed-rank tests on {result.blocks} functions, at 5% with Holm’s correction."
    )
    return grid(shades.rename(index=label, columns=label), texts, caption)


def ratios(each: pd.DataFrame) -> Figure:
    """The ratios of `bias.ratios`, on orange where the shift hurts and blue where it helps."""
    texts = np.log10(each).round().astype(int).map(power)
    texts = texts.mask((each < bias.THRESHOLD) & (each > 1 / bias.THRESHOLD), "")
    shades = -np.log10(each).clip(-3, 3) / 3
    caption = (
        "The mean error with the optimum shifted over that without, to the nearest power of ten. "
        "A blank is 0.1 to 10."
    )
    return grid(shades.rename(index=label, columns=title), texts, caption)


def center_bias(centered: pd.DataFrame, shifted: pd.DataFrame) -> Figure:
    """Each method's errors without and with the shift, and their ratio with its interval."""
    table = bias.center_bias(centered, shifted)
    figure, (left, right) = rows_of(map(label, table.index), ["", ""])
    rows = np.arange(len(table))
    before, after = (
        np.exp(np.log(bias.mean_errors(runs)).mean(axis=1))[table.index]
        for runs in (centered, shifted)
    )
    left.hlines(rows, before, after, color="0.6", zorder=1)
    left.plot(before, rows, "o", color=BLUE, markersize=pt(7), label="optimum in the center")
    left.plot(after, rows, "D", color=RED, label="optimum shifted")
    left.set_xlabel("error")
    right.axvline(1, **_GUIDE)
    right.axvline(
        bias.THRESHOLD, linestyle="--", label="flagged if the interval lies above 10", **_GUIDE
    )
    right.hlines(rows, table.low, table.high, color="black", label="95% interval")
    right.scatter(table.ratio, rows, c=np.where(table.biased, RED, "black"), zorder=3)
    right.set_xlabel("error shifted ÷ error centered")
    for ax in (left, right):
        log_x(ax)
    legend(figure)
    means = f"Geometric means over {centered.problem.nunique()} functions."
    return note(figure, means, shifted)


def dragged(centered: pd.DataFrame, shifted: pd.DataFrame, moved: Problem) -> Figure:
    """A few runs with "x" and "curve": where they end with the shift, and how their errors fall."""
    figure, (left, right) = panels(["Where the shifted runs end", "How the errors fall"])
    variables = np.arange(1, moved.dim + 1)
    left.plot(variables, moved.bounds.mean(axis=1), linestyle="--", label="center", **_GUIDE)
    left.plot(variables, moved.argmin, color="black", label="shifted optimum")
    for x in shifted.x:
        left.plot(variables, x, "D", color=RED, alpha=0.7)
    left.set(xlabel="variable", ylabel="coordinate of the best point", ylim=moved.bounds[0])
    left.locator_params(axis="x", integer=True)
    errors = []
    for runs, shade, name in (centered, BLUE, "centered"), (shifted, RED, "shifted"):
        for _, nfev, fun in (curve.T for curve in runs.curve):
            errors.append(np.maximum(fun - moved.optimum, SOLVED))
            dashes = "--" if runs is centered else "-"
            right.plot(nfev, errors[-1], dashes, color=shade, label=f"{name} runs")
    error_axis(right, np.concatenate(errors), SOLVED)
    right.set(xlabel="evaluations", ylabel="error")
    linear_axis(right.xaxis, 4)
    legend(figure)
    return note(figure, f"{label(shifted.method.iloc[0])} on {moved.name}.", shifted)
