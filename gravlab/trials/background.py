"""Trials for a live figure: computed on this machine while the notebook stays usable."""

import threading
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from functools import partial

import joblib
import numpy as np
import pandas as pd

from gravlab.trials.dispatch import Task, execute, run_each
from gravlab.trials.parcels import as_call
from gravlab.trials.running import complete, tabulate
from gravlab.trials.session import Session
from gravlab.trials.study import Study
from gravlab.trials.trial import Record, Series
from gravlab.trials.workers import on_this_machine

FIRST_FEW = 5  # trials, which every series gets before any gets more
STARTING, ONE_EACH, ROUGH = range(3)  # every series has at least 0, 1 or FIRST_FEW trials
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
        self._workers = joblib.effective_n_jobs(session.jobs or -1)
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
        by_stage = Counter(_stage_of(trial) for _, trial in tasks)
        self._left = Counter(id(series) for series, _ in tasks)
        self.missing = len(tasks)
        workers = on_this_machine(self._workers, background=True)
        for place, record in execute([tasks[k] for k in order], workers, self.cancelled):
            yield order[place], record
            series, trial = tasks[order[place]]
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


def _stage_of(trial: int) -> int:
    if trial == 0:
        return STARTING
    return ONE_EACH if trial < FIRST_FEW else ROUGH


def warm_up(jobs: int | None, study: Study, cost: Callable[[Series], float]) -> None:
    """Start the workers and load each method's compiled code, so that the first move is quick."""
    by_cost = sorted((series for series, _ in study.planned), key=cost, reverse=True)
    cheapest = {series.label: series for series in by_cost if cost(series) < 1}
    trials = [partial(as_call(series), 0) for series in cheapest.values()]
    count = joblib.effective_n_jobs(jobs or -1)
    with on_this_machine(count, background=True) as workers:
        for _ in range(count):
            workers.submit(run_each, trials)


def _blank(series: Series) -> Record:
    arrays = {"x": [np.nan] * series.problem.dim, "curve": [[], [], []], "hits": []}
    return dict.fromkeys(_NUMBERS, np.nan) | arrays
