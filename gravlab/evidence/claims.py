"""A paper's single claims, each a row of claims.csv."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gravlab.evidence.comparison import TIED, WON, compare
from gravlab.evidence.run_tables import with_values_as_errors
from gravlab.evidence.statistics import FEWEST_TRIALS, LEVEL, signed_rank

ARI_TIE = 0.01  # a smaller lead in the adjusted Rand index is a tie
COLUMNS = (
    *("paper", "claim", "reported", "measured", "verdict", "assumed", "scale", "trials"),
    *("holm", "both_solved", "not_default"),
)
TOO_FEW = "too few trials"
FEWEST_PAIRS = 6  # with five, the signed-rank test cannot reach p < 0.05


@dataclass(frozen=True)
class Claim:
    claim: str
    reported: str
    measured: str
    verdict: str
    assumed: bool  # it rests on a parameter or a reading that we had to choose
    trials: int
    holm: bool | None = None  # a comparison is significant after Holm's correction
    both_solved: bool | None = None
    firm: bool = True  # False when more trials could well give the other verdict


def beats(
    runs: pd.DataFrame,
    ours: str,
    rival: str,
    wording: str = "{ours} beats {rival} on {case}",
    **options: Any,
) -> dict[str, Claim]:
    """For each test case, the claim that `ours` wins it. The options go to `compare`."""
    found = {}
    for case, claim in _by_case(runs, ours, rival, wording, options):
        found[case.case] = _decided(claim, case.sign == WON, firm=case.sign != TIED)
    return found


def alike(runs: pd.DataFrame, ours: str, rival: str, **options: Any) -> dict[str, Claim]:
    """For each test case, the claim that a paper's own rank-sum test finds no difference."""
    found = {}
    wording = "{ours} equals {rival} on {case}"
    for case, claim in _by_case(runs, ours, rival, wording, options):
        found[case.case] = _decided(claim, case.p >= LEVEL, firm=case.p < LEVEL)
    return found


def negated(claim: Claim, text: str) -> Claim:
    """The claim that another one does not hold."""
    return _decided(replace(claim, claim=text), claim.verdict != "replicated", claim.firm)


def means_alike(claim: str, runs: pd.DataFrame, first: str, second: str) -> Claim:
    """A paper's own signed-rank test on the two methods' means must find no difference."""
    values = runs[runs.method.isin([first, second])].groupby(["problem", "method"]).fun
    means, trials = values.mean().unstack("method"), int(values.count().min())
    if trials < FEWEST_TRIALS or len(means) < FEWEST_PAIRS:
        return Claim(claim, "", TOO_FEW, "untestable", True, trials)
    p = signed_rank(means[first], means[second]).p
    return Claim(claim, "", f"p = {p:.2g}", verdict(p >= LEVEL), True, trials, firm=p < LEVEL)


def holds(
    claim: str, condition: bool | np.bool_, measured: str, *, trials: int, reported: str = ""
) -> Claim:
    """A remark without a number. The notebook states the condition, so it counts as assumed."""
    return Claim(claim, reported, measured, verdict(condition), True, trials, firm=bool(condition))


def untestable(claim: str, reason: str, *, reported: str = "") -> Claim:
    return Claim(claim, reported, reason, "untestable", False, 0)


def unless_underpowered(claim: Claim) -> Claim:
    """For a study that is smaller than the paper's: a verdict stands only where it is firm."""
    if claim.firm or claim.verdict == "untestable":
        return claim
    return replace(claim, verdict="untestable", measured=f"{TOO_FEW} to tell: {claim.measured}")


def table(claims: Iterable[Claim], paper: str, scale: str, not_default: str = "") -> pd.DataFrame:
    """not_default: the parameters that differed from the notebook's defaults."""
    of_the_run = {"paper": paper, "scale": scale, "not_default": not_default}
    return pd.DataFrame([asdict(claim) | of_the_run for claim in claims], columns=list(COLUMNS))


def verdict(holds: bool | np.bool_) -> str:
    return "replicated" if holds else "not replicated"


def _by_case(
    runs: pd.DataFrame, ours: str, rival: str, wording: str, options: dict[str, Any]
) -> list[tuple[Any, Claim]]:
    """Each row of the comparison's cases, with its claim, which still lacks a verdict."""
    found = compare(with_values_as_errors(runs), ours, rival, **options)
    pairs = []
    for case in found.cases.itertuples():
        text = wording.format(ours=ours, rival=rival, case=case.case)
        trials = min(case.runs, case.rival_runs)
        if trials < FEWEST_TRIALS:
            pairs.append((case, Claim(text, "", TOO_FEW, "untestable", True, trials)))
            continue
        measured = f"median {case.median:.4g} against {case.rival_median:.4g}; "
        measured += f"chance {case.chance:.0%}, p = {case.p:.2g}, after Holm {case.p_holm:.2g}"
        solved = None if found.tolerance is None else case.median == case.rival_median == 0
        pairs.append((case, Claim(text, "", measured, "", True, trials, case.sign != TIED, solved)))
    return pairs


def _decided(claim: Claim, holds: bool, firm: bool) -> Claim:
    if claim.verdict == "untestable":
        return claim
    return replace(claim, verdict=verdict(holds), firm=firm)
