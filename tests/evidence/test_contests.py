"""The fair contest, on planted cases whose right answer is known."""

from dataclasses import replace

import pytest

from gravlab import Problem, Variant, problem
from gravlab.display import Lab, Referee
from gravlab.evidence import Cell, Contest, compare, off_center, readings

NAMES = ("sphere", "ackley", "rastrigin", "griewank", "schwefel-2.22")
CELLS = [Cell(name, problem(name, 4), 10, 600) for name in NAMES]
PSO, RANDOM = Variant("PSO", "pso"), Variant("random", "random")
UNCLEAR = "no clear difference"


def drifter(run):
    """Heads for the center of the box, and never looks at a value."""
    x, center = run.box.sample(run.rng, run.population), (run.box.low + run.box.high) / 2
    for _ in run.iterations():
        yield x
        x = (x + center) / 2


@pytest.fixture
def lab(tmp_path):
    return Lab("99_test", {"out": tmp_path, "jobs": 1})


def played(lab, contest, runs=12):
    return Referee(lab, runs).compare(contest)


@pytest.mark.slow
def test_a_twin_does_not_win_as_described_or_by_luck_in_tuning(lab):
    twin = Variant("twin", "pso", {"max_speed": 0.5 + 1e-12})  # which has other random numbers
    tuning = {"max_speed": readings.Between(0.49, 0.51, 0.5)}
    rows = played(lab, Contest(twin, [PSO], CELLS, tuning))
    assert rows.word.tolist() == [UNCLEAR] * 2 and (rows.tuned != "").tolist() == [False, True]
    assert (rows.chance != 0.5).all()


def test_a_clearly_better_method_wins_and_a_clearly_worse_one_loses(lab):
    columns = ["word", "won", "tied", "lost"]
    assert played(lab, Contest(PSO, [RANDOM], CELLS)).loc[0, columns].tolist() == [
        "better",
        5,
        0,
        0,
    ]
    assert played(lab, Contest(RANDOM, [PSO], CELLS)).loc[0, columns].tolist() == ["worse", 0, 0, 5]


@pytest.mark.slow
def test_a_drift_to_the_center_wins_on_centered_functions_and_loses_the_fair_contest(lab):
    drift = Variant("drift", drifter)
    centered = [cell.problem for cell in CELLS]
    runs = lab.run(lab.study([drift, PSO], centered, 12, population=10, max_evals=600))
    assert readings.wins(runs, "drift", "PSO").answer == "yes"
    assert played(lab, Contest(drift, [PSO], CELLS)).word.item() == "worse"


@pytest.mark.slow
def test_a_tuned_form_has_a_row_of_its_own_and_is_chosen_on_another_seed(lab, monkeypatch):
    asked, run_each = [], lab.run_each

    def run(*studies):
        asked.append({study.seed for study in studies})
        return run_each(*studies)

    monkeypatch.setattr(lab, "run_each", run)
    frozen = Variant("frozen", "pso", {"max_speed": 1e-9})
    tuning = {"max_speed": readings.OneOf([1e-9, 0.5], 1e-9)}
    rows = played(lab, Contest(frozen, [RANDOM], CELLS, tuning))
    assert rows.set_index("tuned").word.to_dict() == {"": "worse", "max speed = 0.5": "better"}
    assert asked == [{2, 3}, {0}, {2, 3}]


@pytest.mark.slow
def test_the_parent_may_use_a_tuned_option_that_it_shares(lab):
    frozen = {"max_speed": 1e-9}
    child, parent = Variant("child", "pso", frozen), Variant("parent", "pso", frozen)
    contest = Contest(child, [parent], CELLS, {"max_speed": readings.OneOf([1e-9, 0.5], 1e-9)})
    assert played(lab, contest).word.iloc[-1] == "better"
    assert "better" not in set(played(lab, replace(contest, parent="parent")).word)


def test_a_rival_that_only_the_papers_population_cripples_is_not_beaten(lab):
    crowded = [replace(cell, population=500, evaluations=1000) for cell in CELLS]
    row = played(lab, Contest(PSO, [replace(PSO, label="rival")], crowded)).iloc[0]
    assert (row.form, row.word, row.lost) == ("rival, own population", "worse", 5)


def test_all_get_the_same_budget_and_every_schedule_runs_to_its_end(lab):
    progress, spent = [], set()

    def watcher(run):
        for share in run.iterations():
            progress.append(share)
            yield run.box.sample(run.rng, run.population)

    def comparison(runs, ours, rival):
        spent.update(runs.nfev)
        return compare(runs, ours, rival)

    entrants = Variant("BEA", "bea"), [Variant("watcher", watcher)]
    played(lab, Contest(*entrants, CELLS[2:3], comparison=comparison), runs=4)
    assert spent == {600} and max(progress) == pytest.approx(590 / 600)


def test_without_a_known_optimum_the_lower_value_wins(lab):
    bowl = Problem("bowl", lambda x: x @ x - 50, [(-1, 2)] * 4)
    assert played(lab, Contest(PSO, [RANDOM], [Cell("bowl", bowl, 10, 600)]), 4).chance.item() == 1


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
