"""The finished runs of notebooks, each in a folder of its own, and `collect`, which reads them.

Format 2: the folder `OUT/history/NOTEBOOK/DIGEST` holds `run.json` (format, notebook, finished,
parameters) and `trials.csv.gz`, beside the run's figures, claims and exports. The digest is of
the parameters and the results, so a run that differs in either gets a folder of its own.
Format 1 has the same files, but no apostrophe guards its labels against spreadsheets.
"""

import gzip
import json
import os
import sqlite3
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_any_real_numeric_dtype

from gravlab.checks import require
from gravlab.drafts import draft_beside, replace_together
from gravlab.spreadsheets import as_record, from_record
from gravlab.trials.trial import DETAILS

FORMAT = 2
FOLDER = "history"
INCIDENTAL = ("out", "jobs", "scheduler", "context")  # these change no result
_TEXT_COLUMNS = ("study", "method", "problem")
_TIMES = ("seconds", "cpu_seconds")
_UNSTEADY = (".svg", ".pdf")  # the same figure may have other bytes each time


def collect(out: str | os.PathLike[str], notebook: str | int) -> pd.DataFrame:
    """The trials of every finished run of a notebook under `out`, oldest run first.

    >>> sweep = collect("runs", "06")
    >>> sweep.groupby(["param_satellites", "method"]).error.median()

    notebook: its number or its name.

    The columns are those of `run_trials` without the arrays, `study`, which names the notebook's
    experiments, `run`, the name of the run's folder, and `param_NAME` for each parameter.
    Of runs with the same parameters and the same trials, only the latest is given.
    """
    out = Path(out).expanduser()
    wanted = Path(str(notebook)).name.removesuffix(".ipynb").zfill(2)
    every = sorted((out / FOLDER).glob("*/[!.]*/run.json"))
    names = sorted({path.parents[1].name for path in every})
    chosen = [name for name in names if wanted in (name, name.partition("_")[0])]
    require(
        len(chosen) > 0,
        f"{out} holds no finished run of notebook {wanted!r}. "
        f"It has runs of: {', '.join(names) or 'none'}.",
    )
    runs = {path.parent: _read_run(path) for path in every if path.parents[1].name in chosen}
    tables: list[pd.DataFrame] = []
    seen: dict[str, list[dict[str, Any]]] = {}  # the parameters, by the trials that they gave
    for folder in sorted(runs, key=lambda folder: runs[folder]["finished"], reverse=True):
        trials = _read_trials(folder, guarded=runs[folder]["format"] > 1)
        parameters = runs[folder]["parameters"]
        later = seen.setdefault(_digest_of_trials(trials), [])
        if not any(_agree(parameters, other) for other in later):
            later.append(parameters)
            tables.insert(0, _with_parameters(trials, folder, parameters))
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def keep(
    out: Path,
    notebook: str,
    parameters: Mapping[str, Any],
    studies: Mapping[str, pd.DataFrame],
    files: Mapping[str, bytes],
) -> Path:
    """Write a finished run, whole or not at all, and return its folder.

    If the same run is there already, its files are renewed, and any others beside them stay.
    files: the contents of further files, by their path within that folder.
    """
    folder = out / FOLDER / notebook / digest(parameters, contents(studies, files))
    finished = datetime.now(UTC).isoformat(timespec="microseconds")
    run = {"format": FORMAT, "notebook": notebook, "finished": finished, "parameters": parameters}
    whole = {
        **files,
        "trials.csv.gz": gzip.compress(as_record(_one_table(studies)), compresslevel=1),
        "run.json": json.dumps(run, indent=1).encode(),  # last, since it marks a finished run
    }
    try:
        replace_together({folder / name: content for name, content in whole.items()})
    finally:
        if not (folder / "run.json").exists():
            discard(folder, files)
    return folder


def discard(folder: Path, files: Collection[str]) -> None:
    """Remove a run's folder, unless it holds more than its trials and these files."""
    own = {folder / name for name in (*files, "trials.csv.gz", "run.json")}
    if all(path in own or path.is_dir() for path in folder.rglob("*")):
        with suppress(OSError), draft_beside(folder) as draft:  # if a file is open, it stays
            folder.rename(draft)


def contents(studies: Mapping[str, pd.DataFrame], files: Mapping[str, bytes]) -> set[str]:
    """A line for each of a run's results, which is the same if the run is repeated."""
    lines = {f"{name} {_digest_of_trials(trials)}" for name, trials in studies.items()}
    for name, content in files.items():
        lines.add(name if name.endswith(_UNSTEADY) else f"{name} {sha256(content).hexdigest()}")
    return lines


def digest(parameters: Mapping[str, Any], results: Collection[str]) -> str:
    """A short name for a run's parameters and its `contents`."""
    decisive = {name: value for name, value in parameters.items() if name not in INCIDENTAL}
    return sha256(json.dumps([decisive, sorted(results)], sort_keys=True).encode()).hexdigest()[:12]


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Let one process at a time change the results under `out`.

    SQLite's lock works wherever the trial store does, and ends with the process that holds it.
    """
    path = out / ".locks" / "results"
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with closing(sqlite3.connect(path, timeout=600, isolation_level=None)) as lock:
            lock.execute("BEGIN EXCLUSIVE")
            yield
    except sqlite3.Error as error:
        raise OSError(f"Cannot write {path}: {error}.") from error


def _digest_of_trials(trials: pd.DataFrame) -> str:
    """Numbers enter it as bytes, since writing them out would take seconds for a large run."""
    found = sha256()
    for name, column in trials.items():
        if name in (*DETAILS, *_TIMES):
            continue
        found.update(repr(name).encode())
        if is_any_real_numeric_dtype(column):
            numbers = column.to_numpy(float, na_value=np.nan)
            found.update(np.where(np.isnan(numbers), np.nan, numbers).tobytes())  # NaN has a sign
        else:
            found.update(repr([str(cell) for cell in column.tolist()]).encode())
    return found.hexdigest()


def _agree(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """A notebook can gain or lose a parameter, so only those of both runs are compared."""
    names = (one.keys() & other.keys()) - set(INCIDENTAL)
    return all(repr(one[name]) == repr(other[name]) for name in names)


def _one_table(studies: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    if not studies:
        return pd.DataFrame(columns=list(_TEXT_COLUMNS))
    table = pd.concat(studies, names=["study", None]).reset_index("study")
    return table.drop(columns=list(DETAILS), errors="ignore")


def _read_run(path: Path) -> dict[str, Any]:
    try:
        run = json.loads(path.read_bytes())
        newer = run["format"] > FORMAT
        whole = newer or (isinstance(run["finished"], str) and isinstance(run["parameters"], dict))
    except (ValueError, LookupError, TypeError):
        newer, whole = False, False
    require(whole, f"{path} is damaged. Move its folder away, or run the notebook again.")
    require(not newer, f"{path} is from a newer gravlab. Upgrade to read it.")
    return run


def _read_trials(folder: Path, guarded: bool) -> pd.DataFrame:
    path = folder / "trials.csv.gz"
    try:
        as_text = dict.fromkeys(_TEXT_COLUMNS, str)  # a method may be labeled "NA" or "1"
        content = gzip.decompress(path.read_bytes())
        return from_record(content, guarded, dtype=as_text, na_values=[""])
    except (ValueError, OSError, EOFError, zlib.error) as error:
        raise ValueError(f"{path} is damaged ({error}). Move its folder away.") from error


def _with_parameters(
    table: pd.DataFrame, folder: Path, parameters: Mapping[str, Any]
) -> pd.DataFrame:
    columns = {"run": [folder.name] * len(table)}
    for name, value in parameters.items():
        columns[f"param_{name}"] = [_hashable(value)] * len(table)
    return pd.concat([table, pd.DataFrame(columns)], axis=1)


def _hashable(value: Any) -> Any:
    """A list as a tuple, so that pandas can group by it."""
    return tuple(map(_hashable, value)) if isinstance(value, list) else value
