"""When a run ends: at the first limit that it meets."""

import math

from gravlab.methods.run import Run
from gravlab.optimize.clock import stopwatch
from gravlab.optimize.history import Recorder
from gravlab.optimize.scoring import Scoring
from gravlab.optimize.settings import Settings


class Stopping:
    """It sets `run.stopped`, and `message` says why."""

    def __init__(self, settings: Settings, run: Run, recorder: Recorder, scoring: Scoring) -> None:
        self._settings, self._run = settings, run
        self._recorder, self._scoring = recorder, scoring
        self._stalls_from = 0  # an iteration
        self.seconds = stopwatch()
        self.message = "The run is not finished."

    def stop(self, message: str) -> None:
        if not self._run.stopped:
            self._run.stopped = True
            self.message = message

    def after_batch(self, timed: bool) -> None:
        """timed: False for a batch from a checkpoint, whose replay the time limit must not cut."""
        settings, best = self._settings, self._recorder
        if best.maxcv == 0:
            if best.fun == -math.inf:
                self.stop("")
            elif settings.target is not None and best.fun <= settings.target:
                self.stop("The target was reached.")
        if self._run.nfev == settings.max_evals:
            self.stop("The budget of evaluations is spent.")
        elif settings.max_seconds and timed and self.seconds() >= settings.max_seconds:
            self.stop("The time limit, max_seconds, has passed.")

    def after_iteration(self) -> None:
        settings = self._settings
        if self._run.nit == settings.max_iter:
            self.stop("The last iteration is done.")
        if settings.stall and self._has_stalled(*settings.stall):
            self.stop("The best value has stalled.")

    def _has_stalled(self, window: int, tolerance: float) -> bool:
        # While small violations pass in the search, it does not work on the best feasible value.
        if self._scoring.small_violations_pass():
            self._stalls_from = self._run.nit
        if self._run.nit <= self._stalls_from + window:
            return False
        _, _, fun, maxcv = self._recorder.steps[-1 - window]
        gain = fun - self._recorder.fun
        return maxcv == 0 and (gain < tolerance * window or gain == 0)
