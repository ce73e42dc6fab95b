"""Specification curves: a claim's effect under each reading of its paper."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gravlab.display.figures.style import plain
from gravlab.evidence.readings import Finding, OneOf, text

_HOLDS, _FAILS = "#0072B2", "#E69F00"
_FULL: dict[str, dict[str, Any]] = {
    "printed": {"color": "black", "linewidth": 1, "zorder": 0.6},
    "best": {"color": "0.55", "linewidth": 2, "linestyle": ":", "zorder": 0.5},
}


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
        fills = np.where(holds[order], _HOLDS, _FAILS)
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
        "holds": Line2D([], [], marker="o", ls="", color=_HOLDS),
        "does not": Line2D([], [], marker="x", ls="", color=_FAILS),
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
