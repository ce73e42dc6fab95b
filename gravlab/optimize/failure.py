"""Why a run has no feasible point with a finite value, and what to try."""

import math

import numpy as np

from gravlab.compiled import Array
from gravlab.optimize.constraints import WIDEST_TOLERANCE, Mask, Violations
from gravlab.optimize.history import BestSoFar

OUT_OF_STEP = (
    "A constraint gave other values for the same point, so no point is known to be feasible. Does "
    "it read what the objective last computed? With batch=True, workers, or ask and tell, that "
    "belongs to another point. Let the constraint run the simulation for its own point; "
    "functools.cache on tuple(x) saves the second run. recheck=False skips this check."
)
ROWS_COMPARED = 10
NEARLY_FEASIBLE = 1e-2  # a share of the first batch's largest violation


class Diagnosis:
    def __init__(self, constraint_rule: str) -> None:
        self._rule = constraint_rule
        self._met_constraints = False
        self._first: Array | None = None  # the constraints' values in the first batch
        self._near = 0.0  # a violation this small is a near miss
        self._may_be_squeezed = False  # between two inequalities that leave no room
        self._tolerance: float | None = None  # of the equality that the best point misses

    def note(self, q: Array, violation: Array, violations: Violations, best_row: int) -> None:
        """Take a batch's violations. `best_row` is that of the run's best point, or negative."""
        self._met_constraints = self._met_constraints or not violation.all()
        if self._first is None:
            self._first = violations.values[:ROWS_COMPARED].copy()
            self._near = NEARLY_FEASIBLE * violation[violation < math.inf].max(initial=0)
        if best_row < 0 or self._met_constraints:
            return
        broken = int(q[best_row].argmax())
        self._tolerance = violations.slack[broken] if violations.equality[broken] else None
        others = ~violations.equality & (np.arange(len(violations.equality)) != broken)
        if violations.equality[broken] or not others.any():
            self._may_be_squeezed = False
        elif violation[best_row] < WIDEST_TOLERANCE:
            self._may_be_squeezed = True
        else:
            is_near = violation[best_row] < self._near
            self._may_be_squeezed = is_near and _has_twin(self._first, broken, others)

    def explain(self, best: BestSoFar) -> str:
        """The cause of the failure, or "" after a success."""
        if best.z is None:
            return "No point has been evaluated."
        if best.fun == -math.inf:
            return "The objective returned -inf, so it has no finite minimum."
        if not math.isfinite(best.fun):
            unmet = f" The least violation is {best.maxcv:.3g}." if best.maxcv > 0 else ""
            return f"No finite value was found: the objective was NaN or +inf everywhere.{unmet}"
        if best.maxcv == 0:
            return ""
        if self._met_constraints:
            return "The objective was NaN or +inf at every point that met the constraints."
        cause = f"No feasible point was found; the least violation is {best.maxcv:.3g}."
        if self._may_be_squeezed:
            cause += (
                " If two inequalities hold a quantity to one value, write them as one equality, "
                "which is met within equality_tolerance."
            )
        if self._tolerance is not None:
            cause += f" It breaks an equality, whose equality_tolerance is {self._tolerance:.3g}."
        if self._rule == "penalty":
            cause += ' The penalty depends on units: try constraint_rule="feasibility".'
        return cause


def _has_twin(values: Array, column: int, others: Mask) -> bool:
    """Whether another constraint measures the same quantity, in whatever units and sign."""
    with np.errstate(all="ignore"):
        standardized = (values - values.mean(axis=0)) / values.std(axis=0)
        correlations = standardized[:, column] @ standardized[:, others] / len(values)
    return len(values) > 3 and bool((np.abs(correlations) > 1 - 1e-9).any())
