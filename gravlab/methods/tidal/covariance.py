"""Covariance adaptation, in a plain form of CMA-ES's: the shape of the swarm's recent path."""

import numpy as np

from gravlab.compiled import Array, kernel
from gravlab.methods.box import Box
from gravlab.methods.tidal.algebra import cholesky, in_axes, products

NO_AXES = np.empty((0, 0))


class Covariance:
    """It starts with the shape of the box. Unless it is `used`, it keeps nothing."""

    def __init__(self, box: Box, x: Array, used: bool) -> None:
        self._matrix = np.diag((box.span / box.span.max()) ** 2) if used else None
        self._trailing_mean = x.mean(axis=0)

    def update(self, x: Array) -> Array:
        """Triangular axes with the covariance's shape and the size of the swarm at `x`."""
        if self._matrix is None:
            return NO_AXES
        return adapt(self._matrix, self._trailing_mean, x)


@kernel
def adapt(matrix: Array, trailing_mean: Array, x: Array) -> Array:
    """Return the axes of `matrix` at the swarm's size, and average the swarm's covariance into it.

    The axes are those from before the averaging, so that one factorization serves both purposes.
    The covariance is measured from a point that trails the swarm's middle, and so it stretches
    along the swarm's way.
    """
    n, dim = x.shape
    for d in range(dim):
        trailing_mean[d] = (trailing_mean[d] + x[:, d].sum() / n) / 2
        matrix[d, d] += 1e-200  # a variable on a wall has no spread
    axes = cholesky(matrix)
    u = in_axes(x, trailing_mean, axes)

    offsets = np.empty((n, dim))  # all equally long in those axes, so far bodies count no more
    log_size = 0.0
    for k in range(n):
        square = 1e-300
        for d in range(dim):
            square += u[d, k] ** 2 / dim
        log_size += np.log(square) / 2 / n
        for d in range(dim):
            offsets[k, d] = (x[k, d] - trailing_mean[d]) / np.sqrt(square)

    seen = products(offsets)
    size = np.exp(log_size)  # the geometric mean of the Mahalanobis distances, over √dim
    rate = min(0.5, n / (dim**2 + 10))  # the learning rate, as in CMA-ES's rank-μ update
    for i in range(dim):
        for j in range(i, dim):
            matrix[i, j] += rate * (seen[i, j] / n - matrix[i, j])
            axes[i, j] *= size
    return axes
