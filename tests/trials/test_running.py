"""`run_trials`: its table, its random streams, and a store that neither loses nor misleads."""

import ast
import importlib
import os
import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from numba.core.compiler_lock import global_compiler_lock
from scipy.optimize import LinearConstraint

import gravlab
from gravlab import Problem, Variant, minimize, problem, run_trials
from gravlab.display.figures import plots
from gravlab.evidence.readings import wins
from gravlab.evidence.statistics import summary
from gravlab.trials.running import plan_study

BOX = [(-5, 5)] * 2
SMALL = {"population": 6, "max_evals": 30, "jobs": 1}
SPHERE = problem("sphere", 2)


@pytest.fixture
def store(tmp_path):
    return tmp_path / "mes résultats" / "trials.sqlite"


def study(store, methods="gsa", problems=SPHERE, trials=2, **settings):
    return run_trials(methods, problems, trials, store=store, **SMALL | settings)


def assert_same(a, b):
    def results(runs):
        runs = runs.drop(columns=["seconds", "cpu_seconds"])
        return runs.sort_values(["method", "problem", "trial"], ignore_index=True)

    pd.testing.assert_frame_equal(results(a), results(b), check_exact=True)


def sql(path, statement, *values):
    with closing(sqlite3.connect(path)) as db, db:
        return db.execute(statement, values).fetchall()


def from_cell(source, name="f"):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace[name]


def test_a_row_tells_what_its_run_did():
    seen = []

    def f(x):
        seen.append(x @ x + 3)
        return seen[-1]

    mine = Problem("mine", f, BOX, optimum=3)
    runs = study(None, "pso", mine, max_evals=200, details=["x", "curve", "hits"])
    assert runs[["method", "problem", "dim", "trial", "nfev"]].values.tolist() == [
        ["pso", "mine", 2, trial, 200] for trial in (0, 1)
    ]
    for row, values in zip(runs.itertuples(), np.reshape(seen, (2, 200)), strict=True):
        assert row.fun == values.min() == f(row.x) and row.error == row.fun - 3
        assert row.curve[:, 2].tolist() == [values[: int(n)].min() for n in row.curve[:, 1]]
        assert row.best_nfev == values.argmin() + 1
        reached = values[:, None] <= 3 + np.logspace(2, -8, 51)
        assert np.array_equal(row.hits, np.where(reached.any(0), reached.argmax(0) + 1, np.inf))


@pytest.mark.filterwarnings("error")
def test_a_trial_without_a_feasible_value_ranks_last():
    def at(place):
        def stay(run):
            for _ in run.iterations():
                yield np.full((1, 2), place)

        return Variant(str(place), stay)

    mine = Problem(
        "mine", lambda x: x[0] if x[0] < 4 else np.nan, BOX, 0, LinearConstraint([1, 0], 0)
    )
    runs = study(None, [at(-100), at(20), at(100)], mine, 4)
    assert runs.groupby("method", sort=False).error.median().tolist() == [np.inf, 1, np.inf]
    assert summary(runs)["median"].tolist() == [np.inf, 1, np.inf] and runs.fun[0] == -5
    ticks = plots.boxplots(runs).axes[0].get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["-100 (4 failed)", "20", "100 (4 failed)"]
    assert wins(runs, "20", "-100").holds
    assert "feasible for a curve of -100" in " ".join(
        plots.convergence(runs).get_supxlabel().split()
    )


def test_a_trials_time_leaves_out_compiling(monkeypatch):
    now = [0]
    for name in ("perf_counter", "thread_time"):
        monkeypatch.setattr(time, name, lambda: now[0])

    def f(x):
        now[0] += 1
        with global_compiler_lock:
            now[0] += 100
            with global_compiler_lock:
                now[0] += 100
        return 0

    runs = study(None, "random", Problem("mine", f, BOX))
    assert runs[["seconds", "cpu_seconds"]].values.tolist() == [[30, 30]] * 2


def test_a_replay_is_the_same_trial_with_frames():
    (series,) = plan_study("gsa", problem("quartic-noise", 2), 3, None, {"max_iter": 4})
    record, result = series.run(5), series.replay(5)
    assert (result.fun, result.x.tolist()) == (record["fun"], record["x"])
    assert len(result.history.frames) == 4


def test_a_target_error_stops_each_run_near_its_own_optimum():
    runs = study(None, "pso", problem("six-hump-camel"), max_evals=5000, target_error=0.1)
    assert (runs.error <= 0.1).all() and (runs.nfev < 5000).all()


@pytest.mark.slow
def test_results_depend_on_neither_order_company_nor_jobs():
    methods = ["gsa", "de", Variant("weak", "gsa", {"g0": 1})]
    problems = [SPHERE, problem("quartic-noise", 2), Problem("mine", lambda x: x[0] ** 2, BOX)]
    serial = study(None, methods, problems, 3)
    assert serial.fun.nunique() == 27
    assert_same(serial, study(None, methods[::-1], problems[::-1], 3, jobs=2))
    part = serial.query("method == 'de' and problem == 'mine' and trial < 2")
    assert_same(part, study(None, "de", problems[2]))
    assert not set(serial.fun) & set(study(None, methods, problems, seed=1).fun)


def test_only_missing_trials_are_computed(store):
    first = study(store)
    more = study(store, [Variant("renamed", "gsa", {"g0": 100.0}), "pso"], {"ball": SPHERE}, 3)
    assert first.attrs == {"stored": 0, "computed": 2}
    assert more.attrs == {"stored": 2, "computed": 4}
    assert more.seconds[:2].tolist() == first.seconds.tolist()
    assert_same(study(store, trials=3), study(None, trials=3))


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"population": 7},
        {"max_evals": 31},
        {"max_iter": 2},
        {"rescale": False},
        {"x0": [1, 1]},
        {"integrality": True},
        {"target_error": 1},
        {"stall": (1, 0)},
        {"options": {"decay": 19}},
        {"bounds": BOX},
        {"methods": Variant("gsa", "gsa", version=1), "callback": lambda result: True},
        {"constraints": LinearConstraint([1, 1], 1)},
        {"problems": problem("sphere", 3)},
        {"problems": problem("sphere", 2, shift=0.1)},
        {"problems": problem("sphere", 2, bounds=(-1, 1))},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_trial_with_other_settings_is_not_served(store, change):
    study(store)
    assert study(store, **change).attrs["stored"] == 0


def test_a_setting_enters_a_key_only_where_it_is_used():
    def keys(name, *settings):
        return {plan_study("gsa", name, 0, None, given)[0].key for given in ({}, *settings)}

    rule, tolerance = {"constraint_rule": "penalty"}, {"equality_tolerance": 0.01}
    assert len(keys("sphere", rule, tolerance, {"integrality": False, "recheck": False})) == 1
    assert len(keys("g4", {"constraint_rule": "feasibility", "equality_tolerance": 1e-4})) == 1
    assert len(keys("g4", rule, tolerance)) == 3


@pytest.mark.filterwarnings("error")
def test_trials_with_a_time_limit_are_not_stored(store, capsys):
    study(store)
    runs = study(store, max_seconds=1e-9, progress=True)
    assert runs.nfev.tolist() == [6, 6] and len(sql(store, "SELECT * FROM trials")) == 2
    assert "2/2" in capsys.readouterr().err


def test_a_rivals_trials_are_not_served_to_another_version_of_its_library(store, monkeypatch):
    study(store, ["de", "gsa"], trials=1)
    monkeypatch.setattr("gravlab.trials.running._version", lambda library: "99")
    assert study(store, ["de", "gsa"], trials=1).attrs == {"stored": 1, "computed": 1}


KEYS = """
from gravlab import METHODS, problem
from gravlab.methods import resolve
from gravlab.trials.running import plan_study
methods = [name for name in METHODS if resolve(name).installed]
study = plan_study(methods, [problem(name, 2) for name in ("sphere", "rastrigin")], 0, None, {})
keys = {(series.label, series.problem_label): series.key for series in study}
"""


@pytest.mark.slow
def test_an_edit_costs_the_trials_that_it_reaches_and_a_new_method_costs_none(tmp_path):
    package = tmp_path / "gravlab"
    shutil.copytree(Path(gravlab.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    shutil.copy(package / "methods/baselines/random_search.py", package / "methods/twin.py")
    twin = "from gravlab.methods import twin\n_TABLE = [Method('twin', twin.random_search, ''),"
    for file, old, new in [
        ("methods/gravity.py", "mass[i] /= total", "mass[i] /= 2 * total"),
        ("methods/__init__.py", "_TABLE = [", twin),
        ("methods/wam.py", "\n", "\r\n"),  # as git checks files out on Windows
    ]:
        text = (package / file).read_text(encoding="utf-8")
        assert old in text
        (package / file).write_bytes(text.replace(old, new).encode())
    printed = subprocess.check_output([sys.executable, "-c", KEYS + "print(keys)"], cwd=tmp_path)
    before, after = from_cell(KEYS, "keys"), ast.literal_eval(printed.decode())
    with_masses = {"gsa", "async-gsa", "hgslf", "mss-gsa", "member-satellite", "tidal"}
    assert {name[0] for name in before if before[name] != after[name]} == with_masses
    assert after["twin", "sphere"] not in (None, after["random", "sphere"])


@pytest.fixture
def write_module(tmp_path, monkeypatch):
    """Writes a module of the user's, and reloads it as a person would after an edit."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    written = set()

    def write(name, source):
        (tmp_path / f"{name}.py").write_text(source)
        importlib.invalidate_caches()
        written.add(name)
        return importlib.reload(importlib.import_module(name))

    yield write
    for name in written:
        del sys.modules[name]


@pytest.mark.slow
def test_workers_run_a_users_module_as_it_stands_here(write_module):
    def lowest(f):
        runs = study(None, "random", Problem("mine", f, BOX), jobs=2)
        return {*runs.fun, minimize(f, BOX, "random", max_evals=10, workers=2).fun}

    assert lowest(write_module("model", "def g(x): return 1").g) == {1}
    model = write_module("model", "level = 2\ndef g(x): return level")
    assert lowest(model.g) == {2}
    model.level = 3
    assert lowest(lambda x: model.g(x)) == {3}


@pytest.mark.slow
def test_an_error_with_arguments_of_its_own_comes_back_from_a_worker(write_module):
    model = write_module(
        "model",
        "class Failed(Exception):\n def __init__(self, code, mesh):\n"
        "  super().__init__(f'{code} on {mesh}')\n  self.code = code\n"
        "def g(x): raise Failed(7, 'fine')",
    )
    with pytest.raises(model.Failed) as caught:
        study(None, "random", Problem("mine", model.g, BOX), jobs=2)
    assert (str(caught.value), caught.value.code) == ("7 on fine", 7)


@pytest.mark.slow
def test_a_module_that_cannot_be_copied_is_imported_with_a_warning(tmp_path):
    source = "import threading\nlock = threading.Lock()\ndef g(x):\n with lock: return 7"
    (tmp_path / "model.py").write_text(source)
    script = (
        "import gravlab, model\n"
        "print(gravlab.minimize(model.g, [(0, 1)], 'random', max_evals=9, workers=2).fun)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "7.0\n" and "import it from its file" in done.stderr
    assert "'_thread.lock'" in done.stderr


def test_an_objective_that_cannot_travel_says_what_to_do():
    lock = threading.Lock()
    with pytest.raises(ValueError, match="gsa on mine cannot be sent.*jobs=1"):
        study(None, "gsa", Problem("mine", lambda x: lock.locked(), BOX), jobs=2)


@pytest.mark.slow
def test_a_study_that_fails_leaves_no_worker_at_its_trials(tmp_path):
    def stuck(x):
        (tmp_path / str(os.getpid())).touch()
        time.sleep(600)

    def failing(x):
        while not any(tmp_path.iterdir()):
            time.sleep(0.01)
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        study(None, "random", [Problem("a", stuck, BOX), Problem("b", failing, BOX)], 1, jobs=2)
    (worker,) = tmp_path.iterdir()
    assert not psutil.pid_exists(int(worker.name))
    assert len(study(None, jobs=2)) == 2


@pytest.mark.parametrize("kind", [KeyboardInterrupt, ZeroDivisionError])
def test_an_error_arrives_unchanged_and_finished_trials_survive(store, kind):
    error, calls = kind(), []

    def f(x):
        calls.append(x)
        if len(calls) == 3 * SMALL["max_evals"] + 1:
            raise error
        return x[0]

    with pytest.raises(kind) as caught:
        study(store, "random", Problem("mine", f, BOX, version=1), 5)
    calls.clear()
    assert caught.value is error
    assert study(store, "random", Problem("mine", f, BOX, version=1), 5).attrs == {
        "stored": 3,
        "computed": 2,
    }


# With a number N as its argument, the script makes a file after N trials and waits for ever.
SCRIPT = """
import sys, threading, gravlab
from pathlib import Path
from gravlab.trials.trial import Series

store, stop, run = Path(sys.argv[1]), int(sys.argv[2]), Series.run

def run_or_wait(series, trial):
    if trial == stop:
        Path("halfway").touch()
        threading.Event().wait()
    return run(series, trial)

Series.run = run_or_wait
Path(f"ready{stop}").touch()
sys.stdin.readline()
sphere = gravlab.problem("sphere", 2)
gravlab.run_trials(["random", "pso"], sphere, 100, jobs=1, store=store, population=6, max_evals=30)
"""


def start(store, stop, folder):
    command = [sys.executable, "-c", SCRIPT, store, str(stop)]
    return subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE)


def wait_for(path, process):
    deadline = time.monotonic() + 240
    while not path.exists():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.slow
def test_a_study_killed_halfway_resumes_with_nothing_lost(store, tmp_path):
    with start(store, 50, tmp_path) as process:
        try:
            process.stdin.close()
            wait_for(tmp_path / "halfway", process)
        finally:
            process.kill()
    resumed = study(store, ["random", "pso"], trials=100)
    assert resumed.attrs == {"stored": 100, "computed": 100}
    assert_same(resumed, study(None, ["random", "pso"], trials=100))


@pytest.mark.slow
def test_two_processes_create_and_fill_one_store(store, tmp_path):
    with start(store, -1, tmp_path) as first, start(store, -2, tmp_path) as second:
        wait_for(tmp_path / "ready-1", first)
        wait_for(tmp_path / "ready-2", second)
        first.stdin.close()
        second.stdin.close()
    assert first.returncode == second.returncode == 0
    both = study(store, ["random", "pso"], trials=100)
    assert both.attrs == {"stored": 200, "computed": 0}
    assert_same(both, study(None, ["random", "pso"], trials=100))


def overwrite_a_page(path):
    with path.open("r+b") as file:
        file.seek(-4096, os.SEEK_END)
        file.write(b"\xff" * 4096)


@pytest.mark.parametrize(
    ("harm", "reason"),
    [
        (lambda path: path.write_text("a,b\n1,2\n" * 99), "no trial store"),
        (lambda path: path.write_bytes(b"\n"), "no(t a)? trial store"),
        (lambda path: (path.unlink(), sql(path, "CREATE TABLE mine (a)")), "not a trial store"),
        (lambda path: sql(path, "PRAGMA user_version = 2"), "format 2, from a newer gravlab"),
        (lambda path: os.truncate(path, path.stat().st_size // 2), "damaged"),
        (overwrite_a_page, "damaged"),
    ],
    ids=["text", "one byte", "another program's", "newer", "cut short", "a bad page"],
)
@pytest.mark.parametrize("method", ["random", "pso"], ids=["to read", "to add to"])
def test_a_damaged_newer_or_foreign_store_is_named_and_left_alone(store, harm, reason, method):
    study(store, "random", trials=40)
    harm(store)
    before = store.read_bytes()
    with pytest.raises(ValueError, match=reason) as caught:
        study(store, method, trials=41)
    assert str(store) in str(caught.value) and store.read_bytes() == before


@pytest.mark.parametrize("record", ['{"fun": 1', '{"fum": 1}', "null", None])
def test_a_damaged_record_is_not_served(store, record):
    study(store)
    sql(store, "UPDATE trials SET record = ? WHERE trial = 1", record)
    with pytest.raises(ValueError, match="trials.sqlite is damaged"):
        study(store)


def test_a_folder_is_no_store(tmp_path):
    with pytest.raises(OSError, match="Cannot use the trial store"):
        study(tmp_path)


def test_format_1_still_opens(tmp_path):
    store = shutil.copy(Path(__file__).parents[1] / "fixtures/stores/format-1.sqlite", tmp_path)
    problems = [SPHERE, Problem("café", lambda x: np.nan, [(0, 1)], version=1)]
    settings = {"population": 2, "max_evals": 6, "recheck": False}
    for series in plan_study("random", problems, 0, None, settings):  # keys move with the code
        sql(store, "UPDATE trials SET key = ? WHERE problem = ?", series.key, series.problem_label)
    runs = study(store, "random", problems, details=["x", "curve", "hits"], **settings)
    assert runs.attrs == {"stored": 4, "computed": 0}
    np.testing.assert_equal(runs.fun.values, [1786.3485866154122, 2030.051884293459] + [np.nan] * 2)
    row = runs.iloc[1]
    assert row["nfev":"cpu_seconds"].tolist() == [6, 3, 0.0006756, 0.000675] and row.maxcv == 0
    assert row.x.tolist() == [-24.37098724456348, -37.89600064675405] and np.isinf(row.hits).all()
    assert row.curve.tolist() == [[1, 2, 6409.7950933568445], [2, 4, row.fun], [3, 6, row.fun]]
    assert runs.curve[3].shape == (0, 3)


@pytest.mark.parametrize(
    ("setting", "match"),
    [
        ({"trials": 0}, "trials must be"),
        ({"trials": 10**9}, "5,000,000 trials at most"),
        ({"recheck": "no"}, "recheck must be"),
        ({"progress": "no"}, "progress must be"),
        ({"x0": [0]}, "x0 must be"),
        ({"seed": -1}, "seed must be"),
        ({"jobs": 0}, "jobs"),
        ({"methods": []}, "methods is empty"),
        ({"methods": ["gsa", "gsa"]}, "Two methods are labeled 'gsa'"),
        ({"methods": ["gsa", "eggfa"]}, "Did you mean 'egfa'"),
        ({"methods": ["gsa", "pso"], "options": {"g0": 1}}, "g0"),
        ({"problems": [SPHERE, "spere"]}, "Did you mean 'sphere'"),
        ({"problems": [sum]}, "must hold Problem"),
        ({"problems": Problem("mine", sum, BOX), "target_error": 1}, "mine has none"),
        ({"max_eval": 5}, "Did you mean 'max_evals'"),
        ({"details": ["curves"]}, "Did you mean 'curve'"),
        ({"scheduler": 8786}, "must be an address"),
    ],
)
def test_a_bad_setting_is_named_before_any_work(store, setting, match):
    with pytest.raises(ValueError, match=match):
        study(store, **setting)
    assert not store.parent.exists()
