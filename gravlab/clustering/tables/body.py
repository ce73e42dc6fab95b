"""What the rows of a table usually hold, and how one row compares with that."""

import re
from collections.abc import Callable
from itertools import pairwise, zip_longest

from gravlab.clustering.tables.numerals import (
    are_measurements,
    is_missing,
    is_number,
    is_unit,
    is_value,
    magnitude,
)
from gravlab.clustering.tables.rows import SAMPLE, Cell, Row, filled, shape

_HEADING = re.compile(r"(?i)id|name|sample|subject|country|region|site|gene|year|time|class|label")


class Body:
    """The columns of numbers and of labels, judged from the later rows that have numbers."""

    def __init__(self, rows: list[Row]) -> None:
        self.rows = [row for row in rows[: 5 * SAMPLE] if any(map(is_value, row.cells))][:SAMPLE]
        later = self.rows[len(self.rows) // 2 :]
        self.length = max((len(row.cells) for row in later), default=0)
        self.prose = any(row.prose for row in self.rows[:3])
        self.spacing = min((b.number - a.number for a, b in pairwise(later)), default=1)
        # Each column of numbers has its test, which $5 or <0.1 passes only where such are usual.
        self.numeric: dict[int, Callable[[Cell], bool]] = {}
        self.text: list[int] = []
        for at, cells in enumerate(zip_longest(*(row.cells for row in later), fillvalue="")):
            present = [cell for cell in cells if not is_missing(cell)]
            if present and 2 * sum(map(is_number, present)) >= len(present):
                self.numeric[at] = is_number
            elif are_measurements(present):
                self.numeric[at] = is_value
            elif present:
                self.text.append(at)
        self.width = len(self.numeric) + len(self.text)
        self.rows = [row for row in self.rows[1:] if not self.words(row)]  # The first may be names.

    def cells(self, row: Row) -> list[Cell]:
        """What a row has in the columns of numbers."""
        return filled([row.cell(at) for at in self.numeric])

    def words(self, row: Row) -> list[Cell]:
        return [cell for cell in self.cells(row) if not (is_value(cell) or is_missing(cell))]

    def is_full(self, row: Row) -> bool:
        return 2 * sum(test(row.cell(at)) for at, test in self.numeric.items()) > len(self.numeric)

    def is_covered_by(self, row: Row) -> bool:
        """Whether a row could name every column of numbers. Row numbers need no name."""
        return all(row.cell(at) != "" for at in self.numeric if at) and bool(self.cells(row))

    def is_apart(self, upper: Row, lower: Row) -> bool:
        return lower.number - upper.number > self.spacing

    def odd_labels(self, row: Row) -> list[bool]:
        """For each of a row's labels, whether its column has none like it."""
        return [
            shape(row.cell(at)) not in set(map(shape, self._column(at, row)))
            for at in self.text
            if not is_missing(row.cell(at))
        ]

    def is_remark(self, row: Row) -> bool:
        """Whether a row has no values, no marks for missing ones, and no label of a row of data."""
        cells = self.cells(row)
        if any(map(is_value, cells)) or (cells and not self.words(row)):
            return False
        return all(self.odd_labels(row))

    def is_wording(self, row: Row) -> bool:
        """Whether a row has words in most columns of numbers."""
        return 2 * len(self.words(row)) > len(self.numeric)

    def is_units(self, row: Row) -> bool:
        if re.fullmatch(r"(?i)\W*(units?|einheit(en)?|unités?)\W*", str(filled(row.cells)[0])):
            return not self.is_full(row)
        words = self.words(row)
        return 2 * sum(map(is_unit, words)) > len(words) and not any(map(is_value, row.cells))

    def is_far(self, row: Row, at: int) -> bool:
        """Whether a number lies far from those of all other rows in its column."""
        return _is_far(row, at, [other for other in self.rows if other is not row])

    def are_names(self, row: Row) -> bool | None:
        """Whether a row's numbers are names, such as years or doses. None if they may be.

        Names run in order, and their row differs from the others in one more way.
        """
        numbers = self._numbers(row)
        others = [r for r in self.rows if r is not row]
        headed = _HEADING.fullmatch(str(row.cells[0])) and numbers
        if not others or not (_are_ordered(numbers) or _scale(numbers) or headed):
            return False
        odd_label = self._has_odd_label(row)
        fractions = sum(map(self._has_fraction, others)) / len(others)  # the share of such rows
        if self._has_fraction(row):
            odd_form = fractions == 0 and len(others) > 3
        else:
            odd_form = fractions > 0.5
        far = all(self.is_far(row, at) for at in self.numeric if is_number(row.cell(at)))
        if len(numbers) == 1 and not odd_label:
            return None if odd_form and far else False
        rest = list(map(self._numbers, others))
        scale = _scale(numbers)
        if scale and 10 * [*map(_scale, rest)].count(scale) <= len(rest):  # few rows share it
            return True if odd_label or odd_form else None
        only_one_in_order = len(set(numbers)) > 4 and not any(map(_are_ordered, rest))
        only_one_of_its_form = odd_form and fractions in (0, 1)
        return None if odd_label or far or only_one_in_order or only_one_of_its_form else False

    def is_new_header(self, row: Row) -> bool:
        """Whether a row among the data has names, and no measurement, in every place."""
        if _scale(self._numbers(row)):
            return bool(self.are_names(row))
        return len(self.words(row)) == len(self.numeric)

    def heads_a_block(self, row: Row, first: Row, is_set_off: bool) -> bool:
        """Whether a row among the data holds names, though they are numbers.

        first: the first row of numbers. is_set_off: a blank row or a title is right above.
        """
        repeats = row.cells[1:] == first.cells[1:]
        if not (repeats or is_set_off):
            return False
        numbers = [magnitude(cell) for cell in row.cells[1:] if is_number(cell)]
        steps = {after - before for before, after in pairwise(numbers)}
        counts_up = len(numbers) > 2 and len(steps) == 1 and min(steps) > 0
        in_order = len(numbers) > 1 and _are_ordered(numbers)
        if is_set_off and (repeats or in_order) and self._is_like_only_the_first(row, first):
            return True
        if not in_order:
            return False
        others = [other for other in self.rows if other.cells[1:] != row.cells[1:]]
        mostly_fractions = 2 * sum(map(self._has_fraction, others)) > len(others)
        odd_form = mostly_fractions and not self._has_fraction(row)
        odd_label = shape(row.cells[0]) not in {shape(other.cells[0]) for other in others}
        if not (counts_up or repeats):
            return odd_form and odd_label
        if repeats and is_set_off and (row.cells[0] == first.cells[0] or self._has_fraction(row)):
            return True
        return odd_form or odd_label

    def _is_like_only_the_first(self, row: Row, first: Row) -> bool:
        """Whether it has the first row's label, and most of its numbers are far from the data."""
        label = row.cells[0]
        if label != first.cells[0] or is_number(label):
            return False
        data = [other for other in self.rows if other.cells[0] != label]
        far = [_is_far(row, at, data) for at in self.numeric if is_number(row.cell(at))]
        return 2 * sum(far) > len(far)

    def _column(self, at: int, without: Row) -> list[Cell]:
        return [row.cell(at) for row in self.rows if row is not without]

    def _numbers(self, row: Row) -> list[float]:
        return [magnitude(cell) for cell in self.cells(row) if is_number(cell)]

    def _has_odd_label(self, row: Row) -> bool:
        """Whether it begins with a word or a blank where other rows do not, or has a heading."""
        first = row.cells[0]
        if first in self.words(row) or (first == "" and "" not in self._column(0, row)):
            return True
        return any(self._is_heading(row, at) for at in self.text)

    def _has_fraction(self, row: Row) -> bool:
        return any(re.search(r"[.,]\d", str(cell)) for cell in self.cells(row))

    def _is_heading(self, row: Row, at: int) -> bool:
        """Whether a label is unlike all below it, which share one shape or recur as classes."""
        cell = row.cell(at)
        column = self._column(at, row)
        shapes = set(map(shape, column))
        alike = 3 * len(shapes) <= len(column) and shape(cell) not in shapes
        recur = 5 * len(set(column)) <= len(column)
        return cell not in column and bool(alike or recur or _HEADING.fullmatch(str(cell)))


def _is_far(row: Row, at: int, others: list[Row]) -> bool:
    """Whether a number lies further from the others in its column than those are spread."""
    rest = [magnitude(other.cell(at)) for other in others if is_number(other.cell(at))]
    if len(rest) < 4:
        return False
    low, high = 2 * min(rest) - max(rest), 2 * max(rest) - min(rest)
    return not low <= magnitude(row.cell(at)) <= high


def _are_ordered(numbers: list[float]) -> bool:
    distinct = list(dict.fromkeys(numbers))  # Under headings of groups, they start over.
    if len(distinct) < 2:
        return len(numbers) == 1
    if distinct * (len(numbers) // len(distinct)) != numbers:
        return False
    rising = distinct == sorted(distinct)
    falling = len(distinct) > 2 and distinct == sorted(distinct, reverse=True)
    return rising or falling


def _scale(numbers: list[float]) -> str:
    """Whether numbers run in "steps", like 0, 1, 2 or wavelengths, or else are "years"."""
    if not numbers or any(number % 1 for number in numbers):
        return ""
    steps = {after - before for before, after in pairwise(numbers)}
    if steps == {1} and (numbers[0] == 0 or numbers[0] >= 1900):
        return "steps"
    if len(steps) == 1 and min(steps) > 0 and len(numbers) > 2 and numbers[0] >= 100:
        return "steps"
    return "years" if all(1800 <= number <= 2100 for number in numbers) else ""
