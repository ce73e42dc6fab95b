"""Summaries of trials, and the tests that compare them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from gravlab.checks import require
from gravlab.compiled import Array
from gravlab.evidence.run_tables import checked, with_values_as_errors

LEVEL = 0.05  # of every test
SOLVED = 1e-8  # an error within this of 0 counts as 0
FEWEST_TRIALS = 4  # with three a side, the rank-sum test cannot reach p < 0.05


@dataclass(frozen=True)
class RankTest:
    """A two-sided test of a against b."""

    p: float
    effect: float  # from -1 (a is always lower) to 1 (a is always higher)


def summary(runs: pd.DataFrame, by: tuple[str, ...] = ("problem", "dim", "method")) -> pd.DataFrame:
    """Mean, median, best and sample deviation of the values, and the mean squared error.

    A table without the column "fun" has its errors for values. A run without a finite, feasible
    value counts as +inf. Left out, it would flatter its method.
    """
    values = "fun" if "fun" in runs else "error"
    table = checked(runs, values)
    checked(with_values_as_errors(runs))  # a blank error is refused, unless the optimum is unknown
    errors = pd.to_numeric(table.error).mask(table[values] == np.inf, np.inf)
    groups = table.assign(squared=errors**2).groupby([c for c in by if c in table], sort=False)
    found = groups[values].agg(mean="mean", median="median", best="min", std="std")
    return found.assign(mse=groups.squared.mean())


def rank_sum(a: ArrayLike, b: ArrayLike) -> RankTest:
    """Wilcoxon's rank-sum test, which SciPy makes exact for small samples without ties.

    The effect is Cliff's δ. NaN, a run without a finite value, ranks above every number.
    """
    x, y = (np.where(np.isnan(v), np.inf, v) for v in (np.asarray(v, dtype=float) for v in (a, b)))
    if len(x) == 0 or len(y) == 0:
        return RankTest(np.nan, np.nan)
    if (x == x[0]).all() and (y == x[0]).all():
        return RankTest(1.0, 0.0)
    test = stats.mannwhitneyu(x, y)
    return RankTest(float(test.pvalue), float(2 * test.statistic / (len(x) * len(y)) - 1))


def chance_of(lower: Array, higher: Array) -> tuple[float, float]:
    """How often a value of the first sample lies below one of the second, with ties as halves.

    Also the variance of that share if both samples came from one source, corrected for ties.
    """
    both = np.concatenate([higher, lower])
    _, places, ties = np.unique(both, return_inverse=True, return_counts=True)
    ranks = (ties.cumsum() - (ties - 1) / 2)[places]
    n, pairs = len(both), len(lower) * len(higher)
    u = ranks[: len(higher)].sum() - len(higher) * (len(higher) + 1) / 2
    variance = (n + 1 - (ties**3.0 - ties).sum() / (n * (n - 1))) / (12 * pairs)
    return float(u / pairs), max(float(variance), 0.0)


def signed_rank(a: ArrayLike, b: ArrayLike) -> RankTest:
    """Wilcoxon's signed-rank test on pairs. The effect is the rank-biserial correlation."""
    x, y = (np.where(np.isnan(v), np.inf, v) for v in (np.asarray(v, dtype=float) for v in (a, b)))
    require(x.shape == y.shape, f"Pairs need equally many values, not {x.size} and {y.size}.")
    gaps = x[x != y] - y[x != y]
    if len(gaps) == 0:
        return RankTest(1.0, 0.0)
    ranks = stats.rankdata(np.abs(gaps))
    return RankTest(float(stats.wilcoxon(gaps).pvalue), float(ranks @ np.sign(gaps) / ranks.sum()))


def holm(p: ArrayLike) -> Array:
    """Holm's step-down correction of a family of p-values."""
    values = np.asarray(p, dtype=float)
    order = values.argsort()
    corrected = np.empty(len(values))
    corrected[order] = np.maximum.accumulate(values[order] * np.arange(len(values), 0, -1))
    return np.minimum(corrected, 1)
