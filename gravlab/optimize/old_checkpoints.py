"""Checkpoints of gravlab 0.1, whose runs go on by the rules with which they began."""

from dataclasses import replace
from typing import Any

import numpy as np

from gravlab.compiled import Array
from gravlab.methods.run import Run
from gravlab.optimize.checkpoint import MENDS, Checkpoint
from gravlab.optimize.driver import Driver
from gravlab.optimize.scoring import ConstrainedScoring
from gravlab.optimize.settings import Settings

FORMER_TOLERANCE = 1e-4

# Options whose default mends a fault. A log that lacks one was written with the value given here.
BEFORE_MENDING = {
    "de": ("restart", "library"),
    "cma-es": ("restart", "library"),
    "l-shade": ("bound_strategy", "random"),
}


class _RunPacedByMaxIter(Run):
    @property
    def paced_by_iterations(self) -> bool:
        return bool(self.max_iter)


class _DriverPacedByMaxIter(Driver):
    """For a log with "mends": 1. `max_iter` paces the run, even if `max_evals` is nearer."""

    run_type = _RunPacedByMaxIter


class _UnmendedScoring(ConstrainedScoring):
    """Points without a value do not rank by their violation, and a stall always counts."""

    def _scores(self, values: Array, q: Array) -> Array:
        return self._rule.scores(values, q)

    def small_violations_pass(self) -> bool:
        return False


class _UnmendedDriver(_DriverPacedByMaxIter):
    """For a log without "mends". Surplus starting points do not join the search."""

    scoring_type = _UnmendedScoring

    def _let_best_starts_in(self, values: Array, violation: Array) -> None:
        pass


def continued(checkpoint: Checkpoint, settings: Settings) -> tuple[Settings, type[Driver]]:
    """The settings and driver with which a log goes on. An old log gets the entries it lacks."""
    logged = checkpoint.logged
    if logged is None or logged.get("mends", 0) >= MENDS:
        return settings, Driver
    driver = _DriverPacedByMaxIter if "mends" in logged else _UnmendedDriver
    checkpoint.logged = _former_defaults(logged, settings) | logged | {"mends": MENDS}
    if not settings.method.is_own and settings.method.name in BEFORE_MENDING:
        name, value = BEFORE_MENDING[settings.method.name]
        if f"option {name}" not in logged:
            settings = replace(settings, options=settings.options | {name: value})
    return settings, driver


def _former_defaults(logged: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """A setting was logged only if it differed from these."""
    limits = logged["constraints"]
    tolerance: Any = None
    if any((np.array(low, float) == np.array(high, float)).any() for low, high in limits):
        tolerance = FORMER_TOLERANCE
        given = settings.equality_tolerance
        if given is not None and np.all(given == FORMER_TOLERANCE):  # it may be a list of them
            tolerance = given.tolist()
    return {
        "x0": None,
        "integrality": None,
        "constraint_rule": "penalty" if limits else "feasibility",
        "equality_tolerance": tolerance,
    }
