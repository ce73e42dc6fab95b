"""Whether values that came from elsewhere are true of the objective and constraints here and now.

A checkpoint, a store or a worker may hold values of another function. And a constraint that reads
what the objective last computed gets another point's values if the two are called apart.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeResult

from gravlab.compiled import Array
from gravlab.optimize.constraints import Constraint

ROUNDING = 1e-9  # relative; a batch of another size may round differently
SOLVER_ERROR = 0.01  # of a constraint's size; a solver inside it may start from its last answer
REPEATS = 30  # at most, to see whether noise explains a change
NOISE = 10  # it does if the change is under this many times the range of the repeats
HUGE = 1e300  # stands for NaN and infinity, so that they can be subtracted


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
    """What differs from the samples by more than rounding and noise explain."""

    objective: str = ""  # the difference, in words
    constraints: bool = False
    noisy: bool = False  # the objective gave several values at one point


def confirm(
    samples: Iterable[Sample],
    objective: Callable[[Array], Array] | None,
    constraints: list[Constraint],
    *,
    called_apart: bool,
    calls: int = REPEATS,
) -> Changes:
    """Evaluate each sample again in this process, first the objective and then the constraints.

    objective: None where the caller has just evaluated the point, or cannot.
    called_apart: the samples' constraints were not called right after their objective.
    calls: of the objective at one point, at most.
    """
    changes = Changes()
    differences = []
    for sample in samples:
        then = _finite(sample.values)
        slack = ROUNDING * (np.abs(then) + 1e-3 * np.array(sample.sizes))
        if called_apart:
            slack[1:] += SOLVER_ERROR * np.array(sample.sizes[1:])
        if changes.noisy and "" in differences:  # it has passed, so only the constraints are left
            slack[0] = np.inf
        repeats = _repeats(np.array([sample.x]), then, slack, objective, calls, constraints)
        if repeats.shape[1] != len(then):
            return Changes(constraints=True)
        changed = _unexplained(repeats, then, slack)
        changes.constraints |= bool(changed[1:].any())
        changes.noisy |= bool(np.ptp(repeats[:, 0]) > slack[0])
        was, now = (
            f"{v:.10g}" if abs(v) < HUGE else "not finite" for v in (then[0], repeats[0, 0])
        )
        differences.append(f"a point's value was {was}, and here it is {now}" if changed[0] else "")
        if changes.constraints or (changed[0] and not changes.noisy):
            break
    # A noisy run's best value is its luckiest, so there one difference alone proves nothing.
    if all(differences) or not changes.noisy:
        changes.objective = differences[-1]
    return changes


def other_function(change: str, remedy: str) -> str:
    """Why workers may have got other values. remedy: how to do without them."""
    return (
        f"The workers ran other code than this process has: {change}. They miss a change to an "
        "environment variable, and one made in memory to a module that is imported inside a "
        f"function. Pass such a value as an argument, or {remedy}. If the cause is only rare "
        "noise, recheck=False skips this check."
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
    calls: int,
    constraints: list[Constraint],
) -> Array:
    """A row of values for each evaluation: one if it agrees, and more to tell noise from change."""
    rows: list[Array] = []
    value = then[0]
    while len(rows) < REPEATS:
        if objective and len(rows) < calls:
            try:
                value = objective(x.copy())[0]
            except Exception as error:
                error.add_note("This call was to confirm a value. recheck=False skips that.")
                raise
        rows.append(_finite(np.hstack([value, *(one.values(x.copy())[0] for one in constraints)])))
        if len(rows[-1]) != len(then):
            break
        changed = _unexplained(np.array(rows), then, slack)
        if not changed[1:].any() and (not changed[0] or len(rows) >= calls):
            break
    return np.array(rows)


def _unexplained(repeats: Array, then: Array, slack: Array) -> Array:
    """For each value, whether it has changed by more than rounding and its noise explain."""
    return np.abs(repeats[-1] - then) > slack + NOISE * np.ptp(repeats, axis=0)


def _finite(values: object) -> Array:
    return np.nan_to_num(np.array(values, dtype=float), nan=HUGE).clip(-HUGE, HUGE)
