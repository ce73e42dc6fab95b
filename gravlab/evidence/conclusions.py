"""Two sentences on a paper, put together from its answers: did we get its result, and is the
method better?
"""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from gravlab.evidence.answers import BEST_FIRST, IF_TUNED, NO, TOO_CLOSE, YES
from gravlab.evidence.contests import Result
from gravlab.evidence.headlines import Headline, basis, listed
from gravlab.resources import SUMMARY

MOST_CLAIMS = 4  # in a summary
COLUMNS = ("paper", "replication", "better", "source")
REPLICATION = {YES: "replicated", NO: "not replicated", TOO_CLOSE: "too close"}


@dataclass(frozen=True)
class Standing:
    """A method's contest against all its rivals together, and against each of them alone."""

    together: Result
    alone: dict[str, Result]


def replication(found: Sequence[Headline]) -> str:
    """Whether the paper's own experiment gave us the results that the paper leads with."""
    leading = [headline for headline in found if headline.claim.in_summary]
    if not leading:
        return ""
    names: dict[str, list[str]] = {YES: [], NO: [], TOO_CLOSE: []}
    for headline in leading:
        names[headline.as_described.word].append(_name(headline))

    clauses = []
    if names[YES]:
        clauses.append(f"we got {listed(names[YES])}")
    if names[NO]:
        clauses.append(f"we did not get {listed(names[NO], 'or')}")
    if names[TOO_CLOSE]:
        clauses.append(f"we cannot tell about {listed(names[TOO_CLOSE], 'or')}")

    if names[YES]:
        verdict = "Replicated" if len(clauses) == 1 else "Partly replicated"
    else:
        verdict = "Not replicated" if names[NO] else "Too close to call"
    assumed = dict.fromkeys(thing for headline in leading for thing in headline.claim.assumed)
    return f"{verdict} {basis([*assumed])}: {'; '.join(clauses)}."


def better(standings: Sequence[Standing]) -> str:
    """Whether the paper's methods win their fair contests."""
    if not standings:
        return ""
    words = {standing.together.answer.word for standing in standings}
    if words == {YES}:
        verdict = "Better"
    elif words <= {YES, IF_TUNED}:
        verdict = "Better if tuned"
    elif words & {YES, IF_TUNED}:
        verdict = "Better in part"
    elif TOO_CLOSE in words:
        verdict = "We cannot tell"
    else:
        verdict = "Not better overall"
    return f"{verdict}: in a fair contest, {'; '.join(map(_whom_it_beats, standings))}."


def table(found: Sequence[Headline], standings: Sequence[Standing], paper: str) -> pd.DataFrame:
    """The row of summary.csv."""
    row = paper, replication(found), better(standings), "this run"
    return pd.DataFrame([row], columns=list(COLUMNS))


def published() -> pd.DataFrame:
    return pd.read_csv(SUMMARY, dtype=str, keep_default_na=False)


def _name(headline: Headline) -> str:
    claim = headline.claim
    if headline.as_described.word == YES and headline.placebo_too.word == YES:
        return f"{claim.in_summary} (no evidence, since {claim.placebo_name} gets it too)"
    return claim.in_summary


def _whom_it_beats(standing: Standing) -> str:
    rivals: dict[str, list[str]] = {word: [] for word in BEST_FIRST}
    for label, result in standing.alone.items():
        rivals[result.answer.word].append(label)
    clauses = []
    if rivals[YES]:
        clauses.append(f"beats {listed(rivals[YES])}")
    if rivals[IF_TUNED]:
        clauses.append(f"beats {listed(rivals[IF_TUNED])} if tuned")
    if rivals[TOO_CLOSE]:
        clauses.append(f"is too close to call against {listed(rivals[TOO_CLOSE])}")
    if rivals[NO]:
        clauses.append(f"does not beat {listed(rivals[NO], 'or')}")
    contest = standing.together.contest
    return f"{contest.name or contest.method.label} {listed(clauses)}"
