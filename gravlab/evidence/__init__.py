"""Judge trials: the one comparison, statistics, claims, verdicts, rankings and bias."""

from gravlab.evidence import (
    bias,
    claims,
    iohprofiler,
    papers,
    printed,
    ranking,
    readings,
    spirals,
)
from gravlab.evidence.comparison import compare
from gravlab.evidence.contests import Cell, Contest, off_center
from gravlab.evidence.local_search import polish, slsqp_restarts
from gravlab.evidence.paper_table import results_table
from gravlab.evidence.printed import reported
from gravlab.evidence.readings import Between, OneOf
from gravlab.evidence.statistics import LEVEL, SOLVED, rank_sum, signed_rank, summary
from gravlab.evidence.verdicts import MainClaim, Placebo

__all__ = [
    "LEVEL",
    "SOLVED",
    "Between",
    "Cell",
    "Contest",
    "MainClaim",
    "OneOf",
    "Placebo",
    "bias",
    "claims",
    "compare",
    "iohprofiler",
    "off_center",
    "papers",
    "polish",
    "printed",
    "rank_sum",
    "ranking",
    "readings",
    "reported",
    "results_table",
    "signed_rank",
    "slsqp_restarts",
    "spirals",
    "summary",
]
