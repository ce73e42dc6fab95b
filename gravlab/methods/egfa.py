"""The explosion gravitation field algorithm (Section 2.2 and Algorithm 4 of its paper).

The text's equations are lost, so the formulas are reconstructed from its prose and pseudo-code, and
keep its numbers. Two equations have the number 5: GFA's chance of a rotation, and the explosion.

The order of the steps differs from that of Algorithm 4, which moves, absorbs, perhaps explodes, and
then finds the centers and the best. Here GetCenters and GetBest come before Absorb and Explode, so
that a grain that has just become its group's best is never removed. An iteration ends with either
an explosion or a move.

The clustering of the paper, Eq. 14-15, is in `clustering/objectives.py`.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gravlab.compiled import Array, Indices, kernel
from gravlab.methods.dust import Dust, deal, elect, require_enough_dust, show_dust, unabsorbed
from gravlab.methods.dust_sampling import locate_subspace, sampling_size
from gravlab.methods.marks import Mark, why
from gravlab.methods.options import Count, NonNegative, Number, Positive, Share
from gravlab.methods.random_bits import random_table, unit
from gravlab.methods.run import Run, Search

TERMS = ("toward the center", "along the best point's step", "jitter")  # of Eq. 7


def egfa(
    run: Run,
    *,
    groups: Count = 3,
    sampling: bool = True,
    sampling_rounds: Count = 10,
    sampling_share: Share = 0.2,
    top: Share = 0.2,
    inside: Share = 0.8,
    center_weight: NonNegative = 0.3,
    best_weight: NonNegative = 0.5,
    random_weight: NonNegative = 0.3,
    reposition: Share = 0.0005,
    absorb_radius: Share = 1e-6,
    explosions: bool = True,
    patience: Share = 0.05,
    min_dust: Share = 0.2,
    blast_mean: Number = 0.025,
    blast_deviation: NonNegative = 0.25,
    smallest_blast: Positive = 1e-8,
    absorb_within: Literal["subspace", "box"] = "subspace",
    sampling_dust: NonNegative = 0.0,
) -> Search:
    """GFA that first samples for a promising subspace, and explodes when it stalls or thins out.

    The paper's values:
    groups: G.
    top, inside: the best 20% bound the subspace, and 80% of the next round fall inside it.
    reposition: F, which brings back a coordinate that left the box.
    blast_mean, blast_deviation: the Gaussian of an explosion, in units of each range.

    Assumed:
    sampling_rounds: rounds for each variable. They come before the iterations.
    sampling_share: the most of `max_evals` that sampling may spend.
    sampling_dust: points in a round for each variable, if that is more than the population. The
        prose has their number grow with the dimension; Algorithm 4 takes the population.
    center_weight, best_weight, random_weight: the three terms of Eq. 7.
    absorb_radius: dust this close to its center is removed, relative to the subspace.
    absorb_within: "box" makes that radius relative to the box, so that sampling cannot shrink it.
    patience: explode after this share of the run without a better best.
    min_dust: explode when less than this share of the dust remains.
    smallest_blast: each new dust scales its Gaussian by c, log-uniform from this to 1.

    sampling, explosions: switch these parts off.
    """
    box, n = run.box, run.population
    require_enough_dust(n, groups)
    rounds = sampling_rounds if sampling else 0
    rounds, sample = sampling_size(run, rounds, sampling_dust, sampling_share)
    subspace = yield from locate_subspace(run, rounds, sample, top, inside)  # Algorithm 2
    dust = deal(subspace.sample(run.rng, n), groups, run.rng)  # Eq. 1-2
    weights = np.array([center_weight, best_weight, random_weight])
    span = subspace.span if absorb_within == "subspace" else box.span
    blast = Blast(blast_mean, blast_deviation, smallest_blast, reposition)
    best = GlobalBest(run)
    radii = absorb_radius * span
    exploding = False
    for progress in run.iterations():
        scores = yield from run.score(dust.x)
        fitness = run.fitness(scores)
        elect(dust.centers, dust.group, fitness)  # GetCenters
        improvement = best.update(dust.x, scores, fitness, progress)  # GetBest, Eq. 9
        kept = unabsorbed(dust.x, dust.group, dust.centers, span, absorb_radius)  # Absorb
        left = int(np.count_nonzero(kept))
        stalled = progress - best.quiet_since >= patience - 1e-12
        thinned_out = left < min_dust * n or left == groups
        picture = DustFrame(run, dust, fitness, kept, radii, after_explosion=exploding)
        exploding = explosions and (stalled or thinned_out)
        if exploding:
            picture.show_explosion(stalled)
            dust = explode(run, dust, blast)  # Algorithm 3, Eq. 5
            best.quiet_since = progress
        elif left == groups:  # only centers remain and none may explode, so it ends as GFA does
            picture.show()
            return
        else:
            seed = run.seed()
            picture.show_move(improvement, weights, seed)
            dust = dust.keep(kept)
            x = move_and_rotate(  # MoveAndRotate, Eq. 6-8
                dust.x, dust.group, dust.centers, improvement, weights, seed
            )
            recover(x, dust.x, box.low, box.high, reposition)  # Eq. 10-11
            dust.x = x


class GlobalBest:
    """The best point so far.

    `quiet_since` is the progress at the last gain or explosion. It does the work of Algorithm 4's
    counter k.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._x: Array | None = None
        self._score = np.empty(0)
        self.quiet_since = 0.0

    def update(self, x: Array, scores: Array, fitness: Array, progress: float) -> Array:
        """Eq. 9: the step from the last best point to a better one among `x`, or else 0."""
        i = fitness.argmin()
        if self._x is None:
            improvement = np.zeros(x.shape[1])
        elif fitness[i] < self._run.fitness(self._score)[0]:
            improvement = x[i] - self._x
        else:
            return np.zeros(x.shape[1])
        self._x, self._score = x[i], scores[i : i + 1]
        self.quiet_since = progress
        return improvement


@dataclass(frozen=True)
class Blast:
    mean: float
    deviation: float
    smallest: float
    reposition: float


def explode(run: Run, dust: Dust, blast: Blast) -> Dust:
    """Algorithm 3: only the centers survive, and new dust lands around each of them in turn."""
    box, rng = run.box, run.rng
    survivors = np.arange(len(dust.centers))
    count = run.population - len(survivors)
    size = blast.smallest ** rng.random((count, 1))  # c
    gauss = rng.normal(blast.mean, blast.deviation, (count, box.dim))
    heads = rng.integers(2, size=gauss.shape)
    group = np.arange(count) % len(survivors)
    origin = dust.x.take(dust.centers[group], axis=0)
    debris = origin + signed(size, gauss, heads, box.span)  # Eq. 5
    recover(debris, origin, box.low, box.high, blast.reposition)
    return Dust(
        np.concatenate([dust.x[dust.centers], debris]),
        np.concatenate([survivors, group]),
        np.concatenate([dust.ids[dust.centers], dust.born + np.arange(count)]),
        survivors,
        dust.born + count,
    )


@dataclass
class DustFrame:
    """What the player draws of one iteration. The search does not depend on it."""

    run: Run
    dust: Dust
    fitness: Array
    kept: NDArray[np.bool_]
    radii: Array
    after_explosion: bool

    def show(self, *marks: Mark) -> None:
        if not self.run.recording:
            return
        x, centers = self.dust.x, self.dust.centers[self.dust.group]
        shown = [Mark("links", "pull toward the center", x, x[centers])]
        if self.after_explosion:
            shown.append(Mark("event", "new dust", x[:0]))
        show_dust(self.run, self.dust, self.fitness, x[~self.kept], self.radii, *shown, *marks)

    def show_explosion(self, stalled: bool) -> None:
        cause = "explosion: no progress" if stalled else "explosion: little dust left"
        self.show(Mark("event", cause, self.dust.x[self.dust.centers]))

    def show_move(self, improvement: Array, weights: Array, seed: int) -> None:
        """Each term of Eq. 7 is the same move with the other two weights at 0."""
        if not self.run.recording:
            return
        marks = [Mark("event", "move and rotate", self.dust.x[:0])]
        if self.run.box.dim == 2:  # only then can a grain be clicked
            left = self.dust.keep(self.kept)
            terms = {name: np.zeros_like(self.dust.x) for name in TERMS}
            for name, alone in zip(TERMS, np.diag(weights), strict=True):
                x = move_and_rotate(left.x, left.group, left.centers, improvement, alone, seed)
                terms[name][self.kept] = x - left.x
            marks.append(why(self.dust.x, **terms))
        self.show(*marks)


@kernel
def move_and_rotate(
    x: Array, group: Indices, centers: Indices, improvement: Array, weights: Array, seed: int
) -> Array:
    """Eq. 6-7: x + w₁·rand·(center − x) + w₂·rand·improvement + w₃·(2·rand − 1)·spread.

    The spread is the mean distance to the centers, for each coordinate. Eq. 7 also has a flag that
    is 1 for a center. The text does not show which term it weighs, so it is left out.
    """
    n, dim = x.shape
    gap = np.empty((n, dim))
    spread = np.zeros(dim)
    for i in range(n):
        center = centers[group[i]]
        for d in range(dim):
            gap[i, d] = x[center, d] - x[i, d]  # Eq. 8
            spread[d] += abs(gap[i, d])
    rand = random_table(seed, 3, n * dim)
    to_center, along_best = weights[0], weights[1]
    at_random = weights[2] / n  # `spread` holds the sums of the distances
    # A row is too short for vector instructions, so the loop takes 64 rows at a time.
    # `step` and `reach` are `improvement` and `spread`, repeated for that many rows.
    steps, spreads = np.empty((64, dim)), np.empty((64, dim))
    for i in range(64):
        for d in range(dim):
            steps[i, d], spreads[i, d] = improvement[d], spread[d]
    step, reach = steps.ravel(), spreads.ravel()
    moved = np.empty(n * dim)
    for start in range(0, n * dim, 64 * dim):
        part = slice(start, start + 64 * dim)
        old, new, gaps = x.ravel()[part], moved[part], gap.ravel()[part]
        first, second, third = rand[0, part], rand[1, part], rand[2, part]
        for k in range(len(new)):
            new[k] = old[k] + (  # Eq. 6-7
                to_center * unit(first[k]) * gaps[k]
                + along_best * unit(second[k]) * step[k]
                + at_random * (2 * unit(third[k]) - 1) * reach[k]
            )
    return moved.reshape(n, dim)


@kernel
def recover(x: Array, previous: Array, low: Array, high: Array, factor: float) -> None:
    """Dust recovery: put a coordinate that left the box just inside the wall, in place."""
    if all_between(x.ravel(), low.max(), high.min()):  # the usual case, and far quicker to check
        return
    for i in range(len(x)):
        for d in range(x.shape[1]):
            if x[i, d] < low[d]:
                x[i, d] = low[d] + factor * (previous[i, d] - low[d])  # Eq. 10
            elif not x[i, d] <= high[d]:
                x[i, d] = high[d] - factor * (high[d] - previous[i, d])  # Eq. 11


@kernel
def all_between(values: Array, low: float, high: float) -> bool:
    within = True
    for k in range(len(values)):
        within &= (low <= values[k]) & (values[k] <= high)
    return within


@kernel
def signed(size: Array, gauss: Array, heads: Indices, span: Array) -> Array:
    """Eq. 5: the offsets of new dust, ± c · g · range."""
    offsets = np.empty(gauss.shape)
    for i in range(len(gauss)):
        for d in range(len(span)):
            offsets[i, d] = (2 * heads[i, d] - 1) * size[i, 0] * gauss[i, d] * span[d]
    return offsets
