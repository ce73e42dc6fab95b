"""`run_trials`: every method on every problem, many times, as one tidy table."""

import importlib.metadata
import math
import os
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import platformdirs
from tqdm import tqdm

from gravlab.checks import is_number, process_count, require, unknown, warn, whole_number
from gravlab.methods import resolve
from gravlab.optimize.confirmation import refusal
from gravlab.problems import Problem, problem
from gravlab.trials.dispatch import Task, execute, workers_for
from gravlab.trials.old_keys import old_key
from gravlab.trials.revisions import require_as_imported
from gravlab.trials.store import Store
from gravlab.trials.trial import DETAILS, TARGETS, Record, Series, Variant, as_result, plan

Methods = Iterable[str | Variant | Callable[..., Any]] | str | Variant | Callable[..., Any]
Problems = Iterable[Problem | str] | Mapping[str, Problem] | Problem | str
StorePath = str | os.PathLike[str]
Records = list[dict[int, Record]]  # for each series, by trial number
Compute = Callable[[Sequence[Task]], Generator[tuple[int, Record], None, None]]

try:
    DEFAULT_STORE = Path(platformdirs.user_cache_dir("gravlab")) / "trials.sqlite"
except RuntimeError:  # this user has no home, as `_opened` will say
    DEFAULT_STORE = Path("~/.cache/gravlab/trials.sqlite")
MAX_TRIALS = 5_000_000


def run_trials(
    methods: Methods,
    problems: Problems,
    trials: int = 30,
    *,
    seed: int = 0,
    jobs: int | None = None,
    store: StorePath | None = DEFAULT_STORE,
    scheduler: str | None = None,
    target_error: float | None = None,
    details: Sequence[str] = ("x", "curve"),
    progress: bool | None = None,
    recheck: bool = True,
    **settings: Any,
) -> pd.DataFrame:
    """Run each method on each problem `trials` times.

    >>> runs = run_trials(["gsa", "pso"], [problem("ackley", 5)], trials=10, max_evals=5000)
    >>> runs.groupby("method").error.median()

    methods: names, `Variant`s or generator functions of your own.
    problems: `Problem`s, or a dict of them by label.
    seed: with what a trial is, it fixes the trial's random stream. Order and jobs do not matter.
    jobs: processes on this machine, or -1 for all cores. By default all cores are used, but an
        objective of your own runs in this process.
    store: a SQLite file that keeps each finished trial, or None. Trials of your own code are kept
        only if its `Problem` or `Variant` has a `version`.
    scheduler: the address of a Dask scheduler, which then runs the trials.
    target_error: stop a run once it is this close to the problem's optimum.
    details: the columns of arrays to include, of "x", "curve" and "hits".
    progress: whether to show a bar of trials; by default, once they take two seconds.
    recheck: confirm trials of your own code that come from the store or from other processes.
    settings: go to `minimize`. Trials with `max_seconds` are not stored.

    Returns a row for each trial: method, problem, dim, trial, fun, error, maxcv, nfev, nit,
    seconds, cpu_seconds, the details, and the population with which it began. A trial without a
    feasible value has an infinite error.
    `attrs` counts the trials "stored" and "computed".
    """
    study = plan_study(methods, problems, seed, target_error, settings | {"recheck": recheck})
    require_equal_populations(study)
    records: Records = [{} for _ in study]
    check_details(details)
    compute = in_view(jobs, scheduler, progress)
    if store is not None and store is not DEFAULT_STORE:
        _warn_of_missing_versions(study)
    counts = complete(study, records, [trials] * len(study), store, compute)
    return tabulate(study, records, details, counts)


def plan_study(
    methods: Methods,
    problems: Problems,
    seed: int,
    target_error: float | None,
    settings: Mapping[str, Any],
) -> list[Series]:
    seed = whole_number("seed", seed, 0)
    require(
        target_error is None or (is_number(target_error) and target_error >= 0),
        f"target_error must be a number of at least 0, not {target_error!r}.",
    )
    variants = as_variants(methods)
    for label, count in Counter(variant.label for variant in variants).items():
        require(count == 1, f"Two methods are labeled {label!r}. Tell them apart with Variant.")
    return [
        plan(variant, label, made, seed, target_error, settings)
        for label, made in _labeled(problems)
        for variant in variants
    ]


def require_equal_populations(study: Iterable[Series]) -> None:
    """A person's method has a default population, which need not be that of its parent."""
    by_default = [series for series in study if series.settings.get("population") is None]
    built_in = [series for series in by_default if isinstance(series.settings["method"], str)]
    own = [series for series in by_default if not isinstance(series.settings["method"], str)]
    for mine, other in product(own, built_in):
        if mine.problem is other.problem and mine.population != other.population:
            name = other.settings["method"]
            raise ValueError(
                f"{mine.label} would run with a population of {mine.population}, and {other.label} "
                f"with its default of {other.population}. That alone can decide a comparison. To "
                f"give yours the same, use Variant(label, method, population={name!r})."
            )


def _warn_of_missing_versions(study: Iterable[Series]) -> None:
    for series in study:
        if series.key is None and not series.settings.get("max_seconds"):
            warn(
                f"Trials of {series.label} on {series.problem_label} are not stored, since they "
                "run code of your own. With version= on its Problem or Variant, the study would "
                "resume. Change that version whenever the code or its data change."
            )
            return


def as_variants(methods: Methods) -> list[Variant]:
    return [
        method if isinstance(method, Variant) else Variant(resolve(method).name, method)
        for method in _several("methods", methods)
    ]


def check_details(details: Sequence[str]) -> None:
    require(not isinstance(details, str), f"details must be a list, such as [{details!r}].")
    for detail in details:
        if detail not in DETAILS:
            raise unknown("detail", detail, DETAILS)


def in_view(jobs: int | None, scheduler: str | None, progress: bool | None = None) -> Compute:
    """The usual way to compute trials: all of them now, under a progress bar."""
    jobs = None if jobs is None else process_count("jobs", jobs)
    require(isinstance(scheduler, str | None), f"scheduler must be an address, not {scheduler!r}.")
    require(
        isinstance(progress, bool | np.bool_ | None),
        f"progress must be True, False or None, not {progress!r}.",
    )

    def compute(tasks: Sequence[Task]) -> Generator[tuple[int, Record], None, None]:
        with closing(execute(tasks, workers_for(tasks, jobs, scheduler))) as results:
            yield from _progress(results, len(tasks), progress)

    return compute


def complete(
    study: list[Series],
    records: Records,
    trials: Sequence[int],
    path: StorePath | None,
    compute: Compute,
) -> Counter[str]:
    """Add to `records` what is missing: from the store if it is there, or else by computing it.

    trials: how many each series needs.
    """
    require_as_imported()
    trials = [whole_number("trials", count) for count in trials]
    require(sum(trials) <= MAX_TRIALS, f"A study may hold {MAX_TRIALS:,} trials at most.")
    require(isinstance(path, str | os.PathLike | None), f"store must be a path, not {path!r}.")
    counts = Counter(stored=0, computed=0)
    wanted = [set(range(count)) for count in trials]
    unfinished = [i for i, known in enumerate(records) if not wanted[i] <= known.keys()]
    if not unfinished:
        return counts
    with ExitStack() as stack:
        storable = [i for i in unfinished if study[i].key]
        store = _opened(path, stack) if path is not None and storable else None
        for i in storable:
            if store:
                stored = _stored(store, study[i])
                found = (wanted[i] - records[i].keys()) & stored.keys()
                records[i].update({trial: stored[trial] for trial in found})
                counts["stored"] += len(found)
        # Trial by trial across all series, so that the pace, and so the time left, holds steady.
        missing = [(i, t) for i in unfinished for t in wanted[i] - records[i].keys()]
        missing.sort(key=lambda task: task[::-1])
        if not missing:
            return counts
        tasks = [(study[i], trial) for i, trial in missing]
        for index, record in stack.enter_context(closing(compute(tasks))):
            i, trial = missing[index]
            series = study[i]
            if store and series.key:
                key = _local_key(series, series.key)
                store.write(key, trial, series.label, series.problem_label, record)
            records[i][trial] = record
            counts["computed"] += 1
    return counts


def tabulate(
    study: list[Series], records: Records, details: Sequence[str], counts: Mapping[str, int]
) -> pd.DataFrame:
    rows = []
    for series, known in zip(study, records, strict=True):
        optimum = np.nan if series.problem.optimum is None else series.problem.optimum
        for trial, record in sorted(known.items()):
            row: Record = {"method": series.label, "problem": series.problem_label}
            row |= {"dim": series.problem.dim, "trial": trial, "fun": record["fun"]}
            failed = record["maxcv"] > 0 or (math.isnan(record["fun"]) and record["nfev"] > 0)
            row |= {"error": (np.inf if failed else record["fun"]) - optimum}
            row |= {k: record[k] for k in ("maxcv", "nfev", "nit", "seconds", "cpu_seconds")}
            row |= {name: _array(name, record[name]) for name in details}
            if "hits" in details:
                row["best_nfev"] = record.get("best_nfev", np.nan)
            rows.append(row | {"population": series.population})
    table = pd.DataFrame(rows)
    table.attrs.update(counts)
    return table


def read_store(path: StorePath) -> pd.DataFrame:
    """Every trial of a store, whichever release wrote it and whatever code it ran.

    >>> read_store("runs/trials.sqlite").groupby(["problem", "method"]).fun.median()

    Returns a row for each trial: method, problem, trial, fun and the rest of its record. Trials
    with one `key` had the same settings, while a label may have served for several.
    """
    require(Path(path).expanduser().is_file(), f"There is no trial store {path}.")
    with closing(Store(path, read_only=True)) as store:
        rows = store.rows()
    for row in rows:
        row |= {name: _array(name, row[name]) for name in DETAILS}
    return pd.DataFrame(rows, columns=None if rows else ["method", "problem", "trial", "fun"])


def _progress(results: Iterable[Any], total: int, shown: bool | None) -> tqdm:
    pause = float(os.environ.get("TQDM_MININTERVAL", 1))  # a saved notebook keeps every update
    when = {"delay": 2} if shown is None else {"disable": not shown}
    return tqdm(results, total=total, unit="trial", smoothing=0, mininterval=pause, **when)


def _array(detail: str, values: list[Any]) -> np.ndarray:
    array = np.array(values, dtype=float)
    if detail == "hits":
        return np.concatenate([array, np.full(len(TARGETS) - len(array), np.inf)])
    return array.T


def _opened(path: StorePath, stack: ExitStack) -> Store | None:
    """A store that the caller named must open. The default one may have no home to be in."""
    try:
        return stack.enter_context(closing(Store(path)))
    except (OSError, RuntimeError) as error:
        if path is not DEFAULT_STORE:
            raise
        message = f"Trials are not stored, since the default store cannot be opened ({error})."
        warn(f"{message} Give store= a path, or None.")
        return None


def _stored(store: Store, series: Series) -> dict[int, Record]:
    """The series' trials, once one of them is confirmed if the objective is a person's."""
    records: dict[int, Record] = {}
    for key in (old_key(series), series.key):
        if key:
            records |= store.read(_local_key(series, key))
    if records and series.own_problem and series.recheck:
        record = records[min(records)]
        if change := series.change_since(record):
            raise refusal(
                f"{store.path} holds trials of another {series.problem_label} under the version "
                f"{series.problem.version!r}: {change}. Give the Problem a new version, which "
                "leaves those trials as they are. If the cause is only rare noise, "
                "recheck=False skips this check.",
                as_result(record),
            )
    return records


def _local_key(series: Series, key: str) -> str:
    """A rival's behavior is its library's, so a store serves it only to the same version."""
    return f"{key}+{_version(series.library)}" if series.library else key


_version = cache(importlib.metadata.version)


def _several(name: str, given: Any) -> list[Any]:
    single = isinstance(given, str) or not isinstance(given, Iterable)
    items = [given] if single else list(given)
    require(len(items) > 0, f"{name} is empty.")
    return items


def _labeled(problems: Problems) -> list[tuple[str, Problem]]:
    """Problems that share a name and dimension, as a shifted one does, are numbered."""
    labeled = []
    seen = Counter[tuple[str, int]]()
    for item in _several("problems", problems):
        given = problems[item] if isinstance(problems, Mapping) else item
        made = problem(given) if isinstance(given, str) else given
        require(
            isinstance(made, Problem),
            f"problems must hold Problem(name, function, bounds) objects, not {given!r}.",
        )
        label = str(item) if isinstance(problems, Mapping) else made.name
        seen[label, made.dim] += 1
        count = seen[label, made.dim]
        labeled.append((label if count == 1 else f"{label} ({count})", made))
    return labeled
