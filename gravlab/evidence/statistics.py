"""Summaries of trials, and the tests that compare them."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special, stats

from gravlab.checks import require

FEWEST_TRIALS = 4  # with three a side, the rank-sum test cannot reach p < 0.05


@dataclass(frozen=True)
class Comparison:
    """A two-sided test of a against b."""

    p: float
    effect: float  # from -1 (a is always lower) to 1 (a is always higher)


def summary(runs: pd.DataFrame, by: tuple[str, ...] = ("problem", "dim", "method")) -> pd.DataFrame:
    """Mean, median, best and sample deviation of the values, and the mean squared error.

    A run without a finite, feasible value counts as +inf. Left out, it would flatter its method.
    """
    failed = runs.fun.isna() | (runs.get("maxcv", 0) > 0)
    runs = runs.assign(fun=runs.fun.mask(failed, np.inf), error=runs.error.mask(failed, np.inf))
    groups = runs.assign(squared=runs.error**2).groupby(list(by), sort=False)
    table = groups.fun.agg(mean="mean", median="median", best="min", std="std")
    return table.assign(mse=groups.squared.mean())


def rank_sum(a: ArrayLike, b: ArrayLike) -> Comparison:
    """Wilcoxon's rank-sum test, by the normal approximation with continuity correction.

    The effect is Cliff's δ. NaN, a run without a finite value, ranks above every number.
    It gives what SciPy's `mannwhitneyu` gives, at a small part of the cost of a call: a verdict
    notebook makes thousands.
    """
    x, y = (np.nan_to_num(np.asarray(v, dtype=float), nan=np.inf) for v in (a, b))
    if len(x) == 0 or len(y) == 0:
        return Comparison(np.nan, np.nan)
    _, places, ties = np.unique(np.concatenate([x, y]), return_inverse=True, return_counts=True)
    if len(ties) == 1:
        return Comparison(1.0, 0.0)
    ranks = (ties.cumsum() - (ties - 1) / 2)[places]
    n, pairs = len(x) + len(y), len(x) * len(y)
    u = ranks[: len(x)].sum() - len(x) * (len(x) + 1) / 2
    deviation = np.sqrt(pairs / 12 * (n + 1 - (ties**3.0 - ties).sum() / (n * (n - 1))))
    z = (abs(u - pairs / 2) - 0.5) / deviation
    return Comparison(min(float(2 * special.ndtr(-z)), 1.0), float(2 * u / pairs - 1))


def signed_rank(a: ArrayLike, b: ArrayLike) -> Comparison:
    """Wilcoxon's signed-rank test on pairs. The effect is the rank-biserial correlation."""
    x, y = (np.where(np.isnan(v), np.inf, v) for v in (np.asarray(v, dtype=float) for v in (a, b)))
    require(x.shape == y.shape, f"Pairs need equally many values, not {x.size} and {y.size}.")
    gaps = x[x != y] - y[x != y]
    if len(gaps) == 0:
        return Comparison(1.0, 0.0)
    ranks = stats.rankdata(np.abs(gaps))
    return Comparison(
        float(stats.wilcoxon(gaps).pvalue), float(ranks @ np.sign(gaps) / ranks.sum())
    )


def rounding(printed: str) -> float:
    """Half a unit in the last place of a printed number. A printed zero is taken as exact."""
    number = Decimal(printed)
    return 0.5 * 10.0 ** int(number.as_tuple().exponent) if number else 0.0


def impossible(mean: str, median: str, best: str, std: str) -> str:
    """Why no sample can have these printed statistics, allowing for rounding; else ""."""
    if abs(float(mean) - float(median)) - float(std) > sum(map(rounding, (mean, median, std))):
        return "mean and median are more than one deviation apart"
    for name, printed in (("mean", mean), ("median", median)):
        if float(best) - float(printed) > rounding(best) + rounding(printed):
            return f"the best is above the {name}"
    # Half of the values are at least the median, and the others at least the best.
    slack = rounding(mean) + (rounding(best) + rounding(median)) / 2
    if (float(best) + float(median)) / 2 - float(mean) > slack:
        return "the mean is below the midpoint of the best and the median"
    return ""
