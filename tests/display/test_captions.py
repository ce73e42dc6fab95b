"""The sentences under figures, and how figures draw zeros and thin evidence."""

import numpy as np
import pandas as pd

from gravlab.display.figures import captions, clusters, plots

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
        "(both reach the optimum in 1 of the ties). With only 6 runs, a tie can hide a difference."
    )
    one = runs[runs.problem == "c"]
    assert captions.wins(one, "Mine", ["random"]) == "Mine ends worse than random search."
    assert captions.medians(one) == "The median error is 14 for Mine and 3.5 for random search."


def test_too_few_runs_are_no_tie():
    runs = trials(a=(LOW[:3], HIGH))
    assert captions.wins(runs, "Mine", ["random"]) == "A test needs 4 runs of each method."
    assert captions.in_brief(runs, "Mine", ["random"]) == ""


def test_the_gist_needs_more_than_half_of_the_problems():
    def gist(*pairs):
        runs = trials(**{f"f{k}": pair for k, pair in enumerate(pairs)})
        return captions.in_brief(runs, "Mine", ["random"])

    low, high = np.tile(LOW, 2), np.tile(HIGH, 2)  # enough runs for a firm answer
    win, loss, tie = (low, high), (high, low), (low, low)
    assert gist(win, win, loss) == "Mine beats random search."
    assert gist(loss, loss, tie) == "Mine loses to random search."
    assert gist(win, tie) == "Mine neither beats nor loses to random search."


def test_the_gist_of_a_tie_says_if_the_runs_were_few():
    tie, win = trials(a=(LOW[:4], LOW)), trials(a=(LOW[:4], HIGH))
    assert captions.in_brief(tie, "Mine", ["random"]) == (
        "Mine neither beats nor loses to random search, "
        "though 4 runs may be too few to show a difference."
    )
    assert captions.in_brief(win, "Mine", ["random"]) == "Mine beats random search."


def test_the_balance_weighs_wins_against_losses_however_many_the_ties():
    def balance(*pairs):
        runs = trials(**{f"f{k}": pair for k, pair in enumerate(pairs)})
        return captions.on_balance(runs, "Mine", ["random"])

    win, loss, tie = (LOW, HIGH), (HIGH, LOW), (LOW, LOW)
    assert balance(win, tie, tie) == "Against random search, Mine wins more often than it loses."
    assert balance(loss, tie, tie) == "Against random search, Mine loses more often than it wins."
    assert balance(win, loss) == "Against random search, Mine wins as often as it loses."
    assert balance((LOW[:3], HIGH)) == ""


def test_the_ari_from_before_a_move_stays_in_view():
    before = pd.DataFrame({"method": "egfa", "k": [2, 2, 3, 3], "ari": [0.1, 0.3, 0.6, 0.8]})
    (ax,) = clusters.ari_by_k(before.assign(ari=0.5), "Seeds", before).axes
    (pale,) = [line for line in ax.lines if line.get_label() == plots.BEFORE]
    assert np.allclose(pale.get_ydata(), [0.2, 0.7])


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


def test_a_narrow_range_keeps_its_ticks_while_a_point_has_no_runs():
    ax = by_dimension([4e8, 2.5e9, np.nan], [30, 30, 0])
    low, high = ax.get_ylim()
    assert len([tick for tick in ax.get_yticks() if low <= tick <= high]) >= 3


def test_a_point_from_few_runs_is_hollow_and_one_from_none_is_absent():
    ax = by_dimension([1.0, 2.0, np.inf], [30, 2, 0])
    drawn = [line for line in ax.lines if len(line.get_xdata()) == 3]
    at = {line.get_markerfacecolor() == "white": np.isfinite(line.get_ydata()) for line in drawn}
    assert at[True].tolist() == [True, True, False] and at[False].tolist() == [True, False, False]
