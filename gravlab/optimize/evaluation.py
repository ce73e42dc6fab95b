"""Where a run's values come from: its checkpoint first, and then the objective."""

from gravlab.compiled import Array
from gravlab.optimize.checkpoint import LEFT
from gravlab.optimize.confirmation import confirm, other_function, refusal
from gravlab.optimize.driver import Driver
from gravlab.optimize.failure import OUT_OF_STEP
from gravlab.optimize.objective import Objective


class _Halt(Exception):
    """Unwinds a library's own loop."""


def complete(driver: Driver, objective: Objective) -> None:
    """Run to the end, and confirm the values that came from elsewhere."""
    if driver.settings.method.yields:
        if replay(driver):
            _confirm_log(driver, objective)
        while driver.pending is not None:
            driver.tell(_evaluate(driver, objective))
    else:
        _LibraryLoop(driver, objective).run()
    if driver.settings.recheck and objective.ran_on_workers:
        _confirm_workers(driver, objective)
    elif has_unconfirmed_constraints(driver):
        confirm_constraints(driver, objective)


def replay(driver: Driver) -> bool:
    """Go through all that the checkpoint holds, and say whether it held anything."""
    replayed = False
    while (values := _logged(driver)) is not None:
        driver.tell(values, log=False)
        replayed = True
    return replayed


def _logged(driver: Driver) -> Array | None:
    if driver.checkpoint is None or driver.pending is None:
        return None
    return driver.checkpoint.replay(driver.pending)


def _evaluate(driver: Driver, objective: Objective) -> Array:
    """The pending batch's values. Each point's constraints follow its objective if they can."""
    x = driver.points()
    if not driver.constrained or objective.batch:
        return objective(x)
    violations = driver.constrained.violations
    return objective(x.copy(), lambda k: violations.follow(x[k]))  # it may overwrite its copy


class _LibraryLoop:
    """Lets a library call the counted objective. Each of its batches is an iteration."""

    def __init__(self, driver: Driver, objective: Objective) -> None:
        self._driver, self._objective = driver, objective
        self._starts = driver.run.starts  # with which the library began
        self._error: BaseException | None = None
        self._replayed = False  # values of the checkpoint wait to be confirmed

    def run(self) -> None:
        driver = self._driver
        driver.steps.iterating = True
        self._call_library()
        if self._starts is not driver.run.starts:  # later starting points have proved better
            self._starts = driver.run.starts
            self._call_library()
        if self._error is not None:
            raise self._error
        driver.finish()
        if self._replayed:
            _confirm_log(driver, self._objective)

    def _is_over(self) -> bool:
        run = self._driver.run
        return run.stopped or self._error is not None or self._starts is not run.starts

    def _call_library(self) -> None:
        settings = self._driver.settings
        try:
            settings.method.function(self._driver.run, self._fitness, **settings.options)
        except Exception:
            if not self._is_over():
                raise

    def _fitness(self, z: Array) -> Array:
        if not self._is_over():
            try:
                self._iterate(z)
            except BaseException as error:  # libraries wrap errors, and the user's must not be
                self._error = error
        if self._is_over():
            raise _Halt
        return self._driver.scoring.lasting_fitness()

    def _iterate(self, z: Array) -> None:
        driver = self._driver
        driver.admit(z)
        if (logged := _logged(driver)) is not None:
            self._replayed = True
            driver.enter(logged, log=False)
        else:
            if self._replayed:
                self._replayed = False
                _confirm_log(driver, self._objective)
            driver.enter(_evaluate(driver, self._objective), log=True)
        driver.steps.end_step(is_iteration=True)
        driver.sound = True
        driver.observers.raise_error()


def has_unconfirmed_constraints(driver: Driver) -> bool:
    if not driver.constrained or not driver.settings.recheck or driver.fault == OUT_OF_STEP:
        return False
    return driver.constrained.violations.called_apart and driver.run.nfev > 0


def confirm_constraints(driver: Driver, objective: Objective | None) -> None:
    """At the best point, after its objective if there is one to call, and then at the first."""
    samples, constraints = driver.samples.both(), driver.settings.constraints
    for sample, evaluate in (samples[-1], objective), (samples[0], None):
        changes = confirm([sample], evaluate, constraints, called_apart=True, calls=1)
        if changes.constraints:
            driver.fail(OUT_OF_STEP)
            return


def _confirm_workers(driver: Driver, objective: Objective) -> None:
    constraints = driver.settings.constraints
    changes = confirm(driver.samples.both(), objective, constraints, called_apart=True)
    if changes.objective:
        remedy = "use workers=1 and a new checkpoint" if driver.checkpoint else "use workers=1"
        raise refusal(other_function(changes.objective, remedy), driver.result())
    if changes.constraints:
        driver.fail(OUT_OF_STEP)


def _confirm_log(driver: Driver, objective: Objective) -> None:
    assert driver.checkpoint
    if not driver.settings.recheck:
        return
    constraints = driver.settings.constraints
    changes = confirm(driver.samples.both(), objective, constraints, called_apart=True, calls=2)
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
        if driver.constrained:
            driver.constrained.violations.called_apart = False
        return
    raise ValueError(
        f"{driver.checkpoint.path} {cause}. {LEFT} Use another file, or recheck=False if you "
        "know that its values still hold."
    )
