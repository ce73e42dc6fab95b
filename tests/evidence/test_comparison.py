"""The one rule for "A beats B", on planted cases whose right answer is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gravlab.evidence import compare, ranking

LOW, HIGH = np.arange(1.0, 9), np.arange(11.0, 19)


def table(**problems):
    """Each problem's errors, as a pair: those of A, and those of B."""
    return pd.DataFrame(
        {"method": method, "problem": name, "error": error}
        for name, pair in problems.items()
        for method, errors in zip("AB", pair, strict=True)
        for error in errors
    )


def drawn(rng, problems, runs, shift=0.0, solved=0.0):
    """Log-normal errors, of which A's are lower by `shift`, and a share is `solved`."""
    errors = rng.lognormal([[-shift], [0]], 1, (problems, 2, runs))
    errors[rng.random(errors.shape) < solved] = 0
    return table(**{f"f{k}": pair for k, pair in enumerate(errors)})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problems", "runs", "solved"), [(1, 4, 0), (1, 5, 0), (1, 10, 0.5), (1, 30, 0), (5, 4, 0.3)]
)
def test_a_method_gets_a_word_against_itself_in_about_one_try_of_twenty(problems, runs, solved):
    rng = np.random.default_rng(0)
    tries = [compare(drawn(rng, problems, runs, solved=solved), "A", "B") for _ in range(600)]
    share = np.mean([found.word != "no clear difference" for found in tries])
    assert 0.01 < share < 0.08  # 600 tries measure 5% to within 2 points


def test_a_clearly_better_method_wins_and_its_rival_loses():
    runs = drawn(np.random.default_rng(0), 6, 20, shift=2)
    ahead, behind = compare(runs, "A", "B"), compare(runs, "B", "A")
    assert (ahead.word, ahead.won, ahead.tied, ahead.lost) == ("better", 6, 0, 0)
    assert (behind.word, behind.won, behind.tied, behind.lost) == ("worse", 0, 0, 6)
    assert ahead.chance == pytest.approx(stats.norm.cdf(2 / 2**0.5), abs=0.03)
    assert ahead.chance + behind.chance == pytest.approx(1)


@pytest.mark.parametrize("runs", [4, 7, 30])
@pytest.mark.parametrize("solved", [0, 0.4])
def test_the_p_values_and_chances_are_scipys(runs, solved):
    given = drawn(np.random.default_rng(1), 5, runs, shift=1, solved=solved)
    errors = given.error.to_numpy().reshape(5, 2, runs)
    tests = [stats.mannwhitneyu(b, a) for a, b in errors]
    cases = compare(given, "A", "B").cases
    assert cases.p.tolist() == pytest.approx([test.pvalue for test in tests])
    assert cases.chance.tolist() == pytest.approx([test.statistic / runs**2 for test in tests])
    assert cases.p_holm.tolist() == pytest.approx(ranking.holm(cases.p))


def test_the_interval_follows_the_variance_of_the_rank_sums():
    found = compare(table(won=(LOW, HIGH), lost=(HIGH, LOW)), "A", "B")
    error = np.sqrt(2 * 17 / (12 * 64)) / 2
    assert found.interval == pytest.approx((0.5 - 1.96 * error, 0.5 + 1.96 * error))
    assert (found.word, found.counts_in_words) == ("no clear difference", "1–0–1")


@pytest.mark.parametrize(("lead", "word"), [(55, "no clear difference"), (65, "better")])
def test_a_chance_under_56_percent_gets_no_word_however_many_the_runs(lead, word):
    errors = np.arange(1000.0) + 100
    found = compare(table(f=(errors - lead, errors)), "A", "B")
    assert found.interval[0] > 0.5 and found.word == word


def test_three_runs_win_nothing_and_few_runs_are_not_counted_as_ties():
    three = compare(table(**{f"f{k}": (LOW[:3], HIGH[:3]) for k in range(9)}), "A", "B")
    assert (three.word, three.won) == ("no clear difference", 0)
    four = compare(table(**{f"f{k}": (LOW[:4], HIGH[:4]) for k in range(9)}), "A", "B")
    assert four.word == "better"
    assert three.counts_in_words == four.counts_in_words == "too few runs to tell"


def test_two_solvers_tie_and_their_speed_decides_nothing():
    runs = table(f=(LOW * 1e-9, LOW * 1e-30))
    runs["nfev"] = np.where(runs.method == "A", 3000, 1000)
    found = compare(runs, "A", "B")
    assert (found.word, found.chance, found.speed) == ("no clear difference", 0.5, 3)
    assert compare(runs, "A", "B", tolerance=0).word == "worse"


def test_a_score_can_be_compared_and_a_small_lead_is_a_tie():
    runs = table(f=(0.705 + LOW / 1e6, 0.7 + LOW / 1e6)).rename(columns={"error": "ari"})
    score = {"column": "ari", "lower_is_better": False}
    assert compare(runs, "A", "B", **score).word == "better"
    tied = compare(runs, "A", "B", **score, tie=0.01)
    assert (tied.word, tied.tied) == ("no clear difference", 1)


def test_each_dimension_is_a_case_and_only_shared_cases_count():
    wins, loses = table(f=(LOW, HIGH), g=(LOW, [])), table(f=(HIGH, LOW))
    runs = pd.concat([wins.assign(dim=2), loses.assign(dim=5)])
    signs = compare(runs, "A", "B").cases.set_index("case").sign
    assert signs.to_dict() == {"f, d = 2": "+", "f, d = 5": "−"}


def test_a_failed_run_is_last_and_negative_values_are_values():
    assert compare(table(f=(HIGH, [np.inf] * 8)), "A", "B").chance == 1
    assert compare(table(f=(-HIGH, -LOW)), "A", "B").chance == 1


@pytest.mark.parametrize(
    ("runs", "options", "message"),
    [
        (table(f=([1, np.nan], LOW)), {}, "A on f, in row 2"),
        (table(f=(LOW, [])), {}, "method 'B'"),
        (table(f=(LOW, []), g=([], LOW)), {}, "No problem has runs of both"),
        (table(f=(LOW, HIGH)), {"column": "ari"}, "one column 'ari'"),
        (table(f=(LOW, HIGH)), {"tolerance": -1}, "tolerance must be at least 0"),
    ],
)
def test_what_cannot_be_compared_is_named(runs, options, message):
    with pytest.raises(ValueError, match=message):
        compare(runs, "A", "B", **options)
