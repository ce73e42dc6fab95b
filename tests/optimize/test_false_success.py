"""Runs that once reported a success which was none, or gave up without need."""

import functools
import time
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from gravlab import METHODS, Optimizer, minimize
from gravlab.methods import resolve
from gravlab.optimize import clock

pytestmark = pytest.mark.filterwarnings("error")

BOX = [(-2, 2)] * 2
NOISE = np.random.default_rng(0)
SHORT = {"rng": 0, "population": 10, "max_evals": 60}


def installed(method):
    pytest.importorskip(resolve(method).library or "numpy")
    return method


def bowl(x, *_):
    return float(x @ x)


class Simulation:
    """The objective leaves x[0] for the constraint, which wants it to be at least 1."""

    def __init__(self):
        self.reach = 1.5

    def cost(self, x):
        self.reach = np.ravel(x)[-2]
        return (x**2).sum(axis=-1)

    def rule(self, with_x=False):
        return {"type": "ineq", "fun": lambda x: self.reach - 1 + with_x * 1e-3 * x[1] ** 2}


@pytest.mark.parametrize("method", ["gsa", "async-gsa", "tidal", "de"])
def test_in_a_serial_run_a_constraint_may_read_what_the_objective_left(method):
    simulation = Simulation()
    found = minimize(simulation.cost, BOX, method, constraints=simulation.rule(), **SHORT)
    plain = minimize(bowl, BOX, method, constraints=LinearConstraint([1, 0], 1), **SHORT)
    assert found.success and found.x[0] >= 1 and found.x.tolist() == plain.x.tolist()


@pytest.mark.parametrize("with_x", [False, True])
@pytest.mark.parametrize(
    "how", [{"batch": True}, pytest.param({"workers": 2}, marks=pytest.mark.slow)], ids=str
)
def test_apart_from_the_objective_such_a_constraint_fails_the_run(how, with_x):
    simulation = Simulation()
    with pytest.warns(UserWarning, match="read what the objective last computed"):
        found = minimize(simulation.cost, BOX, constraints=simulation.rule(with_x), **SHORT, **how)
    assert not found.success and "last computed" in found.message and found.maxcv == np.inf


@pytest.mark.parametrize("anew", [False, True], ids=["one Optimizer", "a new one for each step"])
@pytest.mark.parametrize("stale", [False, True])
def test_an_optimizer_ends_by_asking_for_its_best_point_again(stale, anew, tmp_path):
    simulation, asked = Simulation(), []
    rule = simulation.rule() if stale else {"type": "ineq", "fun": lambda x: x[0] - 1}
    settings = SHORT | {"constraints": rule, "checkpoint": tmp_path / "log"}
    with warnings.catch_warnings(action="ignore"):
        optimizer = Optimizer(BOX, "random", **settings)
        while not optimizer.done and len(asked) < 99:
            asked.append(optimizer.ask())
            optimizer.tell([simulation.cost(x) for x in asked[-1]])
            if anew:
                simulation.reach = 1.5
                optimizer = Optimizer(BOX, "random", **settings)
    found = optimizer.result
    assert list(map(len, asked)) == [10] * 6 + [1] and found.nfev == 60
    assert asked[-1].tolist() == [found.x.tolist()]
    assert found.success != stale and ("last computed" in found.message) == stale


@pytest.mark.parametrize(
    "settings",
    [
        {"constraints": LinearConstraint([1, 0], 1)},
        {"constraints": Simulation().rule(), "recheck": False},
    ],
)
def test_it_does_not_where_nothing_is_to_be_confirmed(settings):
    optimizer, count = Optimizer(BOX, **SHORT, **settings), 0
    while not optimizer.done:
        count += len(points := optimizer.ask())
        optimizer.tell(points.sum(axis=1))
    assert count == 60


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "form",
    [lambda m, x: min(m, 0), lambda m, x: m + 1e-3 * NOISE.normal(), lambda m, x: m + 0.01 * x[1]],
    ids=["clipped", "noisy", "mixed"],
)
def test_no_form_of_such_a_constraint_gives_a_false_success(form, seed):
    simulation = Simulation()
    settings = SHORT | {"rng": seed}
    settings["constraints"] = {"type": "ineq", "fun": lambda x: form(simulation.reach - 1, x)}
    with warnings.catch_warnings(action="ignore"):
        optimizer = Optimizer(BOX, **settings)
        while not optimizer.done and optimizer.result.nit < 4:
            optimizer.tell([simulation.cost(x) for x in optimizer.ask()])
        results = optimizer.result, minimize(simulation.cost, BOX, batch=True, **settings)
    assert all(found.x[0] >= 1 or not found.success for found in results)


@pytest.mark.parametrize("seed", range(10))
def test_nor_does_a_total_violation_of_which_only_a_part_is_read(seed):
    left = {"excess": 0.0}

    def costs(xs):
        left["excess"] = max(0, 0.3 - np.linalg.norm(xs[-1]))
        return (xs**2).sum(axis=1)

    rule = {"type": "ineq", "fun": lambda x: -left["excess"] - max(0, x[0] - 1)}
    with warnings.catch_warnings(action="ignore"):
        found = minimize(costs, BOX, "tidal", batch=True, constraints=rule, max_evals=300, rng=seed)
    assert np.linalg.norm(found.x) >= 0.3 or not found.success


@pytest.mark.parametrize("seed", range(5))
def test_nor_does_a_swarm_so_close_together_that_the_wrong_value_is_nearly_right(seed):
    simulation = Simulation()
    settings = {"constraints": simulation.rule(), "max_evals": 2000, "rng": seed}
    with pytest.warns(UserWarning, match="last computed"):
        assert not minimize(simulation.cost, BOX, "gsa", batch=True, **settings).success


def test_a_replay_notices_it_too(tmp_path):
    def run(method):
        simulation = Simulation()
        settings = SHORT | {"constraints": simulation.rule(), "checkpoint": tmp_path / method}
        return minimize(simulation.cost, BOX, method, **settings)

    assert run("random").success and run("pso").success
    for method in ("random", "pso"):
        with pytest.raises(ValueError, match="last computed"):
            run(method)


def test_the_advised_cache_works_with_batches():
    simulate = functools.cache(lambda x: (bowl(np.array(x)), x[0] - 1))
    rule = {"type": "ineq", "fun": lambda x: simulate(tuple(x))[1]}
    found = minimize(
        lambda xs: [simulate(tuple(x))[0] for x in xs], BOX, batch=True, constraints=rule, **SHORT
    )
    assert found.success and found.x[0] >= 1 and simulate.cache_info().misses <= 60


@pytest.mark.parametrize("batch", [False, True])
@pytest.mark.parametrize(
    "margin", [lambda x: 1.0, lambda x: 5 + NOISE.normal(), lambda x: x[0] + 1e-4 * NOISE.random()]
)
def test_a_constant_or_noisy_constraint_is_no_such_fault(margin, batch):
    points = []

    def f(x):
        points.extend(np.atleast_2d(x))
        return (x**2).sum(axis=-1)

    rule = {"type": "ineq", "fun": margin}
    assert minimize(f, BOX, batch=batch, constraints=rule, **SHORT).success
    assert len(points) - 60 in ((1, 2, 3) if batch else (0,))


@pytest.mark.parametrize(
    "form", [list, tuple, lambda v: np.array(v, object), lambda v: [[v[0]], [v[1]]], pd.Series]
)
def test_a_truth_value_among_numbers_is_refused(form):
    rule = NonlinearConstraint(lambda x: form([x[0] > 1, x[1] + 4]), 0, np.inf)
    with pytest.raises(ValueError, match="not truth values"):
        minimize(bowl, BOX, constraints=rule, **SHORT)


def in_a_corner(x):
    """It has a value on one 3,600,000th of the unit cube."""
    return np.nan if x.sum() > 1 else float(((x - 0.05) ** 2).sum())


CORNER = {"bounds": [(0, 1)] * 10, "constraints": LinearConstraint(np.ones(10), ub=1), "rng": 0}


@pytest.mark.parametrize("rule", ["feasibility", "penalty"])
@pytest.mark.parametrize("method", ["tidal", "pso", "cma-es", "de", "l-shade"])
def test_points_without_a_value_lead_the_search_into_the_feasible_region(method, rule):
    settings = CORNER | {"constraint_rule": rule, "max_evals": 3000}
    assert minimize(in_a_corner, method=installed(method), **settings).success


@pytest.mark.parametrize("method", ["tidal", "cma-es"])
def test_they_do_so_beside_a_constraint_that_has_no_value_there_either(method):
    rules = [CORNER["constraints"], {"type": "ineq", "fun": in_a_corner}]
    settings = CORNER | {"constraints": rules, "max_evals": 3000}
    assert minimize(in_a_corner, method=method, **settings).success


def test_without_any_value_the_least_violating_point_is_returned():
    seen = []
    found = minimize(lambda x: seen.append(x.sum()) or np.nan, max_evals=40, **CORNER)
    assert not found.success and found.x.sum() == min(seen) == pytest.approx(1 + found.maxcv)


def needle(x):
    return min(1.0, 1e4 * float((x - 1.5) @ (x - 1.5)))


STARTS = np.vstack([np.random.default_rng(0).uniform(-2, 0, (59, 2)), [1.505, 1.5]])


@pytest.mark.parametrize("method", [name for name in METHODS if name not in ("random", "egfa")])
def test_the_best_of_many_starts_joins_the_search(method):
    def points(x0):
        seen = []
        settings = {"x0": x0, "population": 10, "max_iter": 4, "rng": 0}
        minimize(lambda x: seen.append(x.copy()) or bowl(x - 1.5), BOX, method, **settings)
        assert np.array_equal(seen[:60], x0)
        return np.array(seen[60:])

    installed(method)
    with_it, with_another = points(STARTS), points([*STARTS[:-1], [1.4, 1.6]])
    assert not np.array_equal(with_it, with_another)
    if method in ("gsa", "tidal"):  # the starts that join are not evaluated again
        assert not (with_it[:10, None] == STARTS).all(axis=2).any()


@pytest.mark.parametrize("method", ["tidal", "de"])
def test_a_needle_at_the_last_start_is_refined(method):
    found = minimize(needle, BOX, method, x0=STARTS, population=10, max_evals=1500, rng=0)
    assert found.fun < needle(STARTS[-1]) / 100 and found.nfev == 1500


def test_no_stall_counts_while_small_violations_pass():
    """g14 of CEC 2006."""
    c = -np.array([6.089, 17.164, 34.054, 5.914, 24.721, 14.986, 24.1, 10.708, 26.662, 22.179])
    atoms = [[*map(int, row)] for row in ("1220010001", "0001211000", "0010001121")]
    found = minimize(
        lambda x: (x * (c + np.log(x / x.sum(axis=1, keepdims=True)))).sum(axis=1),
        [(1e-6, 10)] * 10,
        "tidal",
        constraints=LinearConstraint(atoms, [2, 1, 1], [2, 1, 1]),
        stall=(30, 1e-6),
        max_evals=20_000,
        batch=True,
        rng=0,
    )
    assert found.fun < -47.7 and "stalled" in found.message


@pytest.mark.parametrize("method", ["gsa", "tidal"])
def test_two_inequalities_that_leave_no_room_suggest_an_equality(method):
    def run(*limits):
        rules = [LinearConstraint([np.e, np.pi, 1], *pair) for pair in limits]
        return minimize(bowl, [(-2, 2)] * 3, method, constraints=rules, rng=0, max_evals=1000)

    assert "as one equality" in run((1, np.inf), (-np.inf, 1)).message
    assert run((1, 1)).success
    assert "equality" not in run((2, np.inf), (-np.inf, 1)).message


@pytest.mark.parametrize("index", [0, 1])
def test_an_index_as_integrality_is_refused(index):
    with pytest.raises(ValueError, match=rf"mask.*i == {index} for i in range\(3\)"):
        minimize(bowl, [(-2, 2)] * 3, integrality=[index], **SHORT)


@pytest.mark.parametrize(
    ("limits", "end"),
    [
        ({"max_seconds": 25, "max_evals": 10**6}, "25/25"),
        ({"max_iter": 3, "max_evals": 999}, "3/3"),
    ],
)
def test_the_bar_follows_the_nearest_limit(limits, end, monkeypatch, capsys):
    now = []
    monkeypatch.setattr(time, "perf_counter", lambda: len(now))
    minimize(lambda x: now.append(x) or bowl(x), BOX, population=10, progress=True, **limits)
    last = capsys.readouterr().err.split("\r")[-1]
    assert "100%" in last and end in last


def test_a_coarse_processor_clock_gives_way_to_the_wall_clock(monkeypatch):
    fine = time.thread_time
    monkeypatch.setattr(time, "thread_time", lambda: fine() // 0.0156 * 0.0156)
    watches = [clock.stopwatch(cpu=True) for _ in range(5)]
    assert all(seconds() > 0 for seconds in watches)
