"""Triangular matrices for `tidal`.

BLAS rounds differently with each machine and number of threads, and a seed would not repeat.
"""

import numpy as np

from gravlab.compiled import Array, kernel

RIDGE = 1e-12  # keeps a matrix of products definite when its points lie in a plane


@kernel
def add_products(out: Array, rows: Array, i: int, sign: float) -> None:
    """out[i:] += sign · Σ rows[k, i] · rows[k, i:], four rows at a time for speed."""
    columns = range(np.uintp(i), np.uintp(len(out)))  # unsigned, so that no index can wrap around
    fours = len(rows) // 4 * 4
    for k in range(0, fours, 4):
        a, b, c, d = rows[k, i], rows[k + 1, i], rows[k + 2, i], rows[k + 3, i]
        for j in columns:
            pair = a * rows[k, j] + b * rows[k + 1, j]
            out[j] += sign * (pair + c * rows[k + 2, j] + d * rows[k + 3, j])
    for k in range(fours, len(rows)):
        weight = sign * rows[k, i]
        for j in columns:
            out[j] += weight * rows[k, j]


@kernel
def products(rows: Array) -> Array:
    """The upper triangle of rowsᵀ·rows."""
    n = rows.shape[1]
    out = np.zeros((n, n))
    for start in range(0, len(rows), 32):  # a block stays in the cache
        for i in range(n):
            add_products(out[i], rows[start : start + 32], i, 1.0)
    return out


@kernel
def cholesky(matrix: Array) -> Array:
    """The upper triangle R with Rᵀ·R = matrix. It holds NaN unless the matrix is definite."""
    r = np.zeros(matrix.shape)
    for i in range(len(r)):
        for j in range(i, len(r)):
            r[i, j] = matrix[i, j]
        r[i, i] *= 1 + RIDGE
        add_products(r[i], r[:i], i, -1.0)
        scale = 1 / np.sqrt(r[i, i])
        for j in range(i, len(r)):
            r[i, j] *= scale
    return r


@kernel
def in_axes(x: Array, origin: Array, r: Array) -> Array:
    """The coordinates u of each point, as a column, for which x = origin + u·R."""
    n, dim = x.shape
    u = np.empty((dim, n))
    for i in range(dim):
        for k in range(n):
            u[i, k] = x[k, i] - origin[i]
        for j in range(i):
            weight = r[j, i]
            if weight != 0:
                for k in range(n):
                    u[i, k] -= weight * u[j, k]
        scale = 1 / r[i, i]
        for k in range(n):
            u[i, k] *= scale
    return u


@kernel
def solve(r: Array, b: Array) -> Array:
    """The solution v of R·v = b, in the first rows and columns of R."""
    v = b.copy()
    for i in range(len(v) - 1, -1, -1):
        for j in range(i + 1, len(v)):
            v[i] -= r[i, j] * v[j]
        v[i] /= r[i, i]
    return v
