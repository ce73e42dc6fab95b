"""Mutation and crossover: differential evolution's current-to-pbest/1/bin, or GSA's law."""

from dataclasses import dataclass

import numpy as np

from gravlab.compiled import Array, Indices, kernel
from gravlab.methods.gravity import Gravity, masses
from gravlab.methods.random_bits import random_table, unit
from gravlab.methods.run import Run
from gravlab.methods.tidal.covariance import NO_AXES
from gravlab.methods.tidal.swarm import Swarm

PBEST = 0.2  # the share of the bodies that attract
HIGH_CR = 0.6  # above it, a difference is drawn from the covariance


@dataclass
class Variation:
    """`tidal` explains the switches."""

    run: Run
    ranks: bool
    spring: bool
    tide: bool
    wake: bool

    def __post_init__(self) -> None:
        self._walls = np.array([self.run.box.low, self.run.box.high])
        self._gravity = Gravity()

    def accelerate_as_gsa(self, swarm: Swarm, age: float) -> None:
        """Set the velocities by GSA's force and inertia, which act in place of the spring."""
        order = np.arange(len(swarm.x), dtype=float) if self.ranks else swarm.fitness
        a = self._gravity.acceleration(self.run, swarm.x, order, age)
        swarm.v = self.run.rng.random(a.shape) * swarm.v + a

    def attractors(self, swarm: Swarm) -> Indices:
        """The bodies toward which the spring may pull."""
        n = len(swarm.x)
        if not self.spring:
            return np.arange(0)
        if self.ranks:
            return np.arange(max(2, round(PBEST * n)))
        return self.run.rng.choice(n, n, p=masses(swarm.fitness))

    def trial_points(
        self, swarm: Swarm, attractors: Indices, axes: Array, f_and_cr: Array
    ) -> Array:
        """One for each row of `f_and_cr`. The rows take the bodies in turn."""
        axes = axes if self.wake else NO_AXES
        seed = self.run.seed()
        return vary(swarm.x, swarm.v, attractors, self.tide, axes, f_and_cr, self._walls, seed)


@kernel
def vary(
    x: Array,
    v: Array,
    attractors: Indices,
    tide: bool,
    axes: Array,
    f_and_cr: Array,
    walls: Array,
    seed: int,
) -> Array:
    """y = x + v + F·(an attractor − x + a difference), in the share CR of the variables."""
    n, dim = x.shape
    count = len(f_and_cr)
    each = 4 + 2 * dim  # random numbers: three bodies, a variable, a difference and the crossover
    rand = random_table(seed, count, each)
    y = np.empty((count, dim))
    step = np.empty(dim)
    for k in range(count):
        i = k % n
        f, cr = f_and_cr[k, 0], f_and_cr[k, 1]

        toward = attractors[int(unit(rand[k, 0]) * len(attractors))] if len(attractors) else i
        for d in range(dim):
            step[d] = x[toward, d] - x[i, d]

        if tide and len(axes) and cr > HIGH_CR:  # a difference from the covariance
            for j in range(dim):
                z = (unit(rand[k, 4 + j]) - 0.5) * 24**0.5  # with a gap's variance, 2
                for e in range(np.uintp(j), np.uintp(dim)):
                    step[e] += z * axes[j, e]
        elif tide:  # the gap between two bodies
            a = int(unit(rand[k, 1]) * n)
            b = (a + 1 + int(unit(rand[k, 2]) * (n - 1))) % n
            for d in range(dim):
                step[d] += x[a, d] - x[b, d]

        always = int(unit(rand[k, 3]) * dim)  # this variable moves whatever CR is
        for d in range(dim):
            crossed = (d == always) | (unit(rand[k, 4 + dim + d]) < cr)
            y[k, d] = x[i, d] + crossed * (v[i, d] + f * step[d])  # an `if` would be slower
            if not walls[0, d] <= y[k, d] <= walls[1, d]:  # stop halfway to the wall
                side = int(y[k, d] > x[i, d])  # 0 for the low one, and 1 for the high one
                y[k, d] = (x[i, d] + walls[side, d]) / 2
    return y
