"""Finds a constraint that reads what the objective last computed, where the two are called apart.

A serial run calls such constraints right after the objective, point by point, and needs no check.
Otherwise three points are measured again later: the first, the best, and one from the last batch
in which no point was feasible, as happens when all read one point's violation. The check waits for
a suspicion or for the end of the run, so that it draws no noise that the search would have got.
"""

import numpy as np

from gravlab.checks import warn
from gravlab.compiled import Array
from gravlab.driver.constraints import Constraint
from gravlab.driver.objective import Objective

OUT_OF_STEP = (
    "A constraint gave other values for the same point, so no point is known to be feasible. Does "
    "it read what the objective last computed? With batch=True, workers, ask and tell or a resumed "
    "checkpoint, that belongs to another point. Let the constraint run the simulation for its own "
    "point; functools.cache on tuple(x) saves the second run."
)
CHANGE = 0.01  # a share of the first margins. A solver inside a constraint may differ by less.
REPEATS = 30  # calls at most, to see whether noise explains a change
NOISE = 10  # it does if the change is under this many times their range


class OrderCheck:
    def __init__(self, constraints: list[Constraint]) -> None:
        self._constraints = [one for one in constraints if one.may_read_state]
        self._witnesses: dict[str, tuple[Array, Array]] = {}  # points, with their values then
        self.failed = False

    def note(self, x: Array, parts: list[Array], best: int, all_infeasible: bool) -> None:
        """Take each constraint's values at points whose objective did not run just before.

        best: the row of the run's best point, or negative.
        """
        values = np.hstack(parts)
        if not self._witnesses:
            self._witnesses["first"] = x[:1].copy(), values[0]
            self._constant = np.ones(values.shape[1], bool)  # one value at every point so far
            self._tolerance = CHANGE * np.hstack(list(map(_margins, self._constraints, parts)))
        if best >= 0:
            self._witnesses["best"] = x[best : best + 1].copy(), values[best]
        if all_infeasible:
            self._witnesses["infeasible"] = x[:1].copy(), values[0]
        same = values == self._witnesses["first"][1]
        jumped = self._constant & ~same.any(axis=0) & (values == values[0]).all(axis=0)
        self._constant &= same.all(axis=0)
        if len(x) > 1 and jumped.any():  # one value for a whole batch, and another for the next
            self.check()

    def check(self, objective: Objective | None = None) -> None:
        """objective: it may be called once, since it leaves nothing here if it ran elsewhere."""
        if self.failed or not self._witnesses:
            return
        self.failed = any(self._has_changed(*witness) for witness in self._witnesses.values())
        if objective and not self.failed and (self._constant.any() or objective.keeps_state):
            point, then = self._witnesses.get("best", self._witnesses["first"])
            objective(point.copy())
            self.failed = self._has_changed(point, then)
        if self.failed:
            warn(OUT_OF_STEP)  # a study shows no message

    def _has_changed(self, point: Array, then: Array) -> bool:
        repeats = []
        for _ in range(REPEATS):
            repeats.append(np.hstack([one.values(point.copy())[0] for one in self._constraints]))
            with np.errstate(invalid="ignore"):
                noise = np.nan_to_num(NOISE * np.ptp(repeats, axis=0))
                if np.isclose(repeats[-1], then, 0, self._tolerance + noise, equal_nan=True).all():
                    return False
        return True


def _margins(constraint: Constraint, values: Array) -> Array:
    """For each column, the largest finite distance of a value from its nearer limit."""
    with np.errstate(invalid="ignore"):
        distances = np.fmin(np.abs(values - constraint.low), np.abs(values - constraint.high))
    return np.nan_to_num(distances, posinf=0).max(axis=0)
