"""Write a person's table back as they typed it, with one more column for the clusters."""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gravlab.clustering.tables.decoding import TextForm
from gravlab.clustering.tables.numerals import is_amount, is_missing
from gravlab.clustering.tables.reading import unused_name
from gravlab.clustering.tables.rows import Cell, Typed
from gravlab.clustering.tables.source import Source
from gravlab.spreadsheets import SEPARATORS, defused, replacing, write_workbook

_FOR_EXCEL = TextForm("utf-8", "\ufeff", "\n")  # It needs the byte-order mark for accents.


def write_clustered(
    source: Source, labels: ArrayLike, file: Path, kept: ArrayLike | None = None
) -> None:
    """Write the header, the data and a column "cluster", or "cluster 2" if that is taken.

    kept: True for each row that `labels` covers. The others get a blank.
    """
    clusters = np.full(len(source.packed), "", dtype=object)
    clusters[slice(None) if kept is None else np.asarray(kept)] = np.asarray(labels).tolist()
    column = [unused_name("cluster", set(map(str, source.table))), *clusters]
    with replacing(file) as draft:
        if file.suffix.lower() == ".xlsx":
            rows = _for_a_sheet(source)
            write_workbook([[*row, last] for row, last in zip(rows, column, strict=True)], draft)
        else:
            _write_text(source, column, draft)


def save_clustered(
    source: Source, labels: ArrayLike, folder: Path, kept: ArrayLike | None = None
) -> Path:
    """Write NAME_clustered into a folder, with the source's ending if possible, or else .csv."""
    name = Path(source.name)
    suffix = name.suffix if name.suffix.lower() in (*SEPARATORS, ".xlsx") else ".csv"
    file = folder / f"{name.stem}_clustered{suffix}"
    write_clustered(source, labels, file, kept)
    return file


def _for_a_sheet(source: Source) -> Iterator[list[object]]:
    """A workbook's own cells. Those of a text file would all be text, so it gives its table."""
    if source.form:
        source = Source.of(source.table, source.name)
    for row in source.typed_rows():
        yield [cell.value if isinstance(cell, Typed) else cell for cell in row]


def _write_text(source: Source, column: list[Cell], file: Path) -> None:
    separator = _separator(source, file.suffix.lower())
    form = source.form or _form_for(source.typed_rows())
    blank = "NA" if separator == " " else ""  # Between spaces, a blank is no cell.
    with file.open("w", encoding=form.encoding, newline="") as stream:
        stream.write(form.mark)
        writer = csv.writer(stream, delimiter=separator, lineterminator=form.line_end)
        for row, last in zip(source.typed_rows(), column, strict=True):
            writer.writerow([blank if cell == "" else _guarded(cell) for cell in [*row, last]])


def _separator(source: Source, suffix: str) -> str:
    """The source's own, unless another ending asks for another."""
    same_ending = Path(source.name).suffix.lower() == suffix
    if source.separator and (same_ending or (suffix, source.separator) == (".csv", ";")):
        return source.separator
    return SEPARATORS[suffix]


def _form_for(rows: Iterator[list[Cell]]) -> TextForm:
    is_ascii = all(str(cell).isascii() for row in rows for cell in row)
    return _FOR_EXCEL._replace(mark="") if is_ascii else _FOR_EXCEL


def _guarded(cell: Cell) -> object:
    """Neither -1,5 nor a dash for "missing" is a formula."""
    safe = defused(cell)
    return cell if safe is cell or is_amount(cell) or is_missing(cell) else safe
