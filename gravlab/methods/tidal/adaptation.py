"""Success-history adaptation, after SHADE: F and CR are drawn around values that gained.

F is the scale factor of a move, and CR the share of the variables that move. An array `f_and_cr`
has a row with both for each trial point.
"""

import numpy as np
from numpy.typing import NDArray

from gravlab.compiled import Array, kernel
from gravlab.methods.random_bits import random_table, unit
from gravlab.methods.run import Run

FIRST_F, FIRST_CR = 0.5, 0.7
MAX_F = 1.4  # above 1 a body overshoots, which lets a swarm spread out down a slope
MEMORY = 5  # iterations


class SuccessHistory:
    def __init__(self, run: Run, crossover: bool) -> None:
        self._run, self._crossover = run, crossover
        self._means = np.tile((FIRST_F, FIRST_CR), (MEMORY, 1))

    def draw(self, count: int) -> Array:
        return draw_f_and_cr(count, self._means, self._crossover, self._run.seed())

    def learn(self, f_and_cr: Array, x: Array, y: Array, gained: NDArray[np.bool_]) -> None:
        """Replace the oldest means by those of the moves from `x` to `y` that gained."""
        lehmer_mean(self._means[self._run.nit % MEMORY], f_and_cr, x, y, gained)


@kernel
def draw_f_and_cr(count: int, means: Array, crossover: bool, seed: int) -> Array:
    """Each row lies near a random row of `means`."""
    rand = random_table(seed, count, 4)
    f_and_cr = np.empty((count, 2))
    for i in range(count):
        row = rand[i, 0] % len(means)
        u = unit(rand[i, 1]) - 0.5
        f = means[row, 0] + 0.08 * u / (0.25 - u * u)  # long tails, much like Cauchy's at scale 0.1
        cr = means[row, 1] + 0.25 * (unit(rand[i, 2]) - unit(rand[i, 3]))
        f_and_cr[i, 0] = min(f, MAX_F) if f > 0 else means[row, 0]
        f_and_cr[i, 1] = min(max(cr, 0.0), 1.0) if crossover else 1.0
    return f_and_cr


@kernel
def lehmer_mean(
    mean: Array, f_and_cr: Array, x: Array, y: Array, gained: NDArray[np.bool_]
) -> None:
    """Set `mean` to the weighted Lehmer means of F and CR, such as Σw·F² / Σw·F.

    The sums go over the moves that gained, and w is a move's length.
    """
    above, below = np.zeros(2), np.zeros(2)
    for i in range(len(gained)):
        if not gained[i]:
            continue
        square = 0.0
        for d in range(x.shape[1]):
            square += (y[i, d] - x[i, d]) ** 2
        for h in range(2):
            above[h] += np.sqrt(square) * f_and_cr[i, h] ** 2
            below[h] += np.sqrt(square) * f_and_cr[i, h]
    for h in range(2):
        if 0 < below[h] < np.inf:
            mean[h] = above[h] / below[h]
