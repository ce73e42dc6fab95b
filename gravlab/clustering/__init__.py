"""Cluster a table by searching for its centers, beside k-means."""

from gravlab.clustering.objectives import clustering_problem, dataset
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
