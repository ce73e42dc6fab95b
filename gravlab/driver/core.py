"""The driver: it alone owns the budget, non-finite values, constraints, best point and history."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from gravlab.checks import warn
from gravlab.compiled import Array, Indices
from gravlab.driver.callbacks import Bar, Callback, SoFar, as_callback
from gravlab.driver.checkpoint import LEFT, Checkpoint
from gravlab.driver.clock import stopwatch
from gravlab.driver.confirmation import Sample, confirm, other_function, refusal
from gravlab.driver.constraints import Gauge
from gravlab.driver.failure import OUT_OF_STEP, Diagnosis
from gravlab.driver.ledger import Ledger
from gravlab.driver.objective import Objective
from gravlab.driver.repair import ConstraintRepair
from gravlab.driver.rules import Feasibility, Penalty, Undefined
from gravlab.driver.settings import Settings
from gravlab.driver.space import Space, StartingBox
from gravlab.methods import own_method
from gravlab.methods.marks import Frame
from gravlab.methods.run import Run

MAX_BATCHES_OUTSIDE_LOOP = 1000
_ALL = slice(None)
_UNCONSTRAINED = np.empty(0)


class _Halt(Exception):
    """Unwinds a library's own loop."""


class Driver:
    """Holds the batch that the method waits on, in `pending`, until `tell` gets its values."""

    run_type = Run

    def __init__(
        self,
        settings: Settings,
        rng: np.random.Generator,
        callback: Callback | None = None,
        checkpoint: Checkpoint | None = None,
        noisy: bool = False,
    ) -> None:
        self.settings, self.checkpoint, self.noisy = settings, checkpoint, noisy
        self.callback = None if callback is None else as_callback(callback)
        self.space = Space(settings.bounds, settings.rescale, settings.integers)
        self.ledger = Ledger()
        self.run = self._new_run(rng)
        self._rule: Penalty | Feasibility | None = None
        self._repair: ConstraintRepair | None = None
        if settings.constraints:
            starts = 0 if settings.x0 is None else len(settings.x0)
            self._gauge = Gauge(
                settings.constraints, settings.equality_tolerance, starts, self.space.some_point()
            )
            self._rule = Penalty(self.run, settings.planned_iterations)
            if settings.constraint_rule == "feasibility":
                self._rule = Feasibility(self.run, settings.has_band)
            if settings.has_band:
                self._repair = ConstraintRepair(self.run, self._gauge, self.space.continuous)
        self._undefined = Undefined(settings.population)
        self._objective: Objective | None = None  # an Optimizer has none
        self._replayed = False  # values of a checkpoint wait to be confirmed
        self.fault = ""  # why the best point is no success, though it looks like one
        self._diagnosis = Diagnosis(settings.constraint_rule)
        self._stalls_from = 0  # an iteration
        self._beginning_anew = False  # with other starting points
        self._first_anew: Any = None  # what the method then yields first
        self.scores: Array = np.empty(0)  # of the last batch
        self._iterating = False
        self._frame: Frame | None = None  # what the method wants drawn of this step
        self._at_best: tuple[float, Array] = (math.nan, _UNCONSTRAINED)  # objective and constraints
        self._seconds = stopwatch()
        self._bar: Bar | None = None
        self.sound = True  # False while a batch is half entered, and so for good after an error
        self._rows: Indices | slice | None = None  # the method's, where the driver adds its own
        self.message = "The run is not finished."
        self.pending: Array | None = None
        self._last = np.empty((0, self.space.box.dim))
        self._whole = True  # False once the budget has cut a batch short
        self._open_batches = 0  # since the last step ended
        self._callback_error: BaseException | None = None
        if settings.method.yields:
            self._search = settings.method.function(self.run, **settings.options)
            self._resume(None)
        if checkpoint:
            checkpoint.open()
        if settings.progress:
            self._bar = Bar(settings)

    def _new_run(self, rng: np.random.Generator) -> Run:
        settings, box, starts = self.settings, self.space.box, None
        if settings.x0 is not None:
            starts = self.space.positions(settings.x0)
            box = StartingBox(box.low, box.high, starts)
        sizes = settings.population, settings.max_iter, settings.max_evals
        return self.run_type(box, rng, *sizes, settings.record, self, starts)

    def tell(self, values: Array) -> None:
        """Take the pending batch's values, and run the method up to its next batch."""
        self._resume(self._enter(values, log=True))

    def replay(self) -> None:
        """Go through all that the checkpoint holds."""
        while self.pending is not None and (values := self._logged()) is not None:
            self._resume(self._enter(values, log=False))

    def complete(self, objective: Objective) -> None:
        """Run to the end, and confirm the values that came from elsewhere."""
        self._objective = objective
        if self.settings.method.yields:
            self.replay()
            while self.pending is not None:
                self._resume(self._enter(self._evaluate(), log=True))
        else:
            self._run_library()
        if self._replayed:
            self._confirm_log()
        if self.settings.recheck and objective.ran_on_workers:
            self._confirm_workers()
        elif self.has_unconfirmed_constraints:
            self.confirm_constraints()

    def _evaluate(self) -> Array:
        """The pending batch's values. Each point's constraints follow its objective if they can."""
        assert self._objective
        if self._replayed:
            self._confirm_log()
        if not self._rule or self._objective.batch:  # nothing follows, so no copy is needed
            return self._objective(self.points())
        x = self.points()  # the objective may overwrite its own copy
        return self._objective(x.copy(), lambda k: self._gauge.follow(x[k]))

    def samples(self) -> list[Sample]:
        """The first point and the best, with their values before a noisy problem's noise."""
        if self.ledger.number == 0:
            return [self._first]
        at_best = np.hstack(self._at_best).tolist()
        return [self._first, Sample(self._best().tolist(), at_best, self._first.sizes)]

    @property
    def has_unconfirmed_constraints(self) -> bool:
        called_apart = self._rule is not None and self._gauge.called_apart and self.run.nfev > 0
        return called_apart and self.settings.recheck and self.fault != OUT_OF_STEP

    def confirm_constraints(self) -> None:
        """At the best point, after its objective if there is one to call, and then at the first."""
        samples, constraints = self.samples(), self.settings.constraints
        for sample, objective in (samples[-1], self._objective), (samples[0], None):
            changes = confirm([sample], objective, constraints, called_apart=True, calls=1)
            if changes.constraints:
                self.fail(OUT_OF_STEP)
                return

    def _confirm_workers(self) -> None:
        changes = confirm(
            self.samples(), self._objective, self.settings.constraints, called_apart=True
        )
        if changes.objective:
            remedy = "use workers=1 and a new checkpoint" if self.checkpoint else "use workers=1"
            raise refusal(other_function(changes.objective, remedy), self.result())
        if changes.constraints:
            self.fail(OUT_OF_STEP)

    def _confirm_log(self) -> None:
        assert self.checkpoint
        self._replayed = False
        if not self.settings.recheck:
            return
        changes = confirm(
            self.samples(), self._objective, self.settings.constraints, called_apart=True, calls=2
        )
        if changes.noisy:
            cause = "cannot be confirmed, since the objective is noisy"
        elif changes.objective:
            cause = f"logs another objective: {changes.objective}"
        elif changes.constraints:
            cause = (
                "cannot be replayed: a constraint seems to read what the objective last computed, "
                "which a replay does not call"
            )
        else:
            if self._rule:
                self._gauge.called_apart = False
            return
        raise ValueError(
            f"{self.checkpoint.path} {cause}. {LEFT} Use another file, or recheck=False if you "
            "know that its values still hold."
        )

    def fail(self, fault: str) -> None:
        self.fault = fault
        self._stop("")
        warn(fault)  # a study shows no message

    def points(self) -> Array:
        """The pending batch, as a new array in the user's variables."""
        assert self.pending is not None
        try:
            x = self.space.points(self.pending)
        except ValueError as error:  # a position is NaN
            raise self._bad_yield(str(error)) from None
        if not self.run.nfev and (x0 := self.settings.x0) is not None:
            x[: len(x0)] = x0[: len(x)]  # rescaling there and back would round them
        return x

    def salvage(self, values: list[float]) -> None:
        """After an interrupt, take the values that the pending batch has got so far."""
        self._stop("The run was interrupted.")
        if values and self.sound and self.pending is not None:
            self.pending = self.pending[: len(values)]
            self._rows = None
            self._enter(np.array(values), log=False)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        if self.checkpoint:
            self.checkpoint.close()

    def result(self, history: bool = True) -> OptimizeResult:
        ledger = self.ledger
        fault = self.fault or self._diagnosis.explain(ledger)
        result = (OptimizeResult if history else SoFar)(
            x=self._best(),
            fun=ledger.fun,
            nfev=self.run.nfev,
            nit=self.run.nit,
            success=not fault,
            message=f"{fault} {self.message}".strip(),
            maxcv=math.inf if fault == OUT_OF_STEP else ledger.maxcv,
            method=self.settings.method.name,
        )
        if history:
            result.history = ledger.history()
        return result

    def _best(self) -> Array:
        ledger, x0 = self.ledger, self.settings.x0
        if ledger.z is None:
            return np.full(self.space.dim, np.nan)
        if x0 is not None and ledger.number < len(x0):
            return x0[ledger.number].copy()
        return self.space.points(ledger.z)[0]

    def _resume(self, fitness: Array | None) -> None:
        self._advance(fitness)
        self.sound = True
        if self._callback_error is not None:
            self._raise_callback_error()

    def _raise_callback_error(self) -> None:
        error, self._callback_error = self._callback_error, None
        if error is not None:
            raise error

    def _advance(self, fitness: Array | None) -> None:
        self.pending = None
        if self._whole:  # a batch that the budget cut short never reaches the method
            try:
                z = self._first_anew if self._beginning_anew else self._search.send(fitness)
                self._beginning_anew = False
            except StopIteration:
                if not self.run.nfev and self.settings.method.is_own:
                    place = own_method.at_its_definition(self.settings.method.function)
                    raise ValueError(f"The method ended, and never yielded. {place}") from None
                self._stop("The method has nothing left to move.")
            except Exception as error:
                function = self.settings.method.function
                if self.settings.method.is_own:
                    error.add_note(own_method.where_it_raised(error.__traceback__, function))
                raise
            else:
                if not self.run.stopped:
                    self._admit(z)
                    return
        self._search.close()
        if self._open_batches:
            self.end_step(is_iteration=self._iterating or not self.ledger.steps)
        self._finish()

    def _finish(self) -> None:
        self.sound = True
        self.close()
        if not self.fault and (coarse := self.space.too_coarse(self._best())):
            self.fail(coarse)

    def _admit(self, z: Any) -> None:
        run = self.run
        try:
            z = np.ascontiguousarray(z, dtype=float)
        except (TypeError, ValueError):
            raise self._bad_yield(f"A method must yield numbers, not {repr(z)[:60]}.") from None
        if z.ndim != 2 or len(z) == 0 or z.shape[1] != self._last.shape[1]:
            raise self._bad_yield(
                f"A method must yield positions of shape (n, {run.box.dim}), not {z.shape}."
            )
        if not self._iterating and self._open_batches > MAX_BATCHES_OUTSIDE_LOOP:
            raise self._bad_yield("A method must loop with `for progress in run.iterations():`.")
        if not run.nfev and (starts := run.starts) is not None:
            # Starting points come first, and only once if the method has taken them up.
            taken = min(len(z), len(starts))
            if not np.array_equal(z[:taken], starts[:taken]):
                taken = 0
            self._rows = np.r_[:taken, len(starts) : len(starts) + len(z) - taken]
            z = np.concatenate([starts, z[taken:]])
        elif self._repair and self._repair.next is not None:
            z = np.concatenate([self._repair.next, z])
            self._rows = slice(1, None)
        if run.max_evals and run.nfev + len(z) > run.max_evals:
            z = z[: run.max_evals - run.nfev]
            self._whole = False
        self.pending = z

    def _bad_yield(self, message: str) -> ValueError:
        if self.settings.method.is_own:
            message += f" {own_method.at_its_yield(self._search)}"
        return ValueError(message.strip())

    def _logged(self) -> Array | None:
        assert self.pending is not None
        values = self.checkpoint.replay(self.pending) if self.checkpoint else None
        if values is not None:
            self._replayed = True
        return values

    def _enter(self, values: Array, log: bool) -> Array:
        """Account for the pending batch, and return the fitness that the search sees."""
        run, z, ledger, settings = self.run, self.pending, self.ledger, self.settings
        assert z is not None
        violation, rule = _UNCONSTRAINED, self._rule
        if rule:
            q, violation = self._gauge.violations(self.points())
        if log and self.checkpoint:
            self.checkpoint.append(z, values)
        self.sound = False
        if not run.nfev:
            self._keep_first(values)
        told = values
        if self.noisy:
            values = told + run.rng.random(len(told))
        ledger.enter(z, values, violation, run.nfev)
        best = ledger.number - run.nfev  # its row in this batch, or negative
        if best >= 0:
            self._at_best = told[best], self._gauge.values[best] if rule else _UNCONSTRAINED
        if rule:
            self._diagnosis.note(q, violation, self._gauge, best)
        if not run.nfev and run.starts is not None and not run.stopped:
            self._let_best_starts_in(run.starts, values, violation)
        run.nfev += len(z)
        rows: Any = _ALL
        if self._rows is not None and self._whole:
            rows, self._rows = self._rows, None
            values = values[rows]
        if rule:
            values = self._score(rule, values, q[rows])
            if self._repair:
                self._repair.watch(z, rows, values, q)
        self.scores = values
        self._open_batches += 1
        if settings.record:
            self._last = z[rows].copy()
        if ledger.maxcv == 0:
            if ledger.fun == -math.inf:
                self._stop("")
            elif settings.target is not None and ledger.fun <= settings.target:
                self._stop("The target was reached.")
        if run.nfev == run.max_evals:
            self._stop("The budget of evaluations is spent.")
        elif settings.max_seconds and log and self._seconds() >= settings.max_seconds:
            self._stop("The time limit, max_seconds, has passed.")
        if self._bar is not None:
            self._bar.show(run, ledger, self._seconds())
        return self.fitness(values) if rule else values  # which spares most runs a call

    def _score(self, rule: Penalty | Feasibility, values: Array, q: Array) -> Array:
        """The fitness that the method sees, from the objective's values and the constraints'."""
        scores = rule.scores(values, self._undefined.measurable(values, q))
        self._undefined.note(scores)
        return scores

    def _keep_first(self, values: Array) -> None:
        finite = np.abs(values[np.isfinite(values)])
        at_first, sizes = [float(values[0])], [float(finite.min()) if len(finite) else 0.0]
        if self._rule:
            at_first += self._gauge.values[0].tolist()
            sizes += self._gauge.sizes.tolist()
        self._first = Sample(self.points()[0].tolist(), at_first, sizes)

    def _let_best_starts_in(self, starts: Array, values: Array, violation: Array) -> None:
        """A method takes the first starting points. If later ones prove better, it begins anew."""
        run, method = self.run, self.settings.method
        assert isinstance(run.box, StartingBox)
        room = run.population if method.library else len(run.box.handed_out)
        keys = [values, violation] if len(violation) else [values]
        best = np.lexsort([key[: len(starts)] for key in keys])[:room]
        if (best < room).all():
            return
        run.starts = starts[best]
        run.box = StartingBox(run.box.low, run.box.high, run.starts)
        self._beginning_anew = True
        if method.yields:
            self._search.close()
            self._search = method.function(run, **self.settings.options)
            self._first_anew = z = next(self._search)
            if np.array_equal(z, run.starts[: len(z)]):  # these have just been evaluated
                self._rows = best[: len(z)]
                self._beginning_anew = False

    # A `Run` calls the next five, on behalf of its method.

    def begin_prelude(self, rounds: int) -> None:
        """Only a method knows how many rounds precede its iterations, and each records a frame."""
        settings = self.settings
        if not settings.max_evals or settings.max_iter:  # else the evaluations have paid for them
            settings.require_room_to_record(rounds + settings.planned_iterations)

    def begin_iterations(self) -> None:
        self._iterating = True

    def fitness(self, scores: Array) -> Array:
        if not self._rule:
            return scores
        return self._undefined.ranked(self._rule.fitness(scores), scores)

    def keep_frame(self, frame: Frame) -> None:
        self._frame = frame

    def end_step(self, is_iteration: bool) -> None:
        run, ledger = self.run, self.ledger
        if not self._open_batches and not run.max_iter and run.nit > run.nfev + 1000:
            raise ValueError("The method's iterations yield no positions, so they never end.")
        self._open_batches = 0
        if is_iteration:
            run.nit += 1
        ledger.steps.append((run.nit, run.nfev, ledger.fun, ledger.maxcv))
        if run.recording:
            frame = self._frame or Frame(self._last, np.arange(len(self._last)))
            best = None if ledger.z is None else self._best()
            ledger.frames.append(replace(frame.mapped(self.space.unclipped), best=best))
            self._frame = None
        if not is_iteration:
            return
        if self._bar is not None:
            self._bar.show(run, ledger, self._seconds())
        if self.callback and self._callback_stops(self.callback):
            self._stop("The callback stopped the run.")
        if run.nit == run.max_iter:
            self._stop("The last iteration is done.")
        if self.settings.stall and self._stalled(*self.settings.stall):
            self._stop("The best value has stalled.")

    def _callback_stops(self, callback: Callback) -> bool:
        try:
            answer = callback(self.result(history=False))
        except StopIteration:
            return True
        except BaseException as error:  # raised here, inside the method, it would end it for good
            self._callback_error = error
            return False
        return answer is True or answer is np.True_

    def _stalled(self, window: int, tolerance: float) -> bool:
        # While small violations pass in the search, it does not work on the best feasible value.
        if self._small_violations_pass():
            self._stalls_from = self.run.nit
        if self.run.nit <= self._stalls_from + window:
            return False
        _, _, fun, maxcv = self.ledger.steps[-1 - window]
        gain = fun - self.ledger.fun
        return maxcv == 0 and (gain < tolerance * window or gain == 0)

    def _small_violations_pass(self) -> bool:
        return isinstance(self._rule, Feasibility) and self._rule.band_is_open

    def _stop(self, message: str) -> None:
        if not self.run.stopped:
            self.run.stopped, self.message = True, message

    def _run_library(self) -> None:
        """Let a library call the counted objective. Each of its batches is an iteration."""
        run = self.run
        failures: list[BaseException] = []
        self.begin_iterations()

        def is_over() -> bool:
            return run.stopped or bool(failures) or self._beginning_anew

        def evaluate(z: Array) -> Array:
            if is_over():
                raise _Halt
            try:
                self._admit(z)
                values = self._logged()
                if fresh := values is None:
                    values = self._evaluate()
                assert values is not None
                fitness = self._enter(values, log=fresh)
                self.end_step(is_iteration=True)
                self.sound = True
                self._raise_callback_error()
            except BaseException as error:  # libraries wrap errors, and the user's must not be
                failures.append(error)
            if is_over():
                raise _Halt
            if not self._rule:
                return fitness
            return self._undefined.ranked(self._rule.lasting(self.scores), self.scores)

        def run_loop() -> None:
            try:
                self.settings.method.function(run, evaluate, **self.settings.options)
            except Exception:
                if not is_over():
                    raise

        run_loop()
        if self._beginning_anew:
            self._beginning_anew = False
            run_loop()
        if failures:
            raise failures[0]
        self.pending = None
        self._finish()
