"""Kůdela's test for center bias (arXiv:2301.01984): move the optimum, and compare the errors."""

import numpy as np
import pandas as pd

from gravlab.checks import require
from gravlab.compiled import Array
from gravlab.evidence.ranking import CEILING
from gravlab.evidence.run_tables import checked, has_dimensions
from gravlab.evidence.statistics import SOLVED

THRESHOLD = 10.0
RESAMPLES = 1000


def mean_errors(runs: pd.DataFrame) -> pd.DataFrame:
    """Mean floored errors, with a row for each method and a column for each problem."""
    means = _errors(runs).mean().unstack("problem")
    return means.loc[runs.method.astype(str).unique(), runs.problem.astype(str).unique()]


def ratios(centered: pd.DataFrame, shifted: pd.DataFrame) -> pd.DataFrame:
    """The mean error with the shift over that without, for each method and problem."""
    a, b = (set(_errors(runs).groups) for runs in (centered, shifted))
    require(_dimension(centered) == _dimension(shifted), "Run both in the same dimension.")
    require(a == b, f"Run the same methods and problems with and without the shift: {a ^ b}.")
    before = mean_errors(centered)
    return mean_errors(shifted).reindex_like(before) / before


def center_bias(centered: pd.DataFrame, shifted: pd.DataFrame) -> pd.DataFrame:
    """For each method, the geometric mean of its `ratios`, and whether it is drawn to the center.

    "low" and "high" bound a 95% bootstrap interval. One stray run can move a mean by decades, so a
    method counts as "biased" only if that whole interval lies above 10.
    """
    each = ratios(centered, shifted)
    table = pd.DataFrame({"ratio": np.exp(np.log(each).mean(axis=1))})
    rng = np.random.default_rng(0)
    before, after = (_resampled(runs, rng) for runs in (centered, shifted))
    table[["low", "high"]] = [
        np.exp(np.quantile(after[method] - before[method], [0.025, 0.975])) for method in each.index
    ]
    table["biased"] = table.low > THRESHOLD
    return table.sort_values("ratio", ascending=False, kind="stable")


def _errors(runs: pd.DataFrame) -> "pd.api.typing.SeriesGroupBy":
    """All that reach 1e-8 tie there, since how far a run overshoots it is chance."""
    table = checked(runs)
    require(not has_dimensions(table), "Test for center bias in one dimension at a time.")
    lowest = table.error.min()
    require(
        lowest >= -SOLVED, f"This test divides errors, so none may be negative, as {lowest} is."
    )
    floored = table.assign(error=table.error.clip(SOLVED, CEILING))
    return floored.groupby(["method", "problem"], sort=False).error


def _dimension(runs: pd.DataFrame) -> set[int]:
    return set(runs.get("dim", ()))


def _resampled(runs: pd.DataFrame, rng: np.random.Generator) -> dict[str, Array]:
    """For each method and resample of its runs, the log of its mean error, averaged on problems."""
    logs: dict[str, list[Array]] = {}
    for (method, _), errors in _errors(runs):
        draws = rng.choice(errors.to_numpy(), (RESAMPLES, len(errors)))
        logs.setdefault(method, []).append(np.log(draws.mean(axis=1)))
    return {method: np.mean(rows, axis=0) for method, rows in logs.items()}
