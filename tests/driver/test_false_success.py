"""Runs that once reported a success which was none, or gave up without need."""

import dataclasses
import datetime
import enum
import functools
import io
import json
import subprocess
import sys
import threading
import time
import warnings
import zlib
from pathlib import Path
from types import MappingProxyType, SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import UnivariateSpline
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import factorized

from gravlab import METHODS, Optimizer, Problem, minimize, run_trials
from gravlab.driver import clock, contents
from gravlab.methods import resolve

pytestmark = pytest.mark.filterwarnings("error")

BOX = [(-2, 2)] * 2
NOISE = np.random.default_rng(0)
SHORT = {"rng": 0, "population": 10, "max_evals": 60}


def installed(method):
    pytest.importorskip(resolve(method).library or "numpy")
    return method


def bowl(x, *_):
    return float(x @ x)


def as_released(log):
    """Take the entries that the releases did not write out of a checkpoint's first line."""
    first, rest = log.read_bytes().split(b"\n", 1)
    header = json.loads(first.split(b" ", 3)[3])
    text = json.dumps(
        {k: v for k, v in header.items() if k not in ("in args", "in fun", "mends")}
    ).encode()
    log.write_bytes(b"gravlab-checkpoint 1 %08x %s\n%s" % (zlib.crc32(text), text, rest))


@dataclasses.dataclass(slots=True)
class Model:
    k: int


class Length(float):
    pass


class Lengths(np.ndarray):
    pass


def in_unit(thing, k):
    thing.unit = ["mm", "m"][k - 1]
    return thing


def with_attrs(k):
    table = pd.DataFrame({"a": [1.0]})
    table.attrs["k"] = k
    return table


def archive(k):
    np.savez(file := io.BytesIO(), a=[k])
    file.seek(0)
    return np.load(file)


ARGS = {
    "dataclass": Model,
    "namespace": lambda k: SimpleNamespace(inner={"k": Model(k)}),
    "path": lambda k: Path(f"data{k}.csv"),
    "sparse": lambda k: csr_array([[0, k], [1, 0]]),
    "function": lambda k: [np.sin, np.cos][k - 1],
    "closure": lambda k: lambda x: k * x,
    "partial": lambda k: functools.partial(pow, exp=k),
    "set": lambda k: {"a", "b", k},
    "bytes": lambda k: bytes(k),
    "date": lambda k: datetime.date(2020, 1, k),
    "complex": lambda k: k * 1j,
    "enum": enum.Enum("Kind", "ONE TWO"),
    "column names": lambda k: pd.DataFrame({f"c{k}": [1.0, 2.0]}),
    "seeded generator": np.random.default_rng,
    "spawned generator": lambda k: np.random.default_rng(0).spawn(3)[k],
    "class": lambda k: type("Settings", (), {"k": k}),
    "mapping": lambda k: MappingProxyType({"k": k}),
    "beside a lock": lambda k: SimpleNamespace(lock=threading.Lock(), k=k),
    "factorized matrix": lambda k: factorized(csc_array([[float(k)]])),
    "spline": lambda k: UnivariateSpline(np.arange(30), np.arange(30) ** k),
    "long doubles": lambda k: k * np.arange(30).astype(np.longdouble),
    "npz file": archive,
    "attrs": with_attrs,
    "number with a unit": lambda k: in_unit(Length(1), k),
    "array with a unit": lambda k: in_unit(np.ones(2).view(Lengths), k),
    "memoryview": lambda k: memoryview(bytes([k])),
}


@pytest.mark.parametrize("make", ARGS.values(), ids=ARGS)
def test_a_checkpoint_refuses_other_args_and_takes_equal_ones(make, tmp_path):
    def run(k):
        return minimize(bowl, BOX, args=(make(k),), checkpoint=tmp_path / "log", **SHORT)

    first = run(1)
    with pytest.raises(ValueError, match="other settings: args[.]"):
        run(2)
    assert run(1).fun == first.fun
    as_released(tmp_path / "log")
    assert run(1).fun == first.fun


def test_a_resumed_run_names_an_argument_that_cannot_be_compared(tmp_path):
    def run():
        loads = (load for load in [1, 2])
        return minimize(bowl, BOX, args=(loads,), checkpoint=tmp_path / "log", **SHORT)

    first = run()
    with pytest.warns(UserWarning, match="cannot see what a generator holds"):
        assert run().fun == first.fun


@pytest.mark.slow
def test_another_process_gets_the_same_checksum_of_args():
    script = "from test_false_success import *; "
    script += "print([contents.checksum(make(1)) for make in ARGS.values()])"
    here = [contents.checksum(make(1)) for make in ARGS.values()]
    path = f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); "
    assert subprocess.check_output([sys.executable, "-c", path + script], text=True) == f"{here}\n"


def test_what_a_run_itself_changes_in_its_args_does_not_count_but_an_edit_does(tmp_path):
    def counted(x, model, noise):
        model.calls += 1
        if model.calls == 25:
            raise OSError
        return model.k * bowl(x)

    def run():
        args = model, np.random.default_rng()
        return minimize(counted, BOX, args=args, checkpoint=tmp_path / "log", **SHORT)

    model = SimpleNamespace(calls=0, k=1)
    with pytest.raises(OSError):
        run()
    assert run().nfev == 60 and model.calls == 65
    model.k = 2
    with pytest.raises(ValueError, match="args"):
        run()


@pytest.mark.parametrize(
    "make",
    [
        lambda k: functools.partial(lambda model, x: bowl(x), Model(k)),
        lambda k: lambda x, k=k: k * bowl(x),
    ],
)
def test_other_data_in_the_objective_is_named(make, tmp_path):
    minimize(make(1), BOX, checkpoint=tmp_path / "log", **SHORT)
    with pytest.warns(UserWarning, match="has changed"):
        minimize(make(2), BOX, checkpoint=tmp_path / "log", **SHORT)


def test_equal_contents_have_one_checksum_however_they_came_about():
    class Lazy:
        total = functools.cached_property(lambda self: 3)

    used = Lazy()
    assert used.total == 3 and contents.checksum(used) == contents.checksum(Lazy())
    whole, grown = pd.DataFrame({"a": [1.0], "b": [2.0]}), pd.DataFrame({"a": [1.0]}).assign(b=2.0)
    assert contents.checksum(whole) == contents.checksum(grown)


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


def test_ask_and_tell_notices_it_in_the_second_batch():
    simulation = Simulation()
    optimizer = Optimizer(BOX, constraints=simulation.rule(), **SHORT)
    with pytest.warns(UserWarning, match="last computed"):
        while not optimizer.done:
            optimizer.tell([simulation.cost(x) for x in optimizer.ask()])
    assert not optimizer.result.success and optimizer.result.nfev == 20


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


def test_a_replay_notices_it_too(tmp_path):
    def run(method):
        simulation = Simulation()
        settings = SHORT | {"constraints": simulation.rule(), "checkpoint": tmp_path / method}
        return minimize(simulation.cost, BOX, method, **settings)

    assert run("random").success and run("pso").success
    with pytest.warns(UserWarning, match="last computed"):
        assert not run("random").success
    with pytest.raises(ValueError, match="last computed"):
        run("pso")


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
def test_a_constant_or_noisy_constraint_is_no_such_fault_and_costs_no_evaluation(margin, batch):
    points = []

    def f(x):
        points.extend(np.atleast_2d(x))
        return (x**2).sum(axis=-1)

    rule = {"type": "ineq", "fun": margin}
    assert minimize(f, BOX, batch=batch, constraints=rule, **SHORT).success and len(points) == 60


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


def test_stored_trials_that_were_blind_are_computed_again(tmp_path, monkeypatch):
    from gravlab.trials.trial import Series

    def run():
        made = Problem("corner", in_a_corner, CORNER["bounds"], 0, CORNER["constraints"])
        return run_trials("pso", made, 1, jobs=1, max_evals=40, store=tmp_path / "s").attrs

    now = Series.run
    with monkeypatch.context() as patch:
        patch.setattr(Series, "run", lambda *a: {k: v for k, v in now(*a).items() if k != "mends"})
        run()
    assert [run()["computed"], run()["computed"]] == [1, 0]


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


def test_a_released_checkpoint_goes_on_as_it_began(tmp_path, monkeypatch):
    from gravlab.driver.core import Driver

    settings = {"x0": STARTS, "population": 10, "max_evals": 200, "checkpoint": tmp_path / "log"}
    with monkeypatch.context() as patch:
        patch.setattr(Driver, "_let_best_starts_in", lambda *_: None)
        then = minimize(needle, BOX, "pso", rng=0, **settings)
    as_released(tmp_path / "log")
    assert minimize(needle, BOX, "pso", **settings).fun == then.fun == needle(STARTS[-1])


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


@pytest.mark.parametrize(("index", "whole"), [(0, 0), (1, 3)])
def test_an_index_as_integrality_is_warned_of(index, whole):
    with pytest.warns(UserWarning, match=rf"mask.*i == {index} for i in range\(3\)"):
        found = minimize(lambda x: bowl(x - 0.3), [(-2, 2)] * 3, integrality=[index], **SHORT)
    assert (found.x % 1 == 0).sum() == whole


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
