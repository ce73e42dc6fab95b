"""The forces and motion that all GSA variants share.

`Gravity.acceleration` has the steps, and `pull` computes the force itself. Equation numbers are
those of Ab Aziz et al. (2014), the paper of notebook 03. Notebook 01 has the same steps in plain
NumPy.
"""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gravlab.compiled import Array, Indices, kernel
from gravlab.methods.box import bring_back
from gravlab.methods.random_bits import blank_table, draw, random_table, seed_after, unit
from gravlab.methods.run import Run, scaled

EPSILON = 2.0**-52

OwnMass = Literal["cancel", "divide"]
ForceRand = Literal["coordinate", "pair"]
Strays = Literal["redraw", "clamp"]


@dataclass(frozen=True)
class Forces:
    """What acted on the agents at `x` in one iteration, for the player."""

    x: Array
    fitness: Array
    mass: Array
    kbest: Indices
    g: float
    a: Array
    seed: int | None = None  # of the random weights, if one seed served all agents


@dataclass
class Gravity:
    """The law of attraction, and how it fades during a run. `gsa` explains its constants."""

    g0: float = 100.0
    decay: float = 20.0
    exponent: float = 1.0
    kbest_end: float = 0.02
    own_mass: OwnMass = "cancel"
    force_rand: ForceRand = "coordinate"
    last: Forces | None = field(default=None, init=False, repr=False)  # kept in a recorded run

    def constant(self, progress: float) -> float:
        """G, once this share of the run has passed."""
        return self.g0 * math.exp(-self.decay * progress)  # Eq. 8

    def count(self, n: int, progress: float) -> int:
        """How many agents attract: at first all, at the end `kbest_end` of them."""
        share = 1 - (1 - self.kbest_end) * progress
        return max(1, int(n * share + 0.5 + 1e-9))  # halves round up

    def kbest(self, fitness: Array, progress: float) -> Indices:
        """The agents that attract, best first. Eq. 9 sums over all, as `kbest_end=1` does."""
        return fitness.argsort(kind="stable")[: self.count(len(fitness), progress)]

    def acceleration(
        self,
        run: Run,
        x: Array,
        fitness: Array,
        progress: float,
        *,
        g: float | None = None,
        mass: Array | None = None,
        kbest: Indices | None = None,
    ) -> Array:
        """What the swarm at `x` does to each of its agents.

        g, mass, kbest: a variant's own constant, masses or agents that attract, in place of GSA's.
        """
        if x.ndim != 2 or fitness.shape != x.shape[:1]:
            raise ValueError(f"x has the shape {x.shape}, so fitness cannot have {fitness.shape}.")
        mass = masses(fitness) if mass is None else _checked_masses(mass, len(x))  # Eq. 2-5 and 7
        g = self.constant(progress) if g is None else float(g)  # Eq. 8
        kbest = self.kbest(fitness, progress) if kbest is None else np.arange(len(x))[kbest]
        seed = run.seed()
        a = pull(x, x, mass, kbest, g, self.exponent, seed, self.force_rand == "pair")  # Eq. 6, 9
        if self.own_mass == "divide":
            a[mass == 0] = np.nan  # Eq. 10 gives 0/0
        if run.recording:
            self.last = Forces(x.copy(), fitness, mass, kbest, g, a, seed)
        return a


def _checked_masses(given: Array, n: int) -> Array:
    mass = np.ascontiguousarray(given, dtype=float)
    if mass.shape != (n,) or not np.isfinite(mass).all():
        raise ValueError(f"mass must hold a finite number for each of {n} agents, not {given!r}.")
    return mass


def move(
    run: Run, x: Array, v: Array, a: Array, strays: Strays = "redraw", allow_nan: bool = False
) -> None:
    """Eq. 11-12, in place: v = rand·v + a, and x = x + v. Strays are brought back into the box.

    An agent whose velocity is NaN is a stray for ever, which is a mistake unless `allow_nan`.
    """
    shape = len(x), len(run.box.low)
    if x.shape != shape or v.shape != shape or a.shape != shape:  # compiled code would not notice
        raise ValueError(f"x, v and a need the shape {shape}, not {x.shape}, {v.shape}, {a.shape}.")
    if v.dtype.kind != "f":
        raise ValueError(f"v must hold floats, not {v.dtype}. Start it as np.zeros_like(x).")
    strayed = advance(x, v, a, run.box.low, run.box.high, run.seed(), strays == "clamp")
    if strayed and not allow_nan and np.isnan(v).any():
        raise ValueError("A velocity or an acceleration is NaN. Does the method divide 0 by 0?")


@kernel
def masses(fitness: Array) -> Array:
    """Shares that add up to 1, from the largest for the best agent to 0 for the worst.

    By Eq. 7, this one number is an agent's active, passive and inertial mass.
    """
    mass = scaled(fitness)  # Eq. 2, 4 and 5, in run.py
    total = 0.0
    for m in mass:
        total += m
    for i in range(len(mass)):
        mass[i] /= total  # Eq. 3
    return mass


@kernel
def pull(
    targets: Array,
    x: Array,
    mass: Array,
    kbest: Indices,
    g: float,
    exponent: float,
    seed: int,
    per_pair: bool = False,
) -> Array:
    """Eq. 6, 9 and 10: a[i,d] = G · Σ_j rand · M[j] · (x[j,d] − x[i,d]) / (R[i,j]^p + ε).

    targets: the agents i that are pulled. They are all of `x`, unless agents move one at a time.

    A target's own mass cancels. Arrays are held as [d, i], so that the inner loops run over
    agents and vectorize; memory stays at N × D.
    """
    n, dim = targets.shape
    at = transposed(targets)
    a = np.zeros((dim, n))
    squared = np.empty(n)
    weight = np.empty(n)
    rand, bits = blank_table(dim, n)
    for j in kbest:
        draw(bits, seed, j)  # fills `rand` afresh, with numbers that `unit` scales to (0, 1)
        if per_pair:
            for d in range(1, dim):
                for i in range(n):
                    rand[d, i] = rand[0, i]
        squared[:] = 0.0
        for d in range(dim):
            source = x[j, d]
            for i in range(n):
                squared[i] += (source - at[d, i]) ** 2  # R²
        if exponent != 1.0:
            for i in range(n):
                squared[i] **= exponent  # (R^p)²
        strength = g * mass[j]
        for i in range(n):
            weight[i] = strength / (np.sqrt(squared[i]) + EPSILON)  # G · M[j] / (R^p + ε)
        for d in range(dim):
            source = x[j, d]
            for i in range(n):
                a[d, i] += unit(rand[d, i]) * weight[i] * (source - at[d, i])
    return transposed(a)


@kernel
def advance(
    x: Array, v: Array, a: Array, low: Array, high: Array, seed: int, clamp: bool = False
) -> bool:
    """Eq. 11-12, with a fresh rand for each agent and coordinate. Says whether any strayed."""
    n, dim = x.shape
    rand = random_table(seed, n, dim)
    inside = 0
    for i in range(n):
        for d in range(dim):
            v[i, d] = unit(rand[i, d]) * v[i, d] + a[i, d]  # Eq. 11
            x[i, d] += v[i, d]  # Eq. 12
            inside += (low[d] <= x[i, d]) & (x[i, d] <= high[d])
    if inside < n * dim:
        bring_back(x, low, high, seed_after(seed, n * dim), clamp)
    return inside < n * dim


@kernel
def transposed(table: Array) -> Array:
    """A copy, which a plain loop makes sooner than NumPy's functions do under numba."""
    rows, columns = table.shape
    copy = np.empty((columns, rows))
    for column in range(columns):
        for row in range(rows):
            copy[column, row] = table[row, column]
    return copy
