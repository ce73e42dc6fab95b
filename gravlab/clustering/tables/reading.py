"""From a file to a DataFrame."""

import os
import pickle
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from gravlab.checks import whole_number
from gravlab.clustering.tables import numerals
from gravlab.clustering.tables.decoding import decode
from gravlab.clustering.tables.delimited import split, split_arff
from gravlab.clustering.tables.layout import find_block
from gravlab.clustering.tables.na_values import NaValues
from gravlab.clustering.tables.rows import (
    MAX_FILE_BYTES,
    Cell,
    Row,
    Typed,
    filled,
    option,
    ranges,
    spans,
)
from gravlab.clustering.tables.source import Source
from gravlab.clustering.tables.workbook import sheet_rows
from gravlab.garbage import collector_paused

_ARFF = re.compile(r"(?i)(\s*%.*\n)*\s*@relation\b")


class _Column(NamedTuple):
    name: str
    cells: Sequence[Cell]
    evidence: numerals.Evidence | None  # None for a column of text.


def read_table(
    path: str | os.PathLike[str],
    *,
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    rows: str | Iterable[int] | None = None,
    separator: str | None = None,
    na_values: Any = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, text, ARFF or .xlsx table, however it was saved.

    The encoding, separator, decimal mark, sheet, header and rows of data are found from the
    content. Where that is ambiguous, a ValueError names the row and the keyword that settles it.

    header: whether the columns have names. Those without are "column 1", "column 2" and so on.
    header_row, rows: the row of names and the rows of data, numbered from 1 as an editor or a
        spreadsheet shows them: header_row=8, rows="10-33,35". "10-" runs to the end.
    na_values: further spellings of "missing", as in pandas: -999, ["N", -999] or {"rent": "N"}.

    Columns of numbers come back numeric, with gaps as missing values: $1,110.36 is 1110.36, and
    0.3% is 0.3. A workbook's dates and truth values keep their types, and all else is text.
    `table.attrs["summary"]` says which rows were read, and `table.attrs["notes"]` lists what was
    assumed or passed over, such as a title.
    """
    return read_source(
        path,
        header=header,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        header_row=header_row,
        rows=rows,
        separator=separator,
        na_values=na_values,
    ).table


@collector_paused()
def read_source(
    path: str | os.PathLike[str],
    *,
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    rows: str | Iterable[int] | None = None,
    separator: str | None = None,
    na_values: Any = None,
) -> Source:
    """`read_table`, but keep the cells as they were typed too, for `save_clustered`."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(separator or "", separator)
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise ValueError(f"separator must be one character, 'tab' or 'space', not {separator!r}")
    if header_row is not None:
        header_row = whole_number("header_row", header_row)
        if header is False:
            raise ValueError("header_row names a header, but header says that there is none")
    if isinstance(rows, Iterable) and not isinstance(rows, str):
        rows = spans(sorted({whole_number("Each of rows", number) for number in rows}))
    missing = NaValues(na_values)
    file = Path(path).expanduser()
    notes: list[str] = []
    categories: list[int] = []
    try:
        content = _bytes(file)
        if content.startswith(b"PK\x03\x04"):
            lines = sheet_rows(content, sheet, notes)
            separator, form = None, None
        elif sheet is not None:
            raise ValueError(f"this is a text file, so it has no sheet {sheet!r}")
        else:
            text, form = decode(content, encoding, notes)
            if _ARFF.match(text):
                lines, categories = split_arff(text)
                header_row = lines[0].number
                separator = ","
                decimal = "."
            else:
                lines, separator = split(text, separator, decimal, header_row, notes)
        content, text = b"", ""  # Their memory is needed for the columns.
        names, data = _block(lines, header, header_row, rows, missing, notes)
        titles = _titles(names, data, separator)
        columns = _columns(titles, data, missing, notes)
        missing.check_columns([column.name for column in columns])
        table = _frame(columns, data, decimal, separator, missing, notes)
    except ValueError as error:
        raise ValueError(f"{file.name}: {error}") from None
    table = table.astype({table.columns[at]: "category" for at in categories})
    top = f"the header is row {names.number}" if names else "there is no header"
    table.attrs.update(
        notes=notes,
        summary=f"Read {file.name}: {top}, and the data are {len(data):,} rows, "
        f"from row {data[0].number} to row {data[-1].number}. No other row is used.",
        # pandas copies `attrs` in every operation, which costs nothing for a string.
        origin={
            "file": file.name,
            "rows": spans(row.number for row in data),
            "settled": rows is not None and not str(rows).strip().endswith(("-", "–")),
        },
    )
    if not names:
        titles = [f"column {at + 1}" for at in range(len(titles))]
    packed = [pickle.dumps(row.cells) for row in data]
    return Source(file.name, table, titles, packed, separator, form)


def _block(
    lines: list[Row],
    header: bool | None,
    header_row: int | None,
    rows: object,
    missing: NaValues,
    notes: list[str],
) -> tuple[Row | None, list[Row]]:
    """The header and the data, as named or as found. Every row passed over is noted."""
    as_saved = {row.number: row for row in lines}
    lines = missing.marked(lines)
    given = next((row for row in lines if row.number == header_row), None)
    if header_row and not given:
        raise ValueError(f"header_row is {header_row}, but that row is blank or past the end")
    if not lines:
        raise ValueError("the file is empty")
    chosen = None
    if rows is not None:
        wanted = ranges(str(rows))
        if not (chosen := [row for row in lines if any(row.number in span for span in wanted)]):
            raise ValueError(f"rows {rows} are blank or past the end, row {lines[-1].number}")
    names, data = find_block(lines, given or header, chosen)
    if not data:
        raise ValueError("there is a header, but no rows of data")
    if names and names.number >= data[0].number:
        raise ValueError(
            f"{names} is the header, so the rows of data must lie below it. "
            "Rows are numbered as in the file"
        )
    used = {row.number for row in data} | {names.number if names else 0}
    skipped = [row for row in as_saved.values() if row.number not in used]
    for row in skipped[:5]:
        text = " ".join(map(str, filled(row.cells)))
        notes.append(f"Row {row.number} was skipped: {text[:60]!r}.")
    if skipped[5:]:
        notes.append(f"Also skipped: rows {spans(row.number for row in skipped[5:])[:200]}.")
    return names and as_saved[names.number], [as_saved[row.number] for row in data]


def unused_name(name: str, taken: set[str]) -> str:
    """The name itself, or else the first of "name 2", "name 3"... that is free."""
    candidate, count = name, 1
    while candidate in taken:
        count += 1
        candidate = f"{name} {count}"
    return candidate


def _bytes(file: Path) -> bytes:
    data = b""
    if (size := file.stat().st_size) <= MAX_FILE_BYTES:
        with file.open("rb") as stream:
            data = stream.read(size or MAX_FILE_BYTES + 1)  # A pipe reports no size.
    if max(size, len(data)) > MAX_FILE_BYTES:
        raise ValueError(f"the file is over the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB")
    if not data:
        raise ValueError("the file is empty")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old .xls workbook, or one with a password. Save it as .xlsx")
    return data


def _titles(header: Row | None, rows: list[Row], separator: str | None) -> list[Cell]:
    """What stands above each column, which is a blank where it has no name."""
    lengths = pd.Series([len(row.cells) for row in rows])
    if header is None:
        return [""] * int(lengths.mode().max())
    if (lengths == len(header.cells) + 1).all() and _has_row_names(rows, separator):
        return ["", *header.cells]
    return header.cells


def _columns(
    titles: list[Cell], rows: list[Row], missing: NaValues, notes: list[str]
) -> list[_Column]:
    """Turn rows into named columns, refusing a row whose cells may have slipped sideways."""
    width = len(titles)
    shortest = min(len(row.cells) for row in rows)
    too_long = [row for row in rows if filled(row.cells[width:])]
    if len(rows) > 1 and len(too_long) == len(rows):
        without_header = f"{option('header', False)} and {option('rows', f'{rows[0].number}-')}"
        advice = (
            f"Every row is too long. If the header lacks a name, add one, or give {without_header}"
        )
        raise _ragged(rows[0], width, advice)
    if too_long:
        raise _ragged(too_long[0], width)

    columns: list[_Column] = []
    taken: set[str] = set()
    by_column = zip_longest(*(row.cells for row in rows), fillvalue="")
    for index, (title, cells) in enumerate(zip_longest(titles, by_column)):
        name = "" if title is None else " ".join(_composed(title).split())
        cells = cells or [""] * len(rows)
        if not name and not filled(cells):
            continue
        if index == 0:
            name = name.removeprefix("# ")
        name = unused_name(name or f"column {len(columns) + 1}", taken)
        if codes := missing.of(name):
            cells = ["" if cell in codes else cell for cell in cells]
        numbers = _as_numbers(name, cells, notes)
        evidence = numerals.weigh(numbers) if numbers else None
        # Some programs leave off a row's last cells when blank, which is harmless for text only.
        if evidence and shortest <= index:
            raise _ragged(next(row for row in rows if len(row.cells) <= index), width)
        taken.add(name)
        columns.append(_Column(name, numbers or cells, evidence))
    return columns


def _as_numbers(name: str, cells: Sequence[Cell], notes: list[str]) -> Sequence[Cell] | None:
    """A column as plain numerals, such as -5 for ($5). None for a column of text."""
    if _is_numeric(cells):
        return cells
    bare, sign = numerals.without_sign(cells)
    plain = numerals.signed(bare)
    if not _is_numeric(plain):
        return None
    if sign:
        notes.append(f"Column {name!r} was read as numbers, in {sign}.")
    if plain is not bare:
        notes.append(f"In column {name!r}, numbers in brackets were read as negative.")
    return plain


def _has_row_names(rows: list[Row], separator: str | None) -> bool:
    """R writes a name or a count before each row, and no heading for them."""
    first = [str(row.cells[0]) for row in rows]
    counts = [int(cell) for cell in first if cell.isdecimal()]
    # Between commas, they might be the whole parts of numbers with a decimal comma.
    counted = False
    if len(counts) == len(rows):
        in_order = counts == sorted(counts) and (len(rows) >= 10 or counts[-1] == len(rows))
        counted = in_order or (separator != "," and max(counts) < 3 * len(rows))
    named = counted or rows[0].quoted or not all(map(numerals.is_number, first))
    return named and len(set(first)) == len(rows) and any(row.cells[-1] != "" for row in rows)


def _ragged(row: Row, width: int, advice: str = "") -> ValueError:
    advice = advice or f"If the row is not data, give {option('header_row')} or {option('rows')}"
    count = len(row.cells)
    cause = (
        "Is there an unquoted separator or decimal comma in a cell?"
        if count > width
        else f"A cell is missing in column {count + 1} or before it."
    )
    return ValueError(
        f"row {row.number}, which begins {row.cells[0]!r}, has {count} "
        f"{'cell' if count == 1 else 'cells'} where the table has {width} columns. {cause} {advice}"
    )


def _is_numeric(cells: Sequence[Cell]) -> bool:
    present = [cell for cell in set(cells) if not numerals.is_missing(cell)]
    return (
        bool(present)
        and all(map(numerals.is_number, present))
        and not any(map(numerals.is_code, present))
    )


def _text_or_typed(cell: Cell) -> object:
    if isinstance(cell, Typed):
        return cell.value
    return None if cell == "" else _composed(cell)


def _composed(cell: Cell) -> str:
    """The text with é as one character, which a Mac may save as two."""
    return unicodedata.normalize("NFC", str(cell))


def _frame(
    columns: list[_Column],
    rows: list[Row],
    decimal: str | None,
    separator: str | None,
    missing: NaValues,
    notes: list[str],
) -> pd.DataFrame:
    proven = {mark for column in columns if column.evidence for mark in column.evidence.proven}
    series = {}
    for name, cells, evidence in columns:
        if evidence is None:
            series[name] = pd.Series([_text_or_typed(cell) for cell in cells])
            continue
        usual: str | None
        if len(proven) == 1:
            usual = min(proven)
        else:  # Semicolons are the sign of a country where 1.234 may be a thousand.
            plain = not proven and separator != ";" and "," not in evidence.doubtful
            usual = "." if plain else None
        mark, doubt = numerals.decimal_mark(evidence, decimal, usual)
        if doubt is not None:
            clash = doubt in evidence.proven.values()
            raise ValueError(
                f"row {rows[doubt].number}, column {name!r}: {cells[doubt]!r} "
                + (
                    f"does not fit the decimal mark {mark!r}. Write all numbers in one format"
                    if clash
                    else "is an ambiguous number, as its mark may separate decimals or thousands. "
                    "Give the decimal mark (--decimal), '.' or ','"
                )
            )
        values = [numerals.to_number(cell, mark) for cell in cells]
        for other, at in evidence.doubtful.items():
            # Between tabs or spaces, only habit says that 1.234 is not a thousand.
            if other != mark or not (proven or decimal or separator == ","):
                notes.append(f"In column {name!r}, {cells[at]} was read as {values[at]}.")
        if codes := missing.of(name):  # -999 may be written as -999,0
            values = [None if value in codes else value for value in values]
        if all(value is None or (type(value) is int and abs(value) < 2**63) for value in values):
            series[name] = pd.Series(values, dtype="Int64" if None in values else "int64")
        else:
            series[name] = pd.Series(values, dtype=float)
    return pd.DataFrame(series)
