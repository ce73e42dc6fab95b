"""Real-coded genetic algorithms. All carry the best individual over unchanged."""

import math
from typing import Literal

import numpy as np

from gravlab.checks import MAX_COORDINATES, require
from gravlab.compiled import Array, Indices, kernel
from gravlab.methods.options import Count, NonNegative, Share
from gravlab.methods.random_bits import random_table, unit
from gravlab.methods.run import Run, Search, scaled


def ga(
    run: Run,
    *,
    tournament: Count = 3,
    crossover: Share = 0.9,
    blend: NonNegative = 0.5,
    mutation: Share = 0.2,
    mutation_size: NonNegative = 0.1,
    form: Literal["blend", "matlab", "matlab-gaussian"] = "blend",
) -> Search:
    """Tournament selection, blend crossover, Gaussian mutation and elitism. All values assumed.

    tournament: how many individuals compete to be a parent.
    crossover: the chance that a child blends two parents.
    blend: α of BLX-α, how far beyond its parents a gene may fall.
    mutation: the mean number of mutated genes in a child.
    mutation_size: their deviation as a share of the range; it falls as (1 − t/T)².
    form: the other two follow the defaults of MATLAB's ga for a problem with bounds and for one
        without. They use none of the options above.
    """
    if form != "blend":
        yield from like_matlab(run, adaptive=form == "matlab")
        return
    n, box = run.population, run.box
    require(
        n * tournament <= MAX_COORDINATES,
        f"Option tournament must be at most {MAX_COORDINATES // n:,} for a population of {n:,}.",
    )
    x = box.sample(run.rng, n)
    for progress in run.iterations():
        fitness = yield x
        mothers, fathers = winners(fitness, run.rng.integers(n, size=(2, n, tournament)))
        fathers = np.where(run.rng.random(n) < crossover, fathers, mothers)
        children = blended(x, mothers, fathers, blend, box.low, box.high, run.seed())
        mutate(run, children, mutation / box.dim, mutation_size * (1 - progress) ** 2)
        children[0] = x[fitness.argmin()]
        x = children


def like_matlab(run: Run, adaptive: bool) -> Search:
    """The defaults that MathWorks documents for ga, in "Genetic Algorithm Options".

    The best 5% survive. Of the other children 80% take each gene from either of two parents, and
    20% are mutants. A Gaussian mutation starts as wide as the box and shrinks linearly to nothing.
    The adaptive one is documented only in outline. Here it is a step in a random direction, whose
    length grows fourfold after a better best, up to 1, and else shrinks as much, down to √eps.
    Mutants are clipped to the box (assumed).
    """
    n, box, rng = run.population, run.box, run.rng
    elite = math.ceil(0.05 * n)
    crossed = round(0.8 * (n - elite))
    x = box.sample(rng, n)
    step = 1.0
    best = np.inf
    for progress in run.iterations():
        fitness = yield x
        order = fitness.argsort(kind="stable")
        parents = x.take(order[ranks_drawn(n, n - elite + crossed, rng)], axis=0)
        mothers, fathers, mutants = np.split(parents, [crossed, 2 * crossed])
        noise = rng.standard_normal(mutants.shape)
        if adaptive:
            step = min(4 * step, 1.0) if fitness[order[0]] < best else max(step / 4, 2.0**-26)
            best = fitness[order[0]]
            noise *= step / np.linalg.norm(noise, axis=1, keepdims=True)
        else:
            noise *= (1 - progress) * box.span
        children = np.where(rng.random(mothers.shape) < 0.5, mothers, fathers)
        x = np.concatenate([x[order[:elite]], children, box.clip(mutants + noise)])


def ranks_drawn(n: int, count: int, rng: np.random.Generator) -> Indices:
    """Stochastic uniform selection: equal steps along a line on which rank r is 1/√r long."""
    line = (np.arange(1, n + 1) ** -0.5).cumsum()
    stops = (np.arange(count) + rng.random()) * (line[-1] / count)
    return rng.permutation(line[:-1].searchsorted(stops))


def rga(
    run: Run, *, crossover: Share = 0.3, mutation: Share = 0.1, mutation_size: NonNegative = 0.1
) -> Search:
    """The Lévy paper's GA: roulette selection, arithmetic crossover and Gaussian mutation.

    crossover, mutation: the chances for a child and for a gene (the paper's values).
    mutation_size: as in `ga` (assumed, as are elitism and the wheel's scaled fitness).
    """
    n = run.population
    x = run.box.sample(run.rng, n)
    for progress in run.iterations():
        fitness = yield x
        wheel = scaled(fitness).cumsum()
        mothers, fathers = x[wheel.searchsorted(wheel[-1] * run.rng.random((2, n)))]
        mix = run.rng.random((n, 1))
        mix[run.rng.random((n, 1)) >= crossover] = 0.0  # such a child is a copy of its mother
        children = mothers + mix * (fathers - mothers)
        mutate(run, children, mutation, mutation_size * (1 - progress) ** 2)
        children[0] = x[fitness.argmin()]
        x = children


@kernel
def winners(fitness: Array, entrants: Indices) -> Indices:
    """The fittest along the last axis of `entrants`."""
    won = np.empty(entrants.shape[:2], np.intp)
    for side in range(len(entrants)):
        for i in range(entrants.shape[1]):
            best = entrants[side, i, 0]
            for rival in entrants[side, i]:
                best = rival if fitness[rival] < fitness[best] else best
            won[side, i] = best
    return won


@kernel
def blended(
    x: Array, mothers: Indices, fathers: Indices, blend: float, low: Array, high: Array, seed: int
) -> Array:
    n, dim = x.shape
    rand = random_table(seed, n, dim)
    children = np.empty((n, dim))
    for i in range(n):
        mother, father = x[mothers[i]], x[fathers[i]]
        for d in range(dim):
            mix = (1 + 2 * blend) * unit(rand[i, d]) - blend
            children[i, d] = min(max(mother[d] + mix * (father[d] - mother[d]), low[d]), high[d])
    return children


def mutate(run: Run, x: Array, chance: float, size: float) -> None:
    """Add Gaussian noise, in place, to each gene with the given chance."""
    genes = run.rng.choice(x.size, run.rng.binomial(x.size, chance), replace=False, shuffle=False)
    i, d = np.divmod(genes, run.box.dim)
    noise = size * run.box.span[d] * run.rng.standard_normal(len(genes))
    x[i, d] = np.minimum(np.maximum(x[i, d] + noise, run.box.low[d]), run.box.high[d])
