"""Trials for a live figure: computed on this machine while the notebook stays usable."""

import os
import signal
import threading
from collections import Counter, deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from functools import cache
from typing import Any

import joblib
import numpy as np
import pandas as pd
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from gravlab.trials import dispatch
from gravlab.trials.dispatch import Task
from gravlab.trials.running import complete, tabulate
from gravlab.trials.session import Session
from gravlab.trials.study import Study
from gravlab.trials.trial import Record, Series
from gravlab.trials.workers import end_with

FIRST_FEW = 5  # trials, which every series gets before any gets more
STARTING, ONE_EACH, ROUGH = range(3)  # every series has at least 0, 1 or FIRST_FEW trials
BATCH_SECONDS = 0.05  # short trials travel together
IDLE_SECONDS = 3600  # then a worker gives its memory back
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_POOL_LOCK = threading.Lock()  # or threads that ask at once would each start a pool
_NUMBERS = ("fun", "maxcv", "nfev", "nit", "seconds", "cpu_seconds")


class Work:
    """A study that fills in. `run` computes it, and any thread may look at it or cancel it.

    cost: a series' expected seconds for a trial. news: called whenever there is more to see.
    """

    def __init__(
        self,
        session: Session,
        study: Study,
        cost: Callable[[Series], float],
        news: Callable[[], None] = lambda: None,
    ) -> None:
        self.session, self.study, self._cost, self._news = session, study, cost, news
        self.series = [series for series, _ in study.planned]
        self.wanted = [count for _, count in study.planned]
        self.records = [session.read_shipped(*pair, study.details) for pair in study.planned]
        self.cancelled, self.finished = threading.Event(), threading.Event()
        self.error: Exception | None = None
        self.done = self.missing = 0
        self.stage = STARTING
        self._workers = joblib.effective_n_jobs(session.jobs)
        self._took: dict[int, float] = {}  # seconds of each series' last trial
        self._left: Counter[int] = Counter()  # trials of each series

    def run(self) -> None:
        try:
            complete(self.series, self.records, self.wanted, self.session.store, self._compute)
        except Exception as error:
            self.error = error
        self.finished.set()
        self._news()

    def table(self) -> pd.DataFrame:
        """The trials so far. A series without any has a row of NaN, which keeps its place."""
        pairs = zip(self.series, self.records, strict=True)
        known = [records.copy() or {0: _blank(series)} for series, records in pairs]
        return tabulate(self.series, known, self.study.details, {})

    def seconds_left(self) -> float | None:
        """None until every series has had its first few trials, and so has been timed."""
        if self.stage < ROUGH:
            return None
        ahead = sum(self._took.get(name, 0) * count for name, count in self._left.copy().items())
        return ahead / self._workers

    def _compute(self, tasks: Sequence[Task]) -> Generator[tuple[int, Record], None, None]:
        order = sorted(range(len(tasks)), key=lambda k: self._urgency(*tasks[k]))
        queue = deque(order)
        parcels: dict[int, bytes] = {}
        by_stage = Counter(_stage_of(trial) for _, trial in tasks)
        self._left = Counter(id(series) for series, _ in tasks)
        self.missing = len(tasks)
        running: set[Any] = set()
        while running or (queue and not self.cancelled.is_set()):
            # One batch more than there are workers, so that none of them waits for the next.
            while queue and len(running) <= self._workers and not self.cancelled.is_set():
                calls = []
                for k in self._next_batch(queue, tasks):
                    series, trial = tasks[k]
                    if id(series) not in parcels:
                        parcels[id(series)] = dispatch._pack(series)
                    calls.append((k, parcels[id(series)], trial))
                running.add(_submit(self._workers, _work, calls))
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            for k, record in (pair for future in finished for pair in future.result()):
                yield k, record
                series, trial = tasks[k]
                self.done += 1
                self._took[id(series)] = record["seconds"]
                self._left[id(series)] -= 1
                by_stage[_stage_of(trial)] -= 1
            self.stage = min((stage for stage, left in by_stage.items() if left), default=ROUGH)
            self._news()

    def _urgency(self, series: Series, trial: int) -> tuple[float, ...]:
        """First one trial of each series, the cheapest first. Then a few of each, round by round.

        After that every series gets the same time in turn, so the cheapest finish first.
        """
        cost = self._cost(series)
        stage = _stage_of(trial)
        if stage == ROUGH:
            return stage, cost * (trial + 1)
        return stage, trial, cost if trial == 0 else -cost  # a round ends evenly on cheap ones

    def _next_batch(self, queue: deque[int], tasks: Sequence[Task]) -> list[int]:
        batch = []
        seconds = 0.0
        while queue and seconds < BATCH_SECONDS:
            batch.append(queue.popleft())
            seconds += self._took.get(id(tasks[batch[-1]][0]), BATCH_SECONDS)
        return batch


def _stage_of(trial: int) -> int:
    if trial == 0:
        return STARTING
    return ONE_EACH if trial < FIRST_FEW else ROUGH


def warm_up(jobs: int, study: Study, cost: Callable[[Series], float]) -> None:
    """Start the workers and load each method's compiled code, so that the first move is quick."""
    by_cost = sorted((series for series, _ in study.planned), key=cost, reverse=True)
    cheapest = {series.label: series for series in by_cost if cost(series) < 1}
    calls = [(0, dispatch._pack(series), 0) for series in cheapest.values()]
    workers = joblib.effective_n_jobs(jobs)
    for _ in range(workers):
        _submit(workers, _work, calls)


def _submit(workers: int, *call: Any) -> Any:
    with _POOL_LOCK:
        try:
            return _pool(workers).submit(*call)
        except BrokenProcessPool:  # an earlier trial killed its worker
            _pool.cache_clear()
            return _pool(workers).submit(*call)


@cache
def _pool(workers: int) -> ProcessPoolExecutor:
    """Not joblib's own pool, whose workers die when a person interrupts another cell."""
    return ProcessPoolExecutor(
        workers, timeout=IDLE_SECONDS, initializer=_settle, initargs=(os.getpid(),), env=_ONE_THREAD
    )


def _settle(parent: int) -> None:
    end_with(parent)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Jupyter interrupts the kernel's children too
    if hasattr(os, "nice"):
        os.nice(5)  # drawing comes first


def _work(calls: list[Any]) -> list[tuple[int, Record]]:
    return [dispatch._work(*call) for call in calls]


def _blank(series: Series) -> Record:
    arrays = {"x": [np.nan] * series.problem.dim, "curve": [[], [], []], "hits": []}
    return dict.fromkeys(_NUMBERS, np.nan) | arrays
