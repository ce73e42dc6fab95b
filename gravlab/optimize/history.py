"""The best point and the history of a run, kept in one place where NaN cannot win."""

from dataclasses import dataclass

import numpy as np

from gravlab.compiled import Array, Indices, kernel
from gravlab.methods.marks import Frame
from gravlab.optimize.space import Space


@dataclass(frozen=True)
class History:
    """The best point's value after each iteration. EGFA's sampling rounds come first, at nit 0."""

    nit: Indices
    nfev: Indices
    fun: Array
    maxcv: Array
    improvements: Array  # a row (evaluation number, value) for each new best feasible point
    frames: tuple[Frame, ...]  # with record=True, one for each entry

    def __len__(self) -> int:
        return len(self.nit)

    def __repr__(self) -> str:
        return f"<History of {len(self)} steps, {len(self.frames)} recorded>"


class BestSoFar:
    """The best of the points that it is shown, and each improvement on the way to it."""

    def __init__(self) -> None:
        self.z: Array | None = None  # the best point, in the method's coordinates
        self.number = 0  # of evaluations before that point's
        self.fun = self.maxcv = np.nan
        self._rank = np.full(2, np.inf)  # the best point's violation and value
        self._improvements = np.empty((256, 2))
        self._count = 0

    def enter(self, z: Array, values: Array, violation: Array, nfev: int) -> None:
        """Look for a new best among points evaluated after `nfev` others. NaN becomes +inf."""
        if self._count + len(z) > len(self._improvements):
            self._improvements = np.resize(self._improvements, (2 * (self._count + len(z)), 2))
        if self.z is None:
            self.z = z[:1].copy()
            self.fun = float(values[0])
            self.maxcv = float(violation[0]) if len(violation) else 0.0
        i, self._count = _scan(values, violation, self._rank, self._improvements, self._count, nfev)
        if i >= 0:
            self.z = z[i : i + 1].copy()
            self.number = nfev + i
            self.maxcv, self.fun = self._rank.tolist()
        elif len(violation) and self._rank[1] == np.inf and violation.min() < self.maxcv:
            # No point has had a value, so the least violating one leads.
            i = int(violation.argmin())
            self.z = z[i : i + 1].copy()
            self.number = nfev + i
            self.maxcv = float(violation[i])

    def improvements(self) -> Array:
        return self._improvements[: self._count].copy()


class Recorder(BestSoFar):
    """A run's best point, with a row (nit, nfev, fun, maxcv) for each of its steps."""

    def __init__(self, space: Space, x0: Array | None) -> None:
        super().__init__()
        self.space, self._x0 = space, x0
        self.steps: list[tuple[int, int, float, float]] = []
        self.frames: list[Frame] = []

    def best_point(self) -> Array:
        """In the user's variables."""
        if self.z is None:
            return np.full(self.space.dim, np.nan)
        if self._x0 is not None and self.number < len(self._x0):
            return self._x0[self.number].copy()
        return self.space.points(self.z)[0]

    def history(self) -> History:
        nit, nfev, fun, maxcv = np.array(self.steps).reshape(-1, 4).T.copy()
        return History(
            nit.astype(int), nfev.astype(int), fun, maxcv, self.improvements(), tuple(self.frames)
        )


@kernel
def _scan(
    values: Array, violation: Array, rank: Array, log: Array, count: int, nfev: int
) -> tuple[int, int]:
    """Less violation wins, then the lower value. `violation` is empty without constraints."""
    best = -1
    for i in range(len(values)):
        if not values[i] < np.inf:
            values[i] = np.inf
            continue
        cv = violation[i] if len(violation) else 0.0
        if cv < rank[0] or (cv == rank[0] and values[i] < rank[1]):
            best = i
            rank[0] = cv
            rank[1] = values[i]
            if cv == 0:
                log[count, 0], log[count, 1] = nfev + i + 1, values[i]
                count += 1
    return best, count
