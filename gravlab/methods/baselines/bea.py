"""The bacterial evolutionary algorithm, with one variable to a segment."""

from typing import Literal

import numpy as np

from gravlab.checks import require_room
from gravlab.compiled import Array
from gravlab.methods.options import Count, Share
from gravlab.methods.run import Run, Search


def bea(
    run: Run,
    *,
    clones: Count = 4,
    infections: Share = 0.5,
    mutation: Literal["multiscale", "uniform"] = "multiscale",
) -> Search:
    """Bacteria improve one gene at a time in clones, then pass genes on. All values assumed.

    clones: mutated copies of a bacterium for each gene. An iteration costs N·clones·d
        evaluations, and one more for each infection.
    infections: the share of the worse half that receives a gene from the better half.
    mutation: "uniform" redraws a gene anywhere in its range, which cannot refine a result.
        "multiscale" does so in the first clone, and takes Gaussian steps of 1e-9 to 1 times the
        range, log-uniform, in the others.
    """
    n, box, rng = run.population, run.box, run.rng
    require_room(n * clones, box.dim)
    x = box.sample(rng, n)
    everyone = np.arange(n)
    scores = yield from run.score(x)
    for _ in run.iterations():
        for d in rng.permutation(box.dim):  # bacterial mutation
            copies = np.tile(x, (clones, 1))
            copies[:, d] = mutated(run, x[:, d], d, clones, mutation == "multiscale").ravel()
            tried = yield from run.score(copies)
            best_clone = run.fitness(tried).reshape(clones, n).argmin(axis=0)
            rows = best_clone * n + everyone
            better = run.fitness(tried[rows]) < run.fitness(scores)
            x[better], scores[better] = copies[rows[better]], tried[rows[better]]
        order = run.fitness(scores).argsort(kind="stable")  # gene transfer
        good, bad = order[: n // 2], order[n // 2 :]
        infected = rng.permutation(bad)[: round(infections * len(bad))]
        if len(infected):
            genes = rng.integers(box.dim, size=len(infected))
            donors = good[rng.integers(len(good), size=len(infected))]
            x[infected, genes] = x[donors, genes]
            scores[infected] = yield from run.score(x[infected])
        run.show(x)


def mutated(run: Run, genes: Array, d: int, clones: int, multiscale: bool) -> Array:
    """New values of gene d: a row for each clone, a column for each bacterium."""
    low, high = run.box.low[d], run.box.high[d]
    u = run.rng.random((clones, len(genes)))
    values = low + u * (high - low)
    if multiscale:
        steps = 1e-9 ** u[1:] * (high - low) * run.rng.standard_normal(u[1:].shape)
        values[1:] = np.minimum(np.maximum(genes + steps, low), high)
    return values
