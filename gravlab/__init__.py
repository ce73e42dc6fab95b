"""Gravity-inspired optimization methods, and what it takes to check the claims made for them."""

from gravlab.garbage import collector_paused

with collector_paused():
    from gravlab.clustering.search import cluster
    from gravlab.clustering.tables import read_table
    from gravlab.methods import METHODS
    from gravlab.optimize.ask_and_tell import Optimizer
    from gravlab.optimize.minimizing import minimize
    from gravlab.problems import Problem, problem, suite
    from gravlab.results.history import collect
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
