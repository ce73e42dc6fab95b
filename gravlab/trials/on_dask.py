"""The workers of an existing Dask cluster."""

import asyncio
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from gravlab.checks import require
from gravlab.trials.workers import Workers

CONNECT_SECONDS = 5.0
LOOK_SECONDS = 2.0  # between counts of the workers
WORKERLESS_SECONDS = 60.0
QUEUED = 256  # calls at the scheduler, beside a few for each worker: a study may hold millions
QUEUED_PER_WORKER = 8

_TURN = threading.Lock()


@contextmanager
def on_cluster(address: str) -> Iterator[Workers]:
    """Dask repeats the calls of a worker that is lost."""

    # A nested function travels by value, and the rest as bytes, so the scheduler needs no gravlab.
    def trials(packed: bytes) -> Any:
        run, *arguments = pickle.loads(packed)
        return run(*arguments)

    def submit(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return executor.submit(trials, pickle.dumps((_alone, function, arguments)))

    def room() -> int:
        return QUEUED + QUEUED_PER_WORKER * census.count()

    with _connect(address) as client:
        executor = client.get_executor(pure=False)
        census = _Census(client, address)
        try:
            yield Workers("a cluster", submit, room)
        except CancelledError:
            raise _lost(address) from None


def _alone(function: Callable[..., Any], call: tuple[Any, ...]) -> Any:
    """One call at a time in a process: an objective or a library may keep global state."""
    with _TURN:
        return function(*call)


def _connect(address: str) -> Any:
    require(address.strip() != "", "scheduler is empty. Give an address, or None for this machine.")
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            'A scheduler needs Dask. In a checkout of gravlab, run: pip install ".[cluster]"'
        ) from None
    try:
        with ThreadPoolExecutor(1) as pool:  # in a notebook, this thread's event loop is taken
            pool.submit(asyncio.run, _greet(address)).result()
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise ValueError(
            f"scheduler must be an address such as tcp://HOST:8786, not {address!r}: {error}"
        ) from None
    except OSError as error:
        reason = str(error) or "timed out"
        raise ConnectionError(
            f"No Dask scheduler answers at {address} ({reason}). Start one with "
            "`dask scheduler`, and use the address that it prints."
        ) from None


async def _greet(address: str) -> None:
    """Dask's own timeout leaves out the handshake, so it hangs on another program's port."""
    from distributed import Security
    from distributed.comm import connect

    security = Security().get_connection_args("client")
    greeting = connect(address, CONNECT_SECONDS, **security)
    await (await asyncio.wait_for(greeting, CONNECT_SECONDS)).close()


def _lost(address: str) -> ConnectionError:
    return ConnectionError(
        f"The Dask scheduler at {address} is gone, or has canceled the trials. "
        "Those in the store are kept: run again to resume."
    )


class _Census:
    """Counts the workers now and then, since Dask would wait for ever, and in silence, on none."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._count = 0
        self._looked = -float("inf")
        self._seen = time.monotonic()
        self._said: set[str] = set()

    def count(self) -> int:
        if time.monotonic() - self._looked >= LOOK_SECONDS:
            self._look()
        return self._count

    def _look(self) -> None:
        if self._client.status != "running":
            raise _lost(self._address)
        try:
            threads = self._client.nthreads()
        except OSError:
            raise _lost(self._address) from None
        self._count = len(threads)
        self._looked = time.monotonic()
        if threads:
            self._seen = self._looked
            if max(threads.values()) > 1:
                self._say("A Dask worker runs one trial at a time. Start them with --nthreads 1.")
            return
        none = f"The Dask scheduler at {self._address} has no workers."
        if self._looked - self._seen >= WORKERLESS_SECONDS:
            raise ConnectionError(
                f"{none} Start some with `dask worker {self._address} --nworkers -1 "
                "--nthreads 1`, and run again. Trials in the store are kept."
            )
        self._say(f"{none} Waiting {WORKERLESS_SECONDS:g} s for one.")

    def _say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            warnings.warn(message, stacklevel=2)
