"""A claim for every cell of a paper's table, where a cell is one method on one problem.

A problem that ran in several dimensions has cells for each, under names such as "F1, d = 10".
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats

from gravlab.checks import require
from gravlab.evidence import claims
from gravlab.evidence.claims import Claim
from gravlab.evidence.ranking import holm
from gravlab.evidence.readings import Effect
from gravlab.evidence.statistics import rounding
from gravlab.problems import Problem

_NO_OPTIMUM = "the rule compares errors, and the problem's optimum is unknown"


def beats(
    runs: pd.DataFrame,
    ours: str,
    theirs: str,
    wording: str = "{ours} beats {theirs} on {problem}",
    on: Iterable[str] | None = None,
    column: str = "error",
) -> list[Claim]:
    """`claims.beats` on each problem, or each of `on`, that has trials of both methods.

    Where a problem's optimum is unknown, its values stand in for its errors.
    """
    found = []
    for problem in runs.problem.unique() if on is None else on:
        for name, rows in _by_dimension(runs[runs.problem == problem], problem).items():
            measure = rows[column]
            optimum = 0.0 if column == "error" else None
            if column == "error" and measure.isna().all():
                measure = rows.fun.where(rows.maxcv == 0, np.inf)
                optimum = None
            a, b = measure[rows.method == ours], measure[rows.method == theirs]
            if len(a) > 0 and len(b) > 0:
                text = wording.format(ours=ours, theirs=theirs, problem=name)
                found.append(claims.beats(text, a, b, assumed=True, optimum=optimum))
    return found


def _by_dimension(runs: pd.DataFrame, problem: str) -> dict[str, pd.DataFrame]:
    """One problem's trials, by a name that gives their dimension if there are several."""
    if "dim" not in runs or runs.dim.nunique() < 2:
        return {problem: runs}
    return {f"{problem}, d = {dim}": rows for dim, rows in runs.groupby("dim")}


def _cells(runs: pd.DataFrame) -> Iterator[tuple[str, str, str, pd.DataFrame]]:
    """Each cell's problem, the problem's name with its dimension, its method and its trials."""
    for problem, of_problem in runs.groupby("problem", sort=False):
        for name, of_dimension in _by_dimension(of_problem, problem).items():
            for method, rows in of_dimension.groupby("method", sort=False):
                yield problem, name, method, rows


def values(
    runs: pd.DataFrame,
    printed: pd.Series,
    statistic: Literal["mean", "median"],
    wording: str = "the {statistic} of {method} on {problem}",
) -> dict[tuple[str, str], Claim]:
    """`claims.value` by (problem, method), for each cell that `printed` has under that index.

    "GSA, one by one" is held against the paper's "GSA".
    """
    found = {}
    for problem, name, method, rows in _cells(runs):
        if (cell := (problem, str(method).partition(",")[0])) not in printed.index:
            continue
        text = wording.format(statistic=statistic, method=method, problem=name)
        if rows.error.isna().all():
            claim = claims.untestable(text, _NO_OPTIMUM, reported=str(printed[cell]))
        else:
            optimum = float((rows.fun - rows.error).median())
            claim = claims.value(
                text, rows.fun, printed[cell], statistic=statistic, optimum=optimum, assumed=True
            )
        found[str(name), str(method)] = claim
    return found


def beside(
    runs: pd.DataFrame, printed: pd.Series, statistic: Literal["mean", "median"]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each of the paper's columns with ours next to it, and which of ours replicate."""
    ours = {(name, method): rows.fun.agg(statistic) for _, name, method, rows in _cells(runs)}
    table: dict[tuple[str, str], dict[str, float]] = {}
    marks: dict[tuple[str, str], dict[str, bool]] = {}
    for (problem, method), claim in values(runs, printed, statistic).items():
        family, _, detail = method.partition(", ")
        table.setdefault((family, "paper"), {})[problem] = float(claim.reported)
        table.setdefault((family, detail or "ours"), {})[problem] = ours[problem, method]
        marks.setdefault((family, detail or "ours"), {})[problem] = claim.verdict == "replicated"
    shown = pd.DataFrame(table).rename_axis("function")
    return shown[list(printed.index.unique(1))], pd.DataFrame(marks)


def share(found: Iterable[Claim], unit: str, every: bool = False) -> Effect:
    """The share of claims that replicate. It holds above one half, or only with `every` one."""
    held = [claim.verdict == "replicated" for claim in found]
    size = sum(held) / len(held)
    return Effect(size, all(held) if every else size > 0.5, f"{sum(held)} of {len(held)}", unit)


def weakest(effects: Mapping[str, Effect]) -> Effect:
    """A claim against several rivals holds only if it holds against each."""
    least = min(effects.values(), key=lambda effect: (effect.holds, effect.size))
    measured = ". ".join(f"{rival}: {effect.measured}" for rival, effect in effects.items())
    every_cell = None
    if any(effect.every_cell for effect in effects.values()):
        every_cell = weakest({rival: e.every_cell or e for rival, e in effects.items()})
    unit = f"{least.unit}, against the harder rival"
    return Effect(least.size, least.holds, measured, unit, every_cell, effects)


def standard_errors(runs: pd.DataFrame, printed: pd.Series, paper_runs: int) -> pd.DataFrame:
    """How far our mean lies from the paper's, for each (problem, method) that `printed` has.

    `gap` is the difference in standard errors, beyond the paper's rounding. The paper gives no
    spread, so its `paper_runs` runs are taken to have ours. `p` has Holm's correction.
    """
    rows = {}
    for problem, name, method, trials in _cells(runs):
        if (cell := (problem, method)) in printed.index:
            values = trials.fun
            difference = values.mean() - float(printed[cell])
            beyond = max(abs(difference) - rounding(str(printed[cell])), 0.0)
            error = values.std() * np.sqrt(1 / len(values) + 1 / paper_runs)
            with np.errstate(divide="ignore"):  # runs that all end alike have no spread
                gap = np.sign(difference) * beyond / error if beyond else 0.0
            rows[name, method] = {"gap": gap, "p": 2 * stats.t.sf(abs(gap), len(values) - 1)}
    require(len(rows) > 0, "None of the printed means belongs to a (problem, method) that ran.")
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["problem", "method"])
    return table.assign(p=holm(table.p.fillna(0.0)))


def same_means(runs: pd.DataFrame, printed: pd.Series, paper_runs: int) -> Effect:
    """It holds if no mean differs from the paper's by more than sampling explains."""
    table = standard_errors(runs, printed, paper_runs)
    agree = table.p >= claims.SIGNIFICANCE
    measured = f"{agree.sum()} of {len(agree)} means agree"
    measured += f", and the farthest is {table.gap.abs().max():.1f} standard errors away"
    return Effect(agree.mean(), bool(agree.all()), measured, "share of means that agree")


def gaps(runs: pd.DataFrame, problems: Mapping[str, Problem]) -> pd.Series:
    """Each run's distance to the optimum, as a share of its size. NaN if it is infeasible."""
    optimum = runs.problem.map({name: made.optimum for name, made in problems.items()})
    return ((runs.fun - optimum) / optimum.abs()).clip(lower=0).where(runs.maxcv == 0)


def near_optimum(
    runs: pd.DataFrame, problems: Mapping[str, Problem], near: float, wording: str
) -> list[Claim]:
    """For each method on each of `problems`: its best run is feasible, with a gap up to `near`."""
    found = []
    runs = runs[runs.problem.isin(list(problems))]
    for (method, name), gap in gaps(runs, problems).groupby([runs.method, runs.problem]):
        text = wording.format(method=method, problem=name)
        optimum = problems[str(name)].optimum
        measured = f"best gap {gap.min():.3g}; {gap.notna().mean():.0%} of runs feasible"
        measured = measured if gap.notna().any() else "no feasible run"
        row: dict[str, Any] = {"reported": f"{optimum:.7g}", "trials": len(gap)}
        found.append(claims.holds(text, gap.min() <= near, measured, **row))
    return found
