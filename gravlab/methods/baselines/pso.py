"""Particle swarm optimization with a global best."""

from typing import Literal

import numpy as np

from gravlab.compiled import Array, kernel
from gravlab.methods.options import Positive
from gravlab.methods.random_bits import random_table, unit
from gravlab.methods.run import Run, Search

CONSTRICTION = 0.7298  # χ for c1 = c2 = 2.05


def pso(
    run: Run,
    *,
    form: Literal["constriction", "inertia", "original"] = "constriction",
    max_speed: Positive = 0.5,
) -> Search:
    """Particles swing toward their own best point and the swarm's.

    form: "constriction" has χ = 0.7298 and c1 = c2 = 2.05. "inertia" is the Lévy paper's:
        c1 = c2 = 2, with an inertia that falls from 0.9 to 0.2. "original" is the swarm of
        1995: c1 = c2 = 2, and only the speed limit holds the velocity back.
    max_speed: as a share of each range (assumed).
    A particle that would leave the box stops halfway to the wall (assumed).
    """
    box = run.box
    limit = max_speed * run.box.span
    x = box.sample(run.rng, run.population)
    v = np.zeros_like(x)
    own_best = x.copy()
    best_scores = yield from run.score(x)
    for progress in run.iterations():
        if run.nit > 0:
            scores = yield from run.score(x)
            better = (run.fitness(scores) < run.fitness(best_scores)).nonzero()[0]
            own_best[better], best_scores[better] = x[better], scores[better]
        leader = own_best[run.fitness(best_scores).argmin()]
        inertia, c = coefficients(form, progress)
        run.show(x)
        fly(x, v, own_best, leader, inertia, c, limit, box.low, box.high, run.seed())


def coefficients(form: str, progress: float) -> tuple[float, float]:
    """The inertia, and c1 = c2."""
    if form == "constriction":
        return CONSTRICTION, CONSTRICTION * 2.05
    if form == "inertia":
        return 0.9 - 0.7 * progress, 2.0
    return 1.0, 2.0


@kernel
def fly(
    x: Array,
    v: Array,
    own_best: Array,
    leader: Array,
    inertia: float,
    c: float,
    limit: Array,
    low: Array,
    high: Array,
    seed: int,
) -> None:
    """v = inertia·v + c·rand·(own best − x) + c·rand·(leader − x), and x = x + v, in place."""
    n, dim = x.shape
    rand = random_table(seed, 2 * n, dim).reshape(2, n, dim)
    for i in range(n):
        for d in range(dim):
            here = x[i, d]
            speed = (
                inertia * v[i, d]
                + c * unit(rand[0, i, d]) * (own_best[i, d] - here)
                + c * unit(rand[1, i, d]) * (leader[d] - here)
            )
            speed = min(max(speed, -limit[d]), limit[d])
            there = min(max(here + speed, low[d]), high[d])
            inside = there == here + speed
            x[i, d] = there if inside else (here + there) / 2
            v[i, d] = speed if inside else 0.0
