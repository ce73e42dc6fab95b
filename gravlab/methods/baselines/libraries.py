"""Rivals from maintained libraries. The driver counts their evaluations, not they.

CMA-ES has ask and tell, so it is a generator like any method. SciPy and minionpy run their own
loops, so those two are handed `evaluate`, which raises when the run is over.
"""

import math
from collections import deque
from typing import Any, Literal

import numpy as np

from gravlab.checks import require
from gravlab.compiled import Array
from gravlab.methods.options import Count, Positive, Share
from gravlab.methods.run import Evaluate, Run, Search

MAX_CMA_DIM = 2000  # it keeps and decomposes d × d matrices
LARGEST_INT = 2**31 - 1  # that minionpy takes

Restart = Literal["relative", "library"]


def tamed(fitness: Array) -> Array:
    """Fitness in the same order, but small enough for a library to square and sum."""
    size = np.minimum(np.abs(fitness), np.finfo(float).max)
    if size.max() <= 1e100:
        return fitness
    beyond = np.where(np.isinf(fitness), 1.0, 0.0)  # infinity ranks after the largest float
    squashed = 1e100 * (1 + np.log(np.maximum(size, 1e100) / 1e100) + beyond)
    return np.where(size <= 1e100, fitness, np.sign(fitness) * squashed)


def flat(values: Array, tolerance: float) -> bool:
    """Whether values differ by little more than rounding, in whatever units they are."""
    return bool(np.ptp(values) <= tolerance * abs(values.min()))


def de(
    run: Run,
    evaluate: Evaluate,
    *,
    strategy: Literal["best1bin", "rand1bin", "currenttobest1bin", "randtobest1bin"] = "best1bin",
    recombination: Share = 0.7,
    restart: Restart = "relative",
) -> None:
    """SciPy's differential evolution with its default settings, restarted when it has converged.

    It updates once a generation, and never polishes, which would be another method's work.
    SciPy's population of 15·d is capped at 100 (assumed), to leave it generations to converge in.

    restart: "relative" restarts once the population's values agree to 15 digits (assumed).
        "library" waits for SciPy's standard deviation to be 0, which rounding often prevents.
    """
    from scipy.optimize import differential_evolution
    from scipy.stats import qmc

    def converged(intermediate_result: Any) -> bool:  # SciPy goes by this argument's name
        return flat(intermediate_result.population_energies, 1e-15)

    box, given = run.box, run.starts
    relative = restart == "relative"
    while True:
        start = qmc.LatinHypercube(box.dim, rng=run.seed()).random(run.population)
        if given is not None:  # the user's points join the first population
            start[: len(given)] = ((given - box.low) / box.span)[: len(start)]
            given = None
        differential_evolution(
            lambda columns: tamed(evaluate(columns.T)),
            list(zip(box.low, box.high, strict=True)),
            strategy=strategy,
            recombination=recombination,
            init=box.low + start * box.span,
            maxiter=2**62,
            tol=0,
            atol=-1 if relative else 0,  # the deviation of tiny values underflows to 0
            callback=converged if relative else None,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=run.seed(),
        )


def cma_es(
    run: Run, *, sigma: Positive = 0.2, growth: Count = 2, restart: Restart = "relative"
) -> Search:
    """CMA-ES from the cmaes package, restarted from a random point with a larger population.

    sigma: the first step size, as a share of each range (assumed).
    growth: the factor by which the population grows at each restart (assumed).
    restart: "relative" restarts once recent values agree to 14 digits (assumed), or the points
        lie within 1e-12·sigma. "library" keeps the package's tests, which stop too soon: it
        takes values within 1e-12 for equal, and a variance for the points' spread.
    """
    from cmaes import CMA

    box, size = run.box, run.population
    strategy = None
    require(box.dim <= MAX_CMA_DIM, f"cma-es has a limit of {MAX_CMA_DIM:,} variables.")
    require(sigma <= 100, f"Option sigma is a share of each range: at most 100, not {sigma!r}.")
    for _ in run.iterations():
        if strategy is None:
            mean = run.rng.uniform(0.1, 0.9, box.dim)
            if run.starts is not None and not run.nfev:  # the user's first point
                mean = (run.starts[0] - box.low) / box.span
            strategy = CMA(mean, sigma, seed=run.seed() % 2**32, population_size=size)
            window = 10 + math.ceil(30 * box.dim / size)  # generations, as in the package
            recent: deque[Array] = deque(maxlen=window)
            if restart == "relative":
                strategy._tolfun = strategy._tolx = 0  # it has no arguments for these
        u = [strategy.ask() for _ in range(size)]
        # Mirroring at the walls keeps points inside without resampling or bending the Gaussian.
        mirrored = 1 - np.abs(np.mod(u, 2) - 1)
        fitness = tamed((yield box.low + mirrored * box.span))
        strategy.tell(list(zip(u, fitness, strict=True)))
        recent.append(fitness.copy())
        level = len(recent) == window and flat(fitness, 1e-14) and flat(np.array(recent), 1e-14)
        converged = level or np.ptp(u, axis=0).max() < 1e-12 * sigma
        if strategy.should_stop() or (restart == "relative" and converged):
            strategy = None
            size = min(size * growth, 32 * run.population)


def l_shade(
    run: Run,
    evaluate: Evaluate,
    *,
    bound_strategy: Literal["reflect-random", "random"] = "reflect-random",
) -> None:
    """L-SHADE from minionpy, with Tanabe and Fukunaga's first population of 18·d.

    bound_strategy: for a variable that leaves the box. L-SHADE puts it halfway from its parent
        to the wall, a rule that minionpy's lacks. "reflect-random" is the nearest (assumed): it
        lands between the wall and its mirror image. "random", minionpy's default, lands
        anywhere, so that an optimum on a wall is seldom reached.
    """
    from minionpy import LSHADE

    n = run.population
    # The population falls linearly in evaluations, to 4: this budget lasts max_iter generations.
    by_iterations = math.ceil((run.max_iter or 0) * (n - 4) / math.log(n / 4))
    budget = min(by_iterations or LARGEST_INT, run.max_evals or LARGEST_INT, LARGEST_INT)
    options = {"population_size": n, "x_tol": -1.0, "f_tol": -1.0, "bound_strategy": bound_strategy}
    given = run.starts
    while True:
        LSHADE(
            lambda points: tamed(evaluate(np.array(points))).tolist(),
            list(zip(run.box.low, run.box.high, strict=True)),
            x0=None if given is None else given[:n].tolist(),
            maxevals=max(budget, n),
            seed=run.seed() % 2**31,
            options=options,
        ).optimize()
        given = None
