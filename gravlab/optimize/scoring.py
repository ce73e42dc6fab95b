"""From a batch's values to the fitness that a method sees, with or without constraints."""

import numpy as np

from gravlab.compiled import Array, Indices
from gravlab.methods.run import Run
from gravlab.optimize.constraints import Violations
from gravlab.optimize.failure import Diagnosis
from gravlab.optimize.repair import ConstraintRepair
from gravlab.optimize.rules import Feasibility, Penalty, Undefined
from gravlab.optimize.settings import Settings
from gravlab.optimize.space import Space

UNCONSTRAINED = np.empty(0)  # in place of violations, and of the constraints' values


class Scoring:
    """Without constraints, a point's value is its score and its fitness."""

    def __init__(self, constraint_rule: str = "") -> None:
        self.scores: Array = np.empty(0)  # of the last batch
        self.diagnosis = Diagnosis(constraint_rule)

    def fitness(self, scores: Array) -> Array:
        """The fitness that scored points have now."""
        return scores

    def lasting_fitness(self) -> Array:
        """That of the last batch, for a library that cannot rank its memory anew."""
        return self.scores

    def constraint_values(self, row: int) -> Array:
        """At one point of the last batch."""
        return UNCONSTRAINED

    def constraint_sizes(self) -> Array:
        """How large the constraints' values were in the first batch."""
        return UNCONSTRAINED

    def small_violations_pass(self) -> bool:
        return False


class ConstrainedScoring(Scoring):
    """A score is a row of a point's value and its violation, which a rule turns into fitness."""

    def __init__(self, settings: Settings, run: Run, space: Space) -> None:
        super().__init__(settings.constraint_rule)
        starts = 0 if settings.x0 is None else len(settings.x0)
        self.violations = Violations(
            settings.constraints, settings.equality_tolerance, starts, space.some_point()
        )
        self._rule: Penalty | Feasibility
        if settings.constraint_rule == "feasibility":
            self._rule = Feasibility(run, settings.has_band)
        else:
            self._rule = Penalty(run, settings.planned_iterations)
        self._repair = None
        if settings.has_band:
            self._repair = ConstraintRepair(run, self.violations, space.continuous)
        self._undefined = Undefined(settings.population)

    @property
    def repaired_point(self) -> Array | None:
        """A point that is to be evaluated ahead of the method's next batch."""
        return self._repair.next if self._repair else None

    def measure(self, x: Array) -> Array:
        """Measure a new batch, and return each point's largest violation."""
        self._each_violation, largest = self.violations.measure(x)
        return largest

    def diagnose(self, largest: Array, best: int) -> None:
        self.diagnosis.note(self._each_violation, largest, self.violations, best)

    def score(self, z: Array, rows: Indices | slice, values: Array) -> Array:
        """The scores of the method's `rows` of the measured batch, which have these values."""
        scores = self._scores(values, self._each_violation[rows])
        if self._repair:
            self._repair.watch(z, rows, scores, self._each_violation)
        return scores

    def fitness(self, scores: Array) -> Array:
        return self._undefined.ranked(self._rule.fitness(scores), scores)

    def lasting_fitness(self) -> Array:
        return self._undefined.ranked(self._rule.lasting(self.scores), self.scores)

    def constraint_values(self, row: int) -> Array:
        return self.violations.values[row]

    def constraint_sizes(self) -> Array:
        return self.violations.sizes

    def small_violations_pass(self) -> bool:
        return isinstance(self._rule, Feasibility) and self._rule.band_is_open

    def _scores(self, values: Array, q: Array) -> Array:
        scores = self._rule.scores(values, self._undefined.measurable(values, q))
        self._undefined.note(scores)
        return scores
