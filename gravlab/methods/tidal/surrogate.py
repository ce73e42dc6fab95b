"""A quadratic through the best points that a swarm has seen, as a cheap stand-in for the objective.

f ≈ a constant + slope·u + u·curvature·u / 2, where x = center + u·axes. The curvature is
symmetric, so only its upper triangle is stored.
"""

from typing import NamedTuple

import numpy as np

from gravlab.compiled import Array, kernel
from gravlab.methods.run import Run
from gravlab.methods.tidal.algebra import cholesky, in_axes, products, solve

MAX_FULL_DIM = 40  # above it, the quadratic has no products of two variables
POINTS_PER_TERM = 1.2  # a fit needs more than so many
WORK = 5000  # the multiplications that fitting may take, for each evaluation and variable
NEAR = 0.15  # the best share of the points, which a fit weighs most
MAX_SCREENED = 2_000_000  # coordinates in one iteration
TRUSTED = 0.2  # the rank correlation with the objective at which screening is used in full


class Quadratic(NamedTuple):
    center: Array
    axes: Array
    slope: Array
    curvature: Array


class Surrogate:
    """It keeps an archive of points. Unless it is `used`, it never has a model."""

    def __init__(self, run: Run, x: Array, scores: Array, used: bool) -> None:
        self._run, self._used = run, used
        self._x, self._scores = x.copy(), scores.copy()  # the archive
        self._constrained = scores.ndim == 2
        dim = run.box.dim
        self._separable_terms = 2 * dim + 1
        self._terms = (dim + 1) * (dim + 2) // 2 if dim <= MAX_FULL_DIM else self._separable_terms
        self._model: Quadratic | None = None
        self._fitted_at = 0  # evaluations
        self._predicted = np.empty(0)  # for the points that were screened last
        self._trust = 0.5  # a running mean of the predictions' rank correlation

    def fit(self, axes: Array) -> bool:
        """Fit anew, if there are enough points and the evaluations since have paid for it."""
        if not self._used:
            return False
        run = self._run
        n, dim = self._x.shape
        full = dim <= MAX_FULL_DIM and n > POINTS_PER_TERM * self._terms
        terms = self._terms if full else self._separable_terms
        too_few = n <= POINTS_PER_TERM * terms
        multiplications = n * terms**2 / 2
        affordable = WORK * dim * (run.nfev - self._fitted_at)
        if too_few or multiplications > affordable:
            return False
        fitness = run.fitness(self._scores)
        ordered = np.sort(fitness)
        if self._constrained:  # then fitness is only an order, so the ranks are fitted
            fitness = ordered.searchsorted(fitness).astype(float)
            ordered = ordered.searchsorted(ordered).astype(float)
        if not full:  # a separable model keeps only the deviation of each variable
            axes = np.diag(np.hypot.reduce(axes))
        center = self._x[fitness.argmin()]
        near = ordered[1 + int(NEAR * n)]
        slope, curvature = least_squares(in_axes(self._x, center, axes), fitness, near, full)
        sound = np.isfinite(slope).all()
        self._model = Quadratic(center, axes, slope, curvature) if sound else None
        self._fitted_at = run.nfev
        return self._model is not None

    def minimum(self) -> Array:
        """The lowest point within a trust region of 1/2 to 8 times the swarm's size."""
        assert self._model
        radius = self._run.box.dim**0.5 * 2 ** (4 * self._run.rng.random() - 1)
        return self._run.box.clip(newton_step(radius, *self._model))

    def trials_each(self, most: int, n: int) -> int:
        """How many points each of n bodies picks from: more, the better the model has predicted."""
        if not self._model:
            return 1
        most = min(most, max(1, MAX_SCREENED // (n * self._run.box.dim)))
        return round(most ** min(1, max(0, self._trust / TRUSTED)))

    def screen(self, y: Array, f_and_cr: Array, n: int) -> tuple[Array, Array]:
        """Of rows that take n bodies in turn, the one for each body that looks lowest."""
        if not self._model:
            return y, f_and_cr
        predicted = predict(y, *self._model)
        chosen = predicted.reshape(-1, n).argmin(axis=0) * n + np.arange(n)
        self._predicted = predicted[chosen]
        return y[chosen], f_and_cr[chosen]

    def remember(self, y: Array, scores: Array, fitness: Array) -> None:
        """Judge the model by the points that it chose, and add them to the archive."""
        if not self._used:
            return
        if self._model:
            self._trust += 0.3 * (rank_correlation(self._predicted, fitness) - self._trust)
        x = np.concatenate([y, self._x])
        scores = np.concatenate([scores, self._scores])
        if self._constrained:  # the latest points, as the best would not show where a limit lies
            kept = np.arange(min(len(x), 4 * self._terms + 4))
        else:
            kept = scores.argsort(kind="stable")[: 2 * self._terms + 4]
        self._x, self._scores = x.take(kept, axis=0), scores[kept]


@kernel
def least_squares(u: Array, fitness: Array, near: float, full: bool) -> tuple[Array, Array]:
    """The slope and the curvature. Above `near`, errors count relative to the height.

    u: a column for each point. full: with products of two variables.
    """
    dim, n = u.shape
    terms = 1 + dim + (dim * (dim + 1) // 2 if full else dim)
    lowest = fitness.min()
    rows = np.empty((n, terms + 1))  # each point's weighted terms, and then its weighted height
    for k in range(n):
        weight = (near - lowest) / (near - lowest + (fitness[k] - lowest))
        rows[k, 0] = weight
        # This is weight · (f − lowest) / (near − lowest), in a form that cannot overflow.
        rows[k, terms] = 1 - weight
        term = 1 + dim
        for i in range(dim):
            rows[k, 1 + i] = weight * u[i, k]
            for j in range(i, dim if full else i + 1):
                rows[k, term] = rows[k, 1 + i] * u[j, k]
                term += 1

    # The normal equations. As the heights are the last column of `rows`, the last column of the
    # factor is their right-hand side, with the first of the two triangular solves already done.
    r = cholesky(products(rows))
    coefficients = solve(r, r[:terms, terms].copy())

    curvature = np.zeros((dim, dim))
    term = 1 + dim
    for i in range(dim):
        for j in range(i, dim if full else i + 1):
            curvature[i, j] = coefficients[term] * (2 if i == j else 1)
            term += 1
    return coefficients[1 : 1 + dim], curvature


@kernel
def predict(x: Array, center: Array, axes: Array, slope: Array, curvature: Array) -> Array:
    """The quadratic at each point, without its constant."""
    u = in_axes(x, center, axes)
    heights = np.zeros(len(x))
    for i in range(len(u)):
        for k in range(len(x)):
            heights[k] += (slope[i] + curvature[i, i] / 2 * u[i, k]) * u[i, k]
        for j in range(i + 1, len(u)):
            weight = curvature[i, j]
            if weight != 0:
                for k in range(len(x)):
                    heights[k] += weight * u[i, k] * u[j, k]
    return heights


@kernel
def newton_step(radius: float, center: Array, axes: Array, slope: Array, curvature: Array) -> Array:
    """Where Newton's step from the center ends, damped until it is no longer than `radius`.

    This is Levenberg and Marquardt's damping. Where the matrix is not definite the step is NaN,
    which fails the test of its length, and so it is damped further.
    """
    dim = len(center)
    x = center.copy()
    damped = curvature.copy()
    damping = np.sqrt(np.sum(slope * slope)) / radius / 16
    for _ in range(40):
        r = cholesky(damped)
        w = in_axes(np.zeros((1, dim)), slope, r).reshape(dim)  # this solves Rᵀ·w = −slope
        u = solve(r, w)  # and this R·u = w
        if np.sum(u * u) <= radius**2:
            for i in range(dim):
                for j in range(i, dim):
                    x[j] += u[i] * axes[i, j]
            break
        for i in range(dim):
            damped[i, i] += damping
        damping *= 2
    return x


@kernel
def rank_correlation(a: Array, b: Array) -> float:
    """Kendall's τ, over the pairs that are at most 8 places apart."""
    total = pairs = 0
    for i in range(len(a)):
        for j in range(max(0, i - 8), i):
            sign_in_a = int(a[i] < a[j]) - int(a[i] > a[j])  # 1, 0 or −1, without a branch
            sign_in_b = int(b[i] < b[j]) - int(b[i] > b[j])
            total += sign_in_a * sign_in_b
            pairs += 1
    return total / pairs
