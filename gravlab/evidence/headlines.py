"""A main claim, its three answers, and its row in headlines.csv."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from gravlab.checks import require
from gravlab.evidence import readings
from gravlab.evidence.answers import NO, Answer, RunStudies, ask
from gravlab.evidence.claims import HEADLINE_COLUMNS
from gravlab.evidence.contests import Contest, Result, Sizes, play
from gravlab.evidence.readings import Finding, Reading, Rule
from gravlab.trials import Study, Variant
from gravlab.trials.running import as_variants

ANSWERS = ("as_described", "placebo_too", "fair_contest")
MEASURED = tuple(f"{answer}_measured" for answer in ANSWERS)
QUALIFIERS = ("basis", "placebo", "fair_contest_untuned")
COLUMNS = (*HEADLINE_COLUMNS, *ANSWERS, *QUALIFIERS, *MEASURED, "in_summary", "source")


@dataclass(frozen=True)
class Placebo:
    """A method without the paper's idea, which takes the place of those labeled `replaces`.

    keeps: the options that it takes over from them, such as the rule at the bounds.
    """

    method: Variant
    replaces: Sequence[str]
    keeps: Sequence[str] = ()

    def __post_init__(self) -> None:
        require(isinstance(self.method, Variant), f"A placebo is a Variant, not {self.method!r}.")
        for name, given in (("replaces", self.replaces), ("keeps", self.keeps)):
            require(not isinstance(given, str), f"{name} must be a list, such as [{given!r}].")


@dataclass(frozen=True)
class MainClaim:
    """What a paper claims, and how to test it.

    rule: a function from the trials of the paper's experiment to a `readings.Effect`.
    placebo: a `Placebo`, or a rule that measures what chance would give.
    contest: for "A beats B", the fair contest between them.
    assumed: what we had to supply, such as "constants" or "rival". Else it is judged as printed.
    in_summary: its name in the summary, as in "we got its lead over GSA". Only the claims that the
        paper itself leads with have one.
    """

    text: str
    rule: Rule
    placebo: Placebo | Rule | None = None
    contest: Contest | None = None
    assumed: Sequence[str] = ()
    in_summary: str = ""

    def __post_init__(self) -> None:
        require(callable(self.rule), f"The rule for {self.text!r} must be a function.")
        require(
            isinstance(self.placebo, Placebo | None) or callable(self.placebo),
            f"The placebo for {self.text!r} must be a Placebo or a rule, not {self.placebo!r}.",
        )
        require(
            isinstance(self.contest, Contest | None),
            f"The contest for {self.text!r} must be a Contest.",
        )
        require(not isinstance(self.assumed, str), f"assumed must be a list: [{self.assumed!r}].")

    @property
    def placebo_name(self) -> str:
        if isinstance(self.placebo, Placebo):
            return self.placebo.method.label
        return "chance" if self.placebo else ""


@dataclass(frozen=True)
class Headline:
    """A main claim with its answers.

    finding: None if nothing was left open to vary.
    only_if_favored: the claim fails as described, and holds under the most favorable reading. So
        that is where the placebo ran.
    """

    claim: MainClaim
    finding: Finding | None
    as_described: Answer
    placebo_too: Answer
    contest: Result | None = None
    only_if_favored: bool = False

    @property
    def fair_contest(self) -> Answer:
        return self.contest.answer if self.contest else Answer()


def answer(
    claim: MainClaim,
    protocol: Callable[..., Study],
    finding: Finding | None,
    run: RunStudies,
    sizes: Sizes,
) -> Headline:
    """Ask a claim's three questions."""
    printed = readings.nearest_to_text(finding.choices) if finding else {}
    study = readings.full_study(protocol, printed, claim.text)
    described = ask(study, claim.rule, run, sizes.seeds, printed)

    reading, only_if_favored = printed, False
    if finding and described.word == NO and finding.best_case.holds:
        reading, only_if_favored = finding.best, True
        study = readings.full_study(protocol, reading, claim.text)
    placebo = _with_placebo(claim, study, reading, run, sizes.seeds)

    contest = play(claim.contest, run, sizes) if claim.contest else None
    return Headline(claim, finding, described, placebo, contest, only_if_favored)


def basis(assumed: Sequence[str]) -> str:
    """Only what the paper prints is "as printed"."""
    return f"with our {listed(assumed)}" if assumed else "as printed"


def listed(items: Sequence[str], last: str = "and") -> str:
    """Items as in a sentence: "a, b and c"."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} {last} {items[-1]}"


def table(found: Sequence[Headline], paper: str) -> pd.DataFrame:
    """The rows of headlines.csv."""
    rows = []
    for headline in found:
        claim = headline.claim
        row = dict.fromkeys(COLUMNS, "")
        row |= {"paper": paper, "claim": claim.text, "source": "this run"}
        if headline.finding:
            of_readings = readings.headlines([headline.finding], paper).iloc[0]
            row |= {name: str(of_readings[name]) for name in HEADLINE_COLUMNS}
        for name in ANSWERS:
            row[name] = getattr(headline, name).word
            row[f"{name}_measured"] = getattr(headline, name).measured
        row["basis"] = basis(claim.assumed)
        row["placebo"] = claim.placebo_name
        if claim.placebo and headline.only_if_favored:
            row["placebo"] += ", under the most favorable reading"
        if headline.contest:
            row["fair_contest_untuned"] = headline.contest.untuned
        row["in_summary"] = claim.in_summary
        rows.append(row)
    return pd.DataFrame(rows, columns=list(COLUMNS))


def _with_placebo(
    claim: MainClaim, study: Study, reading: Reading, run: RunStudies, seeds: Sequence[int]
) -> Answer:
    if claim.placebo is None:
        return Answer()
    if not isinstance(claim.placebo, Placebo):
        return ask(study, claim.placebo, run, seeds, reading)
    swapped, replaced = _swap(study, claim.placebo)

    def run_in_their_place(*studies: Study) -> list[pd.DataFrame]:
        return [runs.assign(method=runs.method.replace(replaced)) for runs in run(*studies)]

    return ask(swapped, claim.rule, run_in_their_place, seeds, reading)


def _swap(study: Study, placebo: Placebo) -> tuple[Study, dict[str, str]]:
    """The study with the placebo in it, and the label that each of the placebo's stands for."""
    replaced = {}

    def stand_in(variant: Variant) -> Variant:
        if variant.label not in placebo.replaces:
            return variant
        label = f"{placebo.method.label} as {variant.label}"
        replaced[label] = variant.label
        kept = {name: value for name, value in variant.options.items() if name in placebo.keeps}
        return Variant(label, placebo.method.method, {**placebo.method.options, **kept})

    parts = [
        replace(part, methods=[stand_in(variant) for variant in as_variants(part.methods)])
        for part in study.parts
    ]
    for label in placebo.replaces:
        require(label in replaced.values(), f"The placebo replaces {label!r}, which does not run.")
    return replace(study, parts=tuple(parts)), replaced
