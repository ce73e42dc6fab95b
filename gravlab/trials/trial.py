"""What a trial is: its key in a store, its random stream, and the record that it leaves."""

import hashlib
import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from gravlab.checks import require, unknown, whole_number
from gravlab.compiled import Array
from gravlab.driver.clock import stopwatch
from gravlab.driver.constraints import as_list, penalty
from gravlab.driver.core import REVISION, Driver
from gravlab.driver.ledger import History
from gravlab.driver.repair import ConstraintRepair
from gravlab.driver.rules import Feasibility
from gravlab.driver.settings import MENDS, SETTINGS, check_settings
from gravlab.methods import METHODS, resolve
from gravlab.optimize import solve
from gravlab.problems import Problem
from gravlab.trials.fingerprint import Opaque
from gravlab.trials.revisions import as_keyed, by_revision

TARGETS = 10.0 ** np.linspace(2, -8, 51)  # the errors whose first crossing a trial notes
DETAILS = ("x", "curve", "hits")
PROBES = 2  # first points that a trial keeps, to check a user's objective against later
Record = dict[str, Any]

_CHECKED = tuple(name for name in SETTINGS if name not in ("record", "progress"))
_SETTINGS = (*_CHECKED, "bounds", "args", "callback", "workers", "recheck")


@dataclass(frozen=True)
class Variant:
    """A method with options, under a label of its own.

    >>> Variant("Newton's law", "gsa", {"exponent": 3})

    population: a number, or the name of a method whose default population it takes. It goes
        before that of the study.
    """

    label: str
    method: str | Callable[..., Any]
    options: Mapping[str, Any] = field(default_factory=dict)
    population: int | str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.population, str | None):
            whole_number(f"The population of {self.label}", self.population)
        elif self.population is not None and self.population not in METHODS:
            raise unknown(
                f"method to take the population of {self.label} from:", self.population, METHODS
            )

    def population_for(self, dim: int, max_evals: Any) -> int | None:
        if not isinstance(self.population, str):
            return self.population
        budget = None if max_evals is None else whole_number("max_evals", max_evals)
        return resolve(self.population).default_population(dim, budget)


@dataclass(frozen=True)
class Series:
    """One method on one problem. Its trials differ only in their number."""

    label: str
    problem_label: str
    problem: Problem
    settings: dict[str, Any]  # for minimize
    stream: tuple[int, int]
    key: str | None  # None when a change to the user's objects could go unseen, or time decides
    portable: bool
    library: str | None
    population: int
    own: bool = False  # the objective or a constraint is the user's, and may change unseen
    recheck: bool = True

    def run(self, trial: int) -> Record:
        if self.library:
            importlib.import_module(self.library)  # or the first trial would be timed with it
        wall, cpu = stopwatch(), stopwatch(cpu=True)
        try:
            driver = self._minimize(trial, record=False)
        except Exception as error:
            if callable(self.settings["method"]):
                error.add_note(f"In trial {trial} of {self.label} on {self.problem_label}.")
            raise
        result = driver.result()
        seconds, cpu_seconds = wall(), cpu()
        record = {
            "fun": result.fun,
            "maxcv": result.maxcv,
            "nfev": int(result.nfev),
            "nit": int(result.nit),
            "seconds": float(f"{seconds:.4g}"),
            "cpu_seconds": float(f"{cpu_seconds:.4g}"),
            "x": result.x.tolist(),
            "curve": _curve(result.history),
            "hits": _hits(result.history, self.problem.optimum),
        }
        if self.own:
            record["probes"] = [*zip(*(a[:PROBES].tolist() for a in driver.first), strict=True)]
            record["mends"] = MENDS
        return record

    def replay(self, trial: int) -> OptimizeResult:
        """That very trial again, with its frames for the player."""
        return self._minimize(trial, record=True).result()

    def measure(self, x: Array) -> Array:
        """A row of value and violation for each point, as a trial would find them now."""
        names = ("args", "bounds", "constraints", "equality_tolerance")
        given = {name: value for name, value in self.settings.items() if name in names}
        given |= {"fun": self.problem, "method": "random", "x0": x, "max_evals": len(x)}
        return np.column_stack(solve(given, salvage=False).first[1:])

    def _minimize(self, trial: int, record: bool) -> Driver:
        rng = np.random.SeedSequence([*self.stream, trial])
        given = {"fun": self.problem, "rng": rng, "record": record}
        return solve(self.settings | given, salvage=False)


def plan(
    variant: Variant,
    problem_label: str,
    problem: Problem,
    seed: int,
    target_error: float | None,
    given: Mapping[str, Any],
) -> Series:
    """Check the settings, and name the series by all that decides its results."""
    for name in given:
        if name not in _SETTINGS:
            raise unknown("setting for run_trials:", name, _SETTINGS)
    options = given.get("options") or {}
    for chosen in (options, variant.options):
        require(isinstance(chosen, Mapping), f"options must be a dict, not {chosen!r}.")
    settings = {**given, "method": variant.method, "options": {**options, **variant.options}}
    recheck = settings.pop("recheck", True)
    require(
        isinstance(recheck, bool | np.bool_), f"recheck must be True or False, not {recheck!r}."
    )
    if variant.population is not None:
        settings["population"] = variant.population_for(problem.dim, given.get("max_evals"))
    if target_error is not None:
        require("target" not in given, "Give target or target_error, not both.")
        if problem.optimum is None:
            raise ValueError(f"target_error needs an optimum, and {problem.name} has none.")
        settings["target"] = problem.optimum + target_error
    constraints = [*problem.constraints, *as_list(given.get("constraints", ()))]
    limits: dict[str, Any] = {name: settings[name] for name in _CHECKED if name in settings}
    limits["constraints"] = constraints
    checked = check_settings(
        problem.bounds if given.get("bounds") is None else given["bounds"],
        variant.method,
        **limits,
    )
    method = checked.method
    changed = {
        name: value
        for name, value in checked.options.items()
        if name not in method.defaults or not np.array_equal(value, method.defaults[name])
    }
    plain = sorted((k, v) for k, v in changed.items() if isinstance(v, str | int | float))
    identity = repr((method.name, plain, problem.name, problem.dim)).encode()
    stream = seed, int.from_bytes(hashlib.sha256(identity).digest()[:16])
    added = {name: value for name, value in checked.additions.items() if value is not None}
    if "constraint_rule" in added:
        added["constraint_rule"] = _feasibility_code()
    too_many_starts = checked.x0 is not None and len(checked.x0) > checked.population
    if too_many_starts or (checked.stall and checked.has_band):
        added["mends"] = MENDS
    try:
        # Released stores are looked up by this very computation. So a new setting may enter only
        # as a further argument, and only where it is used.
        code, keyed_options = as_keyed(variant.method, checked.options, changed)
        rest = by_revision(
            (REVISION, stream, keyed_options, checked.population, checked.rescale),
            (checked.max_iter, checked.max_evals, checked.target, checked.stall),
            (problem.function, problem.batch, problem.noisy, problem.optimum, checked.bounds),
            (constraints, penalty) if constraints else None,
            (given.get("args", ()), given.get("callback")),
            *added.items(),
        )
        key = by_revision(code.digest, rest.digest).digest
        portable = code.portable and rest.portable
        objective = problem.function, constraints, given.get("args", ())
        own = not (rest.portable or by_revision(objective).portable)
    except Opaque:
        key, portable, own = None, False, False
    if checked.max_seconds:
        key = None
    return Series(
        variant.label,
        problem_label,
        problem,
        settings,
        stream,
        key,
        portable,
        method.library,
        checked.population,
        own,
        recheck,
    )


@cache
def _feasibility_code() -> str:
    return by_revision(Feasibility, ConstraintRepair).digest


def _curve(history: History) -> list[list[float]]:
    """Columns nit, nfev and fun at about 64 steps, closer at first, once a point is feasible."""
    steps = np.flatnonzero((history.maxcv == 0) & np.isfinite(history.fun))
    if (n := len(steps)) > 64:
        places = np.r_[np.linspace(0, n - 1, 56), np.geomspace(1, n / 55, 8)]
        steps = steps[np.unique(places.round().astype(int))]
    return [column[steps].tolist() for column in (history.nit, history.nfev, history.fun)]


def _hits(history: History, optimum: float | None) -> list[int]:
    """The evaluation at which each of TARGETS was first met, as far as they were."""
    if optimum is None:
        return []
    evaluation, value = history.improvements.T
    first = np.searchsorted(-value, -(optimum + TARGETS))
    return evaluation[first[first < len(value)]].astype(int).tolist()
