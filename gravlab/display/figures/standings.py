"""How the methods stand on one problem: their ranking, the leaders and the best run."""

import numpy as np
import pandas as pd

from gravlab.checks import require
from gravlab.evidence.comparison import WORSE, compare
from gravlab.evidence.statistics import SOLVED

ROUNDING = 1e-4  # the share by which a stated optimum may be too high, since it has few digits


def check_optimum(runs: pd.DataFrame, optimum: float | None) -> None:
    """Refuse a stated optimum that a feasible run has beaten, since all errors would be wrong."""
    values = _values(runs)
    if optimum is not None and values.min() < optimum - max(ROUNDING * abs(optimum), SOLVED):
        raise ValueError(
            f"A feasible point has the value {values.min():.8g}, which lies below the stated "
            f"optimum, {optimum:.8g}. Correct the Problem's optimum, or leave it out."
        )


def ranking(runs: pd.DataFrame) -> pd.DataFrame:
    """The methods by their median value. A run without a feasible point counts as +inf."""
    samples = {method: part.to_numpy() for method, part in _values(runs).groupby(runs.method.array)}
    table = pd.DataFrame(
        {
            "method": method,
            "feasible runs": f"{np.isfinite(values).sum()} of {len(values)}",
            "best": values.min(),
            "median": np.median(values),
            "worst": values.max(),
        }
        for method, values in samples.items()
    ).sort_values(["median", "best", "worst"])
    first, *others = table.method
    gaps = _gaps_to_best(runs)
    found = [compare(gaps, method, first, tolerance=0) for method in others]
    table[f"against {first}"] = ["", *(one.word for one in found)]
    table["chance that it ends better"] = ["", *(one.chance_in_words for one in found)]
    return table.set_index(table["median"].rank(method="min").astype(int).rename("rank"))


def leaders(runs: pd.DataFrame) -> list[str]:
    """The method with the lowest median, and all that are not clearly worse.

    There are none if no run is feasible.
    """
    if not np.isfinite(_values(runs)).any():
        return []
    table = ranking(runs)
    return list(table.method[table[f"against {table.method.iloc[0]}"] != WORSE])


def best_run(runs: pd.DataFrame) -> pd.Series:
    """The trial with the lowest feasible value, or else the least violating one."""
    return runs.iloc[np.lexsort((runs.fun, runs.maxcv, _values(runs)))[0]]


def best_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Each method's best run."""
    best = [best_run(part) for _, part in runs.groupby("method", sort=False)]
    return pd.DataFrame(best).reset_index(drop=True)


def _values(runs: pd.DataFrame) -> pd.Series:
    require(
        len(runs[["problem", "dim"]].drop_duplicates()) == 1,
        "Methods are ranked on one problem at a time: select its rows first.",
    )
    return runs.fun.where((runs.maxcv == 0) & np.isfinite(runs.fun), np.inf)


def _gaps_to_best(runs: pd.DataFrame) -> pd.DataFrame:
    """Runs tie if they are solved, or agree with the best of all runs to eight digits.

    Near 0, the digits count from the gap of the worst run, or from 1 if that is less.
    """
    values = _values(runs)
    best = values.min() if np.isfinite(values).any() else 0.0
    gaps = values - best
    size = max(abs(best), min(gaps[np.isfinite(gaps)].max(), 1.0))
    ties = (gaps <= SOLVED * size) | (np.isfinite(values) & (runs.error.abs() <= SOLVED))
    return runs[["method", "problem"]].assign(error=gaps.mask(ties, 0.0))
