"""The one check of a table of runs, whether gravlab or another program wrote it."""

from typing import Any

import numpy as np
import pandas as pd

from gravlab.checks import require


def checked(runs: Any, column: str = "error") -> pd.DataFrame:
    """A copy of the table, with its labels as text and `column` as floats.

    It needs the columns method, problem and `column`. A blank is refused, +inf is a failed run, and
    negative values are values. Only a live figure's rows for series without a trial stay NaN.
    """
    require(isinstance(runs, pd.DataFrame), f"runs must be a DataFrame, not {type(runs).__name__}.")
    for name in ("method", "problem", column):
        count = list(runs.columns).count(name)
        require(
            count == 1,
            f"runs needs one column {name!r}, and has {count}. "
            f"Its columns are: {', '.join(map(str, runs.columns))}.",
        )
    require(len(runs) > 0, "runs has no rows.")
    table = runs.reset_index(drop=True)
    for name in ("method", "problem", *(["dim"] if has_dimensions(table) else [])):
        blank = table[name].isna()
        require(not blank.any(), f"Row {blank.argmax() + 1} of runs has no {name}.")
    numbers = pd.to_numeric(table[column], errors="coerce").to_numpy(float, na_value=np.nan)
    if column == "fun":
        numbers = np.where(_failed(table), np.inf, numbers)
    blank = np.isnan(numbers) & ~awaited(table)
    if blank.any():
        k = int(blank.argmax())
        hint = " An error needs a known optimum." if column == "error" else ""
        raise ValueError(
            f"The {column} of {table.method[k]} on {table.problem[k]}, in row {k + 1} of runs, is "
            f"no number but {table[column][k]}.{hint} Give a failed run inf."
        )
    labels = {name: table[name].astype(str) for name in ("method", "problem")}
    return table.assign(**labels, **{column: numbers})


def has_dimensions(runs: pd.DataFrame) -> bool:
    return "dim" in runs and runs["dim"].nunique() > 1


def cases_of(runs: pd.DataFrame) -> pd.Series:
    """Each run's test case: its problem, and its dimension if the table has several."""
    if not has_dimensions(runs):
        return runs.problem
    return runs.problem + ", d = " + runs["dim"].astype(str)


def with_values_as_errors(runs: pd.DataFrame) -> pd.DataFrame:
    """gravlab's trials, in which the values stand in for the errors where no optimum is known."""
    if "fun" not in runs:
        return runs
    return runs.assign(error=runs.error.fillna(runs.fun.mask(_failed(runs), np.inf)))


def _failed(runs: pd.DataFrame) -> Any:
    """One of gravlab's trials fails if it ends without a finite value at a feasible point."""
    if "maxcv" not in runs:
        return np.zeros(len(runs), bool)
    return (runs.maxcv > 0) | (runs.fun.isna() & runs.maxcv.notna())


def awaited(runs: pd.DataFrame) -> Any:
    """A live figure's series that has no trial yet has a population, but no evaluations."""
    if not {"nfev", "population"} <= set(runs.columns):
        return np.zeros(len(runs), bool)
    return (runs.nfev.isna() & runs.population.notna()).to_numpy()
