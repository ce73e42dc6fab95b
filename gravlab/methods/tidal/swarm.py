"""The population of `tidal`: how it shrinks, selects and restarts."""

import numpy as np

from gravlab.compiled import Array, Indices
from gravlab.methods.run import Run

LAST_BODIES = 6
LIFE = 80  # a new swarm grows only as far as leaves it this many iterations
MOST_GROWTH = 32  # times the first population
LEVEL = 1e-13  # a swarm has collapsed when its better half agrees this closely
PATIENCE = 30  # it has stalled when its median has not fallen for this many iterations


class Swarm:
    """The bodies between two restarts. Their velocities `v` are 0 unless GSA's law acts."""

    def __init__(self, run: Run, x: Array, scores: Array) -> None:
        self._run = run
        self.x = x.copy()
        self.v = np.zeros_like(x)
        self.scores = scores.copy()
        self.ids = run.nfev - len(x) + np.arange(len(x))
        self._lowest_median: Array | None = None  # as a score
        self._stalled_for = 0  # iterations

    def keep_best(self, n: int) -> None:
        """Keep n bodies, the best first, and note their `fitness`."""
        fitness = self._run.fitness(self.scores)
        best = fitness.argsort(kind="stable")[:n]
        self.x = self.x.take(best, axis=0)
        self.v = self.v.take(best, axis=0)
        self.scores = self.scores[best]
        self.ids = self.ids[best]
        self.fitness = fitness[best]

    def select(self, y: Array, scores: Array, accepted: Indices | slice) -> None:
        """Move the accepted bodies to their trial points."""
        self.x[accepted] = y[accepted]
        self.scores[accepted] = scores[accepted]

    def check_convergence(self) -> bool:
        """Count this iteration toward a stall, and say whether the swarm collapsed or stalled."""
        fitness = self._run.fitness(self.scores)
        order = fitness.argsort(kind="stable")
        middle = order[len(order) // 2]
        best, median = float(fitness[order[0]]), float(fitness[middle])
        if self._lowest_median is None or median < self._run.fitness(self._lowest_median)[0]:
            self._lowest_median = self.scores[middle : middle + 1].copy()
            self._stalled_for = 0
        else:
            self._stalled_for += 1
        return median - best <= LEVEL * abs(best) or self._stalled_for >= PATIENCE


def reduced_size(first: int, age: float) -> int:
    """The population falls linearly, as in L-SHADE."""
    return round(first - age * max(0, first - LAST_BODIES))


def restart_size(run: Run, last: int) -> int:
    """Twice the last swarm's, as far as the evaluations that are left can feed it."""
    if run.paced_by_iterations or not run.max_evals:
        return last  # or each iteration would cost more than was asked for
    affordable = (run.max_evals - run.nfev) // LIFE
    return max(run.population, min(2 * last, affordable, MOST_GROWTH * run.population))
