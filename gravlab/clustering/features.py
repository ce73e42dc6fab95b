"""Choose the columns to cluster by, and say why each of the others is left out."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from gravlab.clustering import missing, total_rows
from gravlab.clustering.tables.numerals import (
    NO_VALUE,
    are_measurements,
    is_code,
    is_missing,
    is_number,
)
from gravlab.clustering.tables.rows import check_cells, file_rows, option

# A column's name, or its number counted from 1.
Name = str | int

_ID_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|zip|zipcode|postcode|phone|barcode|isbn|sku)|id[\W_].*)|.*[a-z]I[dD]"
)
_COUNTER_NAME = re.compile(
    r"(?i)(.*[\W_])?(no|nr|key|code)\.?|index|row(\W?names)?|number|#|unnamed: 0|\.\.\.1"
    r"|sample|subject|patient|participant|respondent|obs|record|case"
)
_FIRST_NUMBERS = {0, 1, 101} | {10**power + one for power in range(3, 10) for one in (0, 1)}
_CLASS_NAME = re.compile(r"(?i)(.*[\W_])?(class|label|target|group|category|species|type)")
_DATE_NAME = re.compile(r"(?i)(.*[\W_])?(date|timestamp)")
_WITH_UNIT = re.compile(r"([$€£¥]?) ?[-+]?\d[\d.,]* ?([^\d\s]{0,6})")


@dataclass(frozen=True)
class Features:
    """The numbers to cluster, and an account of the rest of the table."""

    values: np.ndarray
    names: list[str]
    left_out: dict[str, str]  # Column -> reason.
    classes: pd.Series | None  # The label column.
    notes: list[str]
    read: str | None  # Which rows of which file the table is.
    kept: np.ndarray  # For each row of the table, whether `values` has it.


def choose_features(
    data: Any,
    *,
    label: Name | None = None,
    columns: Sequence[Name] | None = None,
    ignore: Sequence[Name] = (),
    dropna: bool = False,
    real_values: float | Sequence[float] = (),
) -> Features:
    """Take the given `columns`, or else all that hold measurements, except `label` and `ignore`.

    Text and IDs are left out of a DataFrame. Of an array, every column is a measurement.
    """
    table = _as_frame(data)
    label_at = None if label is None else _find(table, label)
    ignored = {_find(table, name) for name in _listed(ignore)}
    chosen = None if columns is None else {_find(table, name) for name in _listed(columns)}
    notes = list(table.attrs.get("notes", []))
    guess = chosen is None and isinstance(data, pd.DataFrame)
    total_rows.refuse(table, total_rows.by_name(table), notes, sure=True)
    # R and pandas write no name above their row numbers.
    unnamed = table.columns[0] == "column 1" and "column 2" not in table and table.shape[1] > 1

    used = []
    left_out = {}
    for at, (title, column) in enumerate(table.items()):
        if at == label_at:
            reason = "the label"
        elif at in ignored or (chosen is not None and at not in chosen):
            reason = "as asked"
        else:
            name = "row" if unnamed and at == 0 else str(title)
            reason = _why_no_feature(name, column) if guess else ""
            if guess and not reason and unnamed and at == 0 and _are_row_names(column):
                reason = "row names"
        if reason:
            left_out[str(title)] = reason
        else:
            used.append(at)
    if not used:
        reasons = ", ".join(f"{name!r} ({reason})" for name, reason in left_out.items())
        raise ValueError(
            f"there is no column of numbers to cluster by. Left out: {reasons}. "
            f"Give {option('columns')} to use one, or {option('separator')} if they were not split"
        )
    names = [str(table.columns[at]) for at in used]
    matrix, kept = missing.complete_rows(table, used, dropna, notes)
    for at, name, numbers in zip(used, names, matrix.T, strict=True):
        may_be_label = label is None and at in (0, table.shape[1] - 1)
        if guess and (doubt := _doubt(name, numbers, may_be_label)):
            notes.append(f"{name!r} is a feature, but {doubt}.")
    if isinstance(data, pd.DataFrame):
        positions = np.flatnonzero(kept)
        totals = [(int(positions[at]), why) for at, why in total_rows.by_value(table[kept], matrix)]
        total_rows.refuse(table, totals, notes, sure=False)
        missing.refuse_codes(table, used, matrix, kept, real_values)
    classes = None if label_at is None else _classes(table.iloc[kept, label_at], notes)
    read = table.attrs.get("summary") if file_rows(table) else None
    return Features(matrix, names, left_out, classes, notes, read, kept)


def _as_frame(data: Any) -> pd.DataFrame:
    if not isinstance(data, pd.DataFrame):
        # pandas takes a masked cell for a missing one.
        array = data if np.ma.isMaskedArray(data) else np.asarray(data)
        if array.ndim not in (1, 2):
            raise ValueError(
                "data must be a DataFrame or an array of rows by columns (read_table reads a "
                f"file), not a {type(data).__name__} of shape {array.shape}"
            )
        data = pd.DataFrame(array).rename(columns=lambda index: f"column {index + 1}")
    if data.empty:
        raise ValueError("the table is empty")
    check_cells(data.size)
    return data


def _listed(names: Sequence[Name] | Name) -> Sequence[Name]:
    return [names] if isinstance(names, str | int) else names


def _fold(name: Hashable) -> str:
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", str(name))).strip().casefold()


def _find(table: pd.DataFrame, name: Name) -> int:
    """A column's position: by exact name, by name in any case and padding, or by number."""
    for form in str, _fold:
        matches = [at for at, title in enumerate(table.columns) if form(title) == form(name)]
        if len(matches) > 1:
            raise ValueError(f"{len(matches)} columns are named {name!r}; give its number")
        if matches:
            return matches[0]
    if str(name).isdecimal() and 1 <= int(name) <= table.shape[1]:
        return int(name) - 1
    titles = ", ".join(repr(str(title)) for title in table.columns[:30])
    raise ValueError(f"there is no column {name!r}. Give a number from 1, or one of {titles}")


def _why_no_feature(name: str, column: pd.Series) -> str:
    """The reason to leave a column out, or "" if it is meant as a measurement."""
    present = column.dropna()
    if present.empty:
        return "empty"
    if types.is_bool_dtype(column) or isinstance(column.dtype, pd.CategoricalDtype):
        return "categories"
    if column.dtype.kind in "mM":
        return "dates or times"
    if not types.is_numeric_dtype(column):
        return "an ID" if _ID_NAME.fullmatch(name) else _why_text_is_no_feature(present)
    numbers = np.real(present.to_numpy()).astype(float)
    if not (np.isfinite(numbers).all() and (numbers == np.round(numbers)).all()):
        return ""
    if _DATE_NAME.fullmatch(name):  # 45366 and 20240315 are dates as well.
        return "dates or times"
    if re.fullmatch(r"cluster( \d+)?", name):
        return "an earlier clustering"
    is_key = present.is_unique and (_counts_rows(numbers) or _COUNTER_NAME.fullmatch(name))
    return "an ID" if is_key or _ID_NAME.fullmatch(name) else ""


def _counts_rows(numbers: np.ndarray) -> bool:
    """Whether distinct whole numbers begin where a count would, and go on one by one.

    A long count may lack a few numbers, where rows were deleted.
    """
    rows = len(numbers)
    lacking = np.ptp(numbers) + 1 - rows
    allowed = rows / 5 if rows >= 20 else 0
    return rows >= 10 and lacking <= allowed and numbers.min() in _FIRST_NUMBERS


def _are_row_names(column: pd.Series) -> bool:
    """Under a blank heading, whole numbers with words among them are names."""
    is_text = not types.is_numeric_dtype(column)
    has_fractions = column.astype(str).str.contains(r"^\d*[.,]\d+$").mean() > 0.5
    return is_text and column.is_unique and not has_fractions


def _why_text_is_no_feature(present: pd.Series) -> str:
    """Numbers with a few slips, or all with one unit, are not text: they are refused later."""
    texts = [text for cell in present if not is_missing(text := str(cell).strip())]
    cells = set(texts)
    if not cells:
        return "empty"
    if all(cell.isdigit() for cell in cells) and any(map(is_code, cells)):
        return "an ID"
    units = [match.groups() for cell in cells if (match := _WITH_UNIT.fullmatch(cell))]
    has_unit = len(units) == len(cells) and len(set(units) - {("", "")}) == 1
    has_unit = has_unit and any(map(is_number, (re.sub(r"[^\d.,]", "", cell) for cell in cells)))
    return "" if has_unit or are_measurements(texts) else "text"


def _doubt(name: str, numbers: np.ndarray, may_be_label: bool) -> str:
    """Why a feature may be no measurement, or ""."""
    whole = not (numbers % 1).any()
    distinct = len(np.unique(numbers))
    few = may_be_label and distinct <= min(10, len(numbers) / 4)
    if whole and distinct > 1 and (few or _CLASS_NAME.fullmatch(name)):
        return f"looks like a label. If it holds classes, name it as {option('label')}"
    with np.errstate(all="ignore"):
        steps = np.diff(numbers)
        step = np.median(steps) if distinct > 2 else 0
        even = step != 0 and np.isclose(steps, step, atol=0).mean() > 0.6
    in_order = (steps >= 0).all() or (steps <= 0).all()
    if even or (whole and distinct > 2 and in_order):
        return f"counts like an index. If it is one, leave it out with {option('ignore')}"
    return ""


def _classes(column: pd.Series, notes: list[str]) -> pd.Series:
    names = column.dropna().unique()
    marks = NO_VALUE if "+" in list(names) else NO_VALUE | {"-", "–", "—"}
    if blanks := [name for name in names if str(name).strip().lower() in marks]:
        notes.append(f"{' and '.join(map(repr, blanks))} in the label column means no label.")
        column = column.mask(column.isin(blanks))
    if column.isna().all():
        raise ValueError(f"the label column {str(column.name)!r} is empty")
    if unlabeled := int(column.isna().sum()):
        notes.append(f"Rows without a label are clustered, but not in the ARI: {unlabeled}.")
    # AA, Aa and aa may well be three classes, so near twins are reported and not merged.
    seen: dict[str, Hashable] = {}
    for value in column.dropna().unique():
        if (twin := seen.setdefault(_fold(value).rstrip("."), value)) != value:
            notes.append(f"The labels {twin!r} and {value!r} count as different classes.")
            break
    return column
