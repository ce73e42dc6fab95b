"""A person's code is stored only under a version, and what is stored or sent is confirmed."""

import os
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gravlab import Problem, Variant, problem, read_store, run_trials
from gravlab.trials import running
from gravlab.trials.trial import Series

pytestmark = pytest.mark.filterwarnings("error")

BOX = [(-5, 5)] * 2
SMALL = {"population": 10, "max_evals": 50}


class Plant:
    """An objective with a setting that no key sees, and a count of its calls."""

    goal, limit, calls = 1.0, 4.0, 0

    def __call__(self, x, *_):
        self.calls += 1
        return float(((x - self.goal) ** 2).sum())

    def margin(self, x):
        return self.limit - x[0]


def walk(run, *, step=1.0):
    for _ in run.iterations():
        yield step * run.box.sample(run.rng, run.population)


@pytest.fixture
def plant():
    return Plant()


@pytest.fixture
def store(tmp_path):
    return tmp_path / "trials.sqlite"


@pytest.fixture
def study(store):
    def run(problems, methods="random", trials=3, **settings):
        return run_trials(
            methods, problems, trials, **SMALL | {"store": store, "jobs": 1} | settings
        )

    return run


UNVERSIONED = {
    "objective": lambda: {"problems": Problem("mine", Plant(), BOX)},
    "replaced objective": lambda: {
        "problems": replace(problem("sphere", 2), function=lambda x: x[:, 0])
    },
    "constraint": lambda: {"constraints": {"type": "ineq", "fun": Plant().margin}},
    "method": lambda: {"methods": walk},
    "callback": lambda: {"callback": lambda result: None},
    "method on a versioned problem": lambda: {
        "methods": walk,
        "problems": Problem("mine", Plant(), BOX, version=1),
    },
    "objective of a versioned method": lambda: {
        "methods": Variant("walk", walk, version=1),
        "problems": Problem("mine", Plant(), BOX),
    },
}


@pytest.mark.parametrize("given", UNVERSIONED.values(), ids=UNVERSIONED)
def test_without_a_version_it_is_computed_each_time(study, store, given):
    for _ in range(2):
        with pytest.warns(UserWarning, match="not stored.*version="):
            runs = study(**{"problems": problem("sphere", 2)} | given())
        assert runs.attrs == {"stored": 0, "computed": 3} and not store.exists()


def test_the_default_store_gives_no_warning_and_no_old_trials(tmp_path):
    def simulation(x):
        goal = float((tmp_path / "goal").read_text())
        return ((x - goal) ** 2).sum() * np.random.default_rng().lognormal(0, 0.1)

    for goal in (3, -2):
        (tmp_path / "goal").write_text(str(goal))
        runs = run_trials("tidal", Problem("noisy", simulation, BOX), 3, max_evals=400)
        assert np.median(np.stack(runs.x)) == pytest.approx(goal, abs=0.3)


def test_a_version_stores_and_another_one_leaves_those_trials(study, plant, store):
    def stored(version, **settings):
        return study(Problem("mine", plant, BOX, version=version), **settings).attrs["stored"]

    assert [stored(1), stored(1), stored("b"), stored(1, trials=5), stored(0)] == [0, 3, 0, 3, 0]
    assert len(read_store(store)) == 11


def test_a_variants_version_covers_its_method_options_and_callback(study):
    def stored(method, options=None, version=1, **settings):
        mine = Variant("mine", method, options or {}, version=version)
        return study(problem("sphere", 2), mine, **settings).attrs["stored"]

    assert [stored(walk), stored(walk), stored(walk, version=2)] == [0, 3, 0]
    assert stored(walk, {"step": 0.5}) == 0
    assert [stored("pso", callback=lambda result: None) for _ in range(2)] == [0, 3]
    assert stored("pso") == 0


PLAIN = {
    "number": float,
    "NumPy number": np.float32,
    "long array": lambda k: np.r_[np.ones(9999), k],
    "dict": lambda k: {"a": [k]},
    "set": lambda k: {"a", k},
    "path": lambda k: Path(f"data{k}.csv"),
    "data frame": lambda k: pd.DataFrame({"a": ["x"], "b": [k]}),
    "column names": lambda k: pd.DataFrame({f"c{k}": [1.0]}),
}


@pytest.mark.parametrize("make", PLAIN.values(), ids=PLAIN)
@pytest.mark.parametrize("bound", [False, True], ids=["args", "partial"])
def test_a_version_does_not_stand_for_plain_values(study, plant, make, bound):
    def stored(k):
        function = partial(lambda _, x: plant(x), make(k)) if bound else plant
        mine = Problem("mine", function, BOX, version=1)
        return study(mine, args=() if bound else (make(k),)).attrs["stored"]

    assert [stored(1), stored(2), stored(1)] == [0, 0, 3]


def test_two_functions_under_one_name_and_version_are_kept_apart(study):
    def stepping(step):
        def mine(run):
            yield from walk(run, step=step)

        return Variant(f"step {step}", mine, version=1)

    problems = [Problem("mine", lambda x, k=k: k + x[0], BOX, version=1) for k in (0, 100)]
    first, again = (study(problems, [stepping(1), stepping(0.1)]) for _ in range(2))
    assert first.fun.nunique() == 12 and again.fun.equals(first.fun)
    assert again.attrs["computed"] == 0


@pytest.mark.parametrize("noisy", [False, True], ids=["exact", "with the driver's noise"])
@pytest.mark.parametrize(("setting", "value"), [("goal", 1.000001), ("goal", np.nan), ("limit", 5)])
def test_a_change_under_the_same_version_is_refused(study, plant, store, setting, value, noisy):
    rule = {"type": "ineq", "fun": plant.margin}
    mine = Problem("mine", plant, BOX, constraints=rule, noisy=noisy, version=1)
    first = study(mine)
    plant.calls = 0
    assert study(mine).attrs["stored"] == 3 and plant.calls == 2
    setattr(plant, setting, value)
    with pytest.raises(ValueError, match="version 1.*new version.*recheck=False") as caught:
        study(mine, trials=4)
    assert caught.value.result.fun == first.fun[0] and len(read_store(store)) == 3
    plant.calls = 0
    assert study(mine, recheck=False).fun.equals(first.fun) and plant.calls == 0


def test_a_change_that_leaves_the_best_point_alone_is_refused_too(study, plant):
    mine = Problem("mine", lambda x: plant.goal * max(x[0] + 4, 0), BOX, version=1)
    assert study(mine).fun[0] == 0
    plant.goal = 2
    with pytest.raises(ValueError, match="new version"):
        study(mine)


NOISE = {
    "normal": lambda rng: rng.normal(),
    "heavy tails": lambda rng: rng.standard_cauchy(),
    "now and then": lambda rng: -10.0 * (rng.random() < 0.3),
}


@pytest.mark.parametrize("draw", NOISE.values(), ids=NOISE)
def test_noise_is_no_change(study, draw):
    rng = np.random.default_rng(0)
    rule = {"type": "ineq", "fun": lambda x: x[0] + 0.1 * np.tanh(draw(rng))}
    mine = Problem("mine", lambda x: x @ x + draw(rng), BOX, constraints=rule, version=1)
    study(mine)
    assert all(study(mine).attrs["stored"] == 3 for _ in range(20))


def test_but_it_hides_no_change_that_is_far_larger(study, plant):
    rng = np.random.default_rng(0)
    mine = Problem("mine", lambda x: plant(x) + 1e-3 * rng.random(), BOX, version=1)
    study(mine)
    plant.goal = 3
    with pytest.raises(ValueError, match="new version"):
        study(mine)


def test_trials_that_cannot_be_confirmed_are_served_only_on_request(study, tmp_path):
    mine = Problem("mine", lambda x: os.path.getsize(tmp_path / "data"), BOX, version=1)
    (tmp_path / "data").touch()
    study(mine)
    (tmp_path / "data").unlink()
    with pytest.raises(FileNotFoundError, match="recheck=False"):
        study(mine)
    assert study(mine, recheck=False).attrs["stored"] == 3


def test_gravlabs_own_problems_are_never_evaluated_again(study, monkeypatch):
    monkeypatch.setattr(Series, "change_since", lambda *_: pytest.fail("evaluated again"))
    problems = [problem("g8"), problem("ackley", 2, shift=0.1)]
    assert [study(problems).attrs["stored"] for _ in range(2)] == [0, 6]


@pytest.mark.parametrize("version", [True, [1], np.nan])
def test_a_version_is_text_or_a_number(version):
    with pytest.raises(ValueError, match="version of mine must be text or a number"):
        Problem("mine", np.sum, BOX, version=version)
    with pytest.raises(ValueError, match="version of mine must be text or a number"):
        Variant("mine", walk, version=version)


@pytest.fixture
def changed_in_memory(tmp_path, monkeypatch):
    """A module whose file says goal = 1, and which says 3 in this process."""
    (tmp_path / "plant_settings.py").write_text("goal = 1.0\n")
    monkeypatch.syspath_prepend(tmp_path)
    import plant_settings

    plant_settings.goal = 3.0
    yield
    del sys.modules["plant_settings"]


def late_objective(x):
    import plant_settings

    return ((x - plant_settings.goal) ** 2).sum()


def late_method(run):
    import plant_settings

    yield from walk(run, step=1 / plant_settings.goal)


def late_and_unseeded(run):
    import plant_settings

    for _ in run.iterations():
        yield run.box.sample(np.random.default_rng(), run.population) / plant_settings.goal


def test_by_default_a_persons_objective_runs_in_this_process(changed_in_memory):
    runs = run_trials("tidal", Problem("plant", late_objective, BOX), 2, max_evals=300)
    assert np.stack(runs.x) == pytest.approx(3, abs=0.01)


@pytest.mark.slow
def test_by_default_all_else_runs_on_workers(monkeypatch):
    monkeypatch.setattr("joblib.effective_n_jobs", lambda jobs: 2 if jobs == -1 else 1)
    monkeypatch.setattr(Series, "run", lambda *_: pytest.fail("it ran in this process"))
    assert len(run_trials("random", problem("sphere", 2), 2, store=None, **SMALL)) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "mine"),
    [
        ("random", Problem("plant", late_objective, BOX, version=1)),
        (Variant("late", late_method, version=1), problem("sphere", 2)),
        (Variant("late", late_and_unseeded, version=1), problem("sphere", 2)),
    ],
    ids=["objective", "method", "method that never repeats"],
)
def test_workers_that_ran_other_code_give_no_trials(changed_in_memory, study, store, method, mine):
    with pytest.raises(ValueError, match="workers ran other code.*jobs=1.*recheck=False") as caught:
        study(mine, method, jobs=2)
    assert caught.value.result.nfev == 50 and read_store(store).empty
    assert len(study(mine, method, jobs=2, recheck=False)) == 3


@pytest.mark.slow
def test_a_method_with_random_numbers_of_its_own_is_no_other_code(study):
    noise = np.random.default_rng(0)

    def unseeded(run):
        for _ in run.iterations():
            yield run.box.sample(noise, run.population)

    assert study(problem("sphere", 2), unseeded, jobs=2, store=None).fun.nunique() == 3


def test_read_store_makes_no_file(store):
    with pytest.raises(ValueError, match="no trial store"):
        read_store(store)
    assert not store.exists()


def test_read_store_gives_what_run_trials_gave(study, store):
    runs = study(problem("sphere", 2), ["pso", "random"], details=running.DETAILS)
    shared = runs.columns.difference(["dim", "error", "population"])
    pd.testing.assert_frame_equal(read_store(store)[shared], runs[shared])
