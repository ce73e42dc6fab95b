"""GSA with a mass-spring system (Section 3 of the comparison of MSS-GSA and Member-Satellite).

`masses` and `move` are in `gravity.py`, whose Eq. 2-3 and 11-12 are this paper's Eq. 3-4 and 8-9.
`scaled` is in `run.py`. Its best and worst, Eq. 4-5 there, are this paper's Eq. 11-12.

Our copy of the text has lost Eq. 4, which we take to be GSA's M = m / Σm. The exponent of Eq. 14
and the subscripts of Eq. 15 and 17 are illegible, and are read from the prose. Each rand is drawn
for each coordinate, as in `gsa`, though Eq. 8 and 16 print it with a single subscript.
"""

import math
from typing import Literal

import numpy as np

from gravlab.compiled import Array, Indices, kernel
from gravlab.methods.gravity import EPSILON, masses, move
from gravlab.methods.marks import Mark, why
from gravlab.methods.options import NonNegative, Positive
from gravlab.methods.random_bits import blank_table, draw, unit
from gravlab.methods.run import Run, Search, scaled


def mss_gsa(
    run: Run,
    *,
    g0: Positive = 50.0,
    decay: NonNegative = 10.0,
    spring_start: Positive = 50.0,
    spring_end: Positive = 1.0,
    mass_of: Literal["attractor", "attracted"] = "attractor",
    inertia: Literal["unit", "mass"] = "unit",
) -> Search:
    """Agents pull each other by their fitness, and by springs to their neighbors in fitness order.

    g0, decay: G₀ and α (the paper's values).
    spring_start, spring_end: K falls exponentially between these (the paper's values).
    mass_of: whose fitness weighs Eq. 15, where the subscript is barely legible (assumed).
    inertia: the text goes on from the force "as in the GSA". "mass" takes that to include Eq. 7,
        a = F/M, and so throws the worst agent, whose mass is 0, out of the box. The default leaves
        Eq. 7 out, and gives every agent an inertia of 1 (assumed).
    """
    x = run.box.sample(run.rng, run.population)  # Eq. 1 and 10
    v = np.zeros_like(x)
    for progress in run.iterations():
        fitness = yield x
        m = scaled(fitness)  # Eq. 3, with the best and the worst of Eq. 11-12
        chain = fitness.argsort(kind="stable")  # Fig. 2: springs link neighbors in this order
        g = g0 * math.exp(-decay * progress)  # Eq. 13
        k = spring_start * (spring_end / spring_start) ** progress  # Eq. 14
        external = g * external_force(x, m, mass_of == "attractor", run.seed())  # Eq. 15-16
        internal = k * spring_force(x, m, chain)  # Eq. 17-18
        a = external + internal  # Eq. 19
        if inertia == "mass":
            a /= masses(fitness)[:, None] + EPSILON  # Eq. 7
        start = x.copy()
        move(run, x, v, a)  # Eq. 8-9
        show_springs(run, start, v, a, m, chain, inertia, g, k, external)


def show_springs(
    run: Run,
    x: Array,
    v: Array,
    a: Array,
    m: Array,
    chain: Indices,
    inertia: str,
    g: float,
    k: float,
    external: Array,
) -> None:
    if not run.recording:
        return
    marks = [
        Mark("links", "springs, in order of fitness", x[chain[:-1]], x[chain[1:]]),
        Mark("arrows", "acceleration", x, x + a),
    ]
    if inertia == "unit" and x.shape[1] == 2:  # then the forces add up to the step
        forces = {"gravity": external, "springs": a - external}
        marks.append(why(x, m=m, G=g, K=k, kept_velocity=v - a, **forces))
    run.show(x, sizes=m, marks=marks)


@kernel
def toward(gap: float) -> float:
    """The sign of one coordinate's gap, as Eq. 15 and 17 write it."""
    return gap / (abs(gap) + EPSILON)


@kernel
def external_force(x: Array, m: Array, by_attractor: bool, seed: int) -> Array:
    """Eq. 15-16, without G."""
    n, dim = x.shape
    force = np.zeros((n, dim))
    rand, bits = blank_table(n, dim)
    for j in range(n):
        draw(bits, seed, j)
        for i in range(n):
            weight = m[j] if by_attractor else m[i]
            for d in range(dim):
                force[i, d] += unit(rand[i, d]) * weight * toward(x[j, d] - x[i, d])
    return force


@kernel
def spring_force(x: Array, m: Array, chain: Indices) -> Array:
    """Eq. 17-18, without K: each spring pulls its two ends together equally."""
    force = np.zeros(x.shape)
    for link in range(len(chain) - 1):
        i, j = chain[link], chain[link + 1]
        for d in range(x.shape[1]):
            tension = abs(m[i] - m[j]) * toward(x[j, d] - x[i, d])
            force[i, d] += tension
            force[j, d] -= tension
    return force
