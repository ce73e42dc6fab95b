"""One notebook's trials: shipped ones first, then the store, and the rest computed."""

import sys
from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from gravlab.checks import require
from gravlab.resources import TRIALS
from gravlab.trials import shipped
from gravlab.trials.dispatch import Task
from gravlab.trials.running import Records, complete, in_view, require_equal_populations, tabulate
from gravlab.trials.shipped import ShippedSeries
from gravlab.trials.study import Study
from gravlab.trials.trial import Record, Series


@dataclass
class _Used:
    series: Series
    records: dict[int, Record] = field(default_factory=dict)
    details: set[str] = field(default_factory=set)
    source: ShippedSeries | None = None  # where all its trials came from, if none was computed


@dataclass
class Session:
    number: str
    out: Path
    use_shipped: bool
    jobs: int | None
    scheduler: str | None
    related: Sequence[str] = ()  # further files of shipped trials, read only if its own lacks some
    may_compute: bool = True  # trials that could have been shipped
    counts: Counter[str] = field(default_factory=Counter)
    _used: dict[str, _Used] = field(default_factory=dict)

    @cached_property
    def _shipped(self) -> dict[str, ShippedSeries]:
        return shipped.read(TRIALS / self._file) if self.use_shipped else {}

    @cached_property
    def _shipped_with_related(self) -> list[dict[str, ShippedSeries]]:
        names = [name for name in self.related if name != self.number and self.use_shipped]
        return [self._shipped, *(shipped.read(TRIALS / f"{name}.jsonl.xz") for name in names)]

    @property
    def _file(self) -> str:
        return f"{self.number}.jsonl.xz"

    @property
    def store(self) -> Path:
        return self.out / "trials.sqlite"

    def run(self, *studies: Study) -> list[pd.DataFrame]:
        """A table for each study. A series that several of them share is run once."""
        for study in studies:
            require_equal_populations(series for series, _ in study.planned)
        details = sum(studies, Study()).details
        distinct: dict[str | int, tuple[Series, int]] = {}
        for series, trials in (pair for study in studies for pair in study.planned):
            _, earlier = distinct.get(_name(series), (series, 0))
            distinct[_name(series)] = series, max(trials, earlier)
        found, counts = self._complete(list(distinct.values()), details)
        records = dict(zip(distinct, found, strict=True))
        tables = []
        for study in studies:
            own = [{t: records[_name(s)][t] for t in range(count)} for s, count in study.planned]
            tables.append(tabulate([s for s, _ in study.planned], own, study.details, counts))
        return tables

    def read_shipped(
        self, series: Series, trials: int, details: Sequence[str]
    ) -> dict[int, Record]:
        found = self._shipped_series(series, trials, details)
        return dict(enumerate(found.first(trials, details))) if found else {}

    def _shipped_series(
        self, series: Series, trials: int, details: Sequence[str]
    ) -> ShippedSeries | None:
        """The shipped series that holds the most of these trials."""
        if not _can_ship(series):
            return None
        key = series.key or ""
        own = self._shipped.get(key)
        if own and len(own.first(trials, details)) == trials:
            return own
        found = [file[key] for file in self._shipped_with_related if key in file]
        return max(found, key=lambda one: len(one.first(trials, details)), default=None)

    def _complete(
        self, planned: list[tuple[Series, int]], details: Sequence[str]
    ) -> tuple[Records, Counter[str]]:
        study, trials = [series for series, _ in planned], [count for _, count in planned]
        records = [self.read_shipped(series, count, details) for series, count in planned]
        whole = [len(known) == n for known, n in zip(records, trials, strict=True)]
        for series, served in zip(study, whole, strict=True):
            require(
                served or self.may_compute or not _can_ship(series),
                f"No shipped trials match the code of {series.label} on {series.problem_label}.",
            )
        counts = Counter(shipped=sum(map(len, records)))
        counts.update(complete(study, records, trials, self.store, self._compute))
        self.counts.update(counts)
        for series, known, served in zip(study, records, whole, strict=True):
            if series.key and _can_ship(series):
                source = self._shipped_series(series, len(known), details) if served else None
                used = self._used.setdefault(series.key, _Used(series, source=source))
                used.records |= {t: used.records.get(t, {}) | record for t, record in known.items()}
                used.details.update(details)
                if not served:
                    used.source = None
        return records, counts

    def _compute(self, tasks: Sequence[Task]) -> Generator[tuple[int, Record], None, None]:
        if self._shipped and (lacking := sum(_can_ship(series) for series, _ in tasks)):
            print(
                f"{lacking:,} trials are not among the shipped ones, since the parameters or the "
                "code differ from the published. They are computed now.",
                file=sys.stderr,
                flush=True,
            )
        return in_view(self.jobs, self.scheduler)(tasks)

    def publish(self, folder: Path) -> None:
        """Write every trial that the notebook used, as the file to ship."""
        if self._used:
            shipped.write(folder / self._file, map(self._pack, self._used.values()))

    def served(self) -> list[tuple[Series, ShippedSeries]]:
        """Each series whose trials were all shipped ones, with those."""
        return [(used.series, used.source) for used in self._used.values() if used.source]

    def unused(self) -> int:
        """How many shipped series the notebook never asked for."""
        return len(self._shipped.keys() - self._used.keys())

    def _pack(self, used: _Used) -> ShippedSeries:
        made = shipped.pack(used.series, used.records, used.details)
        return replace(made, platform=used.source.platform) if used.source else made


def duration(seconds: float) -> str:
    return f"{max(seconds, 1):.0f} s" if seconds < 90 else f"{seconds / 60:.0f} min"


def _can_ship(series: Series) -> bool:
    """Shipped trials are not confirmed, so they never stand for a person's objective."""
    return series.key is not None and not series.own_problem


def _name(series: Series) -> str | int:
    return series.key or id(series)
