"""The box in which a method searches."""

from dataclasses import dataclass

import numpy as np

from gravlab.compiled import Array, kernel
from gravlab.methods.random_bits import uniform


@dataclass(frozen=True)
class Box:
    low: Array
    high: Array

    @property
    def dim(self) -> int:
        return len(self.low)

    @property
    def span(self) -> Array:
        return self.high - self.low

    def sample(self, rng: np.random.Generator, n: int) -> Array:
        """n points drawn uniformly."""
        return self.low + rng.random((n, self.dim)) * self.span

    def clip(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.low), self.high)


@kernel
def redraw_strays(x: Array, low: Array, high: Array, seed: int) -> None:
    """Redraw, uniformly and in place, each coordinate that has left the box."""
    n, dim = x.shape
    for i in range(n):
        for d in range(dim):
            if not low[d] <= x[i, d] <= high[d]:
                x[i, d] = low[d] + uniform(seed, i * dim + d) * (high[d] - low[d])


@kernel
def bring_back(x: Array, low: Array, high: Array, seed: int, clamp: bool) -> None:
    """Clamp or redraw what has left the box. NaN counts as below it, as in MATLAB's `max`."""
    if not clamp:
        redraw_strays(x, low, high, seed)
        return
    for i in range(len(x)):
        for d in range(len(low)):
            x[i, d] = min(x[i, d], high[d]) if x[i, d] >= low[d] else low[d]
