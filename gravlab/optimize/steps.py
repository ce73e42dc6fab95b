"""A run's steps: its iterations, and any rounds before them. The method says where each ends."""

from dataclasses import replace

import numpy as np

from gravlab.methods.marks import Frame
from gravlab.methods.run import Run
from gravlab.optimize.callbacks import Observers
from gravlab.optimize.history import Recorder
from gravlab.optimize.settings import Settings
from gravlab.optimize.stopping import Stopping


class Steps:
    """A `Run` calls it on behalf of its method. It puts each step into the history."""

    def __init__(
        self,
        settings: Settings,
        run: Run,
        recorder: Recorder,
        stopping: Stopping,
        observers: Observers,
    ) -> None:
        self._settings, self._run, self._recorder = settings, run, recorder
        self._stopping, self._observers = stopping, observers
        self.iterating = False
        self.open_batches = 0  # since the last step ended
        self.last_batch = np.empty((0, run.box.dim))  # in a recorded run
        self.frame: Frame | None = None  # what the method wants drawn in place of that batch

    def begin_prelude(self, rounds: int) -> None:
        """Only a method knows how many rounds precede its iterations, and each records a frame."""
        settings = self._settings
        if not settings.max_evals or settings.max_iter:  # else the evaluations have paid for them
            settings.require_room_to_record(rounds + settings.planned_iterations)

    def end_step(self, is_iteration: bool) -> None:
        run, recorder = self._run, self._recorder
        if not self.open_batches and not run.max_iter and run.nit > run.nfev + 1000:
            raise ValueError("The method's iterations yield no positions, so they never end.")
        self.open_batches = 0
        if is_iteration:
            run.nit += 1
        recorder.steps.append((run.nit, run.nfev, recorder.fun, recorder.maxcv))
        if run.recording:
            self._record_frame()
        if is_iteration:
            if self._observers.any:
                self._observers.after_iteration(run, recorder)
            self._stopping.after_iteration()

    def end_open_step(self) -> None:
        """The run may end between two batches of one step."""
        if self.open_batches:
            self.end_step(is_iteration=self.iterating or not self._recorder.steps)

    def _record_frame(self) -> None:
        recorder = self._recorder
        frame = self.frame or Frame(self.last_batch, np.arange(len(self.last_batch)))
        best = None if recorder.z is None else recorder.best_point()
        recorder.frames.append(replace(frame.mapped(recorder.space.unclipped), best=best))
        self.frame = None
