"""Read numbers with a decimal point or a decimal comma, and refuse to guess between them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from gravlab.clustering.tables.rows import Cell

NO_VALUE = {"", "na", "n/a", "n.a.", "#n/a", "nan", "<na>", "null", "?", ".", "..", "...", ":"}
_MISSING = NO_VALUE | {"none", "-", "--", "–", "—"}  # Among labels, these may be classes.
_TO_ONES = str.maketrans("23456789", "11111111")
_OTHER = {".": ",", ",": "."}


def _pattern(decimal: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{_OTHER[decimal]} '’]\d{{3}})+"
    digits = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:(?:{digits})(?:e[-+]?\d+)?|inf|infinity|∞)", re.I | re.ASCII)


_NUMBER = {decimal: _pattern(decimal) for decimal in _OTHER}
_PLAIN = {
    decimal: str.maketrans({decimal: ".", "∞": "inf"} | dict.fromkeys(other + " '’", ""))
    for decimal, other in _OTHER.items()
}


_SYMBOL = r"[µμunmcdk]?[mgl]|[µμunm]?s|[km]?(?:Hz|Pa|Wh?|V|J|mol)|mL|min|h|ha|lbs?|oz|ft|pp[mb]"
_UNIT = re.compile(
    rf"[(\[].*[)\]]|\S*[/°%‰$€£²³^].*|(?:{_SYMBOL})[23]?|[mµμunk][AMN]|in|mmHg|[hM]Pa"
    r"|(?i:(?:kilo|centi|milli)?(?:met(?:er|re)|gram|lit(?:er|re)|second)s?|inch(?:es)?|feet"
    r"|(?:year|yr|month|week|day|hour|minute|sec|pound|tonne|dollar|euro|deg(?:ree)?)s?"
    r"|percent|usd|eur|gbp|kcal|bar|psi|rpm|bpm|mph|db)"
)
_DECORATED = re.compile(
    r"[-+(<>≤≥~≈=$€£¥' ]*(?P<number>[\d.,]+(?:[eE][-+]?\d+)?)(?: ?(?:±|\+/-|\() ?[\d.,]+)?"
    rf" ?(?:[-)*†%‰$€£ ]*|{_SYMBOL}|(?P<word>\D{{1,6}}))"
)
_CURRENCY_OR_PERCENT = re.compile(r"\s*([$€£¥%])\s*")
_NOT_MEASURED = re.compile(r"(?i)<? ?(lo[dq]|b?dl)|n\.?d\.?|#[a-z/0]+[!?]")


def _ascii(text: str) -> str:
    """Full-width digits, no-break spaces and the minus sign as their plain forms."""
    if text.isascii() or re.search("[²³¹⁰-₉]", text):  # NFKC would turn 10² into 102.
        return text
    return unicodedata.normalize("NFKC", text).replace("−", "-")


def forms(cells: Sequence[Cell]) -> dict[Cell, int]:
    """How the cells are written, as 1.01 for 5.07, each with the position of its first cell.

    A long column has few forms, and the form decides whether and how a cell is read as a number.
    """
    found: dict[Cell, int] = {}
    for position, cell in enumerate(cells):
        found.setdefault(cell.translate(_TO_ONES) if isinstance(cell, str) else cell, position)
    return found


def is_missing(cell: Cell) -> bool:
    """Whether a cell is blank, or holds a usual mark for a missing number."""
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number with either decimal mark."""
    if not isinstance(cell, str):
        return True
    text = _ascii(cell)
    return bool(_NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text))


def is_amount(cell: Cell) -> bool:
    """Whether a cell is a number, with or without a currency or percent sign."""
    return is_number(_bare(cell))


def _bare(cell: Cell) -> Cell:
    return _CURRENCY_OR_PERCENT.sub("", cell, count=1) if isinstance(cell, str) else cell


def without_sign(cells: Sequence[Cell]) -> tuple[Sequence[Cell], str]:
    """A column without the currency or percent sign that all its cells share, and that sign."""
    signs = {
        "".join(_CURRENCY_OR_PERCENT.findall(str(cell)))
        for cell in set(cells)
        if not is_missing(cell)
    }
    if len(signs) != 1 or not (sign := signs.pop()):
        return cells, ""
    return [_bare(cell) for cell in cells], sign


def is_value(cell: Cell) -> bool:
    """Whether a cell stands for a measurement, even if as <0.05, (3), $5, 1.5 kg or n.d."""
    if is_number(cell) or _NOT_MEASURED.fullmatch(text := _ascii(str(cell))):
        return True
    found = _DECORATED.fullmatch(text)
    # 3rd and 12B are names.
    return bool(found and is_number(found[1]) and not (found["word"] and found[1].isdigit()))


def are_measurements(cells: Sequence[Cell]) -> bool:
    """Whether most cells of a column, or most of its distinct ones, are values."""
    counts = Counter(cell for cell in cells if not is_missing(cell))
    values = [cell for cell in counts if is_value(cell)]
    most_distinct = 2 * len(values) > len(counts)
    most_cells = 2 * sum(counts[value] for value in values) >= counts.total()
    # A few bands, such as <30 and >60, are categories.
    exact = any(is_number(cell) or re.search(r"[.,]\d", str(cell)) for cell in values)
    return (most_distinct or most_cells) and (exact or len(values) > 5)


def is_unit(cell: Cell) -> bool:
    return bool(_UNIT.fullmatch(str(cell)))


def magnitude(cell: Cell) -> float:
    """A number's value before the decimal mark is settled, for comparing it with others."""
    return to_number(cell, "." if _NUMBER["."].fullmatch(_ascii(str(cell))) else ",") or 0


def signed(cells: Sequence[Cell]) -> Sequence[Cell]:
    """A column with -5 for an accountant's (5), if it has plain numbers too and no minus sign."""
    distinct = set(map(str, cells))
    bracketed = {text for text in distinct if text.startswith("(") and text.endswith(")")}
    if not bracketed:
        return cells
    minus = {text: f"-{text[1:-1]}" for text in bracketed}
    plain = [text for text in distinct - bracketed if not is_missing(text)]
    if not plain or not all(map(is_number, [*plain, *minus.values()])):
        return cells
    return cells if min(map(magnitude, plain)) < 0 else [minus.get(str(c), c) for c in cells]


def is_code(cell: Cell) -> bool:
    """Whether a cell holds digits that a number would spoil: 00420, or more than int64 keeps."""
    return isinstance(cell, str) and cell.isdigit() and (len(cell) > 18 or _has_leading_zero(cell))


def _has_leading_zero(digits: str) -> bool:
    return digits.startswith("0") and digits != "0"


def to_number(cell: Cell, decimal: str) -> float | None:
    """The value of a numeric or missing cell, as an int if it is written as one."""
    if not isinstance(cell, str):
        return cell
    if is_missing(cell):
        return None
    text = _ascii(cell).translate(_PLAIN[decimal])
    return int(text) if len(text) < 20 and text.lstrip("+-").isdigit() else float(text)


@dataclass
class Evidence:
    """What a column says of its decimal mark. Each dict maps a mark to the first such position."""

    proven: dict[str, int] = field(default_factory=dict)  # 5,1 or 1.234,5 proves the comma.
    doubtful: dict[str, int] = field(default_factory=dict)  # 1,234 holds one and proves nothing.
    grouped: bool = False  # Some cell separates thousands beyond doubt.
    stored_fractions: bool = False  # A workbook holds some of the cells as true fractions.


def weigh(cells: Sequence[Cell]) -> Evidence:
    """Gather the evidence from a column of numbers."""
    found = Evidence()
    for cell, position in forms(cells).items():
        if not isinstance(cell, str):
            found.stored_fractions |= bool(cell % 1)
        elif "." in (text := _ascii(cell)) or "," in text:
            fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
            if len(fits) == 2:
                found.doubtful.setdefault("." if "." in text else ",", position)
            elif fits:
                found.proven.setdefault(fits[0], position)
                found.grouped |= _OTHER[fits[0]] in text
    return found


def decimal_mark(column: Evidence, given: str | None, usual: str | None) -> tuple[str, int | None]:
    """A column's decimal mark, and the position of a cell that contradicts it or leaves it open.

    `given` is the caller's word, and `usual` is what the rest of the file suggests.
    """
    mark = given or min(column.proven, key=column.proven.__getitem__, default=usual)
    if mark is None:
        return ".", min(column.doubtful.values(), default=None)
    other = _OTHER[mark]
    if other in column.proven:
        return mark, column.proven[other]
    # Among fractions such as 5.76, a lone 5,763 is as likely a slip as it is a thousand.
    fractions = column.proven or column.stored_fractions or mark in column.doubtful
    if fractions and not (given or column.grouped):
        return mark, column.doubtful.get(other)
    return mark, None
