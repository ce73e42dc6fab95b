"""The sentences under figures, and how figures draw zeros and thin evidence."""

import numpy as np
import pandas as pd

from gravlab.display.figures import captions, plots

LOW, HIGH = np.arange(1.0, 7), np.arange(11.0, 17)


def trials(**problems):
    """Each problem's errors, as a pair: ours, and the rival's."""
    tables = [
        pd.DataFrame({"method": method, "problem": name, "dim": 2, "fun": errors, "error": errors})
        for name, pair in problems.items()
        for method, errors in zip(("Mine", "random"), pair, strict=True)
    ]
    return pd.concat(tables, ignore_index=True)


def test_a_sentence_counts_wins_losses_and_solved_problems_apart():
    runs = trials(
        a=(LOW, HIGH), b=(LOW, HIGH), c=(HIGH, LOW), d=(LOW, LOW), e=(LOW * 0, LOW / 1e12)
    )
    assert captions.wins(runs, "Mine", ["random"]) == (
        "Against random search, Mine wins on 2 of 5 functions, loses on 1 and ties on 2 "
        "(on 1, both reach the optimum). With only 6 runs, a tie can hide a difference."
    )
    one = runs[runs.problem == "c"]
    assert captions.wins(one, "Mine", ["random"]) == "Mine ends worse than random search."
    assert captions.medians(one) == "The median error is 14 for Mine and 3.5 for random search."


def test_too_few_runs_are_no_tie():
    runs = trials(a=(LOW[:3], HIGH))
    assert captions.wins(runs, "Mine", ["random"]) == "A test needs 4 runs of each method."


def by_dimension(values, counts):
    index = pd.MultiIndex.from_product(
        [["f"], [2, 3, 5], ["gsa"]], names=["problem", "dim", "method"]
    )
    figure = plots.by_dimension(pd.Series(values, index), "mean", None, pd.Series(counts, index))
    figure.draw_without_rendering()
    return figure.axes[0]


def test_a_zero_is_labeled_0_and_not_as_a_power_of_ten():
    ax = by_dimension([0.0, 1e-3, 1e-1], [30, 30, 30])
    (zero,) = ax.get_yticklabels(minor=True)
    powers = [tick.get_position()[1] for tick in ax.get_yticklabels() if tick.get_text()]
    assert zero.get_text() == "0" and zero.get_position()[1] < min(powers) == 1e-3


def test_a_point_from_few_runs_is_hollow_and_one_from_none_is_absent():
    ax = by_dimension([1.0, 2.0, np.inf], [30, 2, 0])
    drawn = [line for line in ax.lines if len(line.get_xdata()) == 3]
    at = {line.get_markerfacecolor() == "white": np.isfinite(line.get_ydata()) for line in drawn}
    assert at[True].tolist() == [True, True, False] and at[False].tolist() == [True, False, False]
