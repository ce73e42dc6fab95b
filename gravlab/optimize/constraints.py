"""SciPy's forms of constraint, measured as the violations of Ali (2015)."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from gravlab.checks import as_numbers, require, unboxed, unknown
from gravlab.compiled import Array, kernel
from gravlab.problems.base import Columnwise

Mask = NDArray[np.bool_]

RELATIVE_TOLERANCE = 1e-8  # of an equality's typical size, unless a tolerance is given
WIDEST_TOLERANCE = 1e-4  # and never more than this, in the equality's own units
_UNEQUAL = "Constraints must return equally many numbers for every point."
_KEYS = ("type", "fun", "args", "jac")  # of a constraint in SciPy's dict form


@dataclass(frozen=True)
class Constraint:
    """low <= values(x) <= high, where `values` maps (n, d) points to (n, m) numbers.

    at: for a person's function, its m numbers at one point. It may read what the objective has
        just computed, so a serial run calls it right after that.
    tolerance: for its equalities, if they come with one.
    """

    values: Callable[[Array], Array]
    low: Array
    high: Array
    at: Callable[[Array], Array] | None = None
    tolerance: float | None = None

    @property
    def has_equality(self) -> bool:
        return bool((self.low == self.high).any())

    def violations(self, x: Array) -> Array:
        """Outside a run, where no first population gives an equality its size."""
        _, excess, equality = self.measure(x)
        return np.maximum(np.abs(excess) - np.where(equality, WIDEST_TOLERANCE, 0.0), 0.0)

    def measure(self, x: Array, known: Sequence[Array] = ()) -> tuple[Array, Array, Mask]:
        """The values, how far they lie above their limits or below, and which are equalities.

        known: the values at the first points.
        """
        if self.at and known:
            values = _stacked([*known[: len(x)], *map(self.at, x[len(known) :])])
        else:
            values = self.values(x).copy()
        m, limits = values.shape[1], len(self.low)
        if limits not in (1, m):
            raise ValueError(f"A constraint returned {m} values, but has limits for {limits}.")
        excess, equality = _excess(values, self.low, self.high)
        return values, excess, equality

    def size(self, values: Array) -> Array:
        """For each column, the largest finite distance of a value from its nearer limit."""
        with np.errstate(invalid="ignore"):
            distances = np.fmin(np.abs(values - self.low), np.abs(values - self.high))
        return np.nan_to_num(distances, posinf=0).max(axis=0)


class Violations:
    """Measures a run's points against all its constraints.

    tolerance: of the equalities. Without one, each gets a share of its size in the first batch.
    starts: how many points of that batch are a person's, which may meet the equalities already.
    spare: a point that tells those sizes if the batch has no other.
    """

    def __init__(
        self, constraints: list[Constraint], tolerance: Array | None, starts: int, spare: Array
    ) -> None:
        self._constraints, self._tolerance = constraints, tolerance
        self._starts, self._spare = starts, spare
        self._known: list[list[Array]] = [[] for _ in constraints]
        self._unsized: Mask = np.empty(0, bool)  # equalities that have been only 0 or NaN so far
        self.equality: Mask = np.empty(0, bool)
        self.slack = self.sizes = self.values = self.excess = np.empty(0)
        self.called_apart = False  # a person's function was not called right after the objective

    def follow(self, point: Array) -> None:
        """Call a person's constraints at the point that the objective has just had."""
        for constraint, known in zip(self._constraints, self._known, strict=True):
            if constraint.at:
                known.append(constraint.at(point))

    def measure(self, x: Array) -> tuple[Array, Array]:
        """A row for each point, and each row's largest. `values` and `excess` keep the rest."""
        followed = self._known
        self._known = [[] for _ in followed]
        parts: Any = []
        for constraint, known in zip(self._constraints, followed, strict=True):
            parts.append(constraint.measure(x, known))
            if constraint.at and not known:
                self.called_apart = True
        if not len(self.sizes):
            pairs = zip(self._constraints, parts, strict=True)
            self.sizes = np.hstack([one.size(values) for one, (values, _, _) in pairs])
        if len(parts) > 1:
            parts = [[np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)]]
        self.values, self.excess, self.equality = parts[0]
        require(len(self.equality) == len(self.sizes), _UNEQUAL)
        if not len(self.slack):
            self._begin()
        elif len(self._unsized) and self._unsized.any():
            self._size_equalities(self.excess)
        return _beyond(self.excess, self.slack)

    def _begin(self) -> None:
        self.slack = np.zeros(len(self.equality))
        if self._tolerance is not None:
            self.slack[self.equality] = self._tolerance
        elif self.equality.any():
            self._unsized = self.equality.copy()
            drawn = self.excess[self._starts :]
            if not len(drawn):
                drawn = np.hstack([one.measure(self._spare[None])[1] for one in self._constraints])
            self._size_equalities(drawn)

    def _size_equalities(self, excess: Array) -> None:
        for k in np.flatnonzero(self._unsized):
            sizes = np.abs(excess[:, k])
            size = typical(sizes)
            # A steep function is tiny in one place and huge in another. Rounding errors aside, no
            # random point may come near to meeting it.
            nearest = sizes[sizes > min(1e-14 * size, 1e-12)].min(initial=np.inf)
            self.slack[k] = min(RELATIVE_TOLERANCE * size, WIDEST_TOLERANCE, 1e-3 * nearest)
            self._unsized[k] = size == 0


def typical(sizes: Array) -> float:
    """The middle one of the sizes that are neither 0 nor infinite, or 0."""
    sizes = np.sort(sizes[(sizes > 0) & (sizes < np.inf)])
    return float(sizes[len(sizes) // 2]) if len(sizes) else 0.0


def carried_tolerance(constraints: list[Constraint]) -> Array | None:
    """The one tolerance with which all the equalities come, as those of G4 and G6 do, or None."""
    carried = {one.tolerance for one in constraints if one.has_equality}
    if len(carried) != 1 or None in carried:
        return None
    return np.array(carried.pop())


def as_tolerance(given: Any, constraints: list[Constraint], point: Array) -> Array | None:
    """One tolerance, one for each equality, or None if there is none. `point` serves to count."""
    array = as_numbers(given)
    if (
        array is None
        or array.dtype.kind == "b"
        or array.ndim > 1
        or not (np.isfinite(array) & (array >= 0)).all()
    ):
        raise ValueError(
            f"equality_tolerance must be a number of at least 0, or a list of them, not {given!r}."
        )
    if array.ndim == 1:
        counts = [n for c in constraints if (n := c.measure(point[None].copy())[2].sum())]
        require(
            len(array) in (len(counts), sum(counts)),
            f"equality_tolerance has {len(array)} numbers for {sum(counts)} equalities.",
        )
        array = np.repeat(array, counts or 1) if len(array) == len(counts) else array
    return array.astype(float) if any(c.has_equality for c in constraints) else None


def as_constraints(constraints: Any, dim: int) -> list[Constraint]:
    return [_as_constraint(k, item, dim) for k, item in enumerate(as_list(constraints))]


def as_list(constraints: Any) -> list[Any]:
    if constraints is None:
        return []
    return list(constraints) if isinstance(constraints, list | tuple) else [constraints]


def _as_constraint(k: int, item: Any, dim: int) -> Constraint:
    values: Callable[[Array], Array]
    at = tolerance = None
    if isinstance(item, dict):
        for key in item:
            if key not in _KEYS:
                raise unknown(f"key in constraint {k}:", key, _KEYS)
        if item.get("type") not in ("eq", "ineq"):
            raise unknown(f"type of constraint {k}:", item.get("type"), ["eq", "ineq"])
        at = _checked(k, item.get("fun"), tuple(item.get("args", ())))
        values = partial(_at_each, at)
        low, high = 0.0, 0.0 if item["type"] == "eq" else np.inf
    elif isinstance(item, LinearConstraint):
        matrix = item.A
        require(
            matrix.shape[1] == dim,
            f"Constraint {k} has {matrix.shape[1]} columns, but there are {dim} variables.",
        )
        values = partial(_at_each, _checked(k, lambda x: matrix @ x, ()))
        low = item.lb
        high = item.ub
    elif isinstance(item, Bounds):
        values, low, high = np.asarray, item.lb, item.ub
    elif isinstance(item, NonlinearConstraint):
        fun, low, high = item.fun, item.lb, item.ub
        if isinstance(fun, Columnwise):
            values, tolerance = fun.by_rows, fun.tolerance
        else:
            at = _checked(k, fun, ())
            values = partial(_at_each, at)
    else:
        raise ValueError(
            f"Constraint {k} must be a NonlinearConstraint, a LinearConstraint, Bounds or a dict "
            f"with 'type' and 'fun', not {item!r}."
        )
    try:
        limits = np.array(np.broadcast_arrays(np.ravel(low), np.ravel(high)), dtype=float)
    except (TypeError, ValueError):
        raise ValueError(
            f"The limits of constraint {k} must be numbers, equally many: {low!r} and {high!r}."
        ) from None
    require((limits[0] <= limits[1]).all(), f"The limits of constraint {k} are reversed or NaN.")
    return Constraint(values, limits[0], limits[1], at, tolerance)


def _checked(k: int, fun: Any, args: tuple[Any, ...]) -> Callable[[Array], Array]:
    require(callable(fun), f"Constraint {k} needs a function, not {fun!r}.")

    def at(point: Array) -> Array:
        answer = fun(point.copy(), *args)
        if _holds_truth_value(answer):  # False would pass for ">= 0"
            raise ValueError(
                f"Constraint {k} must return numbers, not truth values as in {answer!r}. "
                "Return a margin: x[0] - 1 in place of x[0] > 1."
            )
        row = as_numbers(unboxed(answer))
        if row is None or row.size == 0 or row.dtype.kind == "b":
            raise ValueError(f"Constraint {k} must return numbers, not {answer!r}.")
        return row.flatten()

    return at


def _at_each(at: Callable[[Array], Array], x: Array) -> Array:
    return _stacked([at(point) for point in x])


def _stacked(rows: list[Array]) -> Array:
    require(len({len(row) for row in rows}) == 1, _UNEQUAL)
    return np.array(rows, dtype=float)


def _holds_truth_value(answer: Any) -> bool:
    """Among numbers, NumPy would read one as 0 or 1."""
    if isinstance(answer, float):
        return False
    if isinstance(answer, list | tuple | deque):
        return any(map(_holds_truth_value, answer))
    kind = getattr(getattr(answer, "dtype", None), "kind", "")
    if kind == "O":
        return any(map(_holds_truth_value, np.ravel(answer)))
    return kind == "b" or isinstance(answer, bool)


@kernel
def _excess(values: Array, low: Array, high: Array) -> tuple[Array, Mask]:
    q, equality = np.empty(values.shape), np.empty(values.shape[1], np.bool_)
    for m in range(values.shape[1]):
        lo, hi = low[m % len(low)], high[m % len(high)]
        equality[m] = lo == hi
        for i in range(len(values)):
            value = values[i, m]
            if np.isnan(value):
                q[i, m] = np.inf
            elif value < lo:
                q[i, m] = value - lo
            elif value > hi:
                q[i, m] = value - hi
            else:
                q[i, m] = 0.0
    return q, equality


@kernel
def _beyond(excess: Array, slack: Array) -> tuple[Array, Array]:
    q = np.empty(excess.shape)
    largest = np.zeros(len(excess))
    for i in range(len(excess)):
        for m in range(len(slack)):
            q[i, m] = max(0.0, abs(excess[i, m]) - slack[m])
            largest[i] = max(largest[i], q[i, m])
    return q, largest


@kernel
def penalty(q: Array) -> Array:
    """H = Σ θ(q)·q^γ(q) for each row of violations: Eq. 18 of Ali (2015)."""
    total = np.zeros(len(q))
    for i in range(len(q)):
        for v in q[i]:
            if v < 0.001:
                theta = 10.0
            elif v < 0.1:
                theta = 20.0
            elif v < 1:
                theta = 100.0
            else:
                theta = 300.0
            total[i] += theta * (v if v < 1 else v * v)
    return total
