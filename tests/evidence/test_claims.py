"""Each verdict rule on both sides of its threshold, and the file that gathers the verdicts."""

import numpy as np
import pandas as pd
import pytest

from gravlab.evidence import claims

YES, NO, UNTESTABLE = "replicated", "not replicated", "untestable"


def samples(u):
    """Ten values a side, where the first side is higher in u of the 100 pairs.

    Tables of the Mann-Whitney test give 23 as the largest u that is significant at 5%.
    """
    theirs = np.arange(10.0)
    above = np.clip(u - 10 * np.arange(10), 0, 10)
    return above - 0.5 - np.arange(10) / 100, theirs


@pytest.mark.parametrize(("u", "verdict"), [(0, YES), (23, YES), (24, NO), (50, NO), (100, NO)])
def test_beating_takes_significance_in_the_direction_claimed(u, verdict):
    ours, theirs = samples(u)
    assert (ours[:, None] > theirs).sum() == u
    assert claims.beats("c", ours, theirs).verdict == verdict
    assert claims.beats("c", -ours, -theirs, lower_is_better=False).verdict == verdict
    assert claims.not_better("c", ours, theirs).verdict == {YES: NO, NO: YES}[verdict]


@pytest.mark.parametrize(("u", "outcome"), [(23, 1), (24, 0), (76, 0), (77, -1)])
def test_a_difference_counts_in_either_direction(u, outcome):
    assert claims.outcome(*samples(u)) == outcome
    assert claims.no_difference("c", *samples(u)).verdict == (NO if outcome else YES)


def test_the_effect_size_stands_beside_the_p_value():
    assert claims.no_difference("c", *samples(24)).measured == "p = 0.054, δ = -0.52"


@pytest.mark.parametrize(("negative", "verdict"), [(8, NO), (9, YES)])
def test_paired_means_take_the_signed_rank_test(negative, verdict):
    """For ten pairs, tables give 8 as the largest rank sum that is significant at 5%."""
    gaps, base = np.arange(1.0, 11), 1000 * np.arange(10)
    gaps[negative - 1] *= -1
    found = claims.no_difference("c", base + gaps, base, means_of=50)
    assert (found.verdict, found.trials) == (verdict, 50)


@pytest.mark.parametrize("rule", [claims.beats, claims.not_better, claims.no_difference])
def test_a_test_that_could_not_be_significant_says_too_few_trials(rule):
    few = rule("c", [1, 2, 3], [5, 6, 7, 8])
    assert (few.verdict, few.measured, few.trials) == (UNTESTABLE, "too few trials", 3)
    assert rule("c", [1, 2, 3, 4], [5, 6, 7, 8]).verdict == (YES if rule is claims.beats else NO)


def test_too_few_trials_or_pairs_decide_nothing():
    def paired(n, means_of):
        return claims.no_difference("c", np.arange(1, n + 1), np.zeros(n), means_of=means_of)

    assert paired(5, 50).verdict == paired(6, 3).verdict == UNTESTABLE
    assert paired(6, 4).verdict == NO
    assert claims.outcome([1, 2, 3], [4, 5, 6]) == 0


@pytest.mark.parametrize("optimum", [0, -12569.5])
@pytest.mark.parametrize(("error", "verdict"), [(1.99, NO), (2.01, YES), (17.9, YES), (18.1, NO)])
def test_a_value_holds_within_a_factor_of_three_of_its_error(optimum, error, verdict):
    found = claims.value("c", [optimum + error], optimum + 6.0, optimum=optimum)
    assert found.verdict == verdict
    assert ("better than reported" in found.measured) == (error < 2)


@pytest.mark.parametrize(
    ("ours", "printed", "verdict"),
    [(19.4, "6", YES), (19.6, "6", NO), (19.4, "6.0", NO), (0, "0", YES), (1e-30, "0", NO)],
)
def test_a_printed_value_is_taken_with_its_rounding(ours, printed, verdict):
    assert claims.value("c", [ours], printed).verdict == verdict


@pytest.mark.parametrize(("statistic", "reported"), [("mean", 337), ("median", 10), ("min", 1)])
def test_a_value_is_the_statistic_that_the_paper_gives(statistic, reported):
    found = claims.value("c", [1, 10, 1000], reported, statistic=statistic)
    assert (found.measured, found.verdict, found.trials) == (str(reported), YES, 3)


@pytest.mark.parametrize("failed", [np.nan, np.inf])
def test_runs_without_a_value_replicate_nothing(failed):
    found = claims.value("c", [1, failed], 1)
    assert (found.measured, found.verdict) == ("no feasible value", NO)


@pytest.mark.parametrize(
    ("mean", "verdict"), [(0.699, NO), (0.701, YES), (0.759, YES), (0.761, NO)]
)
def test_an_ari_holds_within_three_hundredths(mean, verdict):
    assert claims.ari("c", [mean - 0.1, mean + 0.1], "0.73").verdict == verdict


@pytest.mark.parametrize(("condition", "verdict"), [(np.True_, YES), (False, NO)])
def test_a_remark_follows_its_condition_and_counts_as_assumed(condition, verdict):
    found = claims.holds("c", condition, "seen", trials=5)
    assert (found.verdict, found.assumed) == (verdict, True)


def test_claims_csv_gathers_notebooks_in_order_and_a_rerun_replaces_its_own_rows(tmp_path):
    def record(notebook, *names):
        rows = [claims.untestable(name, 'no "δ", or\nNA', reported="1.50") for name in names]
        claims.record(tmp_path, notebook, claims.table(rows, "paper", "quick") if rows else None)
        return pd.read_csv(tmp_path / "claims.csv", dtype=str)

    record("04_b", "old")
    record("03_a", "first")
    table = record("04_b", "second", "third")
    released = "paper claim reported measured verdict assumed scale trials"
    assert " ".join(table) == f"{released} holm both_solved not_default"
    assert table.claim.tolist() == ["first", "second", "third"]
    assert set(table.reported) == {"1.50"} and set(table.measured) == {'no "δ", or\nNA'}
    assert claims.tally(table.verdict) == "0 replicated, 0 not replicated, 3 untestable"
    assert record("04_b").claim.tolist() == ["first"]


def test_holm_corrects_within_a_table_and_solved_pairs_are_marked():
    low, high = np.arange(4.0), np.arange(4.0) + 10  # p = 0.03, which two such tests do not survive
    found = [claims.beats(name, low, high) for name in ("Table 1: a", "Table 1: b", "Table 2: c")]
    found += [claims.beats("Table 3: d", high * 1e-12, low * 1e-12), claims.untestable("e", "")]
    rows = claims.table(found, "paper", "paper")
    assert rows.holm[:4].tolist() == [False, False, True, True]
    assert rows.both_solved[:4].tolist() == [False, False, False, True]
    assert rows.loc[4, ["holm", "both_solved"]].isna().all()


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        (claims.beats("", [1, 2, 3, 6], [4, 5, 7, 8]), "untestable"),
        (claims.beats("", [5, 6, 7, 8], [1, 2, 3, 4]), "not replicated"),
        (claims.beats("", [1, 2, 3, 4], [5, 6, 7, 8]), "replicated"),
        (claims.no_difference("", [1, 2, 3, 6], [4, 5, 7, 8]), "untestable"),
        (claims.value("", [1, 1, 1, 90], 1.0), "untestable"),
        (claims.value("", [50, 60, 70, 90], 1.0), "untestable"),
        (claims.value("", [50, 60, 70] * 2, 1.0), "not replicated"),
        (claims.value("", [50, 60, 70] * 2, 1.0, statistic="min"), "untestable"),
        (claims.holds("", False, "", trials=4), "untestable"),
    ],
)
def test_a_small_study_keeps_only_the_verdicts_that_it_can_decide(claim, verdict):
    assert claims.unless_underpowered(claim).verdict == verdict
