"""Whether values that came from elsewhere are true of the objective and constraints here and now.

A checkpoint, a store or a worker may hold values of another function. And a constraint that reads
what the objective last computed gets another point's values if the two are called apart.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeResult

from gravlab.compiled import Array
from gravlab.driver.constraints import Constraint

ROUNDING = 1e-9  # relative; a batch of another size may round differently
SOLVER_ERROR = 0.01  # of a constraint's size; a solver inside it may start from its last answer
OBJECTIVE_CALLS = 3  # that give one value, before the objective counts as free of noise
REPEATS = 30  # at most, to see whether noise explains a change in a constraint
NOISE = 10  # it does if the change is under this many times the range of the repeats


@dataclass(frozen=True)
class Sample:
    """A point of a run. It holds lists, so that a store can keep it as JSON.

    values: the objective's value there, and then those of the constraints.
    sizes: how large these were in the first batch. Near 0, rounding errors scale with that.
    """

    x: list[float]
    values: list[float]
    sizes: list[float]


@dataclass
class Changes:
    """What differs from the samples. A noisy objective differs, and yet may be the same one."""

    objective: str = ""  # the difference, in words
    noisy: bool = False
    constraints: bool = False


def confirm(
    samples: Iterable[Sample],
    objective: Callable[[Array], Array] | None,
    constraints: list[Constraint],
    *,
    called_apart: bool,
    trusted: bool = False,
) -> Changes:
    """Evaluate each sample again in this process, first the objective and then the constraints.

    objective: None where the caller has just evaluated the point, or cannot.
    called_apart: the samples' constraints were not called right after their objective.
    trusted: the objective's values came from this process, so only the constraints are compared.
    """
    changes = Changes()
    for sample in samples:
        then = _finite(sample.values)
        slack = ROUNDING * (np.abs(then) + 1e-3 * np.array(sample.sizes))
        if called_apart:
            slack[1:] += SOLVER_ERROR * np.array(sample.sizes[1:])
        if changes.noisy or trusted:
            slack[0] = np.inf
        repeats = _repeats(np.array([sample.x]), then, slack, objective, constraints)
        if repeats.shape[1] != len(then):
            return Changes(constraints=True)
        changes.constraints = bool(_unexplained(repeats, then, slack)[1:].any())
        if abs(repeats[0, 0] - then[0]) > slack[0]:
            now = repeats[0, 0]
            changes.objective = f"a point's value was {then[0]:.10g}, and here it is {now:.10g}"
            changes.noisy = bool(np.ptp(repeats[:, 0]) > slack[0])
        if changes.constraints or (changes.objective and not changes.noisy):
            break
    return changes


def other_function(change: str, argument: str) -> str:
    """Why workers may have got other values. `argument` is the one that sets their number."""
    return (
        f"The workers ran other code than this process has: {change}. They read a module from its "
        "file if it is imported inside a function, and so miss a change made in memory. Pass such "
        f"a value as an argument, or use {argument}=1. recheck=False skips this check."
    )


def refusal(message: str, result: OptimizeResult) -> ValueError:
    """An error that carries what could not be confirmed, so that the work is not lost."""
    error = ValueError(f"{message} This error's `result` holds what was found.")
    error.result = result  # type: ignore[attr-defined]
    return error


def _repeats(
    x: Array,
    then: Array,
    slack: Array,
    objective: Callable[[Array], Array] | None,
    constraints: list[Constraint],
) -> Array:
    """A row of values for each evaluation: one if it agrees, and more to tell noise from change."""
    rows: list[Array] = []
    value = then[0]
    varies = False
    while len(rows) < REPEATS:
        if objective and (len(rows) < OBJECTIVE_CALLS or varies):
            try:
                value = objective(x.copy())[0]
            except Exception as error:
                error.add_note("This call was to confirm a value. recheck=False skips that.")
                raise
        rows.append(_finite(np.hstack([value, *(one.values(x.copy())[0] for one in constraints)])))
        if len(rows[-1]) != len(then):
            break
        spread = np.ptp(rows, axis=0)
        varies = spread.any()
        changed = _unexplained(np.array(rows), then, slack)
        objective_is_clear = not changed[0] or spread[0] > slack[0] or len(rows) >= OBJECTIVE_CALLS
        if objective_is_clear and not changed[1:].any():
            break
    return np.array(rows)


def _unexplained(repeats: Array, then: Array, slack: Array) -> Array:
    """For each value, whether it has changed by more than rounding and its noise explain."""
    return np.abs(repeats[-1] - then) > slack + NOISE * np.ptp(repeats, axis=0)


def _finite(values: object) -> Array:
    """NaN and the infinities as huge numbers, which can be subtracted."""
    return np.nan_to_num(np.array(values, dtype=float), nan=1e300).clip(-1e300, 1e300)
