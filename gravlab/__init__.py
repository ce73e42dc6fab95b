"""Gravity-inspired optimization methods, and what it takes to check the claims made for them."""

from gravlab.clustering.search import cluster
from gravlab.methods import METHODS
from gravlab.optimize import Optimizer, minimize
from gravlab.problems import Problem, problem, suite
from gravlab.tables import read_table
from gravlab.trials.history import collect
from gravlab.trials.running import read_store, run_trials
from gravlab.trials.trial import Variant

__all__ = [
    "METHODS",
    "Optimizer",
    "Problem",
    "Variant",
    "cluster",
    "collect",
    "minimize",
    "problem",
    "read_store",
    "read_table",
    "run_trials",
    "suite",
]
