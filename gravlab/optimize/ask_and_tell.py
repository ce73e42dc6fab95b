"""`Optimizer`: the driver of `minimize`, with the evaluation left to the caller."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from gravlab.checks import require
from gravlab.compiled import Array
from gravlab.optimize.callbacks import Callback
from gravlab.optimize.checkpoint import Checkpoint
from gravlab.optimize.evaluation import confirm_constraints, has_unconfirmed_constraints, replay
from gravlab.optimize.failure import OUT_OF_STEP
from gravlab.optimize.minimizing import Seed, checked_settings, start
from gravlab.optimize.objective import as_batch

_INTERRUPTED = (
    "The run was interrupted inside tell(), and this Optimizer cannot go on. If it has a "
    "checkpoint, a new one with the same arguments resumes; if not, start one with x0=result.x."
)


class Optimizer:
    """The same run as `minimize`, with the evaluation in your hands.

    >>> opt = Optimizer([(-10, 10)] * 2, "gsa", rng=0, max_evals=500)
    >>> while not opt.done:
    ...     points = opt.ask()
    ...     opt.tell((points**2).sum(axis=1))
    >>> opt.result.nfev
    500

    The arguments are those of `minimize`. With a checkpoint, a new Optimizer goes on where the
    last one was told to. With constraints that call a function of yours, the last `ask` gives the
    best point once more, so that they can be confirmed right after you have evaluated it.
    """

    def __init__(
        self,
        bounds: Any,
        method: str | Callable[..., Any] = "tidal",
        *,
        rng: Seed = None,
        population: int | None = None,
        max_iter: int | None = None,
        max_evals: int | None = None,
        target: float | None = None,
        stall: tuple[int, float] | None = None,
        constraints: Any = (),
        rescale: bool = True,
        callback: Callback | None = None,
        record: bool = False,
        checkpoint: str | os.PathLike[str] | None = None,
        options: Mapping[str, Any] | None = None,
        x0: ArrayLike | None = None,
        integrality: ArrayLike | None = None,
        max_seconds: float | None = None,
        progress: bool = False,
        constraint_rule: str = "feasibility",
        equality_tolerance: ArrayLike | None = None,
        recheck: bool = True,
    ) -> None:
        given = dict(locals())
        settings = checked_settings(given)
        require(
            settings.method.yields,
            f"{settings.method.name} runs its library's own loop, so it has no ask and tell. "
            "Use minimize.",
        )
        self._driver = start(settings, given, {}, noisy=False)
        replay(self._driver)
        # Values may come back from a simulator that outlived the process that asked.
        self._asked = checkpoint is not None
        self._confirmed = False
        if self._awaits_confirmation and self._driver.checkpoint:
            self._recall_confirmation(self._driver.checkpoint)

    @property
    def done(self) -> bool:
        return self._search_is_over and not self._awaits_confirmation

    @property
    def result(self) -> OptimizeResult:
        """The best point so far, as `minimize` returns it."""
        if has_unconfirmed_constraints(self._driver) and not self._confirmed:
            confirm_constraints(self._driver, None)
        return self._driver.result()

    def ask(self) -> Array:
        """The next (n, d) points to evaluate. They stay the same until `tell`."""
        if self._awaits_confirmation:
            points = self._best()
        else:
            self._pending()
            points = self._driver.points()
        self._asked = True
        return points

    def tell(self, values: ArrayLike) -> None:
        """Give the n values of the points asked, in order. NaN stands for a failed evaluation."""
        n = 1 if self._awaits_confirmation else len(self._pending())
        if not self._asked:
            raise RuntimeError("Call ask() before each tell().")
        batch = as_batch(values, n)
        if self._awaits_confirmation:
            self._confirm()
            return
        told = self._driver.run.nfev
        try:
            self._driver.tell(batch)
        finally:
            if not self._driver.sound:
                self._driver.stopping.message = _INTERRUPTED
            self._asked = self._driver.run.nfev == told  # refused values can be told again

    def __getstate__(self) -> None:
        raise TypeError(
            "An Optimizer cannot be pickled or copied, since its method is a running generator. "
            "Give it a checkpoint: a new Optimizer with the same arguments goes on from that file."
        )

    @property
    def _search_is_over(self) -> bool:
        return self._driver.pending is None and self._driver.sound

    @property
    def _awaits_confirmation(self) -> bool:
        unconfirmed = has_unconfirmed_constraints(self._driver) and not self._confirmed
        return unconfirmed and self._search_is_over

    def _confirm(self) -> None:
        driver = self._driver
        confirm_constraints(driver, None)
        if driver.checkpoint:
            driver.checkpoint.note_confirmed(self._best(), driver.fault != OUT_OF_STEP)
        self._confirmed = True

    def _best(self) -> Array:
        return np.array([self._driver.samples.both()[-1].x])

    def _recall_confirmation(self, checkpoint: Checkpoint) -> None:
        holds = checkpoint.confirmed(self._best())
        self._confirmed = holds is not None
        if holds is False:
            self._driver.fail(OUT_OF_STEP)

    def _pending(self) -> Array:
        if not self._driver.sound:
            raise RuntimeError(self._driver.stopping.message)
        if self._driver.pending is None:
            raise RuntimeError("The run is done: read its result.")
        return self._driver.pending
