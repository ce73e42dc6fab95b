"""What a trial is: its key in a store, its random stream, and the record that it leaves."""

import hashlib
import importlib
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from gravlab.checks import check_version, require, unknown, whole_number
from gravlab.methods import METHODS, resolve
from gravlab.optimize.clock import stopwatch
from gravlab.optimize.confirmation import Sample, confirm
from gravlab.optimize.constraints import as_list
from gravlab.optimize.driver import Driver
from gravlab.optimize.history import History
from gravlab.optimize.minimizing import solve
from gravlab.optimize.objective import Objective
from gravlab.optimize.settings import SETTINGS, Settings, check_settings
from gravlab.problems import Problem
from gravlab.trials.keys import Declaration, digest

TARGETS = 10.0 ** np.linspace(2, -8, 51)  # the errors whose first crossing a trial notes
DETAILS = ("x", "curve", "hits")
Record = dict[str, Any]

_CHECKED = tuple(name for name in SETTINGS if name not in ("record", "progress"))
_SETTINGS = (*_CHECKED, "bounds", "args", "callback", "workers")


@dataclass(frozen=True)
class Variant:
    """A method with options, under a label of its own.

    >>> Variant("Newton's law", "gsa", {"exponent": 3})

    population: a number, or the name of a method whose default population it takes. It goes
        before that of the study.
    version: text or a number under which `run_trials` stores trials of a method of your own. It
        also covers functions among the options, and the callback. Change it whenever they change.
    """

    label: str
    method: str | Callable[..., Any]
    options: Mapping[str, Any] = field(default_factory=dict)
    population: int | str | None = None
    version: str | float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        check_version(self.label, self.version)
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
    """One method on one problem. Its trials differ only in their number.

    key: None if its trials are not stored, since time decides them or a version is missing.
    revisions: those of gravlab's code that it runs, by name.
    own_problem, own_method: whether these hold a person's code or objects.
    """

    label: str
    problem_label: str
    problem: Problem
    settings: dict[str, Any]  # for minimize
    stream: tuple[int, int]
    key: str | None
    revisions: dict[str, int | str]
    own_problem: bool
    own_method: bool
    library: str | None
    population: int

    @property
    def recheck(self) -> bool:
        return self.settings.get("recheck", True)

    @property
    def constraints(self) -> list[Any]:
        return _constraints(self.problem, self.settings)

    @property
    def objective(self) -> Objective:
        args = self.settings.get("args", ())
        args = args if isinstance(args, tuple) else (args,)
        return Objective(self.problem.function, args, self.problem.batch)

    def checked(self) -> Settings:
        return _checked(self.problem, self.settings)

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
            "best_nfev": driver.recorder.number + 1,
            "seconds": float(f"{seconds:.4g}"),
            "cpu_seconds": float(f"{cpu_seconds:.4g}"),
            "x": result.x.tolist(),
            "curve": _curve(result.history),
            "hits": _hits(result.history, self.problem.optimum),
        }
        if self.own_problem:
            record["samples"] = [asdict(sample) for sample in driver.samples.both()]
        return record

    def replay(self, trial: int) -> OptimizeResult:
        """That very trial again, with its frames for the player."""
        return self._minimize(trial, record=True).result()

    def change_since(self, record: Record) -> str:
        """How the objective or a constraint differs from what gave this record, or ""."""
        samples = [Sample(**sample) for sample in record["samples"]]
        constraints = self.checked().constraints
        changes = confirm(samples, self.objective, constraints, called_apart=False)
        return "a constraint has another value here" if changes.constraints else changes.objective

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
    if variant.population is not None:
        settings["population"] = variant.population_for(problem.dim, given.get("max_evals"))
    if target_error is not None:
        require("target" not in given, "Give target or target_error, not both.")
        if problem.optimum is None:
            raise ValueError(f"target_error needs an optimum, and {problem.name} has none.")
        settings["target"] = problem.optimum + target_error
    checked = _checked(problem, settings)
    changed = checked.changed_options
    plain = sorted((k, v) for k, v in changed.items() if isinstance(v, str | int | float))
    identity = repr((checked.method.name, plain, problem.name, problem.dim)).encode()
    stream = seed, int.from_bytes(hashlib.sha256(identity).digest()[:16])
    of_run = _declared_run(checked, stream)
    of_method = _declared_method(variant, checked, given.get("callback"))
    of_problem = _declared_problem(problem, problem_label, settings)
    key: str | None = digest(of_run, of_method, of_problem)
    lacks_version = (of_method.own and variant.version is None) or (
        of_problem.own and problem.version is None
    )
    if lacks_version or checked.max_seconds:
        key = None
    return Series(
        variant.label,
        problem_label,
        problem,
        settings,
        stream,
        key,
        of_run.revisions | of_method.revisions | of_problem.revisions,
        of_problem.own,
        of_method.own,
        checked.method.library,
        checked.population,
    )


def as_result(record: Record) -> OptimizeResult:
    kept = {name: record[name] for name in ("fun", "maxcv", "nfev", "nit")}
    return OptimizeResult(x=np.array(record["x"]), **kept)


def _constraints(problem: Problem, settings: Mapping[str, Any]) -> list[Any]:
    return [*problem.constraints, *as_list(settings.get("constraints", ()))]


def _checked(problem: Problem, settings: Mapping[str, Any]) -> Settings:
    limits = {name: settings[name] for name in _CHECKED if name in settings}
    limits["constraints"] = _constraints(problem, settings)
    bounds = problem.bounds if settings.get("bounds") is None else settings["bounds"]
    return check_settings(bounds, settings["method"], **limits)


def _declared_run(checked: Settings, stream: tuple[int, int]) -> Declaration:
    declared = Declaration(
        (stream, checked.population, checked.rescale),
        (checked.max_iter, checked.max_evals, checked.target, checked.stall),
        (checked.bounds, checked.x0, checked.integers),
        (checked.constraint_rule, checked.equality_tolerance),
    )
    declared.include("driver")
    if checked.constraints:
        declared.include(checked.constraint_rule)
    return declared


def _declared_method(variant: Variant, checked: Settings, callback: Any) -> Declaration:
    """One of gravlab's declares only the changed options, so that a new option changes no key."""
    is_own = checked.method.is_own
    options = checked.options if is_own else checked.changed_options
    declared = Declaration(variant.method, sorted(options.items()), callback)
    declared.own |= is_own
    declared.include("gsa-parts" if is_own else checked.method.name)
    declared.name_own_code(variant.label, variant.version)
    return declared


def _declared_problem(problem: Problem, label: str, settings: Mapping[str, Any]) -> Declaration:
    declared = Declaration(
        (problem.function, problem.batch, problem.noisy, problem.optimum),
        (_constraints(problem, settings), settings.get("args", ())),
    )
    declared.name_own_code(label, problem.version)
    return declared


def _curve(history: History) -> list[list[float]]:
    """Columns nit, nfev and fun at about 64 steps, closer at first, once a point is feasible."""
    steps = np.flatnonzero((history.maxcv == 0) & np.isfinite(history.fun))
    if (n := len(steps)) > 64:
        places = np.concatenate([np.linspace(0, n - 1, 56), np.geomspace(1, n / 55, 8)])
        steps = steps[np.unique(places.round().astype(int))]
    return [column[steps].tolist() for column in (history.nit, history.nfev, history.fun)]


def _hits(history: History, optimum: float | None) -> list[int]:
    """The evaluation at which each of TARGETS was first met, as far as they were."""
    if optimum is None:
        return []
    evaluation, value = history.improvements.T
    first = np.searchsorted(-value, -(optimum + TARGETS))
    return evaluation[first[first < len(value)]].astype(int).tolist()
