"""How the methods stand on one problem: their ranking, their curves and the best run."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gravlab.checks import require
from gravlab.display.figures import plots
from gravlab.evidence.ranking import holm
from gravlab.evidence.statistics import FEWEST_TRIALS, rank_sum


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
    first, *others = (samples[method] for method in table.method)
    p = holm([rank_sum(first, values).p for values in others])
    enough = min(map(len, samples.values())) >= FEWEST_TRIALS
    table["p against the first"] = ["", *(f"{v:.2g}" if enough else "too few trials" for v in p)]
    return table.set_index(table["median"].rank(method="min").astype(int).rename("rank"))


def best_run(runs: pd.DataFrame) -> pd.Series:
    """The trial with the lowest feasible value, or else the least violating one."""
    return runs.iloc[np.lexsort((runs.fun, runs.maxcv, _values(runs)))[0]]


def _values(runs: pd.DataFrame) -> pd.Series:
    require(
        len(runs[["problem", "dim"]].drop_duplicates()) == 1,
        "Methods are ranked on one problem at a time: select its rows first.",
    )
    return runs.fun.where((runs.maxcv == 0) & np.isfinite(runs.fun), np.inf)


def curves(runs: pd.DataFrame, floor: float | None = None) -> Figure:
    """One problem's convergence against evaluations, at the width of the page."""
    figure = plots.convergence(runs, "nfev", floor=floor)
    figure.set_size_inches(8, 4)
    figure.legends.pop()
    plots.legend(figure)
    return figure
