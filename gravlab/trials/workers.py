"""Where trials run on this machine: in this process, or in a pool of others."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import psutil
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor
from threadpoolctl import threadpool_limits

from gravlab.optimize.packing import edits

IDLE_SECONDS = 3600  # then a worker gives its memory back
# Threads slow small matrices, and change their rounding.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_LOCK = threading.Lock()  # or threads that ask at once would each start a pool
_POOLS: dict[bool, tuple[object, ProcessPoolExecutor]] = {}  # for the foreground and the background


@dataclass(frozen=True)
class Workers:
    """submit: as in `concurrent.futures`. room: how many calls may be under way now."""

    place: Literal["this process", "this machine", "a cluster"]
    submit: Callable[..., Future[Any]]
    room: Callable[[], int]


@contextmanager
def in_this_process() -> Iterator[Workers]:
    def submit(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*arguments))
        return future

    with threadpool_limits(1):
        yield Workers("this process", submit, lambda: 1)


@contextmanager
def on_this_machine(count: int, background: bool = False) -> Iterator[Workers]:
    """Processes that stay for the next study, unless this one is cut short.

    background: a pool of its own, which gives way to other work and outlasts any interrupt.
    """
    submit = partial(_submit, count, background, edits())
    try:
        # One call more than there are workers, so that none of them waits for the next.
        yield Workers("this machine", submit, lambda: count + 1)
    except BaseException:
        if not background and (kept := _POOLS.pop(background, None)):
            kept[1].shutdown(kill_workers=True)
        raise


def _submit(count: int, background: bool, files: object, *call: Any) -> Future[Any]:
    """Workers start anew once a file that they may have imported has changed, or one has died."""
    with _LOCK:
        started_for, pool = _POOLS.get(background, (None, None))
        if pool and started_for == (count, files):
            with suppress(BrokenProcessPool):
                return pool.submit(*call)
        if pool:
            pool.shutdown(wait=False)
        pool = ProcessPoolExecutor(
            count,
            timeout=IDLE_SECONDS,
            initializer=_settle,
            initargs=(os.getpid(), background),
            env=_ONE_THREAD,
        )
        _POOLS[background] = (count, files), pool
        return pool.submit(*call)


def _settle(parent: int, background: bool) -> None:
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches a process's children too
    if background and hasattr(os, "nice"):
        os.nice(5)  # drawing comes first


def _end_with(parent: int) -> None:
    """A parent that is killed has no chance to stop its children."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    os._exit(1)
