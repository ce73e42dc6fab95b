"""Further spellings of "missing", in the forms that pandas takes."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

from gravlab.clustering.tables.rows import Cell, Row

MARK = "NA"


class NaValues:
    """given: a value, several, or a dict of either by column name."""

    def __init__(self, given: Any) -> None:
        by_name = given if isinstance(given, Mapping) else {None: given}
        self._spellings = {
            None if name is None else str(name): _spellings(values)
            for name, values in by_name.items()
        }

    def check_columns(self, names: Sequence[str]) -> None:
        for name in self._spellings:
            if name is not None and name not in names:
                raise ValueError(
                    f"na_values names {name!r}, but the columns are {list(names)[:30]}"
                )

    def of(self, column: str) -> set[Cell]:
        """The texts, and the numbers that they stand for."""
        return self._spellings.get(column) or self._spellings.get(None, set())

    def marked(self, rows: list[Row]) -> list[Row]:
        """The rows with a usual mark in place of these words, by which to judge their layout."""
        words = {w for some in self._spellings.values() for w in some if _as_number(w) is None}
        if not words:
            return rows
        return [row._replace(cells=[MARK if c in words else c for c in row.cells]) for row in rows]


def _spellings(given: Any) -> set[Cell]:
    if given is None:
        return set()
    found: set[Cell] = set()
    for value in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        if isinstance(value, bool) or not isinstance(value, str | Real):
            raise ValueError(f"na_values must be text or numbers, not {value!r}")
        found.add(str(value).strip())
        if (number := _as_number(value)) is not None:
            found |= {number, f"{number:.15g}"}
    return found


def _as_number(value: Any) -> float | None:
    with suppress(ValueError):
        return float(value)
    return None
