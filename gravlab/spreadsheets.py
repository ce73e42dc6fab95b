"""Write a table so that a spreadsheet opens it, and takes none of its text for a formula."""

import io
import os
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from pandas.api import types

from gravlab.drafts import draft_beside

SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384
# Text that only looks defused gets an apostrophe too, so that taking one off always restores it.
_RISKY = re.compile(r"'*\s*[=+\-@]")
_NEGATIVE = re.compile(r"-[\d.]+([eE][+-]?\d+)?")


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write .csv, .tsv, .txt or .xlsx, by the path's ending. A failed write leaves no half file.

    In a text file, text that starts with =, +, - or @ gets a leading apostrophe.
    """
    with replacing(path) as draft:
        if draft.suffix.lower() == ".xlsx":
            rows = table.itertuples(index=False, name=None)
            write_workbook([list(map(str, table.columns)), *rows], draft)
        else:
            _write_text(table, draft)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A draft, which takes the path's place once it is written."""
    file = check_destination(path)
    file.parent.mkdir(parents=True, exist_ok=True)
    with draft_beside(file) as draft:
        yield draft
        draft.replace(file)


def check_destination(
    path: str | os.PathLike[str], source: str | os.PathLike[str] | None = None
) -> Path:
    """Refuse a path that cannot take a table, or that is the `source` under any name."""
    file = Path(path).expanduser()
    if source is not None and file.exists() and file.samefile(Path(source).expanduser()):
        raise ValueError(f"{file} is the input, which is never overwritten. Choose another name")
    if file.is_dir() or file.suffix.lower() not in (*SEPARATORS, ".xlsx"):
        raise ValueError(f"cannot write {file}: name a file that ends in .csv, .tsv, .txt or .xlsx")
    return file


def as_csv(table: pd.DataFrame) -> bytes:
    """What `write_table` puts into a .csv file."""
    with tempfile.TemporaryDirectory() as folder:
        _write_text(table, file := Path(folder, "table.csv"))
        return file.read_bytes()


def defused(cell: object) -> object:
    """Text that a spreadsheet would take for a formula, behind an apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and _RISKY.match(cell) else cell


def as_record(table: pd.DataFrame) -> bytes:
    """A CSV file that gravlab reads back, with its text defused."""
    return (
        _with_text(table, _defused_unless_number).to_csv(index=False, lineterminator="\n").encode()
    )


def from_record(content: bytes, restore: bool = True, **options: Any) -> pd.DataFrame:
    """The table with its text as it was given. The options go to `pandas.read_csv`."""
    table = pd.read_csv(io.BytesIO(content), keep_default_na=False, **options)
    return _with_text(table, _restored) if restore else table


def _defused_unless_number(cell: object) -> object:
    return cell if isinstance(cell, str) and _NEGATIVE.fullmatch(cell) else defused(cell)


def _restored(cell: object) -> object:
    return cell.removeprefix("'") if isinstance(cell, str) and _RISKY.match(cell) else cell


def _with_text(table: pd.DataFrame, change: Callable[[object], object]) -> pd.DataFrame:
    """The table with `change` applied to its names, and to the columns that are not numbers."""
    table = table.apply(lambda cells: cells if types.is_numeric_dtype(cells) else cells.map(change))
    return table.rename(columns=change)


def _write_text(table: pd.DataFrame, file: Path) -> None:
    safe = _with_text(table, defused)
    safe.to_csv(
        file,
        sep=SEPARATORS[file.suffix.lower()],
        index=False,
        # Excel needs the byte-order mark for accents; without any, other programs are spared it.
        encoding="utf-8" if _is_ascii(safe) else "utf-8-sig",
    )


def _is_ascii(table: pd.DataFrame) -> bool:
    text = table.select_dtypes(exclude="number").to_numpy().ravel()
    return all(str(cell).isascii() for cell in [*table.columns, *text])


def write_workbook(rows: Sequence[Sequence[Any]], file: Path) -> None:
    """Write one sheet, in which all text stays text."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if len(rows) > _SHEET_ROWS or len(rows[0]) > _SHEET_COLUMNS:
        raise ValueError("the table is larger than a sheet can be. Write it as .csv")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("table")

    def stored(value: Any) -> Any:
        if pd.isna(value) or value == "":
            return None
        # A sheet has no infinity, and keeps 15 digits of a long ID.
        if types.is_number(value) and abs(value) >= (1e15 if types.is_integer(value) else 1e308):
            value = str(value)
        if isinstance(value, pd.Timestamp) and value == value.normalize():
            return value.date()
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        cell.data_type = "s"
        return cell

    for row in rows:
        sheet.append([stored(value) for value in row])
    book.save(file)
