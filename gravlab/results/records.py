"""claims.csv, headlines.csv and contests.csv, each of which gathers the rows of many notebooks."""

from pathlib import Path

import pandas as pd

from gravlab.drafts import replace_together
from gravlab.evidence import claims, contests, verdicts
from gravlab.resources import FIGURES
from gravlab.results.history import locked
from gravlab.spreadsheets import as_record, from_record

KINDS = {"claims": claims.COLUMNS, "headlines": verdicts.COLUMNS, "contests": contests.COLUMNS}
OF_VERDICTS = ("headlines", "contests")


def published(kind: str, paper: str | None = None) -> pd.DataFrame:
    """The rows that come with gravlab, of one paper or of all."""
    rows = read(FIGURES / f"{kind}.csv", kind)
    return rows if paper is None else rows[rows.paper == paper]


def record(out: Path, notebook: str, rows: pd.DataFrame | None, kind: str = "claims") -> None:
    """Replace one notebook's rows in out/KIND.csv, which gathers the files in out/KIND."""
    content = None if rows is None else as_record(rows)
    with locked(out):
        replace_together(gathered(out, notebook, content, kind))


def gathered(
    out: Path, notebook: str, content: bytes | None, kind: str
) -> dict[Path, bytes | None]:
    """The new contents of a notebook's file in out/KIND, and of out/KIND.csv."""
    own = out / kind / f"{notebook}.csv"
    parts = {path: read(path, kind) for path in own.parent.glob("*.csv") if path != own}
    if content is not None:
        parts[own] = from_record(content, dtype=str)
    tables = [parts[path] for path in sorted(parts)] or [pd.DataFrame(columns=list(KINDS[kind]))]
    return {own: content, out / f"{kind}.csv": as_record(pd.concat(tables, ignore_index=True))}


def recorded(out: Path, notebook: str, kind: str = "claims") -> pd.DataFrame:
    return read(out / kind / f"{notebook}.csv", kind)


def read(path: Path, kind: str) -> pd.DataFrame:
    try:
        return from_record(path.read_bytes(), dtype=str)
    except FileNotFoundError:
        return pd.DataFrame(columns=list(KINDS[kind]))
    except ValueError as error:
        raise ValueError(f"{path} is damaged ({error}). Move it away.") from error
