"""Verdicts as pictures: the fair contests, a claim under each reading, and our means' distance."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from gravlab.display.figures.layout import LINE, label_axes, legend, note, page, panels, rows_of
from gravlab.display.figures.scales import number
from gravlab.display.figures.style import BLUE, ORANGE, looks, plain, pt, title
from gravlab.evidence.comparison import BETTER, UNCLEAR, WORSE
from gravlab.evidence.readings import Finding, OneOf

_WORDS = {BETTER: (BLUE, "o"), UNCLEAR: ("#555555", "D"), WORSE: (ORANGE, "s")}


def chances(contests: pd.DataFrame) -> Figure:
    """Each method's chance of ending better than its parent, PSO and GA, from contests.csv."""
    rows = contests[contests.tuned == ""].astype({"chance": float, "low": float, "high": float})
    methods = list(rows.method.unique())
    is_parent = rows.is_parent.astype(str) == "True"
    parents = rows[is_parent].set_index("method").rival
    against = {"its parent": rows[is_parent]}
    against |= {rival: rows[rows.rival == rival] for rival in ("PSO", "GA")}
    names = [f"{name} (from {parents[name]})" if name in parents else name for name in methods]
    figure, axes = rows_of(map(plain, names), [f"against {name}" for name in against])
    for ax, matches in zip(axes, against.values(), strict=True):
        ax.axvline(0.5, color="black", linewidth=pt(0.8))
        for word, (shade, marker) in _WORDS.items():
            own = matches[matches.word == word]
            places = [methods.index(method) for method in own.method]
            ax.hlines(places, own.low, own.high, color=shade)
            ax.plot(own.chance, places, marker, color=shade, label=word, clip_on=not places)
        ax.set(xlim=(0, 1), xticks=[0, 0.5, 1])
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    axes[1].set_xlabel("chance that a run ends better than the rival’s")
    legend(figure)
    return note(
        figure,
        "Each method runs on its paper’s functions, with as many evaluations as its rivals and no "
        "optimum at the center. Lines are 95% intervals. A chance between 44% and 56% is no clear "
        "difference.",
    )


def specification_curves(findings: Sequence[Finding]) -> Figure:
    """For each claim, its effect under every reading, sorted, above the choices that gave it."""
    choices = findings[0].choices.values()
    rows = sum(len(choice.values) if isinstance(choice, OneOf) else 1 for choice in choices)
    heights = [11, 1.1 * (rows + 0.5 * len(choices))]
    figure = page(sum(heights) + 5 * LINE)
    axes = figure.subplots(2, len(findings), sharex=True, squeeze=False, height_ratios=heights)
    for k, (finding, (top, bottom)) in enumerate(zip(findings, axes.T, strict=True)):
        sizes = np.array([effect.size for effect in finding.effects])
        holds = np.array([bool(effect.holds) for effect in finding.effects])
        order = np.lexsort((holds, sizes))
        fills = np.where(holds[order], BLUE, ORANGE)
        for kind, marker, shade, name in (1, "o", BLUE, "holds"), (0, "x", ORANGE, "does not hold"):
            at = np.flatnonzero(holds[order] == kind)
            top.plot(at, sizes[order][at], marker, color=shade, markersize=pt(3.5), label=name)
        if finding.effects[0].comparisons:
            top.axhline(0.5, color="0.5", linewidth=pt(0.8), zorder=0)
            top.set_ylim(-0.03, 1.03)
            top.yaxis.set_major_formatter(PercentFormatter(1))
        top.set_title(textwrap.fill(plain(finding.claim), 54 // len(findings)))
        top.set_xticks([])
        _choices(bottom, finding, order, fills, named=k == 0)
    axes[0, 0].set_ylabel("effect")
    units = ", or the ".join(dict.fromkeys(finding.effects[0].unit for finding in findings))
    problems = findings[0].runs.problem.str.partition(",")[0].unique()
    legend(figure)
    return note(
        figure,
        f"Each column is one of {len(findings[0].readings)} readings of the paper, sorted by its "
        f"effect, which is the {units}.",
        "A * marks the value under which the claim was judged.",
        f"The problems are {', '.join(map(title, problems))}.",
        findings[0].runs,
    )


def _choices(ax: Axes, finding: Finding, order: np.ndarray, fills: np.ndarray, named: bool) -> None:
    """A row of marks for each value of a choice, or a strip that darkens along a range."""
    labels: dict[float, str] = {}
    y = 0.0
    for name, choice in finding.choices.items():
        values = [finding.readings[i][name] for i in order]
        words = name.replace("_", " ")
        if isinstance(choice, OneOf):
            for value in choice.values:
                at = np.flatnonzero([chosen == value for chosen in values])
                ax.broken_barh(
                    [(x - 0.35, 0.7) for x in at], (y - 0.35, 0.7), color=fills[at], lw=0
                )
                star = "*" if value == choice.printed else ""
                labels[y] = f"{words}: {_text(value)}{star}"
                y += 1
        else:
            edges = np.arange(len(order) + 1) - 0.5, [y - 0.4, y + 0.4]
            ax.pcolormesh(*edges, [[*map(choice.place, values)]], cmap="Greys", vmin=-0.1, vmax=1)
            labels[y] = f"{words}: {_text(choice.low)} (pale) to {_text(choice.high)}"
            y += 1
        ax.axhline(y - 0.25, color="0.85", linewidth=pt(0.6))
        y += 0.5
    if named:
        ax.set_yticks([*labels], [plain(label) for label in labels.values()])
    else:
        ax.set_yticks([])
    ax.set(ylim=(y - 0.75, -0.7), xlim=(-1, len(order)), xlabel="readings")


def _text(value: object) -> str:
    return number(value, 6) if isinstance(value, float) else str(value)


def gaps_to_paper(gaps: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel for each of a paper's columns, with marks from `printed.standard_errors`.

    The axis is linear up to 3 standard errors, and logarithmic beyond.
    """
    first = next(iter(gaps.values()))
    methods, problems = first.index.unique("method"), first.index.unique("problem")
    figure, axes = panels([f"The paper’s {method}" for method in methods])
    every = pd.concat(gaps).gap
    limits = 1.6 * min(every.min(), -3), 1.6 * max(every.max(), 3)
    ticks = [-300, -100, -30, -10, -3, 0, 3, 10, 30, 100, 300]
    for ax, method in zip(axes, methods, strict=True):
        ax.axhspan(-3, 3, color="0.92", label="within 3 standard errors")
        for k, (name, look) in enumerate(looks(gaps).items()):
            places = np.arange(len(problems)) + 0.22 * (k - (len(gaps) - 1) / 2)
            values = gaps[name].gap.xs(method, level="method")[problems]
            look.update(linestyle="", markersize=pt(7))
            ax.plot(places, values, label=plain(name), **look)
        ax.set_yscale("symlog", linthresh=3, linscale=0.5)
        ax.set_yticks(ticks, map(number, ticks))
        ax.set_xticks(range(len(problems)), [plain(name) for name in problems])
        ax.set_ylim(limits)
        ax.minorticks_off()
    label_axes(axes, "function", "our mean − the paper’s,\nin standard errors")
    legend(figure)
    return figure
