"""Calling the user's function on a batch, here or in worker processes."""

import copy
import itertools
import pickle
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gravlab.checks import as_value, as_values, unboxed, warn
from gravlab.compiled import Array
from gravlab.optimize.packing import edits, pack
from gravlab.optimize.remote import REPEATING, runner

CHUNKS_PER_WORKER = 4  # evens out objectives whose cost varies from point to point


@dataclass
class Objective:
    """Maps (n, d) points to n checked values."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    batch: bool
    unfinished: list[float] = field(default_factory=list)  # after an interrupt, the first values
    ran_on_workers: bool = False
    _on_workers: Callable[[Array], Array] | None = None

    def __call__(self, x: Array, after_each: Callable[[int], None] | None = None) -> Array:
        """A single point is always evaluated in this process.

        after_each: gets the number of each point that has just been evaluated alone, here.
        """
        if self._on_workers and len(x) > 1:
            return self._on_workers(x)
        fun, args, unfinished = self.fun, self.args, self.unfinished
        if self.batch:
            return as_batch(fun(x, *args), len(x))
        for k in range(len(x)):  # quicker than iterating, which ends with an exception
            value = fun(x[k], *args)
            unfinished.append(value if isinstance(value, float) else as_value(unboxed(value)))
            if after_each:
                after_each(k)
        values = np.array(unfinished)
        unfinished.clear()
        return values

    @contextmanager
    def shared_among(self, workers: int) -> Iterator[None]:
        if workers == 1:
            yield
            return

        from joblib import Parallel, delayed, effective_n_jobs

        task = delayed(_task(self.batch))
        packed = _packed(self.fun, self.args)
        numbers = itertools.count()
        chunks = effective_n_jobs(workers) * (1 if self.batch else CHUNKS_PER_WORKER)

        def on_workers(x: Array) -> Array:
            parts = np.array_split(x, min(chunks, len(x)))
            # Points go as bytes, since joblib would turn a large array into a read-only file.
            calls = [task(packed, pickle.dumps(part), next(numbers)) for part in parts]
            answers, repeats = zip(*pool(calls), strict=True)
            self.ran_on_workers = True
            if any(repeats):
                warn(REPEATING.format("workers"))
            if self.batch:
                return np.concatenate(list(map(as_batch, answers, map(len, parts))))
            return np.array([as_value(unboxed(value)) for answer in answers for value in answer])

        # joblib keeps its workers until their initializer gets other arguments. This one is idle.
        renewed = {"initializer": len, "initargs": (edits(),)}
        with Parallel(n_jobs=workers, batch_size=1, pre_dispatch="all", **renewed) as pool:
            self._on_workers = on_workers
            yield


def as_batch(answer: Any, n: int) -> Array:
    """The values for n points, as a new array of floats."""
    if type(answer) is np.ndarray and answer.shape == (n,) and answer.dtype.char == "d":
        return answer.astype(float)
    return as_values(unboxed(answer), n)


def _packed(fun: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    """The objective, pickled once. As an array, a large one reaches workers by shared memory."""
    try:
        return np.frombuffer(pack((fun, args)), np.uint8)
    except Exception as error:
        raise ValueError(
            f"The objective or its args cannot be sent to worker processes: {error}. "
            "Open files, connections and locks inside the function, or use workers=1."
        ) from error


def _task(batch: bool) -> Callable[[Any, bytes, int], Any]:
    """What a worker runs. Its noise follows from the points and the task's number."""
    run = runner()

    def task(packed: Any, points: bytes, number: int) -> Any:
        def use(objective: Any, n: int | None = None) -> Any:
            fun, args = objective
            x = pickle.loads(points)[:n]
            return copy.copy(fun(x, *args)) if batch else [copy.copy(fun(p, *args)) for p in x]

        def probe(objective: Any) -> bytes:
            return pickle.dumps(use(objective, 2 if batch else 1))

        return run(packed, [zlib.crc32(points), number], use, None if number else probe)

    return task
