"""Clustering as a minimization: a point is k centers, laid end to end (Eq. 14-15 of EGFA)."""

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gravlab.checks import require, unknown, whole_number
from gravlab.compiled import Array, Indices, kernel
from gravlab.problems.base import Problem
from gravlab.resources import DATA

DATASETS = ("iris", "seeds", "wine")
OBJECTIVES = ("squares", "distances")

_SEEDS_COLUMNS = [
    "area",
    "perimeter",
    "compactness",
    "kernel length",
    "kernel width",
    "asymmetry",
    "groove length",
]


def dataset(name: str) -> tuple[pd.DataFrame, pd.Series]:
    """The measurements and the known classes of Iris, Seeds or Wine. Nothing is downloaded."""
    if name not in DATASETS:
        raise unknown("data set", name, DATASETS)
    if name == "seeds":
        table = pd.read_csv(DATA / "seeds.tsv", sep="\t", names=[*_SEEDS_COLUMNS, "class"])
        return table, table.pop("class").map({1: "Kama", 2: "Rosa", 3: "Canadian"})
    from sklearn.datasets import load_iris, load_wine

    bunch = (load_iris if name == "iris" else load_wine)(as_frame=True)
    return bunch.data, bunch.target.map(dict(enumerate(bunch.target_names))).rename("class")


def clustering_problem(
    rows: ArrayLike, k: int, objective: str = "squares", name: str = "clustering"
) -> Problem:
    """Place k centers inside the range of (n, d) rows, so that every row has one near it.

    objective: add up the "squares" of the distances to the nearest center, as k-means does, or
        the plain "distances", which outliers sway less.
    """
    if objective not in OBJECTIVES:
        raise unknown("objective", objective, OBJECTIVES)
    columns = np.array(np.transpose(rows), dtype=float, order="C")
    require(
        columns.ndim == 2 and columns.size > 0 and bool(np.isfinite(columns).all()),
        "The data must be finite numbers, in rows and columns.",
    )
    box = np.column_stack([columns.min(axis=1), columns.max(axis=1)])
    bounds = np.tile(box, (whole_number("k", k), 1))
    return Problem(name, partial(total_cost, columns, objective == "squares"), bounds, batch=True)


@kernel
def total_cost(columns: Array, squared: bool, x: Array) -> Array:
    """Eq. 15 for each point of x, in memory that grows with the number of rows alone."""
    costs = np.empty(len(x))
    for i in range(len(x)):
        _, squares = nearest(columns, x[i].copy().reshape(-1, len(columns)))
        costs[i] = squares.sum() if squared else np.sqrt(squares).sum()
    return costs


@kernel
def nearest(columns: Array, centers: Array) -> tuple[Indices, Array]:
    """Each row's nearest center, and the squared distance to it.

    The data come as (d, n) columns, so that the inner loops run over neighbors in memory.
    """
    n = columns.shape[1]
    labels = np.zeros(n, np.intp)
    least = np.full(n, np.inf)
    square = np.empty(n)
    for c in range(len(centers)):
        square[:] = 0.0
        for d in range(len(columns)):
            column, center = columns[d], centers[c, d]
            for i in range(n):
                square[i] += (column[i] - center) ** 2
        for i in range(n):
            labels[i] = c if square[i] < least[i] else labels[i]
            least[i] = min(square[i], least[i])
    return labels, least
