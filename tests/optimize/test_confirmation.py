"""A result is true of today's objective, also if its values came from a log or from workers."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

from gravlab import Problem, minimize

pytestmark = pytest.mark.filterwarnings("error")

BOX = [(-10, 10)] * 2
SHORT = {"rng": 0, "population": 10, "max_evals": 60}


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log"


def cut_off(log):
    log.write_bytes(b"".join(log.read_bytes().splitlines(keepends=True)[:4]))


@pytest.mark.parametrize("finished", [False, True])
@pytest.mark.parametrize("method", ["tidal", "de"])
def test_a_checkpoint_is_refused_before_the_run_goes_on(log, method, finished):
    plant = SimpleNamespace(goal=3, calls=0)

    def cost(x):
        plant.calls += 1
        return ((x - plant.goal) ** 2).sum()

    first = minimize(cost, BOX, method, checkpoint=log, **SHORT)
    if not finished:
        cut_off(log)
    content = log.read_bytes()
    plant.goal, plant.calls = 3.000001, 0
    with pytest.raises(ValueError, match="logs another objective.*recheck=False"):
        minimize(cost, BOX, method, checkpoint=log, **SHORT)
    assert log.read_bytes() == content and plant.calls == 2
    plant.goal, plant.calls = 3, 0
    resumed = minimize(cost, BOX, method, checkpoint=log, **SHORT)
    assert (resumed.fun, resumed.nfev) == (first.fun, 60)
    logged = sum(line.count(b",") + 1 for line in content.splitlines()[1:])
    assert plant.calls == 2 + 60 - logged


@pytest.mark.parametrize("changed", ["first", "best"])
def test_a_change_at_either_point_is_enough(log, changed):
    x0 = [9.0, 9.0]
    best = minimize(np.linalg.norm, BOX, x0=x0, checkpoint=log, **SHORT).x.tolist()
    place = x0 if changed == "first" else best

    def edited(x):
        return np.linalg.norm(x) + (x.tolist() == place)

    with pytest.raises(ValueError, match="another objective"):
        minimize(edited, BOX, x0=x0, checkpoint=log, **SHORT)


def test_a_mended_crash_and_other_rounding_cost_nothing(log):
    def crashing(x):
        calls.append(x)
        return 1 / (25 - len(calls)) * 0 + x @ x

    calls = []
    with pytest.raises(ZeroDivisionError):
        minimize(crashing, BOX, checkpoint=log, **SHORT)
    assert minimize(lambda x: x @ x * (1 + 1e-12), BOX, checkpoint=log, **SHORT).nfev == 60


def test_another_version_of_a_problem_is_refused(log):
    minimize(Problem("mine", np.sum, BOX, version=1), checkpoint=log, **SHORT)
    with pytest.raises(ValueError, match=r"version \(1, now 2\)"):
        minimize(Problem("mine", np.sum, BOX, version=2), checkpoint=log, **SHORT)


def test_a_list_that_counts_the_calls_is_no_other_argument(log):
    def counted(x, calls):
        calls.append(1)
        if len(calls) == 25:
            raise OSError
        return x @ x

    calls = []
    with pytest.raises(OSError):
        minimize(counted, BOX, args=(calls,), checkpoint=log, **SHORT)
    assert minimize(counted, BOX, args=(calls,), checkpoint=log, **SHORT).nfev == 60


def test_a_noisy_objective_resumes_only_on_request(log):
    def noisy(x):
        return x @ x + np.random.default_rng().normal()

    first = minimize(noisy, BOX, checkpoint=log, **SHORT)
    with pytest.raises(ValueError, match="objective is noisy.*recheck=False"):
        minimize(noisy, BOX, checkpoint=log, **SHORT)
    assert minimize(noisy, BOX, checkpoint=log, recheck=False, **SHORT).fun == first.fun


def test_the_drivers_own_noise_hides_no_change(log):
    def run(offset):
        mine = Problem("mine", lambda x: x @ x + offset, BOX, noisy=True)
        return minimize(mine, checkpoint=log, **SHORT).fun

    assert run(0) == run(0)
    with pytest.raises(ValueError, match="another objective"):
        run(-0.001)


@pytest.mark.slow
def test_workers_that_ran_another_function_give_an_error_with_their_result(tmp_path, monkeypatch):
    def cost(x):
        import plant_settings

        return ((x - plant_settings.goal) ** 2).sum()

    (tmp_path / "plant_settings.py").write_text("goal = 1.0\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "plant_settings", raising=False)
    import plant_settings

    settings = {"workers": 2, "rng": 0, "max_evals": 200}
    try:
        assert minimize(cost, BOX, **settings).success
        plant_settings.goal = 5.0
        with pytest.raises(ValueError, match="workers ran other code.*recheck=False") as caught:
            minimize(cost, BOX, **settings)
        assert caught.value.result.x == pytest.approx([1, 1], abs=0.01)
        assert minimize(cost, BOX, recheck=False, **settings).fun == caught.value.result.fun
    finally:
        del sys.modules["plant_settings"]


@pytest.mark.slow
def test_a_noisy_objective_on_workers_is_no_other_function():
    noise = np.random.default_rng(0)
    assert minimize(lambda x: x @ x + noise.standard_cauchy(), BOX, workers=2, **SHORT).success


@pytest.mark.slow
def test_workers_follow_into_another_folder(tmp_path, monkeypatch):
    def level(x):
        with open("level") as file:
            return float(file.read())

    for k in (1, 2):
        (folder := tmp_path / str(k)).mkdir()
        (folder / "level").write_text(str(k))
        monkeypatch.chdir(folder)
        assert minimize(level, BOX, workers=2, **SHORT).fun == k
