"""A run's settings, checked once, before any work starts."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from gravlab.checks import (
    as_bounds,
    as_numbers,
    is_number,
    require,
    require_room,
    unknown,
    whole_number,
)
from gravlab.compiled import Array, Indices
from gravlab.methods import Method, resolve
from gravlab.optimize.constraints import Constraint, as_constraints, as_tolerance, carried_tolerance
from gravlab.optimize.space import Space

DEFAULT_ITERATIONS = 1000
RULES = ("penalty", "feasibility")
MAX_FRAMES = 100_000
MAX_RECORDED = 20_000_000  # frames × population × dimension


@dataclass(frozen=True)
class Settings:
    bounds: Array
    method: Method
    options: dict[str, Any]
    population: int
    max_iter: int | None
    max_evals: int | None
    target: float | None
    stall: tuple[int, float] | None
    constraints: list[Constraint]
    rescale: bool
    record: bool
    x0: Array | None
    integers: Indices | None
    max_seconds: float | None
    progress: bool
    constraint_rule: str
    equality_tolerance: Array | None  # None leaves it to the first population
    recheck: bool

    @cached_property
    def changed_options(self) -> dict[str, Any]:
        defaults = self.method.defaults

        def is_default(name: str, value: Any) -> bool:
            if name not in defaults:
                return False
            return value is defaults[name] or np.array_equal(value, defaults[name])

        return {name: value for name, value in self.options.items() if not is_default(name, value)}

    @property
    def has_band(self) -> bool:
        """Whether the search at first allows small violations."""
        equalities = any(constraint.has_equality for constraint in self.constraints)
        return equalities and self.constraint_rule == "feasibility"

    @property
    def planned_iterations(self) -> int:
        """About how many iterations the budgets allow."""
        by_evals = math.ceil(self.max_evals / self.population) if self.max_evals else math.inf
        return int(min(self.max_iter or math.inf, by_evals))

    def require_room_to_record(self, frames: int) -> None:
        dim = len(self.bounds)
        require(
            not self.record
            or (frames <= MAX_FRAMES and frames * self.population * dim <= MAX_RECORDED),
            f"record=True would keep {frames:,} frames of {self.population:,} × {dim:,} "
            f"coordinates. The limits are {MAX_FRAMES:,} frames and {MAX_RECORDED:,} coordinates.",
        )


def check_settings(
    bounds: Any,
    method: str | Callable[..., Any],
    *,
    population: int | None = None,
    max_iter: int | None = None,
    max_evals: int | None = None,
    target: float | None = None,
    stall: tuple[int, float] | None = None,
    constraints: Any = (),
    rescale: bool = True,
    record: bool = False,
    options: Mapping[str, Any] | None = None,
    x0: Any = None,
    integrality: Any = None,
    max_seconds: float | None = None,
    progress: bool = False,
    constraint_rule: str | None = "feasibility",
    equality_tolerance: Any = None,
    recheck: bool = True,
) -> Settings:
    limits = as_bounds(bounds)
    entry = resolve(method)
    if not entry.installed:
        raise ImportError(
            f"{entry.name} needs {entry.library}. In a checkout of gravlab, "
            'run: pip install ".[arena]"'
        )
    if max_evals is not None:
        max_evals = whole_number("max_evals", max_evals)
    if max_iter is not None or max_evals is None:
        max_iter = whole_number("max_iter", DEFAULT_ITERATIONS if max_iter is None else max_iter)
    if population is None:
        population = entry.default_population(len(limits), max_evals)
    population = whole_number(f"The population of {entry.name}", population, entry.min_population)
    require_room(population, len(limits))
    require(
        target is None or is_number(target) or (isinstance(target, float) and math.isinf(target)),
        f"target must be a number, not {target!r}.",
    )
    require(
        max_seconds is None or (is_number(max_seconds) and max_seconds > 0),
        f"max_seconds must be a number above 0, not {max_seconds!r}.",
    )
    rule = "feasibility" if constraint_rule is None else constraint_rule
    if not isinstance(rule, str) or rule not in RULES:
        raise unknown("constraint_rule", rule, RULES)
    flags = {"rescale": rescale, "record": record, "progress": progress, "recheck": recheck}
    for name, flag in flags.items():
        require(isinstance(flag, bool | np.bool_), f"{name} must be True or False, not {flag!r}.")
    _refuse_lows_and_highs(bounds, limits)
    integers = None if integrality is None else _checked_integers(integrality, limits)
    if x0 is not None:
        x0 = _checked_starts(x0, limits, integers, max_evals)
    rules = as_constraints(constraints, len(limits))
    tolerance = carried_tolerance(rules)
    if equality_tolerance is not None:
        inside = Space(limits, True, integers).some_point() if x0 is None else x0[0]
        tolerance = as_tolerance(equality_tolerance, rules, inside)
    settings = Settings(
        limits,
        entry,
        entry.check_options(options),
        population,
        max_iter,
        max_evals,
        None if target is None else float(target),
        None if stall is None else _checked_stall(stall),
        rules,
        bool(rescale),
        bool(record),
        x0,
        integers,
        max_seconds,
        bool(progress),
        rule if rules else "feasibility",  # without constraints, the rules do not differ
        tolerance,
        bool(recheck),
    )
    settings.require_room_to_record(settings.planned_iterations)
    return settings


SETTINGS = tuple(check_settings.__kwdefaults__ or ())


def _refuse_lows_and_highs(given: Any, bounds: Array) -> None:
    """([0, 0], [5, 5]) would be read as two pairs, each of which fixes a variable."""
    if len(bounds) != 2 or isinstance(given, Bounds):
        return
    fixed = bounds[:, 0] == bounds[:, 1]
    two_arrays = isinstance(given, tuple) and not isinstance(given[0], tuple)
    require(
        not (fixed.all() or (two_arrays and fixed.any())) or bounds.min() == bounds.max(),
        "bounds is read as a (low, high) pair for each variable, so these would fix a variable. "
        f"For lows and highs, use Bounds({bounds[0].tolist()}, {bounds[1].tolist()}).",
    )


def _checked_integers(integrality: Any, bounds: Array) -> Indices | None:
    mask = as_numbers(integrality)
    dim = len(bounds)
    if mask is None or mask.shape not in ((), (1,), (dim,)) or not np.isin(mask, (0, 1)).all():
        raise ValueError(
            f"integrality must hold True or False for each of {dim} variables, not {integrality!r}."
        )
    if mask.shape == (1,) and dim > 1 and mask.dtype.kind != "b":
        index = int(mask[0])
        raise ValueError(
            f"integrality is a mask, not a list of indices. For variable {index} alone, give "
            f"[i == {index} for i in range({dim})]; for every variable, give True."
        )
    integers = np.flatnonzero(np.broadcast_to(mask, dim))
    for i, (low, high) in zip(integers, bounds[integers], strict=True):
        require(
            math.ceil(low) <= high,
            f"integrality needs a whole number in the bounds of variable {i}: ({low}, {high}).",
        )
    return integers if len(integers) else None


def _checked_starts(x0: Any, bounds: Array, integers: Indices | None, budget: int | None) -> Array:
    given = as_numbers(x0)
    dim = len(bounds)
    x = np.empty((0, 0)) if given is None else np.array(given, dtype=float, ndmin=2, order="C")
    require(
        x.shape[1:] == (dim,) and len(x) > 0,
        f"x0 must be a point of {dim} numbers, or a list of such points, not {repr(x0)[:80]}.",
    )
    inside = (bounds[:, 0] <= x) & (x <= bounds[:, 1])
    if not inside.all():
        i, j = np.argwhere(~inside)[0]
        raise ValueError(f"x0 has {x[i, j]} for variable {j}, outside {bounds[j].tolist()}.")
    if integers is not None:
        for j in integers:
            require((x[:, j] % 1 == 0).all(), f"x0 must have a whole number for variable {j}.")
    require(budget is None or len(x) <= budget, f"x0 has {len(x)} points, more than max_evals.")
    return x


def _checked_stall(stall: Any) -> tuple[int, float]:
    require(
        isinstance(stall, tuple | list)
        and len(stall) == 2
        and is_number(stall[1])
        and stall[1] >= 0,
        f"stall must be a pair (iterations, tolerance of at least 0), not {stall!r}.",
    )
    return whole_number("The iterations of stall", stall[0]), float(stall[1])
