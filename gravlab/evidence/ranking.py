"""Many methods on many problems: the targets that they reach, their ranks, and what differs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from gravlab.checks import require
from gravlab.compiled import Array
from gravlab.evidence.run_tables import checked
from gravlab.evidence.statistics import LEVEL, SOLVED, holm, signed_rank

CEILING = 1e300  # for a run without a finite value; sums of these stay finite


@dataclass(frozen=True)
class Ranking:
    """Methods in order, the best first."""

    mean_ranks: pd.Series
    blocks: int
    friedman_p: float  # that all methods are alike
    p: pd.DataFrame  # for each pair, after Holm's correction
    effect: pd.DataFrame  # from -1 (the row's error is always lower) to 1


def hit_times(runs: pd.DataFrame) -> Array:
    """For each run and target, the evaluation that first reached it, or infinity."""
    require("hits" in runs, 'This needs the column "hits": run the trials with details=["hits"].')
    return np.stack(checked(runs).hits.tolist())


def reached(runs: pd.DataFrame) -> pd.Series:
    """The share of the 51 targets that each run reached."""
    return pd.Series(np.isfinite(hit_times(runs)).mean(axis=1), runs.index)


def ecdf(runs: pd.DataFrame, budgets: ArrayLike) -> pd.DataFrame:
    """The share of (run, target) pairs reached within each budget, in evaluations per variable."""
    budgets = np.asarray(budgets, dtype=float)
    times = hit_times(runs) / runs[["dim"]].to_numpy()
    shares = {}
    for method in runs.method.unique():
        own = np.sort(times[(runs.method == method).to_numpy()], axis=None)
        shares[method] = np.searchsorted(own, budgets, side="right") / len(own)
    return pd.DataFrame(shares, pd.Index(budgets, name="evaluations / d"))


def scores(runs: pd.DataFrame, blocks: Sequence[str] = ("problem", "dim")) -> pd.DataFrame:
    """log10 of the median error, with a row for each block and a column for each method.

    Errors within 1e-8 of 0 tie at −8, since how far a run overshoots that is chance. Negative
    ones go on below it. One failed run does not move a median.
    """
    table = checked(runs)
    groups = table.groupby([*(name for name in blocks if name in table), "method"], sort=False)
    medians = groups.error.median().unstack("method")
    absent = ", ".join(map(str, medians.columns[medians.isna().any()]))
    require(not absent, f"To be ranked, every method needs every problem. Incomplete: {absent}.")
    floor = np.log10(SOLVED)
    decades_above = np.log10(medians.abs().clip(SOLVED, CEILING)) - floor
    return floor + np.sign(medians) * decades_above


def mean_ranks(table: pd.DataFrame) -> pd.Series:
    """Each method's mean rank over the rows of `scores`. Tied methods share their ranks."""
    return table.rank(axis=1).mean().sort_values(kind="stable")


def rank(table: pd.DataFrame) -> Ranking:
    """Friedman's test on a table of `scores`, then a signed-rank test for each pair of methods.

    Unlike a test on mean ranks, a pair's test does not depend on which other methods took part.
    """
    ranks = mean_ranks(table)
    values = table[ranks.index].to_numpy().T
    k = len(ranks)
    pairs = list(combinations(range(k), 2))
    tests = [signed_rank(values[i], values[j]) for i, j in pairs]
    p = np.ones((k, k))
    effect = np.zeros((k, k))
    for (i, j), test, corrected in zip(pairs, tests, holm([t.p for t in tests]), strict=True):
        p[i, j] = p[j, i] = corrected
        effect[i, j], effect[j, i] = test.effect, -test.effect
    p_table, effects = (pd.DataFrame(m, ranks.index, ranks.index) for m in (p, effect))
    return Ranking(ranks, len(table), _friedman(values), p_table, effects)


def alike(result: Ranking) -> list[tuple[int, int]]:
    """The longest stretches of the order, as (first, last), in which no two methods differ."""
    same = result.p.to_numpy() >= LEVEL
    stretches = [(0, 0)]
    for first in range(len(same)):
        last = max(j for j in range(first, len(same)) if same[first : j + 1, first : j + 1].all())
        if last > max(first, stretches[-1][1]):
            stretches.append((first, last))
    return stretches[1:]


def _friedman(values: Array) -> float:
    if (values == values[0]).all():
        return 1.0
    if len(values) == 2:  # SciPy wants three methods. For two, it is the sign test.
        wins, losses = int((values[0] < values[1]).sum()), int((values[0] > values[1]).sum())
        return float(stats.binomtest(wins, wins + losses).pvalue)
    return float(stats.friedmanchisquare(*values).pvalue)
