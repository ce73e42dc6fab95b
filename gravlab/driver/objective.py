"""Calling the user's function on a batch, here or in worker processes."""

import copy
import itertools
import pickle
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gravlab.checks import as_value, as_values, unboxed, warn
from gravlab.compiled import Array
from gravlab.driver.packing import pack
from gravlab.driver.remote import REPEATING, runner

CHUNKS_PER_WORKER = 4  # evens out objectives whose cost varies from point to point


@contextmanager
def evaluator(
    fun: Callable[..., Any],
    args: tuple[Any, ...],
    batch: bool,
    workers: int,
    unfinished: list[float],
) -> Iterator[Callable[[Array], Array]]:
    """A function from (n, d) points to n checked values.

    If it is interrupted, `unfinished` holds the values of the batch's first points.
    """

    def serial(x: Array) -> Array:
        if batch:
            return as_batch(fun(x, *args), len(x))
        for k in range(len(x)):  # quicker than iterating, which ends with an exception
            value = fun(x[k], *args)
            unfinished.append(value if isinstance(value, float) else as_value(unboxed(value)))
        values = np.array(unfinished)
        unfinished.clear()
        return values

    if workers == 1:
        yield serial
        return

    from joblib import Parallel, delayed, effective_n_jobs

    task = delayed(_task(batch))
    packed = _packed(fun, args)
    numbers = itertools.count()
    chunks = effective_n_jobs(workers) * (1 if batch else CHUNKS_PER_WORKER)
    with Parallel(n_jobs=workers, batch_size=1, pre_dispatch="all") as pool:

        def parallel(x: Array) -> Array:
            if len(x) == 1:
                return serial(x)
            parts = np.array_split(x, min(chunks, len(x)))
            # Points go as bytes, since joblib would turn a large array into a read-only file.
            calls = [task(packed, pickle.dumps(part), next(numbers)) for part in parts]
            answers, repeats = zip(*pool(calls), strict=True)
            if any(repeats):
                warn(REPEATING.format("workers"))
            if batch:
                return np.concatenate(list(map(as_batch, answers, map(len, parts))))
            return np.array([as_value(unboxed(value)) for answer in answers for value in answer])

        yield parallel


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
