"""The two points of a run by which its values can be confirmed later: the first and the best."""

import math

import numpy as np

from gravlab.compiled import Array
from gravlab.optimize.confirmation import Sample
from gravlab.optimize.history import Recorder
from gravlab.optimize.scoring import UNCONSTRAINED, Scoring


class Samples:
    """They have their values as told, before a noisy problem's noise."""

    def __init__(self, recorder: Recorder, scoring: Scoring) -> None:
        self._recorder, self._scoring = recorder, scoring
        self.at_best: tuple[float, Array] = math.nan, UNCONSTRAINED  # objective and constraints

    def keep_first(self, x: Array, values: Array) -> None:
        """x: the first point. values: those of its whole batch."""
        finite = np.abs(values[np.isfinite(values)])
        size = float(finite.min()) if len(finite) else 0.0
        at_first = [float(values[0]), *self._scoring.constraint_values(0).tolist()]
        sizes = [size, *self._scoring.constraint_sizes().tolist()]
        self._first = Sample(x.tolist(), at_first, sizes)

    def both(self) -> list[Sample]:
        """Only one, if the first point is the best."""
        if self._recorder.number == 0:
            return [self._first]
        x, values = self._recorder.best_point(), np.hstack(self.at_best)
        return [self._first, Sample(x.tolist(), values.tolist(), self._first.sizes)]
