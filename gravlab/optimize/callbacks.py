"""What watches a run from outside: the user's callback, and the progress bar."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult
from tqdm import tqdm

from gravlab.checks import require
from gravlab.methods.run import Run
from gravlab.optimize.history import BestSoFar
from gravlab.optimize.settings import Settings
from gravlab.optimize.stopping import Stopping

Callback = Callable[..., Any]

_FORM = (
    "callback gets one argument, the result so far, and not a point. Write "
    "`def callback(intermediate_result):`, and read the best point from intermediate_result.x."
)


class Observers:
    """error: one that the callback has raised. Inside the method, it would end it for good."""

    def __init__(
        self,
        settings: Settings,
        callback: Callback | None,
        result: Callable[..., OptimizeResult],
        stopping: Stopping,
    ) -> None:
        self._settings, self._result, self._stopping = settings, result, stopping
        self._callback = None if callback is None else as_callback(callback)
        self.any = callback is not None or settings.progress
        self.bar: Bar | None = None
        self.error: BaseException | None = None

    def open(self) -> None:
        if self._settings.progress:
            self.bar = Bar(self._settings)

    def after_iteration(self, run: Run, best: BestSoFar) -> None:
        if self.bar is not None:
            self.bar.show(run, best, self._stopping.seconds())
        if self._callback and self._asks_to_stop(self._callback):
            self._stopping.stop("The callback stopped the run.")

    def raise_error(self) -> None:
        error, self.error = self.error, None
        if error is not None:
            raise error

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()

    def _asks_to_stop(self, callback: Callback) -> bool:
        try:
            answer = callback(self._result(history=False))
        except StopIteration:
            return True
        except BaseException as error:
            self.error = error
            return False
        return answer is True or answer is np.True_


class SoFar(OptimizeResult):
    """A result that explains itself to a callback which takes it for a point."""

    def __missing__(self, key: Any) -> Any:
        raise KeyError(key) if isinstance(key, str) else TypeError(_FORM)


def as_callback(callback: Callback) -> Callback:
    """A function of the result so far, whichever of SciPy's forms the user's has."""
    require(callable(callback), f"callback must be callable: {callback!r}.")
    try:
        signature = inspect.signature(callback, follow_wrapped=False)
    except (TypeError, ValueError):  # some built-in functions have none
        return callback
    if not _takes(signature, None):
        require(_takes(signature, intermediate_result=None), _FORM)
        return lambda result: callback(intermediate_result=result)
    if next(iter(signature.parameters)) not in ("x", "xk"):
        return callback

    def explained(result: OptimizeResult) -> Any:
        try:
            return callback(result)
        except (TypeError, ValueError, AttributeError, IndexError) as error:
            if _FORM not in str(error):
                error.add_note(_FORM)
            raise

    return explained


def _takes(signature: inspect.Signature, *args: Any, **keywords: Any) -> bool:
    try:
        signature.bind(*args, **keywords)
    except TypeError:
        return False
    return True


class Bar(tqdm):
    """How much is used of the nearest limit, and the best value so far."""

    def __init__(self, settings: Settings) -> None:
        limits = {"eval": settings.max_evals, "it": settings.max_iter, "s": settings.max_seconds}
        self._limits = {unit: limit for unit, limit in limits.items() if limit}
        unit, total = next(iter(self._limits.items()))
        super().__init__(desc=settings.method.name, total=total, unit=unit, smoothing=0, miniters=0)

    def show(self, run: Run, best: BestSoFar, seconds: float) -> None:
        used = {"eval": run.nfev, "it": run.nit, "s": seconds}
        self.unit = max(self._limits, key=lambda unit: used[unit] / self._limits[unit])
        self.total = self._limits[self.unit]
        self.n = self.total if used[self.unit] >= self.total else round(used[self.unit], 2)
        self.last_print_n = 0  # or a change of units would hold the next line back
        violation = f", violation {best.maxcv:.3g}" if best.maxcv > 0 else ""
        self.set_postfix_str(f"best {best.fun:.6g}{violation}", refresh=False)
        self.update(0)
