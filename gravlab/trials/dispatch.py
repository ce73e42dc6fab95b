"""The one loop that hands trials to workers, wherever those are, and confirms what comes back."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager
from functools import partial

import joblib
from threadpoolctl import threadpool_limits

from gravlab.checks import warn
from gravlab.optimize.confirmation import other_function, refusal
from gravlab.optimize.remote import REPEATING
from gravlab.trials.on_dask import on_cluster
from gravlab.trials.parcels import as_call
from gravlab.trials.trial import Record, Series, as_result
from gravlab.trials.workers import Workers, in_this_process, on_this_machine

Task = tuple[Series, int]

BATCH_SECONDS = 0.05  # short trials travel together
PATIENCE = 1.0  # seconds without a result, before the workers are asked again for room
_REMEDY = "use jobs=1 and no scheduler"


def workers_for(
    tasks: Sequence[Task], jobs: int | None, scheduler: str | None
) -> AbstractContextManager[Workers]:
    """jobs: None is all cores, but this process alone for an objective of one's own."""
    if scheduler is not None:
        return on_cluster(scheduler)
    if jobs is None and any(series.own_problem for series, _ in tasks):
        return in_this_process()
    count = joblib.effective_n_jobs(jobs or -1)
    return in_this_process() if count == 1 or len(tasks) == 1 else on_this_machine(count)


def execute(
    tasks: Sequence[Task],
    where: AbstractContextManager[Workers],
    stop: threading.Event | None = None,
) -> Generator[tuple[int, Record], None, None]:
    """Each task's index and record, in the order in which they finish.

    stop: once it is set, no further trial begins.
    """
    queue = deque(range(len(tasks)))
    running: dict[Future[list[Record]], list[int]] = {}
    took: dict[int, float] = {}  # the seconds of each series' last trial
    repeated: set[str] = set()  # the labels of a person's methods that have been run here again
    with where as workers:
        here = workers.place == "this process"
        every = {id(series): series for series, _ in tasks}
        calls = {key: series.run if here else as_call(series) for key, series in every.items()}
        while running or queue:
            while queue and len(running) < workers.room() and not (stop and stop.is_set()):
                batch = _next_batch(queue, tasks, {} if here else took)
                trials = [partial(calls[id(tasks[k][0])], tasks[k][1]) for k in batch]
                running[workers.submit(run_each, trials)] = batch
            if not running:
                return
            finished, _ = wait(running, PATIENCE, FIRST_COMPLETED)
            for future in sorted(finished, key=_has_failed):  # so that an error costs no result
                for k, record in zip(running.pop(future), future.result(), strict=True):
                    series, trial = tasks[k]
                    if record.pop("repeats", False):
                        warn(REPEATING.format("jobs"))
                    from_files = record.pop("from_files", False)
                    if id(series) not in took and series.recheck and not here:
                        _confirm_objective(series, record)
                        if series.label not in repeated:
                            repeated.add(series.label)
                            _confirm_method(series, trial, record, workers, from_files)
                    took[id(series)] = record["seconds"]
                    yield k, record
            workers.room()  # which raises if they are gone


def run_each(trials: list[Callable[[], Record]]) -> list[Record]:
    return [trial() for trial in trials]


def _next_batch(queue: deque[int], tasks: Sequence[Task], took: dict[int, float]) -> list[int]:
    """A trial whose series has not been timed fills a batch."""
    batch = []
    seconds = 0.0
    while queue and seconds < BATCH_SECONDS:
        batch.append(queue.popleft())
        series, _ = tasks[batch[-1]]
        seconds += took.get(id(series), BATCH_SECONDS)
    return batch


def _has_failed(future: Future[list[Record]]) -> bool:
    return future.cancelled() or future.exception() is not None


def _confirm_objective(series: Series, record: Record) -> None:
    if series.own_problem and (change := series.change_since(record)):
        raise refusal(other_function(change, _REMEDY), as_result(record))


def _confirm_method(
    series: Series, trial: int, record: Record, workers: Workers, from_files: bool
) -> None:
    """A person's method must give the same trial here.

    One that never repeats itself cannot, and a cluster's processors may round otherwise. Those are
    let pass, unless the workers read a module from its file.
    """
    if not callable(series.settings["method"]) or series.settings.get("max_seconds"):
        return
    if workers.place == "a cluster" and not from_files:
        return
    with threadpool_limits(1):
        again = series.run(trial)["x"]
        if again != record["x"] and (from_files or again == series.run(trial)["x"]):
            change = f"trial {trial} of {series.label} ends at another point here"
            raise refusal(other_function(change, _REMEDY), as_result(record))
