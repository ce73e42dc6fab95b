"""SciPy's forms of constraint, measured as the violations of Ali (2015)."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from gravlab.checks import as_numbers, require, unboxed, unknown, warn
from gravlab.compiled import Array, kernel
from gravlab.driver.purity import may_read_state
from gravlab.problems.base import Columnwise

Mask = NDArray[np.bool_]

EQUALITY_TOLERANCE = 1e-4
WITNESSES = 10  # first points, from which a tolerance is judged too wide
_UNEQUAL = "Constraints must return equally many numbers for every point."
_KEYS = ("type", "fun", "args", "jac")  # of a constraint in SciPy's dict form


@dataclass(frozen=True)
class Constraint:
    """low <= values(x) <= high, where `values` maps (n, d) points to (n, m) numbers."""

    values: Callable[[Array], Array]
    low: Array
    high: Array
    may_read_state: bool = False  # such as what the objective has just computed

    @property
    def has_equality(self) -> bool:
        return bool((self.low == self.high).any())

    def violations(self, x: Array) -> Array:
        _, excess, equality = self.measure(x)
        return np.maximum(np.abs(excess) - np.where(equality, EQUALITY_TOLERANCE, 0.0), 0.0)

    def measure(self, x: Array, known: Sequence[Array] = ()) -> tuple[Array, Array, Mask]:
        """The values, how far they lie above their limits or below, and which are equalities.

        known: the values at the first points, each as a batch of one.
        """
        values = self._completed(x, known) if known else self.values(x).copy()
        m, limits = values.shape[1], len(self.low)
        if limits not in (1, m):
            raise ValueError(f"A constraint returned {m} values, but has limits for {limits}.")
        excess, equality = _excess(values, self.low, self.high)
        return values, excess, equality

    def _completed(self, x: Array, known: Sequence[Array]) -> Array:
        batches = [*known[: len(x)]]
        if len(known) < len(x):
            batches.append(self.values(x[len(known) :]))
        require(len({batch.shape[1] for batch in batches}) == 1, _UNEQUAL)
        return np.ascontiguousarray(np.concatenate(batches))


class Gauge:
    """Measures a run's points against all its constraints."""

    def __init__(self, constraints: list[Constraint], tolerance: Array | None) -> None:
        self._constraints = constraints
        self._tolerance = EQUALITY_TOLERANCE if tolerance is None else tolerance
        self._first: list[Array] = []
        self.equality: Mask = np.empty(0, bool)
        self._slack = self.values = self.excess = np.empty(0)
        self._known: list[list[Array]] = [[] for _ in constraints]
        self.apart: list[Array] = []  # the last values that should have followed, and did not

    def follow(self, point: Array) -> None:
        """Call the constraints that may read from the objective, which has just had this point."""
        for constraint, known in zip(self._constraints, self._known, strict=True):
            if constraint.may_read_state:
                known.append(constraint.values(point[None]))

    def violations(self, x: Array) -> tuple[Array, Array]:
        """A row for each point, and each row's largest. `values` and `excess` keep the rest."""
        followed = self._known
        self._known = [[] for _ in followed]
        self.apart = []
        parts: Any = []
        for constraint, known in zip(self._constraints, followed, strict=True):
            parts.append(constraint.measure(x, known))
            if constraint.may_read_state and not known:
                self.apart.append(parts[-1][0])
        if len(parts) > 1:
            parts = [[np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)]]
        self.values, excess, self.equality = parts[0]
        if not len(self._slack):
            self._slack = np.zeros(len(self.equality))
            self._slack[self.equality] = self._tolerance
        require(excess.shape[1] == len(self._slack), _UNEQUAL)
        if len(self._first) < WITNESSES:
            self._first.extend(np.abs(excess[:, self.equality]))
            if len(self._first) >= WITNESSES:
                self._judge(np.array(self._first))
        self.excess = excess
        return _beyond(excess, self._slack)

    def _judge(self, excess: Array) -> None:
        for k, (off, slack) in enumerate(zip(excess.T, self._slack[self.equality], strict=True)):
            if ((off > 0) & (off <= slack)).sum() > 3 * (off > slack).sum():
                warn(
                    f"Equality {k} constrains next to nothing: {(off <= slack).sum()} of the first "
                    f"{len(off)} points meet it within its tolerance of {slack:g}. Give a smaller "
                    "equality_tolerance, in the constraint's units."
                )


def as_tolerance(given: Any, constraints: list[Constraint], point: Array) -> Array | None:
    """One tolerance, or one for each equality; None for the default. `point` serves to count."""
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
    used = any(c.has_equality for c in constraints) and (array != EQUALITY_TOLERANCE).any()
    return array.astype(float) if used else None


def as_constraints(constraints: Any, dim: int) -> list[Constraint]:
    return [_as_constraint(k, item, dim) for k, item in enumerate(as_list(constraints))]


def as_list(constraints: Any) -> list[Any]:
    if constraints is None:
        return []
    return list(constraints) if isinstance(constraints, list | tuple) else [constraints]


def _as_constraint(k: int, item: Any, dim: int) -> Constraint:
    values: Callable[[Array], Array]
    stateful = False
    if isinstance(item, dict):
        for key in item:
            if key not in _KEYS:
                raise unknown(f"key in constraint {k}:", key, _KEYS)
        if item.get("type") not in ("eq", "ineq"):
            raise unknown(f"type of constraint {k}:", item.get("type"), ["eq", "ineq"])
        values = _pointwise(k, item.get("fun"), tuple(item.get("args", ())))
        stateful = may_read_state(item["fun"], tuple(item.get("args", ())))
        low, high = 0.0, 0.0 if item["type"] == "eq" else np.inf
    elif isinstance(item, LinearConstraint):
        matrix = item.A
        require(
            matrix.shape[1] == dim,
            f"Constraint {k} has {matrix.shape[1]} columns, but there are {dim} variables.",
        )
        values = _pointwise(k, lambda x: matrix @ x, ())
        low = item.lb
        high = item.ub
    elif isinstance(item, Bounds):
        values, low, high = np.asarray, item.lb, item.ub
    elif isinstance(item, NonlinearConstraint):
        fun, low, high = item.fun, item.lb, item.ub
        values = (lambda x: fun(x.T).T) if isinstance(fun, Columnwise) else _pointwise(k, fun, ())
        stateful = not isinstance(fun, Columnwise) and may_read_state(fun, ())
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
    return Constraint(values, limits[0], limits[1], stateful)


def _pointwise(k: int, fun: Any, args: tuple[Any, ...]) -> Callable[[Array], Array]:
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

    def values(x: Array) -> Array:
        rows = [at(point) for point in x]
        require(
            len({len(row) for row in rows}) == 1,
            f"Constraint {k} must return equally many numbers for every point.",
        )
        return np.array(rows, dtype=float)

    return values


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
