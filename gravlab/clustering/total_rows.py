"""Stop at rows that sum up the others: totals, means, deviations and the like."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import takewhile

import numpy as np
import pandas as pd

from gravlab.clustering.tables.numerals import are_measurements, is_value
from gravlab.clustering.tables.rows import file_rows, locate, option, shape, spans
from gravlab.compiled import Array

_TOTAL = r"(grand |sub-? ?)?totals?|sum|summe|(ins)?gesamt|totale|totaal|итого|合计|合計"
_PLAIN = rf"{_TOTAL}|mean|average|avg|median|variance|m(in|ax)imum|st(andar)?d?\W*(dev|err)\w*"
# SD is South Dakota too, Max a name, and Total Recall a film. These need more than their name.
_ANY = rf"{_PLAIN}|mittelwert|moyenne|s\.?[de]|std|sem|min|max|n|count|all|overall"
_STATISTICS = (np.sum, np.mean, np.median, np.min, np.max, np.std, partial(np.std, ddof=1))
ROUNDED = 1e-3  # the share by which a subtotal may differ from the sum of its rounded parts
_STATISTIC = "holds a statistic of other rows"

Finding = tuple[int, str]  # A row's position, and what gives it away.


def refuse(table: pd.DataFrame, findings: Iterable[Finding], notes: list[str], sure: bool) -> None:
    """Stop and name the other rows. If the caller chose the rows, or nothing is `sure`, note it."""
    found: dict[int, str] = {}
    for at, reason in findings:
        found.setdefault(at, reason)
    if not found:
        return
    numbers = file_rows(table)
    first = min(found)
    finding = f"{locate(table, first)} {found[first]}"
    only_a_note = table.attrs["origin"]["settled"] if numbers else not sure
    if only_a_note:
        notes.append(f"{finding}. Is it a total?")
        return
    remedy = "Delete it, or rename it if it is data"
    if others := [number for at, number in enumerate(numbers) if at not in found]:
        kept = set(range(others[0], others[-1] + 1)) - {numbers[at] for at in found}
        remedy = (
            f"Give {option('rows', spans(sorted(kept)))} to leave out such rows, "
            f"or {numbers[0]}-{numbers[-1]} if all are data"
        )
    raise ValueError(f"{finding}, so it seems to sum up the others. {remedy}")


def by_name(table: pd.DataFrame) -> Iterator[Finding]:
    """Rows with the name of a statistic, or with odd names under the last blank row."""
    gaps = np.diff(file_rows(table))
    start = 1 + max(np.flatnonzero(gaps > gaps.min()), default=-1) if gaps.size else 0
    for column in _labels(table):
        counts = column.value_counts()
        words = [name for name in counts.index if _is(_ANY, name)]
        if words and are_measurements(list(column[:1000])):
            # Among numbers, N is a cell without one, unless it names a closing row.
            first = column.name == table.columns[0]
            closing = set(takewhile(lambda cell: not is_value(cell), column[::-1])) if first else ()
            if all(_is("n", cell) for cell in closing):  # alone, it is no block of statistics
                closing = ()
            words = [name for name in words if _is(_PLAIN, name) or name in closing]
        rest = counts.drop(words)
        if rest.empty:  # then these are the column's usual labels
            words = []
        usual = set(map(shape, rest.index[:1000]))
        is_class = len(rest) < 4 or rest.sum() > 1.5 * len(rest)
        for name in words:
            # Among poor and good, average is a class.
            is_grade = counts[name] > 1 or (_is("average", name) and column.iloc[-1] != name)
            is_plain = _is(_PLAIN, name) and not (is_class and is_grade)
            if _is(_TOTAL, name) or is_plain or not (is_class or shape(name) in usual):
                yield from ((int(at), f"is named {name!r}") for at in column.index[column == name])
        above, below = column[:start], column[start:]
        if len(below) <= min(8, start / 3) and set(map(shape, below)).isdisjoint(map(shape, above)):
            yield from ((at, f"({column[at]!r}) is set apart") for at in below.index)


def by_value(table: pd.DataFrame, values: Array) -> Iterator[Finding]:
    """Sums of all other rows or of groups, and statistics whose name hints at one, or is blank."""
    if len(values) < 5:
        return
    if values.shape[1] > 1 and len(np.unique(values[:1000])) > 10:  # Else they agree by chance.
        for column in _labels(table):
            yield from _hinted_statistics(column, values)
        if values.shape[1] > 2:
            yield from _closing_statistics(values)
    if values.shape[1] > 1:
        yield from ((int(at), "is the sum of a group of rows") for at in _subtotals(values))
    with np.errstate(all="ignore"):
        is_total = (np.abs(values.sum(axis=0) / values - 2) < 1e-4).all(axis=1)
    if is_total.sum() == 1 and (values.shape[1] > 1 or is_total[-1]):
        yield int(is_total.argmax()), "is the sum of the others"


def _subtotals(values: Array) -> list[int]:
    """Rows that are each the sum of the rows right below them, or right above, and their total.

    One may agree by chance, so there must be several, whose groups make up most of the table.
    """
    if len(np.unique(values[:1000])) <= 10:
        return []
    for order in np.arange(len(values)), np.arange(len(values))[::-1]:
        sizes = _group_sizes(values[order])
        heads = np.flatnonzero(sizes)
        if len(heads) > 1 and (sizes[heads] + 1).sum() > 2 / 3 * len(values):
            total = values[order[heads]].sum(axis=0)
            is_total = np.isclose(values, total, ROUNDED, atol=0).all(axis=1)
            return [*order[heads], *np.flatnonzero(is_total)]
    return []


def _group_sizes(values: Array) -> np.ndarray:
    """For each row, how many of the rows that follow add up to it: two or more, or else 0."""
    starts = np.arange(len(values))
    with np.errstate(all="ignore"):
        # Columns without negative numbers only grow, so they tell where a group must end.
        growth = values.sum(axis=1, where=(values >= 0).all(axis=0))
        reached = growth.cumsum()
        ends = np.searchsorted(reached, reached + (1 - ROUNDED) * growth).clip(max=len(values) - 1)
        agree = ends - starts > 1
        for column in values.T:
            running = column.cumsum()
            agree &= np.isclose(running[ends] - running, column, ROUNDED, atol=0)
    # A row that is repeated after zeros is no sum.
    agree[agree] = (values[ends[agree]] != values[agree]).any(axis=1)
    return np.where(agree, ends - starts, 0)


def _hinted_statistics(column: pd.Series, values: Array) -> Iterator[Finding]:
    """Rows whose label is blank or names a statistic, and which hold one of all or of a group."""
    hinted = column.map(re.compile(rf"(?i)\b({_ANY})\b|^$").search).notna().to_numpy()
    if 2 * hinted.sum() >= len(hinted):
        return
    rest = values[~hinted]
    start = 0  # of the group of rows above
    for at in np.flatnonzero(hinted)[:50]:
        if _sums_up(values[at], rest) or (column[at] and _sums_up(values[at], values[start:at])):
            yield int(at), _STATISTIC
        start = at + 1


def _closing_statistics(values: Array) -> Iterator[Finding]:
    """A sum or a mean among the last three rows, whatever its name, and the rows that follow it."""
    for at in range(len(values) - 3, len(values)):
        if _sums_up(values[at], values[:at], kinds=2):
            yield from ((row, _STATISTIC) for row in range(at, len(values)))


def _labels(table: pd.DataFrame) -> Iterator[pd.Series]:
    for title, column in table.items():
        if column.dtype.kind == "O":
            yield pd.Series(column.to_numpy(dtype=object, na_value=""), name=title).map(str)


def _is(pattern: str, name: str) -> bool:
    return bool(re.fullmatch(rf"(?i)\W*({pattern})\W*", name))


def _sums_up(row: Array, others: Array, kinds: int | None = None) -> bool:
    """Whether a row is one statistic of the others in every column, to the digits that it has."""
    if len(others) < 3:
        return False
    decimals = np.array([len(f"{value:.6f}".rstrip("0").partition(".")[2]) for value in row])
    with np.errstate(all="ignore"):
        slack = np.minimum(0.51 * 10.0**-decimals, 0.05 * others.std(axis=0))
        agree = np.array([np.isclose(f(others, axis=0), row, 1e-6, slack) for f in _STATISTICS])
    one_statistic = agree[:kinds].all(axis=1).any()
    sums_beside_means = agree[:2].any(axis=0).all()
    return bool(one_statistic or sums_beside_means)
