"""Dust sampling, with which EGFA narrows the box before it starts (its Algorithm 2)."""

from collections.abc import Generator

import numpy as np

from gravlab.checks import require_room
from gravlab.compiled import Array, Indices, kernel
from gravlab.methods.box import Box
from gravlab.methods.marks import Mark
from gravlab.methods.run import Run, scaled


def sampling_size(run: Run, rounds: int, points: float, share: float) -> tuple[int, int]:
    """How many rounds of how many points, within a share of the budget.

    rounds, points: what is asked for, for each variable.
    """
    dim = run.box.dim
    n = max(run.population, round(min(points, 1e18) * dim))
    require_room(n, dim)
    if run.max_evals:
        return min(rounds * dim, int(share * run.max_evals / n)), n
    return rounds * dim, n


def locate_subspace(
    run: Run, rounds: int, n: int, top: float, inside: float
) -> Generator[Array, Array, Box]:
    """Shrink a subspace to the bounding box of the best of n points, round after round."""
    subspace = run.box
    for k in run.prelude(rounds):
        x = split_sample(run.box, subspace, n, inside, run.rng)  # lines 4-9
        fitness = yield x
        best = x.take(lowest(fitness, max(2, round(top * n))), axis=0)  # line 10
        show_round(run, k, subspace, x, fitness, best)
        subspace = Box(*bounds(best))  # line 11
    return subspace


def show_round(run: Run, k: int, subspace: Box, x: Array, fitness: Array, best: Array) -> None:
    if not run.recording:
        return
    marks = [
        Mark("box", "subspace", subspace.low[None], subspace.high[None]),
        Mark("points", "the best of the sample", best),
        Mark("event", "dust sampling", x[:0]),
    ]
    ids = np.arange(len(x)) - (k + 1) * len(x)  # below those of the dust that follows
    run.show(x, ids=ids, sizes=scaled(fitness), marks=marks)


def split_sample(box: Box, subspace: Box, n: int, inside: float, rng: np.random.Generator) -> Array:
    """n points: the share `inside` uniform in the subspace, the others uniform around it.

    Rejection could loop for ever around a large subspace. Instead the rest of the box is cut
    into slabs, by the first coordinate that lies outside, and a slab is drawn by its volume.
    """
    volumes = slab_volumes(box.span, subspace.span)
    if (total := volumes.sum()) == 0:
        return subspace.sample(rng, n)
    outside = n - round(inside * n)
    wheel = (volumes / total).cumsum()
    slabs = (wheel / wheel[-1]).searchsorted(rng.random(outside), side="right")
    return placed(rng.random((n, box.dim)), slabs, box.low, box.span, subspace.low, subspace.span)


@kernel
def slab_volumes(span: Array, inner_span: Array) -> Array:
    volumes = np.empty(len(span))
    uncut = 1.0
    for d in range(len(span)):
        covered = min(inner_span[d] / span[d], 1.0)
        volumes[d] = uncut * (1 - covered)
        uncut *= covered
    return volumes


@kernel
def placed(
    u: Array, slabs: Indices, low: Array, span: Array, inner_low: Array, inner_span: Array
) -> Array:
    """Rows of uniform numbers as points: one in each of `slabs`, after the rest in the subspace."""
    n, dim = u.shape
    outside = len(slabs)
    x = np.empty((n, dim))
    for i in range(outside, n):
        for d in range(dim):
            x[i - outside, d] = inner_low[d] + u[i, d] * inner_span[d]
    for i, slab in enumerate(slabs):
        point = x[n - outside + i]
        for d in range(slab):
            point[d] = inner_low[d] + u[i, d] * inner_span[d]
        beside = low[slab] + u[i, slab] * (span[slab] - inner_span[slab])
        point[slab] = beside + (inner_span[slab] if beside >= inner_low[slab] else 0.0)
        for d in range(slab + 1, dim):
            point[d] = low[d] + u[i, d] * span[d]
    return x


def lowest(fitness: Array, count: int) -> Indices:
    """The rows of the `count` best values, without sorting. Of equal ones, the first count."""
    count = min(count, len(fitness))
    limit = np.partition(fitness, count - 1)[count - 1]
    (below,) = (fitness < limit).nonzero()
    (tied,) = (fitness == limit).nonzero()
    return np.concatenate([below, tied])[:count]


@kernel
def bounds(x: Array) -> tuple[Array, Array]:
    low, high = x[0].copy(), x[0].copy()
    for i in range(len(x)):
        for d in range(x.shape[1]):
            low[d], high[d] = min(low[d], x[i, d]), max(high[d], x[i, d])
    return low, high
