"""The fair contest, on planted cases whose right answer is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gravlab import Problem, Variant, problem
from gravlab.display import Lab
from gravlab.evidence import Cell, Contest, off_center, readings
from gravlab.evidence.contests import Result, Score, Sizes, faster_or_closer, play

NAMES = ("sphere", "ackley", "rastrigin", "griewank", "schwefel-2.22")
CELLS = [Cell(name, problem(name, 4), 10, 600) for name in NAMES]
SIZES = Sizes(runs=12, seeds=(2, 3), screening_seed=0)
PSO, RANDOM = Variant("PSO", "pso"), Variant("random", "random")


def drifter(run):
    """Heads for the center of the box, and never looks at a value."""
    x, center = run.box.sample(run.rng, run.population), (run.box.low + run.box.high) / 2
    for _ in run.iterations():
        yield x
        x = (x + center) / 2


@pytest.fixture
def lab(tmp_path):
    return Lab("99_test", {"out": tmp_path, "jobs": 1})


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [(2, 3), (4, 5), (6, 7)])
def test_a_method_does_not_beat_itself_on_other_seeds(lab, seeds):
    twin = Variant("twin", "pso", {"max_speed": 0.5 + 1e-12})  # which has other random numbers
    result = play(Contest(twin, [PSO], CELLS), lab.run_each, replace(SIZES, seeds=seeds))
    assert result.answer.word in ("no", "too close")
    assert all(score.tied >= 3 for score in result.described)
    runs = lab.run_trials([twin, PSO], problem("sphere", 4), 1, max_evals=600)
    assert runs.fun.nunique() == 2


@pytest.mark.slow
def test_tuning_does_not_make_a_twin_win_by_luck(lab):
    tuning = {"max_speed": readings.Between(0.49, 0.51, 0.5)}
    result = play(Contest(replace(PSO, label="twin"), [PSO], CELLS, tuning), lab.run_each, SIZES)
    assert result.tuned and result.answer.word in ("no", "too close")


def test_a_clearly_better_method_wins_and_a_clearly_worse_one_does_not(lab):
    better = play(Contest(PSO, [RANDOM], CELLS), lab.run_each, SIZES).answer
    assert better.word == "yes" and "5–0–0 and 5–0–0 against random" in better.measured
    worse = play(Contest(RANDOM, [PSO], CELLS), lab.run_each, SIZES).answer
    assert worse.word == "no" and "0–0–5 and 0–0–5 against PSO" in worse.measured


@pytest.mark.slow
def test_a_drift_to_the_center_wins_on_centered_functions_and_loses_the_fair_contest(lab):
    drift = Variant("drift", drifter)
    centered = [cell.problem for cell in CELLS]
    runs = lab.run_trials([drift, PSO], centered, 12, population=10, max_evals=600)
    assert readings.wins(runs, "drift", "PSO").measured == "5 won, 0 tied, 0 lost"
    result = play(Contest(drift, [PSO], CELLS), lab.run_each, SIZES)
    assert result.answer.word == "no"
    assert all(score.won == 0 and score.lost >= 4 for score in result.described)


@pytest.mark.slow
def test_a_win_that_needs_other_constants_is_one_if_tuned_and_they_are_chosen_on_another_seed(lab):
    asked = []

    def run(*studies):
        asked.append({study.seed for study in studies})
        return lab.run_each(*studies)

    frozen = Variant("frozen", "pso", {"max_speed": 1e-9})
    tuning = {"max_speed": readings.OneOf([1e-9, 0.5], 1e-9)}
    result = play(Contest(frozen, [RANDOM], CELLS, tuning), run, SIZES)
    assert result.answer.word == "if tuned" and result.setting == {"max_speed": 0.5}
    assert asked == [{2, 3}, {0}, {2, 3}]


@pytest.mark.slow
def test_the_parent_may_use_a_tuned_option_that_it_shares(lab):
    frozen = {"max_speed": 1e-9}
    child, parent = Variant("child", "pso", frozen), Variant("parent", "pso", frozen)
    contest = Contest(child, [parent], CELLS, {"max_speed": readings.OneOf([1e-9, 0.5], 1e-9)})
    assert play(contest, lab.run_each, SIZES).answer.word == "if tuned"
    assert play(replace(contest, parent="parent"), lab.run_each, SIZES).answer.word == "no"


def test_a_rival_that_only_the_papers_population_cripples_is_not_beaten(lab):
    crowded = [replace(cell, population=500, evaluations=1000) for cell in CELLS]
    result = play(Contest(PSO, [replace(PSO, label="rival")], crowded), lab.run_each, SIZES)
    scores = {score.form: str(score) for score in result.described}
    assert scores == {"rival": "0–5–0", "rival, own population": "0–0–5"}
    assert "0–0–5 and 0–0–5 against rival" in result.answer.measured


def test_all_get_the_same_budget_and_every_schedule_runs_to_its_end(lab):
    progress = []

    def watcher(run):
        for share in run.iterations():
            progress.append(share)
            yield run.box.sample(run.rng, run.population)

    spent = set()

    def lead(ours, theirs):
        spent.update([*ours.nfev, *theirs.nfev])
        return 0.0

    contest = Contest(Variant("BEA", "bea"), [Variant("watcher", watcher)], CELLS[2:3], lead=lead)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gravlab.trials.running._local_key", lambda series: None)
        play(contest, lab.run_each, replace(SIZES, runs=4))
    assert spent == {600} and max(progress) == pytest.approx(590 / 600)


def trials(errors, evaluations):
    return pd.DataFrame({"error": errors, "fun": errors, "nfev": evaluations, "maxcv": 0.0})


def test_solved_runs_rank_by_their_evaluations_and_ahead_of_all_others():
    quick, slow = trials([9e-9] * 5, range(100, 105)), trials([1e-30] * 5, range(900, 905))
    unsolved = trials([2e-8] * 5, range(10, 15))
    assert faster_or_closer(quick, slow) == faster_or_closer(slow, unsolved) == 1
    assert faster_or_closer(slow, quick) == -1 and faster_or_closer(quick, quick) == 0


def test_without_a_known_optimum_the_lower_value_wins():
    low, high = (trials(np.arange(5.0) + k, 9).assign(error=np.nan) for k in (-20, -10))
    assert faster_or_closer(low, high) == 1


@pytest.mark.parametrize(
    ("first", "second", "word"),
    [
        ((3, 0, 2), (5, 0, 0), "yes"),
        ((2, 1, 2), (0, 5, 0), "no"),
        ((2, 3, 0), (2, 2, 1), "too close"),
        ((2, 2, 0), (2, 2, 0), "too close"),  # half is not more than half
        ((5, 0, 0), (0, 0, 5), "too close"),
    ],
)
def test_the_answer_needs_both_seeds(first, second, word):
    scores = [Score("PSO", "PSO", 2, *first, 0.0), Score("PSO", "PSO", 3, *second, 0.0)]
    contest = Contest(RANDOM, [PSO], CELLS)
    assert Result(contest, scores).answer.word == word


def test_a_claim_on_every_cell_needs_them_all():
    scores = [Score("PSO", "PSO", seed, 4, 1, 0, 0.0) for seed in (2, 3)]
    assert Result(Contest(RANDOM, [PSO], CELLS, everywhere=True), scores).answer.word == "no"


@pytest.mark.parametrize(
    ("made", "optimum"),
    [
        (problem("sphere", 2), [20, 20]),
        (problem("penalized-1", 2), [-11, -11]),
        (problem("zakharov", 2), [0, 0]),  # a sixth of the range off center already
        (problem("schwefel-2.26", 2), [420.968746] * 2),
    ],
)
def test_only_an_optimum_near_the_center_moves_and_it_moves_outward(made, optimum):
    moved = off_center(made)
    assert moved.argmin == pytest.approx(optimum)
    assert moved(moved.argmin) == pytest.approx(made.optimum, abs=1e-9)


def test_a_problem_whose_optimum_is_unknown_stays():
    mine = Problem("mine", sum, [(-1, 1)])
    assert off_center(mine) is mine


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Contest("pso", [RANDOM], CELLS), "takes Variants"),
        (lambda: Contest(PSO, RANDOM, CELLS), "must be a list"),
        (lambda: Contest(PSO, [], CELLS), "at least one rival"),
        (lambda: Contest(PSO, [RANDOM], []), "at least one cell"),
        (lambda: Contest(PSO, [RANDOM], [CELLS[0].problem]), "must be Cells"),
        (lambda: Contest(PSO, [RANDOM], CELLS * 2), "same label"),
        (lambda: Contest(PSO, [RANDOM], CELLS, parent="GSA"), "parent 'GSA' is not among"),
        (lambda: Contest(PSO, [RANDOM], CELLS).against("GA"), "rivals in this contest"),
        (lambda: Cell("one", "sphere", 10, 100), "needs a Problem"),
        (lambda: Cell("one", problem("sphere"), 10, 0), "evaluations of 'one'"),
    ],
)
def test_a_bad_contest_names_its_fault(make, message):
    with pytest.raises(ValueError, match=message):
        make()
