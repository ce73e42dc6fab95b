"""Split text into cells, at whichever separator it uses."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from statistics import mean, multimode
from typing import Any

from gravlab.clustering.tables.numerals import is_amount, is_number
from gravlab.clustering.tables.rows import (
    MAX_CELLS,
    SAMPLE,
    Cell,
    Row,
    check_cells,
    collect,
    filled,
)

_QUOTED = re.compile(r'"[^"]*"')
_WRAPPED = re.compile(r'(?m)^"((?:[^"\n]|"")*+)"[,;\t ]*$')


def split(
    text: str, separator: str | None, decimal: str | None, header_row: int | None, notes: list[str]
) -> tuple[list[Row], str]:
    """The rows of a text, and the separator between their cells."""
    if text.startswith("```"):
        text = re.sub(r"\A```.*|```\s*\Z", "", text)
    if declared := re.match(r'"?sep=([^"\n])"?\n', text, re.IGNORECASE):
        separator = separator or declared[1]
        text = "\n" + text[declared.end() :]
    if header_row:  # Whatever stands above it must not sway the separator, or open a quotation.
        *above, rest = text.split("\n", min(header_row, len(text) + 1) - 1)
        text = "\n" * len(above) + rest
    if _has_wrapped_lines(text):
        notes.append("Each line was wrapped in quotes, which were taken off.")
        text = _WRAPPED.sub(lambda line: line[1].replace('""', '"'), text)
    if separator is None:
        separator = _find_separator(text, decimal)
        if separator == "," and _has_two_kinds_of_comma(text, decimal):
            separator = "\t"
            text = text.replace(", ", "\t")
    if text.count(separator) + text.count("\n") >= MAX_CELLS:  # Count before keeping any.
        with suppress(csv.Error):
            check_cells(sum(map(len, _reader(text, separator, strict=False))))
    rows = collect(_rows(text, separator))
    if rows and separator == "\t":
        rows = _undouble_tabs(rows)
    if rows and separator == " ":
        rows = _rejoin_words(rows, text.split("\n"))
    top = dict(enumerate(text[:100_000].split("\n"), 1))
    for at, row in enumerate(rows[:SAMPLE]):
        line = top.get(row.number, "")
        prose = f"{separator.strip(' ')} " in _QUOTED.sub('""', line)
        quoted = line.startswith('"') and line.split(separator)[0].endswith('"')
        rows[at] = row._replace(prose=prose, quoted=quoted)
    return rows, separator


def split_arff(text: str) -> tuple[list[Row], list[int]]:
    """The rows of a Weka file under a row of its names, and the positions of its categories."""
    if not (data := re.search(r"(?im)^[ \t]*@data\b.*", text)):
        raise ValueError("this ARFF file has no @data line")
    top = text[: data.start()]
    rest = re.sub(r"(?m)^[ \t]*%.*", "", text[data.end() :])
    if re.match(r"\s*\{", rest):
        raise ValueError("this ARFF file is sparse. Save it in the dense form, or as CSV")
    found = re.findall(r"""(?im)^\s*@attribute\s+('.*?'|".*?"|[^\s{]+)\s*(\{?)""", top)
    names = Row(top.count("\n") + 1, [name.strip("'\"") for name, _ in found])
    rest = re.sub(r"""(?m)(^|,) *'((?:\\.|[^'"\n])*)' *(?=,|$)""", r'\1"\2"', rest)
    rows, _ = split("\n" * (names.number - 1) + rest, "," if "," in rest else " ", ".", None, [])
    return [names, *rows], [at for at, (_, brace) in enumerate(found) if brace]


def _has_wrapped_lines(text: str) -> bool:
    """Whether a program took each whole line for one cell, and saved it in quotes."""
    lines = [line for line in text[:100_000].split("\n")[:SAMPLE] if line.strip()]
    insides = [found[1] for line in lines if (found := _WRAPPED.fullmatch(line))]
    return 2 * sum(map(_is_a_row, insides)) > len(lines)


def _is_a_row(text: str) -> bool:
    cells = re.split(r"[,;|\t]", text)[1:]
    has_numbers = any(is_number(cell.strip('" ')) for cell in cells)
    return not is_number(text) and (has_numbers or sum(map(is_number, text.split())) > 1)


def _reader(text: str, separator: str, *, strict: bool) -> Any:
    if strict and separator != " " and '" ' in text:
        text = _without_padding(text, separator)
    # StringIO would hold a copy of the text, at four bytes a character.
    lines: Iterator[str] = (line[0] for line in re.finditer(r".*\n|.+", text))
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _without_padding(text: str, separator: str) -> str:
    """The strict reader, which catches an unclosed quote, refuses spaces after a closed one."""
    boundary = f"[\n{re.escape(separator)}]"
    quoted_cell = r' *"(?:[^"]|"")*+"'
    return re.sub(f"(?:^|(?<={boundary}))({quoted_cell}) *(?={boundary}|$)", r"\1", text)


def _rows(text: str, separator: str, *, strict: bool = True) -> Iterator[Row]:
    reader = _reader(text, separator, strict=strict)
    number = 1
    try:
        for cells in reader:
            yield Row(number, [cell.strip() for cell in cells])
            number = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise ValueError(
                f"row {number} has a stray quotation mark or an overlong cell ({error})"
            ) from None


def _find_separator(text: str, decimal: str | None) -> str:
    """The separator that splits most rows and sets numbers free."""
    top = text.lstrip()[:1_000_000]
    shares = {}
    even_rows = {}  # These settle a tie, as between two readings of 181,1 223,95.
    for separator in "\t;|, ":
        rows = (row for row in _rows(top, separator, strict=False) if filled(row.cells))
        sample = [row.cells for row in islice(rows, SAMPLE)]
        body = _body(sample)
        if body and mean(len(cells) > 1 for cells in body) > 0.5:
            shares[separator] = mean(is_amount(cell) for cells in body for cell in filled(cells))
            even_rows[separator] = sum(len(cells) == len(body[0]) for cells in sample)
    # These three are never part of a number, whereas a comma may be.
    for separator in "\t;|":
        if shares.get(separator):
            return separator
    best = max(shares, key=lambda found: (shares[found], even_rows[found]), default="\t")
    if best == " " and not shares[best]:
        return "\t"  # One column of text.
    return "\t" if best == "," and _is_one_column(top, decimal) else best


def _body(rows: list[list[Cell]]) -> list[list[Cell]]:
    """The later half of the rows, without titles, and without remarks that follow the numbers."""
    ends = (
        end for end in range(len(rows), len(rows) // 3, -1) if any(map(is_number, rows[end - 1]))
    )
    end = next(ends, len(rows))
    return rows[end // 2 : end]


def _is_one_column(text: str, decimal: str | None) -> bool:
    """Whether lines such as 5,1 are one number each, and not two."""
    first, *others = text.split("\n", SAMPLE)[:SAMPLE]
    if not all(re.fullmatch(r"\s*([-+]?\d+(,\d+)?)?\s*", line) for line in others):
        return False
    if decimal is None and "," not in first:
        example = next(line for line in others if "," in line).strip()
        raise ValueError(
            f"{example!r} under the single name {first.strip()!r} is ambiguous: it may be one "
            "number or two. Give the decimal mark (--decimal): ',' for one, '.' for two"
        )
    return decimal == ","


def _has_two_kinds_of_comma(text: str, decimal: str | None) -> bool:
    """Whether lines such as 5,1, 3,5 are two numbers each, and not four."""
    lines = [line for line in text.split("\n", SAMPLE)[:SAMPLE] if line.strip()]
    pairs = [re.search(r"\b\d+,\d+, +[-+]?\d+,\d+", line) for line in lines if '"' not in line]
    examples = [pair[0] for pair in pairs if pair]
    if 2 * len(examples) <= len(lines):
        return False
    if decimal is None:
        raise ValueError(
            f"{examples[0]!r} is ambiguous: it may be two numbers or four. "
            "Give the decimal mark (--decimal): ',' for two, '.' for four"
        )
    return decimal == ","


def _undouble_tabs(rows: list[Row]) -> list[Row]:
    """Where tabs were repeated for alignment, close the gaps in the rows that lack no value."""
    if len({len(row.cells) for row in rows}) == 1:
        return rows
    width = max(len(filled(row.cells)) for row in rows)
    indented = all(row.cells[0] == "" for row in rows[len(rows) // 2 :])
    return [
        Row(row.number, filled(row.cells))
        if len(filled(row.cells)) == width and (indented or row.cells[0] != "")
        else row
        for row in rows
    ]


def _rejoin_words(rows: list[Row], lines: list[str]) -> list[Row]:
    """Where spaces separate cells, mend the titles and names that hold spaces themselves."""
    body = _body([row.cells for row in rows])
    width = min(multimode(map(len, body)))
    # R and pandas print no name above their row numbers.
    row_numbers = {cells[0] for cells in body if str(cells[0]).isdigit()}
    row_names = {cells[0] for cells in body if not is_number(cells[0])}
    # Names alone would be any column of labels.
    is_mixed = bool(row_names) and any(str(row.cells[0]).isdigit() for row in rows[1:])
    distinct = len(row_numbers | row_names) if is_mixed else len(row_numbers)
    counted = len(body) > 2 and distinct == len(body)
    mended: list[Row] = []
    in_title = True
    for number, cells, *_ in rows:
        lacks_corner = counted and not mended and width > 2 and len(cells) == width - 1
        if len(cells) != width and not lacks_corner:
            line = lines[number - 1].strip()
            aligned: list[Cell] = [*re.split(r"\s{2,}|\t", line.lstrip("# "))]
            if len(aligned) == width:
                cells = aligned
            elif cells[0] == "#" and len(cells) == width + 1:  # As numpy.savetxt writes names.
                cells = cells[1:]
            elif in_title and line[0] != '"' and mean(map(is_number, cells)) < 0.5:
                cells = [line]
        in_title = in_title and not (len(cells) == width and any(map(is_number, cells[1:])))
        mended.append(Row(number, cells))
    return mended
