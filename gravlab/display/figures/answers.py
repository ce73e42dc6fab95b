"""Pictures of answers: contests won and lost, and our means against a paper's."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gravlab.display.figures.plots import legend, panels
from gravlab.display.figures.style import plain
from gravlab.evidence.contests import Result

_OUTCOMES = {
    "won": ("#0072B2", "white"),
    "tied": ("#DDDDDD", "black"),
    "lost": ("#E69F00", "black"),
}
_MARKS = (("#0072B2", "o"), ("#E69F00", "s"), ("#555555", "X"), ("#009E73", "^"))


def scoreboard(*results: Result) -> Figure:
    """The cells won, tied and lost as described, with a bar for each form of a rival and seed."""
    titles = [result.contest.name or result.contest.method.label for result in results]
    most_bars = max(len(result.described) for result in results)
    figure, axes = panels(titles, 2, (9.0 / len(results), 0.7 + 0.24 * most_bars))
    for ax, result in zip(axes, results, strict=True):
        forms = list(dict.fromkeys(score.form for score in result.described))
        first_seed = result.described[0].seed
        places = [
            forms.index(score.form) + (-0.2 if score.seed == first_seed else 0.2)
            for score in result.described
        ]
        left = np.zeros(len(places))
        for outcome, (fill, ink) in _OUTCOMES.items():
            counts = np.array([getattr(score, outcome) for score in result.described])
            bars = ax.barh(places, counts, 0.38, left, color=fill, label=outcome)
            numbers = [str(count or "") for count in counts]
            ground = {"facecolor": fill, "linewidth": 0, "pad": 0}  # hides the dotted line
            ax.bar_label(bars, numbers, label_type="center", color=ink, size="small", bbox=ground)
            left += counts
        cells = len(result.contest.cells)
        ax.axvline(cells / 2, color="black", linestyle=":", label="half of the cells")
        ax.set_yticks(range(len(forms)), [f"against {plain(form)}" for form in forms])
        ax.set(xlim=(0, cells), xlabel="cells (one bar for each seed)")
        ax.locator_params(axis="x", integer=True)
        ax.invert_yaxis()
    legend(figure)
    return figure


def gaps_to_paper(gaps: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel for each of a paper's columns, and a mark for each table of `cells.standard_errors`.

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
