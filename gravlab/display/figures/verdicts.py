"""Verdicts as pictures: the fair contests, a claim under each reading, and our means' distance."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from gravlab.display.figures.plots import legend, panels
from gravlab.display.figures.style import plain
from gravlab.evidence.comparison import BETTER, UNCLEAR, WORSE
from gravlab.evidence.readings import Finding, OneOf, text

_HOLDS, _FAILS = "#0072B2", "#E69F00"
_WORDS = {BETTER: (_HOLDS, "o"), UNCLEAR: ("#555555", "D"), WORSE: (_FAILS, "s")}
_STARRED = "* marks the value under which the claim was judged"
_MARKS = (("#0072B2", "o"), ("#E69F00", "s"), ("#555555", "X"), ("#009E73", "^"))


def chances(contests: pd.DataFrame) -> Figure:
    """Each method's chance of ending better than its parent, PSO and GA, from contests.csv."""
    rows = contests[contests.tuned == ""].astype({"chance": float, "low": float, "high": float})
    methods = list(rows.method.unique())
    is_parent = rows.is_parent.astype(str) == "True"
    parents = rows[is_parent].set_index("method").rival
    against = {"its parent": rows[is_parent]}
    against |= {rival: rows[rows.rival == rival] for rival in ("PSO", "GA")}
    figure, axes = panels(
        [f"against {name}" for name in against], 3, (3.2, 0.4 * len(methods) + 0.7)
    )
    for ax, matches in zip(axes, against.values(), strict=True):
        ax.axvline(0.5, color="black", linewidth=0.8)
        for word, (shade, marker) in _WORDS.items():
            own = matches[matches.word == word]
            places = [methods.index(method) for method in own.method]
            ax.hlines(places, own.low, own.high, color=shade)
            ax.plot(
                own.chance, places, marker, color=shade, markersize=6, label=word, clip_on=False
            )
        ax.set(xlim=(0, 1), ylim=(len(methods) - 0.5, -0.5), xticks=[0, 0.25, 0.5, 0.75, 1])
        ax.set_yticks(range(len(methods)), [""] * len(methods))
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        ax.grid(axis="y", color="0.9")
    names = [f"{name} (from {parents[name]})" if name in parents else name for name in methods]
    axes[0].set_yticklabels(map(plain, names))
    axes[1].set_xlabel("chance that a run ends better than the rival’s, with its 95% interval")
    figure.suptitle(
        "The fair contests: equal evaluations, and no optimum at the center", size="medium"
    )
    legend(figure)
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
        fills = np.where(holds[order], _HOLDS, _FAILS)
        for kind, marker in ((True, "o"), (False, "x")):
            at = np.flatnonzero(holds[order] == kind)
            top.scatter(at, sizes[order][at], 14, fills[at], marker=marker)
        if finding.effects[0].comparisons:
            top.axhline(0.5, color="0.5", linewidth=0.8, zorder=0)
            top.set_ylim(-0.03, 1.03)
            top.yaxis.set_major_formatter(PercentFormatter(1))
        title = textwrap.fill(finding.claim, 76 if len(findings) == 1 else 30)
        top.set_title(plain(title), size="medium")
        top.set(ylabel=textwrap.fill(plain(finding.effects[0].unit), 26), xticks=[])
        _choices(bottom, finding, order, fills, named=k == 0)
    keys = {
        "holds": Line2D([], [], marker="o", ls="", color=_HOLDS),
        "does not": Line2D([], [], marker="x", ls="", color=_FAILS),
    }
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=2, title=_STARRED)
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


def gaps_to_paper(gaps: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel for each of a paper's columns, with marks from `printed.standard_errors`.

    The axis is linear up to 3 standard errors, and logarithmic beyond.
    """
    first = next(iter(gaps.values()))
    methods, problems = first.index.unique("method"), first.index.unique("problem")
    figure, axes = panels([f"The paper’s {method}" for method in methods], 2, (4.8, 3.3))
    every = pd.concat(gaps).gap
    limits = 1.6 * min(every.min(), -3), 1.6 * max(every.max(), 3)
    ticks = [-300, -100, -30, -10, -3, 0, 3, 10, 30, 100, 300]
    for ax, method in zip(axes, methods, strict=True):
        ax.axhspan(-3, 3, color="0.92", label="within 3 standard errors")
        for k, (name, table) in enumerate(gaps.items()):
            color, marker = _MARKS[k % len(_MARKS)]
            places = np.arange(len(problems)) + 0.22 * (k - (len(gaps) - 1) / 2)
            values = table.gap.xs(method, level="method")[problems]
            ax.plot(places, values, marker, color=color, markersize=7, label=plain(name))
        ax.set_yscale("symlog", linthresh=3, linscale=0.5)
        ax.set_yticks(ticks, [str(tick).replace("-", "−") for tick in ticks])
        ax.set_xticks(range(len(problems)), [plain(name) for name in problems])
        ax.set(ylim=limits, xlabel="function")
        ax.minorticks_off()
    axes[0].set_ylabel("our mean − the paper’s,\nin standard errors")
    legend(figure)
    return figure
