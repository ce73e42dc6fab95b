"""Run trials in this process, on its cores through joblib, or on a Dask cluster."""

import importlib
import os
import pickle
import sys
from collections.abc import Generator, Sequence
from contextlib import closing
from typing import Any

import joblib
import numpy as np
from numba.extending import is_jitted
from threadpoolctl import threadpool_limits

from gravlab.checks import require, warn
from gravlab.driver.packing import Pickler, edits, pack
from gravlab.driver.remote import REPEATING, runner
from gravlab.trials.on_dask import on_cluster
from gravlab.trials.revisions import source
from gravlab.trials.trial import Record, Series
from gravlab.trials.workers import end_with

Task = tuple[Series, int]


def execute(
    tasks: Sequence[Task], jobs: int, scheduler: str | None
) -> Generator[tuple[int, Record], None, None]:
    """Each task's index and record, in the order in which they finish."""
    if scheduler is None and (joblib.effective_n_jobs(jobs) == 1 or len(tasks) == 1):
        with threadpool_limits(1):  # threads slow small matrices, and change their rounding
            for index, (series, trial) in enumerate(tasks):
                yield index, series.run(trial)
        return
    distinct = {id(series): series for series, _ in tasks}
    packed = {identity: _pack(series) for identity, series in distinct.items()}
    calls = [(index, packed[id(series)], trial) for index, (series, trial) in enumerate(tasks)]
    if scheduler is not None:
        results: Any = on_cluster(scheduler, _work, calls)
    else:
        # joblib keeps its workers until their initializer gets other arguments.
        watched = {"initializer": _settle, "initargs": (os.getpid(), edits())}
        with joblib.parallel_config("loky", inner_max_num_threads=1, **watched):
            parallel = joblib.Parallel(jobs, return_as="generator_unordered")
        results = parallel(joblib.delayed(_work)(*call) for call in calls)
    with closing(results):
        for index, record in results:
            if record.pop("repeats", False):
                warn(REPEATING.format("jobs"))
            yield index, record


def _settle(parent: int, _edits: object) -> None:
    end_with(parent)


def _work(index: int, packed: bytes, trial: int) -> tuple[int, Record]:
    def use(sent: tuple[Series, str]) -> None:
        series, code = sent
        require(
            code == _code(series),
            f"A worker has another version of {series.label} than this process. After an edit, "
            "restart the kernel; on a cluster, install the same gravlab everywhere.",
        )
        record.update(series.run(trial))

    def probe(sent: tuple[Series, str]) -> bytes:
        return sent[0].measure(np.array([record["x"]] * 2)).tobytes()

    record: Record = {}
    stream, parcel, watched = pickle.loads(packed)
    _, state = runner()(parcel, [*stream, trial], use, probe if watched and not trial else None)
    return index, record | {"repeats": True} if state == "repeats" else record


def _code(series: Series) -> str:
    method = series.settings["method"]
    return source(method).digest if isinstance(method, str) else ""


class _Pickler(Pickler):
    def reducer_override(self, thing: Any) -> Any:
        # Sent by name, a compiled function loads from numba's cache instead of compiling again.
        if is_jitted(thing) and thing.__module__.startswith("gravlab."):
            place = thing.__module__, thing.py_func.__name__
            if getattr(sys.modules[place[0]], place[1], None) is thing:
                return _imported, place
        return super().reducer_override(thing)


def _imported(module: str, name: str) -> Any:
    return getattr(importlib.import_module(module), name)


def _pack(series: Series) -> bytes:
    try:
        parcel = pack((series, _code(series)), _Pickler, holds_users_code=not series.portable)
    except Exception as error:
        raise ValueError(
            f"{series.label} on {series.problem_label} cannot be sent to other processes "
            f"({error}). Use jobs=1."
        ) from error
    return pickle.dumps((series.stream, parcel, not series.portable))
