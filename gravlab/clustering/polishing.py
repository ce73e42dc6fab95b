"""Finish a clustering with local steps, which use the form of its objective."""

import numpy as np

from gravlab.compiled import Array, Indices, kernel
from gravlab.problems.clustering import nearest

MAX_STEPS = 300


def polished(columns: Array, centers: Array, squared: bool, rng: np.random.Generator) -> Array:
    """Settle the centers, then try each in turn on a badly served row, and keep what helps."""
    k = len(centers)
    steps = min(max(60_000 // columns.shape[1], 3), 30)  # A large table affords only a few.
    centers, costs = _settle(columns, centers, squared, MAX_STEPS)
    for attempt in range(max(60, 6 * k)):
        if not costs.any():
            break
        swapped = centers.copy()
        swapped[attempt % k] = columns[:, rng.choice(len(costs), p=costs / costs.sum())]
        swapped, new_costs = _settle(columns, swapped, squared, steps)
        if new_costs.sum() < costs.sum():
            centers, costs = swapped, new_costs
    centers = _settle(columns, centers, squared, MAX_STEPS)[0]
    labels = nearest(columns, centers)[0]
    if squared and _move_rows(columns, moved := centers.copy(), labels, steps):
        return _settle(columns, moved, squared, MAX_STEPS)[0]
    return centers


@kernel
def _move_rows(columns: Array, centers: Array, labels: Indices, sweeps: int) -> bool:
    """Hartigan's steps, in place: move single rows, allowing for how both centers then shift.

    In many columns a row draws its own center so near that Lloyd's steps never move it.
    """
    sizes = np.bincount(labels, minlength=len(centers))
    moves = 0
    for _ in range(sweeps):
        before = moves
        for i in range(len(labels)):
            row, own = columns[:, i], labels[i]
            if sizes[own] > 1:
                costs = ((centers - row) ** 2).sum(axis=1) * sizes
                saved = costs[own] / (sizes[own] - 1)
                costs[own] = np.inf
                new = np.argmin(costs / (sizes + 1))
                if costs[new] / (sizes[new] + 1) < saved * (1 - 1e-9):
                    centers[own] -= (row - centers[own]) / (sizes[own] - 1)
                    centers[new] += (row - centers[new]) / (sizes[new] + 1)
                    sizes[own] -= 1
                    sizes[new] += 1
                    labels[i] = new
                    moves = moves + 1
        if moves == before:
            break
    return moves > 0


def _settle(columns: Array, centers: Array, squared: bool, steps: int) -> tuple[Array, Array]:
    """Lloyd's steps for squares, Weiszfeld's for distances. Returns each row's cost as well."""
    k = len(centers)
    labels, costs = _assign(columns, centers, squared)
    for _ in range(steps):
        if not costs.any():
            break
        # The floor keeps a row from pinning a center that lies exactly on it.
        weights = np.ones(len(costs)) if squared else 1 / np.maximum(costs, 1e-6 * costs.mean())
        mass = np.bincount(labels, weights, k)
        sums = np.column_stack([np.bincount(labels, weights * column, k) for column in columns])
        moved = sums / np.where(mass > 0, mass, 1)[:, None]
        if empty := np.count_nonzero(mass == 0):  # These centers go to the worst served rows.
            moved[mass == 0] = columns[:, np.argsort(-costs)[:empty]].T
        new_labels, new_costs = _assign(columns, moved, squared)
        if new_costs.sum() >= costs.sum():
            break
        centers, labels, costs = moved, new_labels, new_costs
    return centers, costs


def _assign(columns: Array, centers: Array, squared: bool) -> tuple[Indices, Array]:
    labels, squares = nearest(columns, centers)
    return labels, squares if squared else np.sqrt(squares)
