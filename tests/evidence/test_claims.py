"""Each rule for a single claim on both sides of its threshold, and the file that gathers them."""

import numpy as np
import pandas as pd
import pytest

from gravlab.evidence import claims
from gravlab.results import records

YES, NO, UNTESTABLE = "replicated", "not replicated", "untestable"
LOW, HIGH = np.arange(1.0, 5), np.arange(11.0, 15)  # p = 0.03, which two tests do not survive


def table(**problems):
    """Each problem's errors, as a pair: those of A, and those of B."""
    return pd.DataFrame(
        {"method": method, "problem": name, "error": error, "fun": error}
        for name, pair in problems.items()
        for method, errors in zip("AB", pair, strict=True)
        for error in errors
    )


def judged(rule, ours, theirs):
    return rule(table(P=(ours, theirs)), "A", "B")["P"]


def samples(u):
    """Ten values a side, where the first side is higher in u of the 100 pairs.

    Tables of the Mann-Whitney test give 23 as the largest u that is significant at 5%.
    """
    above = np.clip(u - 10 * np.arange(10), 0, 10)
    return above + 0.5 - np.arange(10) / 100, np.arange(1.0, 11)


@pytest.mark.parametrize(("u", "verdict"), [(0, YES), (23, YES), (24, NO), (50, NO), (100, NO)])
def test_beating_takes_significance_in_the_direction_claimed(u, verdict):
    ours, theirs = samples(u)
    assert (ours[:, None] > theirs).sum() == u
    claim = judged(claims.beats, ours, theirs)
    assert (claim.claim, claim.verdict) == ("A beats B on P", verdict)
    assert claims.negated(claim, "not so").verdict == {YES: NO, NO: YES}[verdict]


@pytest.mark.parametrize(("u", "verdict"), [(23, NO), (24, YES), (76, YES), (77, NO)])
def test_a_difference_counts_in_either_direction(u, verdict):
    assert judged(claims.alike, *samples(u)).verdict == verdict


def test_a_win_must_survive_holm_and_a_papers_own_test_need_not():
    runs = table(P=(LOW, HIGH), Q=(LOW, HIGH))
    assert claims.beats(runs, "A", "B")["P"].verdict == NO
    assert claims.alike(runs, "A", "B")["P"].verdict == NO


def test_two_solvers_tie_and_are_marked():
    claim = judged(claims.beats, LOW * 1e-12, HIGH * 1e-12)
    assert (claim.verdict, claim.both_solved) == (NO, True)


def test_without_an_optimum_a_win_goes_by_the_values():
    runs = table(P=(-HIGH, -LOW)).assign(error=np.nan)
    assert claims.beats(runs, "A", "B")["P"].verdict == YES


def paired(gaps, trials):
    pairs = {f"f{k}": ([k + gap] * trials, [k] * trials) for k, gap in enumerate(gaps)}
    return claims.means_alike("c", table(**pairs), "A", "B")


@pytest.mark.parametrize(("negative", "verdict"), [(8, NO), (9, YES)])
def test_paired_means_take_the_signed_rank_test(negative, verdict):
    """For ten pairs, tables give 8 as the largest rank sum that is significant at 5%."""
    gaps = np.arange(1.0, 11)
    gaps[negative - 1] *= -1
    assert paired(gaps, 5).verdict == verdict


def test_too_few_trials_or_pairs_decide_nothing():
    for rule in (claims.beats, claims.alike):
        few = judged(rule, LOW[:3], HIGH)
        assert (few.verdict, few.measured, few.trials) == (UNTESTABLE, "too few trials", 3)
    assert paired(range(1, 6), 50).verdict == paired(range(1, 7), 3).verdict == UNTESTABLE
    assert paired(range(1, 7), 4).verdict == NO


@pytest.mark.parametrize(("condition", "verdict"), [(np.True_, YES), (False, NO)])
def test_a_remark_follows_its_condition_and_counts_as_assumed(condition, verdict):
    found = claims.holds("c", condition, "seen", trials=5)
    assert (found.verdict, found.assumed) == (verdict, True)


@pytest.mark.parametrize(
    ("rule", "ours", "theirs", "verdict"),
    [
        (claims.beats, [1, 2, 3, 6], [4, 5, 7, 8], UNTESTABLE),
        (claims.beats, HIGH, LOW, NO),
        (claims.beats, LOW, HIGH, YES),
        (claims.alike, [1, 2, 3, 6], [4, 5, 7, 8], UNTESTABLE),
        (claims.alike, LOW, HIGH, NO),
    ],
)
def test_a_small_study_keeps_only_the_verdicts_that_it_can_decide(rule, ours, theirs, verdict):
    assert claims.unless_underpowered(judged(rule, ours, theirs)).verdict == verdict


def test_claims_csv_gathers_notebooks_in_order_and_a_rerun_replaces_its_own_rows(tmp_path):
    def record(notebook, *names):
        rows = [claims.untestable(name, 'no "δ", or\nNA', reported="1.50") for name in names]
        records.record(tmp_path, notebook, claims.table(rows, "paper", "quick") if rows else None)
        return pd.read_csv(tmp_path / "claims.csv", dtype=str)

    record("04_b", "old")
    record("03_a", "first")
    written = record("04_b", "second", "third")
    released = "paper claim reported measured verdict assumed scale trials"
    assert " ".join(written) == f"{released} holm both_solved not_default"
    assert written.claim.tolist() == ["first", "second", "third"]
    assert set(written.reported) == {"1.50"} and set(written.measured) == {'no "δ", or\nNA'}
    assert record("04_b").claim.tolist() == ["first"]
