"""Small computations whose results show whether an edit changed what some code does.

`tests/fixtures/known_results.json` holds their results, and `revise.py` keeps that file.
"""

import importlib.metadata
import json
import sys
import typing
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from gravlab import METHODS, minimize, problem
from gravlab.clustering import clustering_problem
from gravlab.methods import Gravity, masses, move, resolve
from gravlab.methods.box import Box
from gravlab.optimize.constraints import penalty
from gravlab.problems import NAMES, Problem, bbob

Case = Callable[[], list[float]]
TOLERANCE = 1e-7  # relative. The runs are too short for another machine's rounding to grow so far.


def valley(x: np.ndarray) -> float:
    return float((10 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2).sum())


def terraces(x: np.ndarray) -> float:
    """It has ties and a flat floor, on which methods stall, restart and explode.

    Its values are tiny and not round, which tells relative tolerances from absolute ones.
    """
    return 1e-20 * (0.7 + ((x - 1) ** 2).sum() // 2)


def slope_with_a_hole(x: np.ndarray) -> float:
    """Its minimum is in a corner, so points leave the box. A part of it has no value."""
    return np.nan if x[0] > 2 else float(x.sum())


def needle(x: np.ndarray) -> float:
    """A swarm that starts with one point on it stalls, since the others never agree with that."""
    return 0.0 if x[0] == 0.5 else 1.0


def undefined_outside(x: np.ndarray) -> float:
    return np.nan if x.sum() > -4 else valley(x)


def chasm(x: np.ndarray) -> float:
    """Some of its values are far beyond the usual ones."""
    return float(x.sum()) * (1e40 if x[0] < -2.8 else 1)


INEQUALITY = {"type": "ineq", "fun": lambda x: 1 - x.sum()}
PLANE = {"type": "eq", "fun": lambda x: 1 - x.sum()}
FAINT = {"type": "ineq", "fun": lambda x: 1e-4 * (1 - x.sum())}  # so that its weight matters
AROUND_THE_HOLE = {"type": "ineq", "fun": lambda x: x[0] - 1}
NEVER_BROKEN = {"type": "ineq", "fun": lambda x: 9 - x[0]}
BOTH = {"type": "ineq", "fun": lambda x: [-4 - x.sum(), undefined_outside(x)]}
STARTS = np.linspace([4, -3, 0], [1, 1, 1], 20)
# An objective, its number of variables, and further arguments of `minimize`.
RUNS = [
    (valley, 3, {"max_evals": 120}),
    (terraces, 2, {"max_evals": 300}),
    (slope_with_a_hole, 4, {"max_iter": 10}),
    (valley, 2, {"max_evals": 150, "constraints": INEQUALITY, "x0": [0.5, -1.0]}),
]
WIDE_RUNS = [(valley, 41, {"max_evals": 300}), (valley, 301, {"max_evals": 40})]
LONG_RUN = (terraces, 1, {"max_evals": 2400})  # in which restarts can grow
UNTIL_A_RESTART = (terraces, 2, {"max_evals": 900})  # which the libraries take longer to reach

# Options under which a method's rare branches are common. Every other option is varied under each.
RARE_BRANCHES: dict[str, list[dict[str, Any]]] = {
    "gsa": [{"g0": 1000}, {"g0": 1000, "update": "one-by-one"}],
    "async-gsa": [{"g0": 1000}],
    "hgslf": [{"threshold": 40, "step": 30}, {"threshold": 40, "step": 5, "flights": "pair"}],
    "gfa": [{"pace": 0.5, "absorb_radius": 0.05}],
    "egfa": [
        {"absorb_radius": 0.2, "sampling_rounds": 1, "top": 0.6, "patience": 0.5, "min_dust": 0.8},
        {"sampling": False, "center_weight": 3, "patience": 0.5},
        {"absorb_radius": 0.2, "explosions": False},
    ],
    "wam": [{"closeness": 0.2, "attraction": "repelling", "repulsion": 0.9}],
    "tidal": [{"spring": False, "well": False, "foresight": 1}, {"well": False, "foresight": 1}],
}


def cases(name: str) -> dict[str, Case]:
    """The computations for a method, a problem or a rule, by label."""
    if name in METHODS:
        tried = options_tried(name)
        by_options = {json.dumps(o, sort_keys=True): partial(_runs, name, o) for o in tried}
        return by_options | _OTHERS.get(name, {})
    if name in NAMES:
        fixed_size = name == "six-hump-camel" or name in (f"g{k}" for k in range(1, 9))
        return {"values": lambda: _values(problem(name, None if fixed_size else 3))}
    return _OTHERS[name]


def library_version(name: str) -> str | None:
    """Of the library whose results a name's cases show."""
    library = resolve(name).library if name in METHODS else _LIBRARIES.get(name)
    try:
        return library and importlib.metadata.version(library)
    except importlib.metadata.PackageNotFoundError:
        return "absent"


def repeats_here(name: str) -> bool:
    """The known results are from Linux. Elsewhere these two draw or round otherwise."""
    return sys.platform == "linux" or name not in ("l-shade", "cma-es")


def agree(found: list[float], known: list[float]) -> bool:
    return len(found) == len(known) and np.allclose(found, known, rtol=TOLERANCE, atol=0)


def options_tried(method: str) -> list[dict[str, Any]]:
    """The defaults and the rare branches, each alone and with one more option changed."""
    found = []
    for start in ({}, *RARE_BRANCHES.get(method, [])):
        found.append(start)
        for option in resolve(method).defaults:
            found += [start | {option: value} for value in other_values(method, option, start)]
    return found


def other_values(method: str, option: str, start: dict[str, Any]) -> list[Any]:
    """Every other choice, or one other number."""
    now = (resolve(method).defaults | start)[option]
    hint = typing.get_type_hints(resolve(method).function).get(option)
    for kind in (hint, *typing.get_args(hint)):
        if typing.get_origin(kind) is typing.Literal:
            return [value for value in typing.get_args(kind) if value != now]
    if isinstance(now, bool):
        return [not now]
    if hint is int:
        return [now + 1 if now < 10 else now // 5]
    if not isinstance(now, int | float):
        return []
    if now == 0:
        return [10.0]
    return [float(f"{10 * now if now < 0.05 else 0.4 * now:.3g}")]


def further_runs(method: str) -> list[Any]:
    """Those that only the default options get."""
    if method == "cma-es":  # In a wide run many eigenvalues are equal, so rounding picks the axes.
        return [LONG_RUN]
    return [*WIDE_RUNS, LONG_RUN]


def _runs(method: str, options: dict[str, Any]) -> list[float]:
    runs = list(RUNS)
    if not options:
        runs += further_runs(method)
    if resolve(method).library:
        runs.append(UNTIL_A_RESTART)
    rule = "feasibility" if method == "tidal" else "penalty"  # as when the results were recorded
    return [
        _path(fun, [(-3, 4)] * dim, method, options=options, constraint_rule=rule, **settings)
        for fun, dim, settings in runs
    ]


def _path(fun: Callable[..., float], bounds: Any, method: Any, **settings: Any) -> float:
    """One number that depends on every point that a run evaluates, and on their order."""
    points = []

    def noted(x: np.ndarray) -> float:
        points.append(x.copy())
        return fun(x)

    minimize(noted, bounds, method, population=12, rng=1, **settings)
    coordinates = np.abs(points).ravel()
    return _rounded([(coordinates * np.linspace(1, 2, len(coordinates))).sum()])[0]


def _values(made: Problem) -> list[float]:
    """Of the objective and the constraints, at three points of the box."""
    points = np.random.default_rng(0).uniform(*made.bounds.T, (3, made.dim))
    found = [made.function(points)]
    for constraint in made.constraints:
        found += [constraint.fun(points.T), constraint.fun(points[0])]
    return _rounded(np.concatenate(found, axis=None))


def _cec2014(k: int) -> list[float]:
    return _values(problem(f"cec2014-f{k}", 10))


def _clustering(objective: str) -> list[float]:
    rows = np.random.default_rng(0).normal(size=(20, 3))
    return _values(clustering_problem(rows, 2, objective))


def _box() -> list[float]:
    box = Box(np.array([-1.0, 2]), np.array([3.0, 2.5]))
    points = box.sample(np.random.default_rng(0), 2)
    return _rounded([box.dim, *box.span, *points.flat, *box.clip(np.array([-5.0, 5]))])


def _feasibility(name: str, method: str, max_evals: int) -> list[float]:
    made = problem(name)
    rules = {"constraints": made.constraints, "constraint_rule": "feasibility"}
    return [_path(made, made.bounds, method, max_evals=max_evals, **rules)]


def _constrained(
    fun: Callable[..., float], method: str, rule: str, limit: Any = INEQUALITY, max_evals: int = 240
) -> list[float]:
    rules = {"constraints": limit, "constraint_rule": rule, "equality_tolerance": 1e-4}
    return [_path(fun, [(-3, 4)] * 3, method, max_evals=max_evals, **rules)]


def _driven(fun: Callable[..., float], **settings: Any) -> list[float]:
    return [_path(fun, [(-3, 4)] * 3, "pso", **settings)]


def _gsa_variant(run: Any) -> Any:
    gravity = Gravity()
    x = run.box.sample(run.rng, run.population)
    v = np.zeros_like(x)
    for progress in run.iterations():
        fitness = yield x
        own = {"g": 9 * gravity.constant(progress), "mass": masses(fitness) ** 2, "kbest": [0, 3]}
        a = gravity.acceleration(run, x, fitness, progress, **own if run.nit % 2 else {})
        move(run, x, v, a, "clamp" if run.nit % 3 else "redraw")


def _rounded(values: Any) -> list[float]:
    return [float(f"{value:.12g}") for value in values]


_LIBRARIES = {"bbob": "ioh", "cec2014-library": "minionpy"}
_OTHERS: dict[str, dict[str, Case]] = {
    "tidal": {
        "a stall": lambda: [_path(needle, [(-3, 4)] * 2, "tidal", max_evals=900, x0=[0.5, -1.0])],
        "a costly model": lambda: [_path(valley, [(-3, 4)] * 21, "tidal", max_evals=500)],
    },
    "cec2014": {f"F{k}": partial(_cec2014, k) for k in range(1, 9)},
    "cec2014-library": {f"F{k}": partial(_cec2014, k) for k in (9, 30)},
    "bbob": {"F8": lambda: _values(bbob.bbob(8, 3, instance=2))},
    "clustering": {name: partial(_clustering, name) for name in ("squares", "distances")},
    "shift": {"values": lambda: _values(problem("sphere", 2, shift=(0.1, -0.2)))},
    "columns": {"values": lambda: _values(problem("g6"))},
    "driver": {
        "the box": _box,
        "many starts": partial(_driven, valley, max_evals=90, x0=STARTS),
        "whole numbers": partial(_driven, valley, max_iter=9, integrality=[True, False, False]),
        "a stall": partial(_driven, terraces, max_evals=900, stall=(5, 0)),
        "both limits": partial(_driven, valley, max_evals=90, max_iter=50),
        "an equality": partial(_driven, valley, max_evals=1200, constraints=PLANE),
    },
    "gsa-parts": {"a variant": lambda: [_path(valley, [(-3, 4)] * 3, _gsa_variant, max_iter=9)]},
    "penalty": {
        "steps": lambda: _rounded(penalty(np.array([[5e-4, 0], [0.05, 0.5], [2, 1]]))),
        "a run": partial(_constrained, valley, "gsa", "penalty"),
        "a library's loop": partial(_constrained, valley, "de", "penalty", FAINT),
        "no value outside": partial(_constrained, undefined_outside, "pso", "penalty", BOTH),
    },
    "feasibility": {
        "inequalities": partial(_feasibility, "g7", "pso", 300),
        "one equality": partial(_feasibility, "g4", "pso", 900),
        "both kinds": partial(_feasibility, "g6", "pso", 400),
        "a library's loop": partial(_feasibility, "g6", "de", 400),
        "a filled band": partial(_constrained, valley, "pso", "feasibility", PLANE, 1200),
        "a hole": partial(_constrained, slope_with_a_hole, "pso", "feasibility", AROUND_THE_HOLE),
        "huge values": partial(_constrained, chasm, "gsa", "feasibility", NEVER_BROKEN),
    },
}
