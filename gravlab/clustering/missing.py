"""Cells without a number: stop at them and at codes such as -999, or leave their rows out."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.api import types

from gravlab.checks import is_number, require
from gravlab.clustering.tables.numerals import is_amount, is_missing
from gravlab.clustering.tables.rows import file_rows, locate, option, spans
from gravlab.compiled import Array

FAR = 3  # a code lies further from the other values than this many times their spread
GAP = 5  # a code from -9 to -1 lies below them by more than this many of their usual steps
MOST_CODES = 4  # in one column, such as 96 to 99 for four reasons to give no answer
_USUAL_CODE = re.compile(r"-?(99+(\.9+)?|77+7|88+8)")
_NINES = re.compile(r"-?999+(\.9+)?")  # such a value is suspect even if it occurs only once


def complete_rows(
    table: pd.DataFrame, used: list[int], dropna: bool, notes: list[str]
) -> tuple[Array, np.ndarray]:
    """The numbers in the used columns, and for each row of the table whether they include it."""
    matrix = np.column_stack([_numbers(table.iloc[:, at]) for at in used])
    gaps = ~np.isfinite(matrix)
    kept = gaps.sum(axis=1) == 0
    if kept.all():
        return matrix, kept
    flawed = [(row, used[k]) for k, row in np.argwhere(gaps.T)]
    _refuse_words(table, [place for place in flawed if not _is_gap(table.iat[place])])
    if not dropna or not kept.any():
        raise ValueError(_describe_gaps(table, flawed, kept))
    numbers = np.array(file_rows(table) or range(1, len(table) + 1))
    notes.append(
        f"Left out {(~kept).sum():,} of {len(kept):,} rows for a missing value: "
        f"{'row' if file_rows(table) else 'data row'} {spans(numbers[~kept])[:200]}."
    )
    return matrix[kept], kept


def _numbers(column: pd.Series) -> Array:
    if column.dtype.kind in "cmM":
        raise ValueError(f"column {column.name!r} holds {column.dtype}, not real numbers")
    return pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)


def _is_gap(cell: object) -> bool:
    if isinstance(cell, str):
        return is_missing(cell.strip())
    return types.is_scalar(cell) and bool(pd.isna(cell))


def _place(table: pd.DataFrame, row: int, column: int) -> str:
    return f"{locate(table, int(row))}, column {str(table.columns[column])!r}"


def _refuse_words(table: pd.DataFrame, places: list[tuple[int, int]]) -> None:
    """Stop at cells that hold something, but no finite number."""
    cells = {place: table.iat[place] for place in places}
    # Beside one word, decimal commas and $5 stay text too. It is the word that needs mending.
    cells = {place: cell for place, cell in cells.items() if not is_amount(str(cell))} or cells
    if not cells:
        return
    place, cell = next(iter(cells.items()))
    more = f" (the first of {len(cells)} such cells)" if len(cells) > 1 else ""
    message = (
        f"{_place(table, *place)}: {str(cell)!r} is not a "
        f"{'plain' if isinstance(cell, str) else 'finite'} number{more}. "
        f"Mend the cell, or leave it out with {option('ignore')} or {option('rows')}"
    )
    words = list(dict.fromkeys(map(str, cells.values())))
    if len(words) <= 5 and not re.match(r"\W*\d", str(cell)):
        message += f'. If such cells mean "missing", {_advice(table, words)}'
    raise ValueError(message)


def _describe_gaps(table: pd.DataFrame, places: list[tuple[int, int]], kept: np.ndarray) -> str:
    message = f"{_place(table, *min(places))}: the value is missing"
    if len(places) > 1:
        counts = pd.Series([str(table.columns[at]) for _, at in places]).value_counts(sort=False)
        by_column = ", ".join(f"{count:,} in {name!r}" for name, count in counts[:10].items())
        message += (
            f" (the first of {len(places):,} such cells, in {(~kept).sum():,} of "
            f"{len(kept):,} rows: {by_column})"
        )
    if not kept.any():
        return f"{message}. No row is complete, so leave columns out with {option('ignore')}"
    return (
        f"{message}. Give dropna=True (--dropna) to leave out incomplete rows, "
        f"or leave out a column with {option('ignore')}"
    )


def _advice(table: pd.DataFrame, codes: list[str]) -> str:
    if "origin" not in table.attrs:
        return "replace them with NaN and give dropna=True"
    return (
        f"set na_values={codes!r} for reading the table, and dropna=True "
        f"({_flags('--na-values', codes)} --dropna)"
    )


def _flags(flag: str, codes: list[str]) -> str:
    """In words that work as they are typed, in any shell."""
    flags = []
    for code in codes:
        if re.fullmatch(r"-?[\w.]+", code):
            word = code
        elif re.search(r"[!$`]", code):  # which a shell would expand between double quotes
            word = f"'{code}'"
        else:
            word = f'"{code}"'
        looks_like_a_flag = code.startswith("-") and not re.fullmatch(r"-\d*\.?\d+", code)
        flags.append(f"{flag}{'=' if looks_like_a_flag else ' '}{word}")
    return " ".join(flags)


def refuse_codes(
    table: pd.DataFrame,
    used: list[int],
    matrix: Array,
    kept: np.ndarray,
    real_values: float | Sequence[float],
) -> None:
    """Stop at values that recur far from all others, as codes for "missing" would."""
    real = np.ravel(real_values).tolist()
    require(all(map(is_number, real)), f"real_values must be numbers, not {real_values!r}.")
    suspect = _look_like_codes(matrix)
    suspect &= ~np.isin(matrix, real)
    if not suspect.any():
        return
    codes = [_exactly(code) for code in np.unique(matrix[suspect])]
    row, column = np.argwhere(suspect)[0]
    names = [repr(str(table.columns[used[at]])) for at in np.flatnonzero(suspect.any(axis=0))]
    count = suspect.sum()
    more = f" (the first of {count:,} such cells, in {', '.join(names[:10])})" if count > 1 else ""
    raise ValueError(
        f"{_place(table, np.flatnonzero(kept)[row], used[column])}: {matrix[row, column]:.15g} "
        f'lies far from the other values, as a code for "missing" would{more}. '
        f'If {" or ".join(codes)} means "missing" in every column, {_advice(table, codes)}. '
        f"If it is data, give real_values=[{', '.join(codes)}] ({_flags('--real-values', codes)})"
    )


def _look_like_codes(matrix: Array) -> np.ndarray:
    """True for each such cell. A value that stands apart only once is an outlier, but for -999."""
    places: dict[tuple[float, ...], list[tuple[int, int]]] = defaultdict(list)
    for column, numbers in enumerate(matrix.T):
        distinct = np.unique(numbers)
        for from_one_end in (distinct, distinct[::-1]):
            codes = _codes_at_the_start(from_one_end)
            for row in np.flatnonzero(np.isin(numbers, codes)):
                places[tuple(codes)].append((int(row), column))
    suspect = np.zeros(matrix.shape, dtype=bool)
    for (first, *_), cells in places.items():
        if len(cells) > 1 or _NINES.fullmatch(_exactly(first)):
            suspect[tuple(np.transpose(cells))] = True
    return suspect


def _codes_at_the_start(values: Array) -> Array:
    """Of distinct values in order, the first if it stands apart from the rest.

    A usual code may have a few neighbors, as in 99, 98 and 97, with which it stands apart.
    If nothing stands apart at this end, the column may still hold the codes of a survey.
    """
    most = MOST_CODES if _USUAL_CODE.fullmatch(f"{values[0]:.15g}") else 1
    for count in range(1, min(most, len(values) - 2) + 1):
        if _stands_apart(values[count - 1], np.sort(values[count:])):
            return np.sort(values[:count])
    return _survey_codes(values)


def _survey_codes(values: Array) -> Array:
    """Of distinct values, those from -9 to -1, if all others are positive and begin after a gap."""
    codes, others = np.sort(values[values <= 0]), values[values > 0]
    if len(codes) and len(others) >= 3 and np.isin(codes, range(-9, 0)).all():
        usual_step = np.median(np.abs(np.diff(others)))
        if (others.min() - codes.max()) / GAP > usual_step:
            return codes
    return values[:0]


def _exactly(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def _stands_apart(value: float, others: Array) -> bool:
    """others: distinct and in order. A usual code, such as -999, needs less to stand apart."""
    low, high = others[0], others[-1]
    if _USUAL_CODE.fullmatch(f"{value:.15g}"):
        low, high = np.quantile(others, [0.25, 0.75])
        if value < 0 <= low:
            return True
    elif len(others) < 3:
        return False
    with np.errstate(over="ignore"):
        return bool(max(low - value, value - high) > FAR * (high - low))
