"""Numbered rows, which both file formats are first read into, and how many are accepted."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 10_000_000

# Layout is judged from this many rows at the top of a file.
SAMPLE = 200

# Text without its padding ("" if blank), or a number that a workbook stored as one.
Cell = str | float


class Row(NamedTuple):
    """A row that is not blank, under the number that an editor or a spreadsheet shows for it."""

    number: int
    cells: list[Cell]
    prose: bool = False  # Spaces follow its separators, as in a sentence.
    quoted: bool = False  # Its first cell is in quotes, as R writes a row name.

    def cell(self, at: int) -> Cell:
        return self.cells[at] if at < len(self.cells) else ""

    def __str__(self) -> str:
        return f"row {self.number} ({', '.join(map(str, filled(self.cells)[:4]))[:60]})"


class Typed(str):
    """The text of a workbook's date, time or truth value, which keeps the value itself."""

    value: Any


def filled(cells: Sequence[Cell]) -> list[Cell]:
    """The cells that are not blank."""
    return [cell for cell in cells if cell != ""]


def shape(cell: Cell) -> tuple[bool, ...]:
    """What the labels in a column tend to share: their case, digits, and being no sentence."""
    text = str(cell)
    digits = any(map(str.isdigit, text))
    is_sentence = ":" in text or text.count(" ") > 2
    capitals = text[:1].isupper(), text[1:2].isupper() and not digits
    return text[:1].isalpha(), digits, is_sentence, *capitals


def option(name: str, value: object = None) -> str:
    """A keyword and the command's flag for it, as a message names them."""
    flag = name.replace("_", "-")
    if value is None:
        return f"{name} (--{flag})"
    return f"{name}={value!r} " + (f"(--no-{flag})" if value is False else f"(--{flag} {value})")


def check_cells(count: int) -> None:
    """Refuse a table with more cells than the limit."""
    if count > MAX_CELLS:
        raise ValueError(f"the table has more than the limit of {MAX_CELLS:,} cells")


def collect(rows: Iterable[Row]) -> list[Row]:
    """Keep the rows that are not blank, and stop as soon as there are too many cells."""
    kept = []
    count = 0
    widest = 0
    for row in rows:
        count += max(len(row.cells), 1)
        if row.cells.count("") < len(row.cells):
            kept.append(row)
            widest = max(widest, len(row.cells))
        check_cells(max(count, len(kept) * widest))
    return kept


def spans(numbers: Iterable[int]) -> str:
    """Rising row numbers as "2-31,34"."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ",".join(f"{low}-{high}" if low < high else str(low) for low, high in runs)


def ranges(text: str) -> list[range]:
    """The reverse of `spans`. "9-" runs to the end."""
    found = []
    for part in text.split(","):
        ends = re.fullmatch(r"\s*(\d+)\s*(?:([-–])\s*(\d*)\s*)?", part)
        first, dash, last = ends.groups() if ends else (0, "", "")
        if not last:
            last = MAX_CELLS if dash else first
        if not 1 <= int(first) <= int(last):
            raise ValueError(f"rows must be numbers from 1, as in '9-32,35' or '9-', not {text!r}")
        found.append(range(int(first), int(last) + 1))
    return found


def file_rows(table: pd.DataFrame) -> list[int]:
    """Each row's number in its file. Empty if the table has none, or was cut or sorted since."""
    record = table.attrs.get("origin")
    numbers = [n for span in ranges(record["rows"]) for n in span] if record else []
    return numbers if table.index.equals(pd.RangeIndex(len(numbers))) else []


def locate(table: pd.DataFrame, position: int) -> str:
    """Words for a row: its number in the file, if that is known."""
    if numbers := file_rows(table):
        return f"{table.attrs['origin']['file']}: row {numbers[position]}"
    return f"data row {position + 1}"
