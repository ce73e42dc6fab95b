"""The finished runs of notebooks, each in a folder of its own, and `collect`, which reads them.

Format 1: the folder `OUT/history/NOTEBOOK/DIGEST` holds `run.json` (format, notebook, finished,
parameters) and `trials.csv.gz`, beside the run's figures and claims. The digest is of the
parameters, so only a run with the same parameters replaces another.
"""

import hashlib
import json
import os
import shutil
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from gravlab.checks import require
from gravlab.drafts import draft_beside
from gravlab.trials.trial import DETAILS

FORMAT = 1
FOLDER = "history"
INCIDENTAL = ("out", "jobs", "scheduler")  # these parameters change no result
_TEXT_COLUMNS = ("study", "method", "problem")


def collect(out: str | os.PathLike[str], notebook: str | int) -> pd.DataFrame:
    """The trials of every finished run of a notebook under `out`, oldest run first.

    >>> sweep = collect("runs", "06")
    >>> sweep.groupby(["param_satellites", "method"]).error.median()

    notebook: its number or its name.

    The columns are those of `run_trials` without the arrays, `study`, which names the notebook's
    experiments, `run`, the name of the run's folder, and `param_NAME` for each parameter.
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
    folders = sorted(runs, key=lambda folder: runs[folder]["finished"])
    tables = [_read_trials(folder, runs[folder]["parameters"]) for folder in folders]
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def keep(
    out: Path,
    notebook: str,
    parameters: Mapping[str, Any],
    studies: Mapping[str, pd.DataFrame],
    files: Mapping[str, bytes],
) -> Path:
    """Write a finished run, whole or not at all, and return its folder.

    files: the contents of further files, by their path within that folder.
    """
    folder = out / FOLDER / notebook / digest(parameters)
    folder.parent.mkdir(parents=True, exist_ok=True)
    finished = datetime.now(UTC).isoformat(timespec="microseconds")
    run = {"format": FORMAT, "notebook": notebook, "finished": finished, "parameters": parameters}
    with draft_beside(folder) as draft:
        (draft / "figures").mkdir(parents=True)
        (draft / "run.json").write_text(json.dumps(run, indent=1), encoding="utf-8")
        packing: Any = {"method": "gzip", "compresslevel": 1}
        _one_table(studies).to_csv(draft / "trials.csv.gz", index=False, compression=packing)
        for name, content in files.items():
            (draft / name).write_bytes(content)
        with locked(out, notebook):
            if folder.exists():
                shutil.move(folder, draft.with_name("replaced"))
            draft.rename(folder)
    return folder


def digest(parameters: Mapping[str, Any]) -> str:
    """A short name for the parameters that decide a run's results."""
    decisive = {name: value for name, value in parameters.items() if name not in INCIDENTAL}
    return hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest()[:12]


@contextmanager
def locked(out: Path, name: str) -> Iterator[None]:
    """Let one process at a time change the files that `name` stands for.

    SQLite's lock works wherever the trial store does, and ends with the process that holds it.
    """
    path = out / ".locks" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(path, timeout=600, isolation_level=None)) as lock:
        lock.execute("BEGIN EXCLUSIVE")
        yield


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


def _read_trials(folder: Path, parameters: Mapping[str, Any]) -> pd.DataFrame:
    path = folder / "trials.csv.gz"
    try:
        as_text = dict.fromkeys(_TEXT_COLUMNS, str)  # a method may be labeled "NA" or "1"
        table = pd.read_csv(path, dtype=as_text, keep_default_na=False, na_values=[""])
    except (ValueError, OSError, EOFError) as error:
        raise ValueError(f"{path} is damaged ({error}). Move its folder away.") from error
    columns = {"run": [folder.name] * len(table)}
    for name, value in parameters.items():
        columns[f"param_{name}"] = [_hashable(value)] * len(table)
    return pd.concat([table, pd.DataFrame(columns)], axis=1)


def _hashable(value: Any) -> Any:
    """A list as a tuple, so that pandas can group by it."""
    return tuple(map(_hashable, value)) if isinstance(value, list) else value
