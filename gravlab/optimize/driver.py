"""The driver takes each batch that a method asks for, accounts for its values, and answers."""

import math
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from gravlab.checks import warn
from gravlab.compiled import Array, Indices
from gravlab.methods.run import Run
from gravlab.optimize.callbacks import Callback, Observers, SoFar
from gravlab.optimize.checkpoint import Checkpoint
from gravlab.optimize.failure import OUT_OF_STEP
from gravlab.optimize.generator import MethodGenerator, as_positions
from gravlab.optimize.history import Recorder
from gravlab.optimize.samples import Samples
from gravlab.optimize.scoring import UNCONSTRAINED, ConstrainedScoring, Scoring
from gravlab.optimize.settings import Settings
from gravlab.optimize.space import Space
from gravlab.optimize.starts import StartingBox, better_starts, with_starts
from gravlab.optimize.steps import Steps
from gravlab.optimize.stopping import Stopping

MAX_BATCHES_OUTSIDE_LOOP = 1000
_ALL = slice(None)


class Driver:
    """Holds the batch that the method waits on, in `pending`, until `tell` gets its values.

    A library with its own loop calls `admit` and `enter` instead, in `evaluation.py`.
    """

    run_type = Run
    scoring_type: type[ConstrainedScoring] = ConstrainedScoring

    def __init__(
        self,
        settings: Settings,
        rng: np.random.Generator,
        callback: Callback | None = None,
        checkpoint: Checkpoint | None = None,
        noisy: bool = False,
    ) -> None:
        self.settings, self.checkpoint, self.noisy = settings, checkpoint, noisy
        self.space = Space(settings.bounds, settings.rescale, settings.integers)
        self.run = run = self._new_run(rng)
        self.recorder = Recorder(self.space, settings.x0)
        self.constrained: ConstrainedScoring | None = None
        if settings.constraints:
            self.constrained = self.scoring_type(settings, run, self.space)
        self.scoring = self.constrained or Scoring()
        self.samples = Samples(self.recorder, self.scoring)
        self.stopping = Stopping(settings, run, self.recorder, self.scoring)
        self.observers = Observers(settings, callback, self.result, self.stopping)
        self.steps = Steps(settings, run, self.recorder, self.stopping, self.observers)
        run.attach(self.steps, self.scoring)
        self.fault = ""  # why the best point is no success, though it looks like one
        self.sound = True  # False while a batch is half entered, and so for good after an error
        self.pending: Array | None = None
        self._rows: Indices | slice | None = None  # the method's, where the driver adds its own
        self._whole = True  # False once the budget has cut a batch short
        self._generator = MethodGenerator(settings, run)
        if settings.method.yields:
            self._advance(None)
        if checkpoint:
            checkpoint.open()
        self.observers.open()

    def points(self) -> Array:
        """The pending batch, as a new array in the user's variables."""
        assert self.pending is not None
        try:
            x = self.space.points(self.pending)
        except ValueError as error:  # a position is NaN
            raise self._generator.mistake(str(error)) from None
        if not self.run.nfev and (x0 := self.settings.x0) is not None:
            x[: len(x0)] = x0[: len(x)]  # rescaling there and back would round them
        return x

    def tell(self, values: Array, log: bool = True) -> None:
        """Take the pending batch's values, and run the method up to its next batch.

        log: False for values that come from the checkpoint.
        """
        self._advance(self.enter(values, log))
        self.sound = True
        if self.observers.error is not None:
            self.observers.raise_error()

    def admit(self, yielded: Any) -> None:
        """Make a method's positions the pending batch, with any points that the driver adds."""
        run = self.run
        try:
            z = as_positions(yielded, self.space.box.dim)
        except ValueError as error:
            raise self._generator.mistake(str(error)) from None
        if not self.steps.iterating and self.steps.open_batches > MAX_BATCHES_OUTSIDE_LOOP:
            message = "A method must loop with `for progress in run.iterations():`."
            raise self._generator.mistake(message)
        if not run.nfev and run.starts is not None:
            z, self._rows = with_starts(z, run.starts)
        elif self.constrained and (repaired := self.constrained.repaired_point) is not None:
            z = np.concatenate([repaired, z])
            self._rows = slice(1, None)
        if run.max_evals and run.nfev + len(z) > run.max_evals:
            z = z[: run.max_evals - run.nfev]
            self._whole = False
        self.pending = z

    def enter(self, told: Array, log: bool) -> Array:
        """Account for the pending batch, and return the fitness that the method sees."""
        run, z, constrained = self.run, self.pending, self.constrained
        assert z is not None
        violation = constrained.measure(self.points()) if constrained else UNCONSTRAINED
        if log and self.checkpoint:
            self.checkpoint.append(z, told)
        self.sound = False
        if not run.nfev:
            self.samples.keep_first(self.points()[0], told)
        values = told + run.rng.random(len(told)) if self.noisy else told
        self.recorder.enter(z, values, violation, run.nfev)
        best = self.recorder.number - run.nfev  # its row in this batch, or negative
        if best >= 0:
            self.samples.at_best = told[best], self.scoring.constraint_values(best)
        if constrained:
            constrained.diagnose(violation, best)
        if not run.nfev and run.starts is not None and not run.stopped:
            self._let_best_starts_in(values, violation)
        run.nfev += len(z)
        rows: Any = _ALL
        if self._rows is not None and self._whole:
            rows, self._rows = self._rows, None
            values = values[rows]
        self.scoring.scores = constrained.score(z, rows, values) if constrained else values
        self.steps.open_batches += 1
        if run.recording:
            self.steps.last_batch = z[rows].copy()
        self.stopping.after_batch(timed=log)
        if self.observers.bar is not None:
            self.observers.bar.show(run, self.recorder, self.stopping.seconds())
        return constrained.fitness(constrained.scores) if constrained else values

    def salvage(self, values: list[float]) -> None:
        """After an interrupt, take the values that the pending batch has got so far."""
        self.stopping.stop("The run was interrupted.")
        if values and self.sound and self.pending is not None:
            self.pending = self.pending[: len(values)]
            self._rows = None
            self.enter(np.array(values), log=False)

    def fail(self, fault: str) -> None:
        self.fault = fault
        self.stopping.stop("")
        warn(fault)  # a study shows no message

    def finish(self) -> None:
        self.pending = None
        self.sound = True
        self.close()
        if not self.fault and (coarse := self.space.too_coarse(self.recorder.best_point())):
            self.fail(coarse)

    def close(self) -> None:
        self.observers.close()
        if self.checkpoint:
            self.checkpoint.close()

    def result(self, history: bool = True) -> OptimizeResult:
        recorder = self.recorder
        fault = self.fault or self.scoring.diagnosis.explain(recorder)
        result = (OptimizeResult if history else SoFar)(
            x=recorder.best_point(),
            fun=recorder.fun,
            nfev=self.run.nfev,
            nit=self.run.nit,
            success=not fault,
            message=f"{fault} {self.stopping.message}".strip(),
            maxcv=math.inf if fault == OUT_OF_STEP else recorder.maxcv,
            method=self.settings.method.name,
        )
        if history:
            result.history = recorder.history()
        return result

    def _new_run(self, rng: np.random.Generator) -> Run:
        settings, box, starts = self.settings, self.space.box, None
        if settings.x0 is not None:
            starts = self.space.positions(settings.x0)
            box = StartingBox(box.low, box.high, starts)
        sizes = settings.population, settings.max_iter, settings.max_evals
        return self.run_type(box, rng, *sizes, settings.record, starts)

    def _advance(self, fitness: Array | None) -> None:
        self.pending = None
        if self._whole:  # a batch that the budget cut short never reaches the method
            try:
                yielded = self._generator.send(fitness)
            except StopIteration:
                self.stopping.stop("The method has nothing left to move.")
            else:
                if not self.run.stopped:
                    self.admit(yielded)
                    return
        self._generator.close()
        self.steps.end_open_step()
        self.finish()

    def _let_best_starts_in(self, values: Array, violation: Array) -> None:
        """A method takes the first starting points. If later ones prove better, it begins anew."""
        run, method = self.run, self.settings.method
        assert isinstance(run.box, StartingBox)
        room = run.population if method.library else len(run.box.handed_out)
        best = better_starts(len(run.box.starts), room, values, violation)
        if best is None:
            return
        run.starts = run.box.starts[best]
        run.box = StartingBox(run.box.low, run.box.high, run.starts)
        if method.yields:
            first = self._generator.begin_anew()
            if np.array_equal(first, run.starts[: len(first)]):  # these have just been evaluated
                self._rows = best[: len(first)]
            else:
                self._generator.put_back(first)
