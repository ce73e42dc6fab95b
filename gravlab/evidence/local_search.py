"""SciPy's SLSQP, a local solver: as a rival of any method, and to polish a method's result."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import NonlinearConstraint, OptimizeResult, OptimizeWarning, minimize

from gravlab.compiled import Array
from gravlab.methods.box import Box
from gravlab.optimize.constraints import Constraint, Violations
from gravlab.optimize.history import BestSoFar
from gravlab.optimize.settings import Settings, check_settings
from gravlab.problems import Problem

MARGIN = 1e-10  # SLSQP ends on a limit, or just beyond. So it is given limits this much tighter.
# For each variable. A start that cannot become feasible must not use up the budget.
ITERATIONS = 10


class _Spent(Exception):
    """Unwinds SciPy's loop."""


def slsqp_restarts(
    problem: Problem,
    trials: int,
    seed: int,
    max_evals: int,
    integrality: Any = None,
    *,
    starts: int | None = None,
) -> pd.DataFrame:
    """Each trial starts from random points until `max_evals` is spent, or `starts` are made.

    The columns are those of `run_trials`, as far as they apply. Nothing is stored.

    Every call of the objective counts, also for gradients. SLSQP knows no whole numbers, so each
    start first solves with fractions, then rounds up or down at random, and solves for the other
    variables. Only points with whole numbers count for the result.
    """
    settings = _settings(problem, max_evals, integrality)
    rows = []
    for trial in range(trials):
        tally = _Tally(problem, settings)
        rng = np.random.default_rng([seed, trial])
        with _until_spent():
            for _ in range(max_evals if starts is None else starts):
                _one_start(tally, settings, rng)
        rows.append({"method": "SLSQP", "trial": trial} | tally.result())
    return pd.DataFrame(rows)


def polish(
    problem: Problem, runs: pd.DataFrame, max_evals: int, integrality: Any = None
) -> pd.DataFrame:
    """For each run, a row for one descent from its point `x`. Whole numbers stay as they are."""
    settings = _settings(problem, max_evals, integrality)
    rows = []
    for method, x in zip(runs.method, runs.x, strict=True):
        tally = _Tally(problem, settings)
        with _until_spent():
            _descend_beside_whole_numbers(tally, np.array(x, dtype=float), settings)
        rows.append({"method": f"{method}, then SLSQP"} | tally.result())
    return pd.DataFrame(rows)


def _settings(problem: Problem, max_evals: int, integrality: Any) -> Settings:
    rules = {"constraints": problem.constraints, "integrality": integrality}
    return check_settings(problem.bounds, "random", max_evals=max_evals, **rules)


@contextmanager
def _until_spent() -> Iterator[None]:
    with suppress(_Spent), warnings.catch_warnings():
        warnings.simplefilter("ignore", OptimizeWarning)
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


def _one_start(tally: "_Tally", settings: Settings, rng: np.random.Generator) -> None:
    bounds, whole = settings.bounds.copy(), settings.integers
    if whole is not None:
        bounds[whole] = np.column_stack([np.ceil(bounds[whole, 0]), np.floor(bounds[whole, 1])])
    start = np.asarray(rng.uniform(*bounds.T))
    x = _descend(tally, start, bounds, settings.constraints)
    if whole is not None:
        x[whole] = np.floor(x[whole] + rng.random(len(whole)))
        _descend_beside_whole_numbers(tally, x, settings)


def _descend_beside_whole_numbers(tally: "_Tally", start: Array, settings: Settings) -> None:
    bounds, whole = settings.bounds.copy(), settings.integers
    if whole is not None:
        bounds[whole] = start[whole, None]
    _descend(tally, start, bounds, settings.constraints)


def _descend(tally: "_Tally", start: Array, bounds: Array, constraints: list[Constraint]) -> Array:
    """SLSQP depends on units, so it sees the unit cube, and functions whose size is about 1."""
    low, high = bounds.T
    free = low < high

    def point(u: Array) -> Array:
        x = start.copy()
        x[free] = low[free] + u * (high - low)[free]
        return np.clip(np.where(np.isfinite(x), x, start), low, high)

    def tightened(one: Constraint) -> NonlinearConstraint:
        unit = np.abs(one.values(np.array([start, low, high]))).max(axis=0)
        unit = np.where((unit > 0) & (unit < np.inf), unit, 1.0)
        margin = np.minimum(MARGIN, (one.high - one.low) / unit / 2)
        limits = one.low / unit + margin, one.high / unit - margin
        return NonlinearConstraint(lambda u: one.values(point(u)[None])[0] / unit, *limits)

    size = abs(tally(start))
    if not free.any() or not np.isfinite(size):
        return start

    def solve(unit: float) -> OptimizeResult:
        return minimize(
            lambda u: tally(point(u)) / unit,
            (start - low)[free] / (high - low)[free],
            method="SLSQP",
            bounds=[(0, 1)] * free.sum(),
            constraints=[tightened(one) for one in constraints],
            options={"ftol": 1e-12, "maxiter": ITERATIONS * int(free.sum())},
        )

    found = solve(size or 1.0)
    if not found.success and 0 < size < 1:  # a start near 0 says little about the function's size
        found = solve(1.0)
    return point(found.x)


class _Tally:
    """The objective, with a count of its calls and the best point."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._best = BestSoFar()
        self._nfev = 0
        self._violations = None
        if settings.constraints:  # an equality's tolerance follows from random points, as in a run
            x = Box(*settings.bounds.T).sample(np.random.default_rng(0), settings.population)
            self._violations = Violations(
                settings.constraints, settings.equality_tolerance, 0, x[0]
            )
            self._violations.measure(x)

    def __call__(self, x: Array) -> float:
        if self._nfev == self._settings.max_evals:
            raise _Spent
        value = self._problem(x)
        self._best.enter(x[None], np.array([value]), np.array([self._violation(x)]), self._nfev)
        self._nfev += 1
        return value

    def _violation(self, x: Array) -> float:
        whole = self._settings.integers
        if whole is not None and (x[whole] % 1).any():
            return np.inf
        return self._violations.measure(x[None])[1][0] if self._violations else 0.0

    def result(self) -> dict[str, Any]:
        best = self._best
        assert best.z is not None
        optimum = np.nan if self._problem.optimum is None else self._problem.optimum
        failed = best.maxcv > 0 or np.isnan(best.fun)
        steps = best.improvements()
        if not failed:
            steps = np.vstack([steps, [self._nfev, best.fun]])
        return {
            "problem": self._problem.name,
            "dim": self._problem.dim,
            "fun": best.fun,
            "error": (np.inf if failed else best.fun) - optimum,
            "maxcv": best.maxcv,
            "nfev": self._nfev,
            "x": best.z[0],
            "curve": np.column_stack([np.arange(len(steps)), steps]),
        }
