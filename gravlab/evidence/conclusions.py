"""Two sentences on a paper, put together from its answers: did we get its result, and is the
method better?
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gravlab.evidence import readings
from gravlab.evidence.answers import IF_TUNED, NO, TOO_CLOSE, YES
from gravlab.evidence.claims import SUMMARY_COLUMNS
from gravlab.evidence.contests import Result
from gravlab.evidence.headlines import Headline, basis, listed
from gravlab.evidence.papers import PAPERS
from gravlab.resources import SUMMARY
from gravlab.tables.writing import from_record

MOST_CLAIMS = 4  # in a summary
REPLICATION = {YES: "replicated", NO: "not replicated", TOO_CLOSE: "too close"}
_LOSES = "loses"  # the strong form of "no"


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

    got = [headline for headline in leading if headline.as_described.word == YES]
    if got and all(headline.placebo_too.word == YES for headline in got):
        verdict = "Not confirmed"  # a result that the placebo gets too is no evidence
    elif got:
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
    elif words == {TOO_CLOSE}:
        verdict = "We cannot tell"
    elif TOO_CLOSE in words:
        verdict = "No clear win"
    else:
        verdict = "Not better overall"
    return f"{verdict}: in a fair contest, {'; '.join(map(_whom_it_beats, standings))}."


def table(found: Sequence[Headline], standings: Sequence[Standing], paper: str) -> pd.DataFrame:
    """The row of summary.csv."""
    row = paper, replication(found), better(standings), "this run"
    return pd.DataFrame([row], columns=list(SUMMARY_COLUMNS))


def published() -> pd.DataFrame:
    return from_record(SUMMARY.read_bytes(), dtype=str)


def published_table(notebooks: str = "") -> str:
    """Both sentences on every paper, in Markdown. notebooks: the path that leads to them."""
    lines = ["| Paper | Did we get its result? | Is the method better? |", "|---|---|---|"]
    for row in published().to_dict("records"):
        paper = PAPERS[row["paper"]]
        cells = [f"[{paper.title}]({notebooks}{paper.verdict}.ipynb)"]
        cells += [_in_bold(row["replication"]), _in_bold(row["better"])]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def published_list() -> str:
    """The same as a list, which a narrow screen can show, with links from a notebook."""
    parts = []
    for row in published().to_dict("records"):
        paper = PAPERS[row["paper"]]
        parts.append(f"### [{paper.title}]({paper.verdict}.ipynb)")
        parts.append(f"- {_in_bold(row['replication'])}\n- {_in_bold(row['better'])}")
    return "\n\n".join(parts)


def _in_bold(sentence: str) -> str:
    """One of the two sentences in Markdown, with its verdict in bold."""
    verdict, _, reasons = sentence.partition(":")
    return f"**{verdict}:**{reasons}"


def published_claims(paper: str = "") -> str:
    """The answers to the claims that one paper, or every paper, leads with, in Markdown."""
    lines = ["| Claim | As described | Placebo too | Fair contest |", "|---|---|---|---|"]
    for row in readings.published().to_dict("records"):
        if row["in_summary"] and paper in ("", row["paper"]):
            cells = [row["claim"], *(answer or "–" for answer in in_words(row))]
            lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def in_words(row: Mapping[Any, str]) -> list[str]:
    """The three answers in a row of headlines.csv. One that does not apply is empty."""
    described = f"{REPLICATION[row['as_described']]}, {row['basis']}"
    placebo = f"{row['placebo_too']} ({row['placebo']})" if row["placebo_too"] else ""
    contest = row["fair_contest"]
    if contest == TOO_CLOSE and row["fair_contest_untuned"] == NO:
        contest = "no, and too close if tuned"
    return [described, placebo, contest]


def _name(headline: Headline) -> str:
    claim = headline.claim
    if headline.placebo_too.word != YES or headline.only_if_favored:
        return claim.in_summary
    if headline.as_described.word == YES:
        return f"{claim.in_summary} (no evidence, since {claim.placebo_name} gets it too)"
    return f"{claim.in_summary} (though {claim.placebo_name} gets it)"


def _whom_it_beats(standing: Standing) -> str:
    untuned = {
        label: _LOSES if result.clearly_lost else result.untuned
        for label, result in standing.alone.items()
    }
    tuned = {
        label: result.answer.word
        for label, result in standing.alone.items()
        if result.answer.word != result.untuned
    }
    contest = standing.together.contest
    sentence = f"{contest.name or contest.method.label} {_outcomes(untuned)}"
    return f"{sentence}, though if tuned it {_outcomes(tuned)}" if tuned else sentence


def _outcomes(words: Mapping[str, str]) -> str:
    """The answer against each rival, as in "beats GA and does not beat PSO"."""
    beaten = [rival for rival, word in words.items() if word in (YES, IF_TUNED)]
    close = [rival for rival, word in words.items() if word == TOO_CLOSE]
    unbeaten = [rival for rival, word in words.items() if word == NO]
    winners = [rival for rival, word in words.items() if word == _LOSES]
    clauses = []
    if beaten:
        clauses.append(f"beats {listed(beaten)}")
    if close:
        clauses.append(f"is too close to call against {listed(close)}")
    if unbeaten:
        clauses.append(f"does not beat {listed(unbeaten, 'or')}")
    if winners:
        clauses.append(f"loses to {listed(winners)}")
    return listed(clauses)
