"""Take the cells from one sheet of an .xlsx workbook."""

import io
import warnings
import zipfile
import zlib
from typing import Any

from gravlab.clustering.tables.numerals import is_number
from gravlab.clustering.tables.rows import (
    MAX_UNPACKED_BYTES,
    SAMPLE,
    Cell,
    Row,
    Typed,
    check_cells,
    collect,
)

# SyntaxError is the base of the XML parsers' errors.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, OSError, SyntaxError, TypeError)


def sheet_rows(data: bytes, sheet: str | None, notes: list[str]) -> list[Row]:
    """The rows of the named sheet, or else of the first visible one that is a table of numbers."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise ValueError(
                f"the workbook unpacks to {unpacked / 1e6:,.0f} MB, "
                f"over the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB"
            )
        with warnings.catch_warnings():
            # It warns of styles and extensions that it would lose on saving, which we never do.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _choose_sheet(book.worksheets, sheet, notes)
    except _DAMAGE as error:
        raise ValueError(f"this is not an .xlsx workbook, or it is damaged ({error})") from None


def _choose_sheet(sheets: list[Any], wanted: str | None, notes: list[str]) -> list[Row]:
    titles = ", ".join(repr(sheet.title) for sheet in sheets)
    if wanted is not None:
        for sheet in sheets:
            if sheet.title.casefold() == wanted.casefold():
                return _rows(sheet)
        raise ValueError(f"there is no sheet {wanted!r}, only {titles}")
    title = ""
    chosen: list[Row] = []
    for sheet in sheets:
        rows = _rows(sheet) if sheet.sheet_state == "visible" else []
        numeric = sum(any(map(is_number, row.cells)) for row in rows[:SAMPLE])
        is_table = numeric > max(2, len(rows[:SAMPLE]) / 2)
        if is_table or len(rows) > len(chosen):
            title, chosen = sheet.title, rows
        if is_table:
            break
    if len(sheets) > 1:
        notes.append(f"Of the sheets {titles}, only {title!r} was read.")
    return chosen


def _rows(sheet: Any) -> list[Row]:
    with sheet._get_source() as xml:  # Counting cells is far cheaper than building them.
        check_cells(sum(part.count(b"</c>") for part in iter(lambda: xml.read(1 << 24), b"")))
    sheet.reset_dimensions()  # Many writers declare a wrong size.
    rows = collect(
        Row(number, [_cell(value) for value in values])
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1)
    )
    width = max((len(row.cells) for row in rows), default=0)
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)))
    return rows


def _cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    if isinstance(value, str):
        return value.strip()
    cell = Typed(str(value).removesuffix(" 00:00:00"))
    cell.value = value
    return cell
