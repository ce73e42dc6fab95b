"""Verdicts as pictures: on all papers at a glance, and on a claim under each reading."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gravlab.display.figures.style import plain
from gravlab.evidence.readings import Finding, OneOf, text

_LOOKS = {
    "replicated": ("#0072B2", "white"),
    "not replicated": ("#E69F00", "black"),
    "untestable": ("#CCCCCC", "black"),
}
_FULL: dict[str, dict[str, Any]] = {
    "printed": {"color": "black", "linewidth": 1, "zorder": 0.6},
    "best": {"color": "0.55", "linewidth": 2, "linestyle": ":", "zorder": 0.5},
}


# Only copies of released notebooks call it.
def at_a_glance(claims: pd.DataFrame, titles: Mapping[str, str]) -> Figure:
    """A bar for each paper in `titles`, split by the share of its claims with each verdict."""
    counts = pd.crosstab(claims.paper, claims.verdict)
    counts = counts.reindex(index=[*titles], columns=[*_LOOKS], fill_value=0)
    totals = counts.sum(axis=1)
    shares = 100 * counts.div(totals.clip(lower=1), axis=0)
    names = [f"{titles[paper]} ({total})" for paper, total in totals.items()]
    figure = Figure(figsize=(8.5, 1.1 + 0.4 * len(titles)), layout="constrained")
    ax = figure.subplots()
    starts = shares.cumsum(axis=1) - shares
    for verdict, (fill, ink) in _LOOKS.items():
        bars = ax.barh(names, shares[verdict], left=starts[verdict], color=fill, label=verdict)
        numbers = [str(count or "") for count in counts[verdict]]
        ax.bar_label(bars, numbers, label_type="center", color=ink)
    ax.set(xlim=(0, 100), xlabel="Share of the paper’s claims (%); the numbers count claims")
    ax.invert_yaxis()
    figure.legend(loc="outside upper right", ncols=len(_LOOKS))
    return figure


# Only copies of released notebooks call it.
def main_claims(headlines: pd.DataFrame, titles: Mapping[str, str]) -> Figure:
    """A bar for each row of headlines.csv: the share of readings under which the claim holds."""
    papers = dict(list(headlines.groupby("paper", sort=False)))
    figure = Figure(figsize=(10, 0.9 + 0.23 * (len(headlines) + len(papers))), layout="constrained")
    ax = figure.subplots()
    names = {}
    y = 0
    for paper, rows in papers.items():
        names[y] = titles.get(str(paper), str(paper)), "bold"
        for row in rows.to_dict("records"):
            y = y + 1
            holds = int(row["holds"])
            count = int(row["readings"])
            names[y] = row["claim"], "normal"
            ax.barh(y, 100, 0.7, color="#F6DFAE")
            ax.barh(y, 100 * holds / count, 0.7, color=_LOOKS["replicated"][0])
            printed = "✔" if row["as_printed"] == "replicated" else "✘"
            ax.text(103, y, f"{row['verdict']}: {holds} of {count}", va="center", size="small")
            ax.text(158, y, printed, va="center", ha="center")
        y += 1
    ax.text(158, 0, "as printed", va="center", ha="center", size="small")
    ax.set_yticks([*names], [plain(name) for name, _ in names.values()], size="small")
    for tick, (_, weight) in zip(ax.get_yticklabels(), names.values(), strict=True):
        tick.set_fontweight(weight)
    ax.set(xlim=(0, 170), ylim=(y - 0.3, -0.6), xticks=[0, 50, 100])
    ax.set_xlabel("Readings under which it holds (%)", loc="left")
    ax.tick_params(left=False)
    ax.spines["left"].set_visible(False)
    ax.spines["bottom"].set_bounds(0, 100)
    return figure


def specification_curves(findings: Sequence[Finding]) -> Figure:
    """For each claim, its effect under every reading, sorted, above the choices that gave it."""
    choices = findings[0].choices.values()
    rows = sum(len(choice.values) if isinstance(choice, OneOf) else 1 for choice in choices)
    heights = [1.9, 0.17 * (rows + 0.5 * len(choices))]
    inches = max(7.5, 2.6 + 2.7 * len(findings)), sum(heights) + 1.3
    figure = Figure(figsize=inches, layout="constrained")
    axes = figure.subplots(2, len(findings), sharex=True, squeeze=False, height_ratios=heights)
    for k, (finding, (top, bottom)) in enumerate(zip(findings, axes.T, strict=True)):
        sizes = np.array([effect.size for effect in finding.effects])
        holds = np.array([bool(effect.holds) for effect in finding.effects])
        order = np.lexsort((holds, sizes))
        fills = np.where(holds[order], _LOOKS["replicated"][0], _LOOKS["not replicated"][0])
        for kind, marker in ((True, "o"), (False, "x")):
            at = np.flatnonzero(holds[order] == kind)
            top.scatter(at, sizes[order][at], 14, fills[at], marker=marker)
        for name, full in (("printed", finding.as_printed), ("best", finding.best_case)):
            top.axhline(full.size, **_FULL[name])
        title = textwrap.fill(finding.claim, 76 if len(findings) == 1 else 30)
        top.set_title(plain(title), size="medium")
        top.set(ylabel=textwrap.fill(plain(finding.effects[0].unit), 26), xticks=[])
        _choices(bottom, finding, order, fills, named=k == 0)
    keys = {
        "holds": Line2D([], [], marker="o", ls="", color=_LOOKS["replicated"][0]),
        "does not": Line2D([], [], marker="x", ls="", color=_LOOKS["not replicated"][0]),
        "full protocol, nearest to the text (*)": Line2D([], [], **_FULL["printed"]),
        "full protocol, best case": Line2D([], [], **_FULL["best"]),
    }
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=4)
    return figure


def _choices(ax: Axes, finding: Finding, order: np.ndarray, fills: np.ndarray, named: bool) -> None:
    """A row of marks for each value of a choice, or a strip that darkens along a range."""
    labels: dict[float, str] = {}
    y = 0.0
    for name, choice in finding.choices.items():
        values = [finding.readings[i][name] for i in order]
        title = name.replace("_", " ")
        if isinstance(choice, OneOf):
            for value in choice.values:
                at = np.flatnonzero([chosen == value for chosen in values])
                ax.broken_barh(
                    [(x - 0.35, 0.7) for x in at], (y - 0.35, 0.7), color=fills[at], lw=0
                )
                star = "*" if value == choice.printed else ""
                labels[y] = f"{title}: {text(value)}{star}"
                y += 1
        else:
            edges = np.arange(len(order) + 1) - 0.5, [y - 0.4, y + 0.4]
            ax.pcolormesh(*edges, [[*map(choice.place, values)]], cmap="Greys", vmin=-0.1, vmax=1)
            labels[y] = f"{title}: {text(choice.low)} (pale) to {text(choice.high)}"
            y += 1
        ax.axhline(y - 0.25, color="0.85", linewidth=0.6)
        y += 0.5
    if named:
        ax.set_yticks([*labels], [plain(label) for label in labels.values()], size="small")
    else:
        ax.set_yticks([])
    ax.set(ylim=(y - 0.75, -0.7), xlim=(-1, len(order)), xlabel="readings, by their effect")
