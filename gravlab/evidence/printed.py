"""Our trials against the numbers that a paper prints: its means, its medians and its optima.

`printed` is a Series of texts, as the paper has them, by (problem, method). Our "GSA, one by one"
is compared with the paper's "GSA".
"""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal

import numpy as np
import pandas as pd
from scipy import stats

from gravlab.checks import require
from gravlab.evidence import claims
from gravlab.evidence.claims import Claim
from gravlab.evidence.readings import Effect
from gravlab.evidence.run_tables import cases_of
from gravlab.evidence.statistics import LEVEL, holm
from gravlab.problems import Problem
from gravlab.resources import DATA

FACTOR = 3  # a median error may be this many times the paper's
ONE_SIDED = 6  # so many trials on one side of a value are a sign test with p < 0.05

Cells = dict[tuple[str, str], Claim]  # by test case and method


def reported(name: str) -> pd.DataFrame:
    """A table from data/reported. Its numbers stay text as printed, which keeps their rounding."""
    table = pd.read_csv(DATA / "reported" / f"{name}.csv", dtype=str, keep_default_na=False)
    return table.astype({"dim": int}) if "dim" in table else table


def standard_errors(
    runs: pd.DataFrame, printed: pd.Series, paper_runs: int, column: str = "fun", tie: float = 0.0
) -> pd.DataFrame:
    """How far each of our means lies from the paper's.

    `gap` is the difference in standard errors, beyond the paper's rounding and beyond `tie`. The
    paper gives no spread, so its `paper_runs` runs are taken to have ours. `p` is that of a t test,
    with Holm's correction across the table.
    """
    rows = {}
    for cell, theirs, trials in _cells(runs, printed):
        values = trials[column]
        difference = values.mean() - float(theirs)
        beyond = max(abs(difference) - max(rounding(theirs), tie), 0.0)
        error = values.std() * np.sqrt(1 / len(values) + 1 / paper_runs)
        with np.errstate(divide="ignore", invalid="ignore"):  # runs that end alike have no spread
            gap = np.sign(difference) * beyond / error if beyond else 0.0
        p = 2 * stats.t.sf(abs(gap), len(values) - 1)
        rows[cell] = {
            "paper": theirs,
            "mean": values.mean(),
            "runs": len(values),
            "gap": gap,
            "p": p,
        }
    require(len(rows) > 0, "None of the printed means belongs to a (problem, method) that ran.")
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["problem", "method"])
    return table.assign(p=holm(table.p.fillna(0.0)))


def means(
    runs: pd.DataFrame,
    printed: pd.Series,
    paper_runs: int,
    wording: str = "the mean of {method} on {problem}",
    column: str = "fun",
    tie: float = 0.0,
) -> Cells:
    """For each printed mean, the claim that ours differs by no more than sampling explains."""
    found = {}
    table = standard_errors(runs, printed, paper_runs, column, tie)
    for (problem, method), row in table.iterrows():
        text = wording.format(method=method, problem=problem)
        measured = f"{row['mean']:.4g}, which is {row.gap:.1f} standard errors away"
        if tie:
            measured += f" beyond a tie of {tie:g}"
        agrees = row.p >= LEVEL
        claim = Claim(
            text, row.paper, measured, claims.verdict(agrees), True, row.runs, firm=not agrees
        )
        if row.runs < claims.FEWEST_TRIALS:
            claim = Claim(text, row.paper, claims.TOO_FEW, "untestable", True, row.runs)
        found[problem, method] = claim
    return found


def medians(
    runs: pd.DataFrame, printed: pd.Series, wording: str = "the median of {method} on {problem}"
) -> Cells:
    """For each printed median, the claim that our error is at most 3 times the paper's."""
    found = {}
    for (problem, method), theirs, trials in _cells(runs, printed):
        text = wording.format(method=method, problem=problem)
        if trials.error.isna().all():
            reason = "the rule compares errors, and the problem's optimum is unknown"
            found[problem, method] = claims.untestable(text, reason, reported=theirs)
            continue
        optimum = float((trials.fun - trials.error).median())
        their_error = float(theirs) - optimum
        limit = FACTOR * (their_error + rounding(theirs))
        reached = trials.error.median() <= limit
        measured = f"{trials.fun.median():.3g}"
        if trials.error.median() < (their_error - rounding(theirs)) / FACTOR:
            measured += ", better than reported"
        firm = bool(reached or (len(trials) >= ONE_SIDED and (trials.error > limit).all()))
        verdict = claims.verdict(reached)
        found[problem, method] = Claim(
            text, theirs, measured, verdict, True, len(trials), firm=firm
        )
    return found


def beside(runs: pd.DataFrame, found: Cells, statistic: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each of the paper's columns with ours next to it, and which of ours replicate.

    found: what `means` or `medians` gave. If it is empty, the table has only our values.
    """
    ours = runs.groupby([cases_of(runs), runs.method], sort=False).fun.agg(statistic)
    if not found:
        return ours.unstack(sort=False).rename_axis("function"), pd.DataFrame()
    table: dict[tuple[str, str], dict[str, float]] = {}
    marks: dict[tuple[str, str], dict[str, bool]] = {}
    for (problem, method), claim in found.items():
        family, _, detail = method.partition(", ")
        table.setdefault((family, "paper"), {})[problem] = float(claim.reported)
        table.setdefault((family, detail or "ours"), {})[problem] = ours[problem, method]
        marks.setdefault((family, detail or "ours"), {})[problem] = claim.verdict == "replicated"
    shown = pd.DataFrame(table).rename_axis("function")
    return shown[list(shown.columns.unique(0))], pd.DataFrame(marks)


def gaps(runs: pd.DataFrame, problems: Mapping[str, Problem]) -> pd.Series:
    """Each run's distance to the optimum, as a share of its size. NaN if it is infeasible."""
    optimum = runs.problem.map({name: made.optimum for name, made in problems.items()})
    return ((runs.fun - optimum) / optimum.abs()).clip(lower=0).where(runs.maxcv == 0)


def near_optimum(
    runs: pd.DataFrame, problems: Mapping[str, Problem], near: float, wording: str
) -> Cells:
    """For each method on each of `problems`: its best run is feasible, with a gap up to `near`."""
    found = {}
    runs = runs[runs.problem.isin(list(problems))]
    for (method, name), gap in gaps(runs, problems).groupby([runs.method, runs.problem]):
        text = wording.format(method=method, problem=name)
        measured = f"best gap {gap.min():.3g}; {gap.notna().mean():.0%} of runs feasible"
        if not gap.notna().any():
            measured = "no feasible run"
        optimum = f"{problems[name].optimum:.7g}"
        is_near = gap.min() <= near
        found[name, method] = claims.holds(
            text, is_near, measured, trials=len(gap), reported=optimum
        )
    return found


def share(found: Iterable[Claim], unit: str, every: bool = False) -> Effect:
    """The share of claims that replicate. It holds above one half, or only with `every` one."""
    held = [claim.verdict == "replicated" for claim in found]
    size = sum(held) / len(held)
    return Effect(size, all(held) if every else size > 0.5, f"{sum(held)} of {len(held)}", unit)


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


def _cells(
    runs: pd.DataFrame, printed: pd.Series
) -> Iterator[tuple[tuple[str, str], str, pd.DataFrame]]:
    """Each (test case, method) for which the paper prints a number, that number, and our trials."""
    for (case, method), trials in runs.groupby([cases_of(runs), runs.method], sort=False):
        cell = trials.problem.iloc[0], method.partition(",")[0]
        if cell in printed.index:
            yield (case, method), str(printed[cell]), trials
