"""The gravitation field algorithm, as Section 2.1 and Algorithm 1 of the EGFA paper describe it.

Notebook 02 builds the same method in plain NumPy, a few lines at a time. The text's equations are
lost, so the formulas are reconstructed from its prose, and keep its numbers.

Algorithm 1 names the centers only once, before its loop. Since Step 2 defines a center as the best
of its group, we choose them anew in each iteration (assumed).
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gravlab.compiled import Array
from gravlab.methods.dust import Dust, deal, elect, require_enough_dust, show_dust, unabsorbed
from gravlab.methods.marks import Mark
from gravlab.methods.options import Count, Share
from gravlab.methods.run import Run, Search


def gfa(
    run: Run,
    *,
    groups: Count = 3,
    pace: Share = 0.0618,
    absorb_radius: Share = 1e-9,
    push: Share = 0.0618,
    rotation_growth: Share = 0.03,
    rotation_max: Share = 0.3,
) -> Search:
    """Dust drifts to the best of its group and is absorbed, until only these centers remain.

    Notebook 02 shows it plainly.

    groups: G (the paper's value). All other values are assumed.
    pace: the share of the way to its center that dust moves in an iteration.
    absorb_radius: dust this close to its center is removed, relative to the box.
    push: the longest push in a rotation, as a share of the distance to the center.
    rotation_growth, rotation_max: the chance of a push, RF, grows by the first up to the second.
    """
    require_enough_dust(run.population, groups)
    x = run.box.sample(run.rng, run.population)  # Step 1, Eq. 1
    dust = deal(x, groups, run.rng)  # Step 2, Eq. 2
    scores = yield from run.score(dust.x)
    for _ in run.iterations():
        if run.nit > 0:
            moved = dust.surrounding()
            scores[moved] = yield from run.score(dust.x.compress(moved, axis=0))
        fitness = run.fitness(scores)
        elect(dust.centers, dust.group, fitness)  # Step 2's centers
        x = drift(dust, pace)  # Step 3, Eq. 3
        kept = unabsorbed(x, dust.group, dust.centers, run.box.span, absorb_radius)  # Step 4
        show_drift(run, dust, fitness, x, kept, absorb_radius)
        dust = replace(dust, x=x).keep(kept)
        scores = scores[kept]
        if len(dust.x) == groups:  # Step 6: only the centers remain (an assumed criterion)
            return
        chance = min(rotation_max, rotation_growth * (run.nit + 1))  # Eq. 5
        dust.x = run.box.clip(rotate(dust, chance, push, run.rng))  # Step 5, Eq. 4


def drift(dust: Dust, pace: float) -> Array:
    centers = dust.x.take(dust.centers[dust.group], axis=0)  # for each grain, its own
    return dust.x + pace * (centers - dust.x)


def rotate(dust: Dust, chance: float, push: float, rng: np.random.Generator) -> Array:
    """Push some dust in a random direction. A center, at distance 0, stays."""
    x = dust.x.copy()
    rows = np.flatnonzero(rng.random(len(x)) < chance)
    pushed = x.take(rows, axis=0)
    centers = x.take(dust.centers[dust.group[rows]], axis=0)
    distance = np.linalg.norm(pushed - centers, axis=1)
    direction = rng.standard_normal((len(rows), x.shape[1]))
    length = push * distance * rng.random(len(rows))
    x[rows] = pushed + direction * (length / np.linalg.norm(direction, axis=1))[:, None]
    return x


def show_drift(
    run: Run, dust: Dust, fitness: Array, x: Array, kept: NDArray[np.bool_], radius: float
) -> None:
    if run.recording:
        pull = Mark("arrows", "pull of the center", dust.x, x)
        show_dust(run, dust, fitness, dust.x[~kept], radius * run.box.span, pull)
