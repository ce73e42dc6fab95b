"""Recompute a sample of shipped trials, and compare."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gravlab.evidence.statistics import rank_sum
from gravlab.trials.dispatch import execute, workers_for
from gravlab.trials.shipped import ShippedSeries, this_platform
from gravlab.trials.trial import Record, Series
from gravlab.trials.workers import in_this_process

TRIALS_ELSEWHERE = 10
WORTH_WORKERS = 10  # seconds of trials. Starting the workers takes a few.
LEVEL = 0.001  # for the whole sample
_TIMES = ("seconds", "cpu_seconds")


@dataclass(frozen=True)
class Check:
    what: str
    how: str
    agrees: bool | None  # None when there is too little to judge by


def verify(
    shipped: Sequence[tuple[Series, ShippedSeries]], sample: int, seed: int, jobs: int | None
) -> list[Check]:
    """Check `sample` series: one trial exactly on their own platform, else by distribution."""
    rng = np.random.default_rng(seed)
    chosen = [shipped[i] for i in rng.permutation(len(shipped))[:sample]]
    return [_check(series, made, rng, LEVEL / len(chosen), jobs) for series, made in chosen]


def _check(
    series: Series, made: ShippedSeries, rng: np.random.Generator, level: float, jobs: int | None
) -> Check:
    what = f"{series.label} on {series.problem_label}, d = {series.problem.dim}"
    count = len(made.trials)
    if made.platform == this_platform():
        trial = int(rng.integers(count))
        ((_, ours),) = execute([(series, trial)], in_this_process())
        theirs = made.trials[trial]
        same = all(repr(theirs[name]) == repr(ours[name]) for name in theirs if name not in _TIMES)
        return Check(what, f"trial {trial} exactly: {ours['fun']!r} for {theirs['fun']!r}", same)
    tasks = [(series, trial) for trial in range(min(count, TRIALS_ELSEWHERE))]
    seconds = sum(made.trials[trial]["cpu_seconds"] for _, trial in tasks)
    workers = workers_for(tasks, jobs if seconds > WORTH_WORKERS else 1, None)
    again = [record for _, record in execute(tasks, workers)]
    new, old = _values(again), _values(made.trials)
    if sorted(new) == sorted(old[: len(new)]):
        return Check(what, f"{len(new)} trials to 10 digits", True)
    p = rank_sum(new, old).p
    lowest = rank_sum(range(len(new)), range(len(new), len(new) + count)).p
    if p >= level and lowest >= level:
        return Check(what, f"{count} trials from another platform are too few to compare", None)
    return Check(what, f"{len(new)} trials by distribution: p = {p:.2g}", p >= level)


def _values(records: Sequence[Record]) -> list[float]:
    """Rounded, so that runs which all end at one optimum do not differ by their last bits."""
    return [float(f"{round(record['fun'], 13):.10g}") for record in records]
