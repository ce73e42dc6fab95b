"""Find the block of data and its header, by one rule.

The data are the rows that look like the body of the table. The header is the row above them that
names the most columns, and of several adjoining ones the first. Other rows are left out, and one
that could be either stops the reading.
"""

import re
from itertools import pairwise, takewhile
from typing import NoReturn

from gravlab.clustering.tables.body import Body
from gravlab.clustering.tables.numerals import is_missing, is_number, is_value
from gravlab.clustering.tables.rows import Row, filled, option


def find_block(
    rows: list[Row], header: bool | Row | None, chosen: list[Row] | None
) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the data, as far as the caller has not named them."""
    if not chosen:
        _refuse_stacked_blocks(rows[rows.index(header) :] if isinstance(header, Row) else rows)
    if isinstance(header, Row):
        below = rows[rows.index(header) + 1 :]
        return header, chosen or _trimmed(below, header, Body([header, *below]))
    body = Body([rows[0], *chosen] if chosen else rows)
    if not body.numeric:  # Only text: nothing tells a header from data.
        at = next((at for at, row in enumerate(rows) if len(filled(row.cells)) > 1), 0)
        if header is False:
            return None, chosen or rows[at:]
        return rows[at], chosen or rows[at + 1 :]
    start = rows.index(chosen[0]) if chosen else _start(rows, body, header)
    if chosen and not body.is_full(chosen[0]) and not _header(rows[:start], body, sure=True):
        start += 1  # The chosen rows may begin with the header, by mistake.
    names = None if header is False else _header(rows[:start], body, bool(header))
    if header and not names:
        if chosen:
            names = rows[max(start - 1, 0)]
        else:
            names = rows[start] if start < len(rows) else rows[0]
    if names and not chosen:
        earlier = [row for row in rows[: rows.index(names)] if _has_several_numbers(row)]
        if len(earlier) > max(2, (len(rows) - start) / 4):
            _two_tables(names)
    if names:
        return names, chosen or _trimmed(rows[rows.index(names) + 1 :], names, body)
    # A first row with many gaps is data all the same.
    first = next((at for at in range(start) if _may_be_data(rows[at], body, header)), start)
    return None, chosen or _trimmed(rows[first:], None, body)


def _refuse_stacked_blocks(rows: list[Row]) -> None:
    """Instruments write one block under another, each headed by numbers such as 1, 2, 3, 4."""
    body = Body(rows)
    first = next((at for at, row in enumerate(rows) if body.numeric and body.is_full(row)), None)
    if first is None:
        return
    for before, row in pairwise(rows[first:-1]):
        if body.heads_a_block(
            row, rows[first], body.is_apart(before, row) or len(filled(before.cells)) == 1
        ):
            _two_tables(row)


def _has_several_numbers(row: Row) -> bool:
    return sum(map(is_number, row.cells)) > 1


def _start(rows: list[Row], body: Body, header: bool | None) -> int:
    """The position of the first row that is full of numbers which are not names."""
    named = False
    for at, row in enumerate(rows):
        if body.is_full(row):
            are_names = header is not False and body.are_names(row)
            if are_names is False or (named and (header or are_names is None)):
                return at
            if not header and (named or are_names is None):
                _ambiguous(row, named)
        names = filled(row.cells)
        is_title = row.prose and not body.prose
        are_enough = len(names) >= (2 if body.width > 1 else 1)
        are_distinct = len(set(names)) == len(names)
        if body.is_covered_by(row) and are_enough and are_distinct and not is_title:
            named = True
    return len(rows)


def _header(above: list[Row], body: Body, sure: bool) -> Row | None:
    """Of the rows above the data, the one that names the most columns."""
    best = None
    attached = False  # whether no blank row lies between the best and this one
    most = (0, 0)  # the best row's distinct names, and all its names
    for before, row in pairwise([*above[:1], *above]):
        names = filled(row.cells)
        # A title with separators in it may split into as many cells as the header, or more.
        count = (len(set(names)), len(names)) if len(names) <= body.length else (1, 1)
        apart = before is row or body.is_apart(before, row)
        attached = attached and not apart
        among_data = not (apart or before is best) and body.is_full(before)
        if count < most or among_data or not _may_be_header(row, body):
            continue
        if best and body.is_covered_by(best) and not (body.is_full(row) and body.are_names(row)):
            is_units = attached and body.is_units(row)
            if is_units or body.is_full(row) or _has_measurement(row, body):
                continue
            # Of two equal rows, the upper is a title if it is prose, or just a key and its value.
            if count == most and attached and not best.prose and body.width != 2:
                continue
        best, most, attached = row, count, True
    is_settled = sure or not best or body.is_full(best) or any(body.odd_labels(best))
    if best and not is_settled and _has_measurement(best, body):
        _ambiguous(best, named=False)
    return best


def _may_be_header(row: Row, body: Body) -> bool:
    if body.is_full(row):
        return body.are_names(row) is not False
    names_one_column = body.width <= 1 or (body.width == 2 and row.cells[0] == "")
    is_title = len(filled(row.cells)) == 1 and not names_one_column
    is_comment = str(row.cells[0]).startswith("# ") and len(row.cells) != body.length
    has_names = not all(is_number(cell) or is_missing(cell) for cell in body.cells(row))
    return has_names and not (is_title or is_comment)


def _has_measurement(row: Row, body: Body) -> bool:
    """Whether a cell is what its column might hold, such as 3.5, <0.1 or n.d."""
    if 2 * len(body.words(row)) > len(body.numeric):
        return False
    return any(
        re.fullmatch(r"(?i)[-+<>]? ?\d+[.,]\d+|< ?(\d+|lo[dq])|n\.d\.", str(row.cell(at)))
        and not (is_number(row.cell(at)) and body.is_far(row, at))
        for at in body.numeric
    )


def _may_be_data(row: Row, body: Body, header: bool | None) -> bool:
    if header is False and len(filled(row.cells)) > 1:
        return True
    is_title = row.cells[0] != "" and not body.cells(row)
    return not (body.words(row) or is_title) and len(row.cells) > max(body.numeric)


def _trimmed(rows: list[Row], header: Row | None, body: Body) -> list[Row]:
    """The rows without the units above them and the remarks below."""
    if not body.numeric or not any(map(body.is_full, rows)):
        return rows
    first = _further_headings(rows, body) if header else 0
    while header and (body.is_remark(rows[first]) or body.is_units(rows[first])):
        first += 1
    rows = rows[first : _end(rows, first, body)]
    for before, row in pairwise(rows):
        is_repeat = header and row.cells == header.cells and not all(map(is_number, row.cells))
        is_words = not (header or is_number(row.cell(min(body.numeric))))
        if is_repeat or ((is_words or body.is_apart(before, row)) and body.is_new_header(row)):
            _two_tables(row)
    return rows


def _further_headings(rows: list[Row], body: Body) -> int:
    """How many rows go on naming the columns, as a survey's questions and codes do.

    One such row alone may be a flawed row of data, and so may rows that repeat a word like "lost".
    """
    wording = list(takewhile(body.is_wording, rows))
    if len(wording) > 1 and len(set(body.words(wording[-1]))) > 1:
        return len(wording)
    return 0


def _end(rows: list[Row], first: int, body: Body) -> int:
    """Where the remarks begin. Under a blank row they may hold a number, such as a year."""
    end = len(rows)
    for at in range(end - 1, first, -1):
        row = rows[at]
        labels = body.odd_labels(rows[at])
        is_sentence = bool(re.match(r"[^\W\d][\w ]*:( |$)", str(filled(row.cells)[0])))
        if body.is_apart(rows[at - 1], row):
            is_odd = all(labels) and bool(labels or body.words(row))
            is_empty = body.cells(row) == body.words(row)
            if is_empty or (is_odd and (is_sentence or not body.is_full(row))):
                end = at
        elif end == at + 1 and body.is_remark(row):
            is_short = len(filled(row.cells)) < body.width
            if labels or is_sentence or is_short:
                end = at
        if end > at and any(map(is_value, body.cells(row))) and not is_sentence:
            break
    return end


def _two_tables(row: Row) -> NoReturn:
    raise ValueError(
        f"{row} looks like the header of a second table, so it is ambiguous which to read. "
        f"Give {option('header_row', row.number)} for the second, or for the first its "
        f"{option('header_row')} and {option('rows')} that end above row {row.number}"
    )


def _ambiguous(row: Row, named: bool) -> NoReturn:
    other = "the number of the header above it" if named else option("header", False)
    raise ValueError(
        f"{row} is ambiguous: it may be the header or not. "
        f"Give {option('header_row', row.number)} if it is, or else {other}"
    )
