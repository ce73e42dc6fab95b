"""Checks on what a user passes in, worded alike everywhere."""

import difflib
import math
import sys
import warnings
from collections.abc import Iterable
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from gravlab.compiled import Array

MAX_COORDINATES = 20_000_000  # in one batch: 160 MB an array, and a method holds a few


def require(condition: bool, message: str) -> None:
    if not condition:
        raise ValueError(message)


def warn(message: str) -> None:
    """Warn at the line that called gravlab."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "gravlab":
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, stacklevel=level)


def unknown(kind: str, name: object, valid: Iterable[str]) -> ValueError:
    """The error for a mistyped name, with the nearest valid one."""
    names = list(valid)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.4)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return ValueError(f"Unknown {kind} {name!r}.{hint} Valid: {', '.join(names) or 'none'}.")


def is_number(value: object) -> bool:
    try:
        return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:  # an int beyond the floats
        return False


def whole_number(name: str, value: Any, minimum: int = 1) -> int:
    """`value` as an int. A float such as 1e3 counts if it is whole."""
    whole = is_number(value) and (isinstance(value, Integral) or value == int(value))
    require(
        whole and value >= minimum,
        f"{name} must be a whole number of at least {minimum}, not {value!r}.",
    )
    return int(value)


def process_count(name: str, value: Any) -> int:
    """A number of processes, where -1 means one for each core."""
    return -1 if is_number(value) and value == -1 else whole_number(f"{name}, unless -1,", value)


def check_version(owner: str, version: object) -> None:
    require(
        version is None or isinstance(version, str) or is_number(version),
        f"The version of {owner} must be text or a number, not {version!r}.",
    )


def require_room(points: int, dim: int) -> None:
    require(
        points * dim <= MAX_COORDINATES,
        f"{points:,} points of {dim:,} variables pass the limit of {MAX_COORDINATES:,} "
        "coordinates (population × dimension). Use a smaller population.",
    )


def as_bounds(bounds: Any) -> Array:
    """Bounds as a new (d, 2) array of finite floats, with low <= high."""
    if isinstance(bounds, Bounds):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    array = as_numbers(bounds)
    if array is not None and array.dtype.kind != "b" and array.shape[1:] == (2,) and array.size:
        array = array.astype(np.float64, order="C")
        if np.isfinite(array).all() and (array[:, 0] <= array[:, 1]).all():
            return array
    try:  # one variable at a time, to name the one at fault
        pairs = list(bounds)
    except TypeError:
        raise ValueError(
            f"bounds must hold a (low, high) pair for each variable, not {bounds!r}."
        ) from None
    require(len(pairs) > 0, "bounds is empty: give a (low, high) pair for each variable.")
    for i, pair in enumerate(pairs):
        try:
            low, high = pair
        except (TypeError, ValueError):
            raise ValueError(
                f"The bounds of variable {i} must be a (low, high) pair, not {pair!r}."
            ) from None
        if not (is_number(low) and is_number(high)):
            raise ValueError(f"The bounds of variable {i} must be finite numbers: ({low}, {high}).")
        if low > high:
            raise ValueError(f"The bounds of variable {i} are reversed: {low} is above {high}.")
    return np.array(pairs, dtype=float)


def unboxed(answer: Any) -> Any:
    """Numbers that NumPy holds as objects, such as Decimals, as floats. All else stays as it is."""
    if isinstance(answer, float) or (type(answer) is np.ndarray and not answer.dtype.hasobject):
        return answer
    try:
        array = np.asanyarray(answer)
    except ValueError:
        return answer
    if not array.dtype.hasobject or not all(isinstance(v, Real | Decimal) for v in array.flat):
        return answer
    floats = [float(v) if isinstance(v, Decimal) else as_value(v) for v in array.flat]
    return np.reshape(floats, array.shape)


def as_value(value: Any) -> float:
    """What an objective returned for one point, as a float."""
    if isinstance(value, float | Real):  # float first, since it is far quicker to test
        try:
            return float(value)
        except OverflowError:
            return -math.inf if value < 0 else math.inf
    array = as_numbers(value)
    if array is None or array.size != 1:
        raise ValueError(
            f"The objective must return one number, shape (), but returned {_describe(value)}."
        )
    return float(array.item())


def as_values(values: Any, n: int) -> Array:
    """The values for a batch of n points, as a new array of floats."""
    array = as_numbers(values)
    if array is None or array.shape != (n,):
        raise ValueError(
            f"Expected one number for each of {n} points, shape ({n},), "
            f"but got {_describe(values)}."
        )
    return array.astype(np.float64)


def as_numbers(value: Any) -> Array | None:
    """`value` as an array, or None if it holds anything but real numbers."""
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    if array.dtype.kind not in "fiub":
        return None
    # What lies under a mask is no value: np.ma.masked itself would be read as 0.
    return np.where(value.mask, np.nan, array) if isinstance(value, np.ma.MaskedArray) else array


def _describe(value: Any) -> str:
    array = as_numbers(value)
    return repr(value)[:80] if array is None else f"shape {array.shape}"
