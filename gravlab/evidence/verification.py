"""Recompute a sample of shipped trials, and compare."""

import json
import secrets
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from gravlab.evidence.statistics import rank_sum
from gravlab.trials.dispatch import execute, workers_for
from gravlab.trials.session import Session
from gravlab.trials.shipped import Shipment, this_platform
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


def write_report(session: Session, sample: int) -> None:
    """Check a sample of the shipped trials that a notebook used, for `gravlab verify` to read."""
    pairs = session.served()
    report = {
        "same_platform": all(made.platform == this_platform() for _, made in pairs),
        "unused": session.unused(),
        "checks": [asdict(c) for c in verify(pairs, sample, secrets.randbits(32), session.jobs)],
    }
    (session.out / f"{session.number}.json").write_text(json.dumps(report))


def verify(
    shipped: Sequence[tuple[Series, Shipment]], sample: int, seed: int, jobs: int | None
) -> list[Check]:
    """Check `sample` series: one trial exactly on their own platform, else by distribution."""
    rng = np.random.default_rng(seed)
    chosen = [shipped[i] for i in rng.permutation(len(shipped))[:sample]]
    return [_check(series, made, rng, LEVEL / len(chosen), jobs) for series, made in chosen]


def _check(
    series: Series, shipment: Shipment, rng: np.random.Generator, level: float, jobs: int | None
) -> Check:
    what = f"{series.label} on {series.problem_label}, d = {series.problem.dim}"
    count = len(shipment.trials)
    if shipment.platform == this_platform():
        trial = int(rng.integers(count))
        ((_, ours),) = execute([(series, trial)], in_this_process())
        theirs = shipment.trials[trial]
        same = all(repr(theirs[name]) == repr(ours[name]) for name in theirs if name not in _TIMES)
        return Check(what, f"trial {trial} exactly: {ours['fun']!r} for {theirs['fun']!r}", same)
    tasks = [(series, trial) for trial in range(min(count, TRIALS_ELSEWHERE))]
    seconds = sum(shipment.trials[trial]["cpu_seconds"] for _, trial in tasks)
    workers = workers_for(tasks, jobs if seconds > WORTH_WORKERS else 1, None)
    again = [record for _, record in execute(tasks, workers)]
    new, old = _values(again), _values(shipment.trials)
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
