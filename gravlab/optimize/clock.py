"""Time that stands still while numba compiles, or loads from its cache."""

import threading
import time
from collections.abc import Callable
from functools import cache

from numba.core import event


class _Compiling(threading.local, event.Listener):
    """Each thread's time at numba's compiler lock, which nests."""

    def __init__(self) -> None:
        self.depth = 0
        self.spent = [0.0, 0.0]  # on the wall and in the processor

    def on_start(self, _: event.Event) -> None:
        if self.depth == 0:
            self._began = _now()
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        if self.depth == 1:
            for k, now in enumerate(_now()):
                self.spent[k] += now - self._began[k]
        self.depth = max(0, self.depth - 1)  # the lock may have been held when this was imported


def _now() -> tuple[float, float]:
    return time.perf_counter(), time.thread_time()


_COMPILING = _Compiling()
event.register("numba:compiler_lock", _COMPILING)


@cache
def _is_fine(clock: Callable[[], float]) -> bool:
    """Measured, since Windows reports a far finer resolution than it has."""
    readings = [clock() for _ in range(1000)]
    return len(set(readings)) > 20


def stopwatch(cpu: bool = False) -> Callable[[], float]:
    """Tells the seconds since this call: on the wall, or of this thread's processor time.

    Windows counts processor time in steps of 15.6 ms, longer than many trials. There the wall
    clock stands in for it.
    """
    cpu = cpu and _is_fine(time.thread_time)
    clock = time.thread_time if cpu else time.perf_counter
    spent = _COMPILING.spent
    kind = 1 if cpu else 0
    began = clock() - spent[kind]
    return lambda: clock() - spent[kind] - began
