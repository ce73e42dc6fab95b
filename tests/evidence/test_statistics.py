"""Summaries and tests, against answers that are tabulated or can be worked out by hand."""

import math

import numpy as np
import pandas as pd
import pytest

from gravlab.evidence.statistics import rank_sum, signed_rank, summary

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("n", "p"), [(30, 3.0199e-11), (100, 2.5621e-34)])
def test_separated_samples_give_the_p_that_papers_print(n, p):
    low, high = np.arange(n), np.arange(n) + n
    assert rank_sum(low, high).p == rank_sum(high, low).p == pytest.approx(p, rel=5e-5, abs=0)
    assert (rank_sum(low, high).effect, rank_sum(high, low).effect) == (-1, 1)


def test_ties_are_corrected_for():
    """Thirty exact zeros against thirty distinct values: the other p that papers print."""
    assert rank_sum(np.zeros(30), np.arange(1, 31)).p == pytest.approx(1.2118e-12, rel=5e-5, abs=0)


def test_the_rank_sum_test_is_exact_for_small_samples():
    a, b = [1, 2, 4, 7], [3, 5, 6, 8, 9]  # a is higher in 4 of the 20 pairs
    assert rank_sum(a, b).p == pytest.approx(2 * 12 / 126)  # 12 orders in 126 have 4 at most
    assert rank_sum(a, b).effect == pytest.approx((4 - 16) / 20)


@pytest.mark.parametrize("test", [rank_sum, signed_rank])
@pytest.mark.parametrize("value", [0.0, np.inf, np.nan])
def test_equal_samples_do_not_differ(test, value):
    found = test([value] * 8, [value] * 8)
    assert (found.p, found.effect) == (1, 0)


@pytest.mark.parametrize("test", [rank_sum, signed_rank])
@pytest.mark.parametrize("failed", [np.nan, np.inf])
def test_failed_runs_rank_last(test, failed):
    found = test([failed] * 8, np.arange(8) * 1e300)
    assert found.effect == 1 and found.p < 0.01


def test_the_signed_rank_test_on_darwins_maize():
    """Fisher's fifteen differences in height: the negative ranks add up to 24."""
    gaps = np.array([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75])
    found = signed_rank(gaps, np.zeros(15))
    sums = np.ones(1)
    for rank in range(1, 16):  # how many of the 2^15 choices of sign give each sum
        sums = np.convolve(sums, np.r_[1, np.zeros(rank - 1), 1])
    assert found.p == pytest.approx(2 * sums[:25].sum() / 2**15) == pytest.approx(0.04126, abs=1e-5)
    assert found.effect == pytest.approx((96 - 24) / 120)


def test_equal_pairs_are_left_out_and_unpaired_values_refused():
    found = signed_rank([1, 2, 3, 4, 5, 6, 0, 0], [0] * 8)
    assert (found.p, found.effect) == (2 / 2**6, 1)
    with pytest.raises(ValueError, match="equally many"):
        signed_rank([1, 2, 3], [1])


def runs(values):
    fun = np.array(values, dtype=float)
    return pd.DataFrame({"problem": "p", "dim": 2, "method": "m", "fun": fun, "error": fun - 1})


def test_the_summary_of_a_small_sample():
    expected = {"mean": 4, "median": 3, "best": 2, "std": math.sqrt(7), "mse": 41 / 3}
    assert summary(runs([2, 7, 3])).loc["p", 2, "m"].to_dict() == pytest.approx(expected)


def test_a_failed_run_is_not_left_out_of_the_summary():
    found = summary(runs([2, np.inf, 3])).iloc[0]
    assert found[["mean", "median", "best", "mse"]].tolist() == [np.inf, 3, 2, np.inf]


def test_three_columns_are_enough_and_a_blank_is_refused():
    theirs = runs([2, 7, 3])[["method", "problem", "error"]]
    assert summary(theirs).loc["p", "m"]["median"] == 2
    with pytest.raises(ValueError, match="m on p, in row 2"):
        summary(theirs.assign(error=[1, np.nan, 2]))
