"""The rules that make one fitness of a point's value and its violations of the constraints.

A rule turns a batch into scores, which are rows (value, violation) that never go stale. `fitness`
ranks scores as of now. A library cannot rank its memory anew, so it is given `lasting` instead.
"""

from collections import deque

import numpy as np

from gravlab.compiled import Array, kernel
from gravlab.methods.run import Run
from gravlab.optimize.constraints import Mask, penalty, typical

TYPICAL = 1e9  # the fitness of a first point: far above the absolute tolerances of libraries
INFEASIBLE = 1e80  # the fitness of a violation of 1
UNDEFINED = 1e150  # the same where the objective has no value
STAGE = 10  # populations, between narrowings of the band
INSIDE = 0.1  # the share of a stage's points that the narrowed band would hold
DEADLINE = 0.9  # the share of the budget by which the band is closed
THINNEST = 1e-12  # of its first width


class Penalty:
    """The penalty of Ali (2015), in the problem's own units."""

    def __init__(self, run: Run, iterations: int) -> None:
        self._run, self._iterations = run, iterations

    def scores(self, values: Array, q: Array) -> Array:
        return np.column_stack([values, penalty(q)])

    def fitness(self, scores: Array) -> Array:
        return penalized(scores, self._run.nit + 1)

    def lasting(self, scores: Array) -> Array:
        return penalized(scores, self._iterations)


class Feasibility:
    """Feasible points rank by value, and after them the others by violation (Deb, 2000).

    Each constraint is measured by its first violations, so units do not matter. An equality is too
    thin to move along, so with one, a band of small violations passes for feasible at first (the
    ε level of Takahama and Sakai, 2006). It narrows as the search fills it, and closes in time.
    """

    def __init__(self, run: Run, equalities: bool) -> None:
        self._run = run
        self._units = np.zeros(1)  # of the objective and each constraint; 0 while unknown
        self._band = self._widest = np.inf if equalities else 0.0
        self._recent: list[Array] = []
        self._middle, self._spread = 0.0, 1.0  # of the fitness when the band last narrowed

    @property
    def band_is_open(self) -> bool:
        return self._band > 0

    def scores(self, values: Array, q: Array) -> Array:
        if not self._units.all():
            self._find_units(values, q)
        scores = _scores(values, q, self._units)
        if self._band == np.inf:
            self._band = self._widest = typical(scores[:, 1])
            self._center(scores)
        elif self._band > 0:
            self._narrow(scores)
        return scores

    def fitness(self, scores: Array) -> Array:
        return _ranked(scores, self._units[0] or 1.0, self._band)

    def lasting(self, scores: Array) -> Array:
        """Points in the band rank after any that a narrower band will hold."""
        fitness = self.fitness(scores)
        if self._band > 0:
            inside = fitness < INFEASIBLE * self._band
            t = fitness[inside] - self._middle
            fitness[inside] = INFEASIBLE * self._band * (0.99 + 0.01 * t / (self._spread + abs(t)))
        return fitness

    def _find_units(self, values: Array, q: Array) -> None:
        """A constraint gets its unit when it is first violated, which may be never."""
        sizes = np.column_stack([np.abs(values), q])
        if len(self._units) != sizes.shape[1]:
            self._units = np.resize(self._units, sizes.shape[1])
        for j in np.flatnonzero((self._units == 0) & sizes.any(axis=0)):
            self._units[j] = typical(sizes[:, j])

    def _narrow(self, scores: Array) -> None:
        run = self._run
        self._recent.append(scores.copy())
        if sum(map(len, self._recent)) < STAGE * run.population:
            return
        recent, self._recent = np.concatenate(self._recent), []
        used = max(run.nit / (run.max_iter or np.inf), run.nfev / (run.max_evals or np.inf))
        filled = max(np.sort(recent[:, 1])[int(INSIDE * len(recent))], self._band / 10)
        band = min(filled, self._widest * THINNEST ** ((used / DEADLINE) ** 2))
        if band < 0.8 * self._band:
            self._band = band if band > self._widest * THINNEST else 0.0
            self._center(recent)

    def _center(self, scores: Array) -> None:
        values = _ranked(scores, self._units[0] or 1.0, np.inf)
        if len(values := values[np.isfinite(values)]):
            self._middle = float(np.median(values))
            self._spread = typical(np.abs(values - self._middle)) or 1.0


class Undefined:
    """Ranks points without a value by their violation, after all points that have one.

    This leads a search into the feasible region if the objective is undefined outside it. Once
    most points have a value, the others get +inf again, or they would dwarf the differences between
    values. A run whose first population has no such point is never guided.
    """

    def __init__(self, population: int) -> None:
        self._population = population
        self._met = False  # such a point, in the first population
        self._seen = 0
        self._recent: deque[bool] = deque(maxlen=population)  # whether each had a value

    def measurable(self, values: Array, q: Array) -> Array:
        """The violations that guide. A constraint may be undefined wherever the objective is.

        Its infinite violation then counts as 0, if another constraint shows how far off a point is.
        """
        if not self._met and self._seen >= self._population:
            return q
        guided = (values == np.inf) & ((q > 0) & (q < np.inf)).any(axis=1)
        return np.where(guided[:, None] & (q == np.inf), 0.0, q)

    def note(self, scores: Array) -> None:
        if self._seen < self._population:
            self._met = self._met or bool(_undefined(scores).any())
            self._seen += len(scores)
        if self._met:
            self._recent.extend((scores[:, 0] < np.inf).tolist())

    def ranked(self, fitness: Array, scores: Array) -> Array:
        if self._met and sum(self._recent) < self._population / 2:
            undefined = _undefined(scores)
            fitness[undefined] = UNDEFINED * scores[undefined, 1].clip(1e-30, 1e150)
        return fitness


def _undefined(scores: Array) -> Mask:
    value, violation = scores.T
    return (value == np.inf) & (violation > 0) & (violation < np.inf)


@kernel
def penalized(scores: Array, t: float) -> Array:
    """f + t·√t·H for rows of (f, H): Eq. 17 of Ali (2015)."""
    fitness = np.empty(len(scores))
    for i in range(len(scores)):
        value = scores[i, 0] + t * np.sqrt(t) * scores[i, 1]
        fitness[i] = np.inf if np.isnan(value) else value
    return fitness


@kernel
def _scores(values: Array, q: Array, units: Array) -> Array:
    scores = np.zeros((len(values), 2))
    for i in range(len(values)):
        scores[i, 0] = values[i]
        for j in range(q.shape[1]):
            if q[i, j] > 0:
                scores[i, 1] = np.hypot(scores[i, 1], q[i, j] / units[j + 1])
    return scores


@kernel
def _ranked(scores: Array, unit: float, band: float) -> Array:
    fitness = np.empty(len(scores))
    for i in range(len(scores)):
        value, violation = scores[i, 0], scores[i, 1]
        if value == np.inf:
            fitness[i] = np.inf
        elif violation > band:
            fitness[i] = INFEASIBLE * max(violation, 1e-30)
        elif abs(value / unit) < 1e30:
            fitness[i] = value / unit * TYPICAL
        else:  # in the same order, but short of any violation
            beyond = min(np.log(abs(value)) - np.log(unit) - np.log(1e30), 1e4)
            fitness[i] = np.sign(value) * 1e30 * TYPICAL * (1 + beyond)
    return fitness
