"""Worker processes change how long a run takes, and nothing else."""

import json
import os
import random
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from scipy import stats

from gravlab import METHODS, Problem, minimize, problem, run_trials
from gravlab.methods import resolve

BOX = [(-5, 5)] * 3
SETTINGS = {"rng": 0, "population": 10, "max_evals": 57}


def account(result):
    return result.fun, result.nfev, result.x.tolist(), result.history.improvements.tolist()


def assert_as_serial(fun, bounds=BOX, **settings):
    serial, parallel = (minimize(fun, bounds, workers=n, **SETTINGS | settings) for n in (1, 2))
    assert account(parallel) == account(serial)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_lambda_gives_the_serial_result(method):
    if library := resolve(method).library:
        pytest.importorskip(library)
    center = np.array([1, -2, 3])
    assert_as_serial(lambda x, power: (abs(x - center) ** power).sum(), args=(3,), method=method)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rastrigin", "quartic-noise", "g6"])
def test_batched_noisy_and_constrained_problems_give_the_serial_result(name):
    assert_as_serial(problem(name), None)


def test_an_objective_may_reuse_its_output_and_write_to_large_arrays():
    out = np.zeros(1)

    def thrifty(x, scratch):
        scratch[:] = x[0]
        out[0], x[:] = scratch[-1] ** 2, np.nan
        return out

    assert_as_serial(thrifty, [(-5, 5)] * 150_000, args=(np.zeros(300_000),), max_evals=10)


class Simulator:
    def __init__(self):
        self.legacy = np.random.RandomState(0)
        self.legacy.normal()  # the second of a pair is now in stock

    def __call__(self):
        return self.legacy.normal()


def congruential(state):
    def draw():
        state[0] = state[0] * 48271 % 2147483647
        return state[0] / 2147483647

    return draw


NOISE = {
    "Generator": lambda: np.random.default_rng(0).normal,
    "spawned": lambda: (lambda parent: lambda: parent.spawn(1)[0].normal())(
        np.random.default_rng(0)
    ),
    "RandomState in an object": Simulator,
    "Random": lambda: random.Random(0).random,
    "random's own": lambda: random.random,
    "SciPy": lambda: stats.norm().rvs,
}


def noise_drawn(draw, path, trials):
    """Every number that a parallel run or study draws."""

    def f(x):
        with path.open("a") as file:
            file.write(f"{(value := float(draw()))!r}\n")
        return x[0] + value

    path.write_text("")
    settings = {"population": 10, "max_evals": 20, "recheck": False}  # which would draw here too
    if trials:
        run_trials(["random", "pso"], Problem("mine", f, BOX), 2, jobs=2, store=None, **settings)
    else:
        for seed in range(4):
            minimize(f, BOX, "random", rng=seed, workers=2, **settings)
    return sorted(path.read_text().split())


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("source", NOISE.values(), ids=NOISE)
@pytest.mark.parametrize("trials", [False, True], ids=["workers", "jobs"])
def test_noise_never_repeats_and_its_seed_still_fixes_it(source, trials, tmp_path):
    drawn = noise_drawn(source(), tmp_path / "log", trials)
    assert len(set(drawn)) == len(drawn) == 80
    assert noise_drawn(source(), tmp_path / "log", trials) == drawn


@pytest.mark.slow
@pytest.mark.parametrize("trials", [False, True], ids=["workers", "jobs"])
def test_other_noise_that_repeats_is_named_but_a_harmless_state_is_not(trials, tmp_path, recwarn):
    calls = []
    noise_drawn(lambda: calls.append(1) or 0, tmp_path / "log", trials)
    noise_drawn(lambda: calls.append(1) or random.random(), tmp_path / "log", trials)
    assert len(noise_drawn(lambda: 0, tmp_path / "log", trials)) == 80 and not recwarn
    with pytest.warns(UserWarning, match="noise repeats"):
        noise_drawn(congruential([1]), tmp_path / "log", trials)


def test_two_other_processes_evaluate_at_the_same_time(tmp_path):
    def meet(x):
        (tmp_path / str(os.getpid())).touch()
        deadline = time.monotonic() + 60
        while len(list(tmp_path.iterdir())) < 2:
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return x.sum()

    minimize(meet, BOX, workers=2, **SETTINGS)
    assert len({path.name for path in tmp_path.iterdir()} - {str(os.getpid())}) == 2


@pytest.mark.slow
def test_functions_and_classes_from_notebook_cells():
    cells = [
        "import json, numpy as np, gravlab\ncenter = np.array([1, 2])",
        "class Model:\n    def cost(self, x):\n        return ((x - center) ** 2).sum()",
        "def f(x):\n    return Model().cost(x)",
        "box, settings = [(-5, 5)] * 2, dict(rng=0, max_evals=50)",
        "run = lambda: [gravlab.minimize(f, box, workers=n, **settings).fun for n in (1, 2)]",
        "before = run()",
        "center = np.array([-3, 0])",
        "print(json.dumps([before, run()]))",
    ]
    script = (
        "from IPython import InteractiveShell\n"
        "from traitlets.config import Config\n"
        "shell = InteractiveShell.instance(config=Config(HistoryManager=Config(enabled=False)))\n"
        f"for cell in {cells!r}: shell.run_cell(cell).raise_error()"
    )
    before, after = json.loads(subprocess.check_output([sys.executable, "-c", script], timeout=240))
    assert before[0] == before[1] != after[0] == after[1]


# When a task fails, joblib kills its workers, and its own thread sometimes trips over a lost task.
@pytest.mark.filterwarnings("ignore:Exception in thread ExecutorManagerThread")
def test_an_error_arrives_with_its_type_text_and_fields_and_the_checkpoint_survives(tmp_path):
    class SolverError(Exception):
        def __init__(self, code, mesh):
            super().__init__(f"code {code} on the {mesh} mesh")
            self.code = code

    def fragile(x):
        if (tmp_path / "broken").exists():
            raise SolverError(7, "fine")
        return (x**2).sum()

    def break_it(so_far):
        if so_far.nit == 2:
            (tmp_path / "broken").touch()

    log = tmp_path / "log"
    with pytest.raises(SolverError) as caught:
        minimize(fragile, BOX, workers=2, checkpoint=log, callback=break_it, **SETTINGS)
    assert (str(caught.value), caught.value.code) == ("code 7 on the fine mesh", 7)
    assert log.read_text().count("\n") == 1 + 2
    (tmp_path / "broken").unlink()
    resumed = minimize(fragile, BOX, checkpoint=log, **SETTINGS)
    assert account(resumed) == account(minimize(fragile, BOX, **SETTINGS))


@pytest.mark.parametrize("batch", [False, True])
def test_a_wrong_answer_names_the_expected_shape(batch):
    with pytest.raises(ValueError, match=r"shape \("):
        minimize(lambda x: None, BOX, workers=2, batch=batch, **SETTINGS)


def test_an_objective_that_cannot_travel_says_what_to_do():
    lock = threading.Lock()
    with pytest.raises(ValueError, match="cannot be sent to worker processes.*lock.*workers=1"):
        minimize(lambda x: lock.locked(), BOX, workers=2, **SETTINGS)


@pytest.mark.parametrize("workers", [0, -2, 1.5, "2", True, None])
def test_a_bad_number_of_workers_is_refused(workers):
    with pytest.raises(ValueError, match="workers"):
        minimize(np.sum, BOX, workers=workers)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("trials", [False, True], ids=["workers", "jobs"])
@pytest.mark.parametrize("module", ["np.random", "random"])
def test_a_global_seed_fixes_global_noise_and_is_not_drawn_from(module, trials, tmp_path):
    calls = []

    def drawn(seed):
        eval(module).seed(seed)
        draw = eval(f"lambda: calls.append(1) or {module}.random()", globals() | {"calls": calls})
        return noise_drawn(draw, tmp_path / "log", trials), eval(module).random()

    first, following = drawn(0)
    assert len(set(first)) == len(first) >= 80
    assert drawn(0) == (first, following) and drawn(1)[0] != first
    eval(module).seed(0)
    assert eval(module).random() == following


def run_script(script, folder):
    """What the script prints. Its workers may write bytecode, as they do for most users."""
    command = [sys.executable, "-W", "error::UserWarning", "-c", script]
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    return done.stdout


# K grows with each edit, so the smaller value is the stale one if there is any.
CACHES = """
import functools

@functools.cache
def g(n):
    return K if n == 0 else g(n - 1)

class Model:
    @functools.cached_property
    def k(self):
        return K

def f(x):
    return min(g(2), Model().k)
"""
INNER_IMPORT = """
k = K

def f(x):
    import mine
    return mine.k
"""


@pytest.mark.slow
@pytest.mark.parametrize("source", [CACHES, INNER_IMPORT], ids=["caches", "import"])
def test_workers_run_the_code_of_a_reload_and_of_a_script(source, tmp_path):
    script = f"""
import importlib, os, pathlib, sys, gravlab
sys.dont_write_bytecode = True
box, settings = [(0, 1)], dict(population=4, max_evals=8)
def by_workers(f): return gravlab.minimize(f, box, "random", workers=2, **settings).fun
def by_jobs(f):
    made = gravlab.Problem("f", f, box)
    return gravlab.run_trials("random", made, 2, jobs=2, store=None, **settings).fun.max()
for k, run in enumerate([by_workers, by_workers, by_jobs, by_jobs]):
    pathlib.Path("mine.py").write_text({source!r}.replace("K", str(k)))
    # Bytecode cannot tell apart edits of one size in one second, so no worker may leave any.
    os.utime("mine.py", (1e9, 1e9 + k / 10))
    importlib.invalidate_caches()
    value = run(importlib.reload(importlib.import_module("mine")).f)
    assert value == k, f"edit {{k}} gave {{value}}"
exec({source!r}.replace("K", "3"))
assert by_jobs(f) == 3
"""
    run_script(script, tmp_path)


@pytest.mark.slow
def test_workers_do_not_run_a_module_again_for_its_cached_function(tmp_path):
    (tmp_path / "mine.py").write_text("print('imported')\n" + CACHES.replace("K", "1"))
    script = """
import gravlab, mine
settings = dict(population=4, max_evals=8)
gravlab.minimize(mine.f, [(0, 1)], "random", workers=2, **settings)
made = gravlab.Problem("f", mine.f, [(0, 1)])
gravlab.run_trials("random", made, 2, jobs=2, store=None, **settings)
"""
    assert run_script(script, tmp_path).split() == ["imported"]
