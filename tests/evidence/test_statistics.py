"""Summaries and tests, against answers that are tabulated or can be worked out by hand."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu

from gravlab.evidence.statistics import impossible, rank_sum, rounding, signed_rank, summary

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("n", "p"), [(30, 3.0199e-11), (100, 2.5621e-34)])
def test_separated_samples_give_the_p_that_papers_print(n, p):
    low, high = np.arange(n), np.arange(n) + n
    assert rank_sum(low, high).p == rank_sum(high, low).p == pytest.approx(p, rel=5e-5, abs=0)
    assert (rank_sum(low, high).effect, rank_sum(high, low).effect) == (-1, 1)


def test_ties_are_corrected_for():
    """Thirty exact zeros against thirty distinct values: the other p that papers print."""
    assert rank_sum(np.zeros(30), np.arange(1, 31)).p == pytest.approx(1.2118e-12, rel=5e-5, abs=0)


def test_the_rank_sum_test_follows_its_formula():
    a, b = [1, 2, 4, 7], [3, 5, 6, 8, 9]  # a is higher in 4 of the 20 pairs
    z = (abs(4 - 10) - 0.5) / math.sqrt(4 * 5 * 10 / 12)
    assert rank_sum(a, b).p == pytest.approx(math.erfc(z / math.sqrt(2)))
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
    found = summary(runs([2, np.nan, 3])).iloc[0]
    assert found[["mean", "median", "best", "mse"]].tolist() == [np.inf, 3, 2, np.inf]


@pytest.mark.parametrize(
    ("printed", "half"), [("12", 0.5), ("1.20", 0.005), ("-3.1E-05", 5e-7), ("0.000", 0)]
)
def test_rounding_is_half_the_last_place(printed, half):
    assert rounding(printed) == pytest.approx(half, abs=0)


@pytest.mark.parametrize(
    ("printed", "reason"),
    [
        (("5.0", "3.9", "1.0", "1.0"), ""),
        (("5.0", "3.8", "1.0", "1.0"), "mean and median are more than one deviation apart"),
        (("5.0", "5.0", "5.04", "2.0"), ""),
        (("5.0", "6.1", "4.0", "2.0"), ""),
        (("5.0", "6.3", "4.0", "2.0"), "the mean is below the midpoint of the best and the median"),
        (("5.0", "6.0", "5.06", "2.0"), "the best is above the mean"),
        (("6.0", "5.0", "5.06", "2.0"), "the best is above the median"),
    ],
)
def test_impossible_statistics_allow_for_rounding(printed, reason):
    assert impossible(*printed) == reason


def test_the_statistics_of_a_real_sample_are_never_impossible():
    for sample in np.random.default_rng(0).lognormal(0, 4, (300, 5)):
        found = sample.mean(), np.median(sample), sample.min(), sample.std(ddof=1)
        assert impossible(*(f"{value:.1e}" for value in found)) == ""


def test_the_rank_sum_test_is_scipys():
    rng = np.random.default_rng(0)
    for levels in (3, 10, 10**6):  # from many ties to none
        for _ in range(30):
            a, b = (rng.integers(levels, size=rng.integers(6, 40)) for _ in range(2))
            theirs, ours = mannwhitneyu(a, b, method="asymptotic"), rank_sum(a, b)
            assert ours.p == pytest.approx(theirs.pvalue, rel=1e-12)
            assert ours.effect == 2 * theirs.statistic / (len(a) * len(b)) - 1
