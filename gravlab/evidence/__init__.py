"""Judge trials: statistics, claims and their verdicts, readings, rankings and bias."""

from gravlab.evidence import (
    bias,
    cells,
    claims,
    conclusions,
    contests,
    iohprofiler,
    ranking,
    readings,
    spirals,
)
from gravlab.evidence.contests import Cell, Contest, off_center
from gravlab.evidence.headlines import MainClaim, Placebo
from gravlab.evidence.local_search import slsqp_trials
from gravlab.evidence.paper_table import results_table
from gravlab.evidence.reported import reported
from gravlab.evidence.restarts import slsqp_restarts
from gravlab.evidence.statistics import impossible, rank_sum, summary

__all__ = [
    "Cell",
    "Contest",
    "MainClaim",
    "Placebo",
    "bias",
    "cells",
    "claims",
    "conclusions",
    "contests",
    "impossible",
    "iohprofiler",
    "off_center",
    "rank_sum",
    "ranking",
    "readings",
    "reported",
    "results_table",
    "slsqp_restarts",
    "slsqp_trials",
    "spirals",
    "summary",
]
