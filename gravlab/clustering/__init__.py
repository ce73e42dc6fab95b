"""Cluster a person's table by searching for its centers, beside k-means. `tables/` reads it."""

from gravlab.clustering.search import (
    account,
    ari,
    assign,
    beside_k_means,
    cluster,
    k_means,
    sample_of,
    silhouette,
)
from gravlab.problems.clustering import clustering_problem, dataset

__all__ = [
    "account",
    "ari",
    "assign",
    "beside_k_means",
    "cluster",
    "clustering_problem",
    "dataset",
    "k_means",
    "sample_of",
    "silhouette",
]
