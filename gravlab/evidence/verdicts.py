"""A main claim, its placebo, and its row in headlines.csv."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from gravlab.checks import require
from gravlab.evidence.contests import Contest
from gravlab.evidence.readings import Effect, Finding, Rule
from gravlab.trials import Study, Variant
from gravlab.trials.running import as_variants

ANSWERS = ("as_described", "placebo_too", "fair_contest")
MEASURED = tuple(f"{answer}_measured" for answer in ANSWERS)
COLUMNS = ("paper", "claim", *ANSWERS, "basis", "placebo", *MEASURED, "source")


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

    def swapped_into(self, study: Study) -> tuple[Study, dict[str, str]]:
        """The study with the placebo in it, and the label that each of the placebo's stands for."""
        replaced = {}

        def stand_in(variant: Variant) -> Variant:
            if variant.label not in self.replaces:
                return variant
            label = f"{self.method.label} as {variant.label}"
            replaced[label] = variant.label
            kept = {name: value for name, value in variant.options.items() if name in self.keeps}
            return replace(self.method, label=label, options={**self.method.options, **kept})

        parts = [
            replace(part, methods=[stand_in(variant) for variant in as_variants(part.methods)])
            for part in study.parts
        ]
        for label in self.replaces:
            require(
                label in replaced.values(), f"The placebo replaces {label!r}, which does not run."
            )
        return replace(study, parts=tuple(parts)), replaced


@dataclass(frozen=True)
class MainClaim:
    """What a paper claims, and how to test it.

    rule: a function from the trials of the paper's experiment to a `readings.Effect`.
    placebo: a `Placebo`, or a rule that measures what chance would give.
    contest: for "A beats B", the fair contest between them.
    assumed: what we had to supply, such as "constants" or "rivals". Else it is judged as printed.
    """

    text: str
    rule: Rule
    placebo: Placebo | Rule | None = None
    contest: Contest | None = None
    assumed: Sequence[str] = ()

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
class Verdict:
    """A main claim with its answers, each None where its question does not apply.

    finding: the claim under each reading, if the text leaves choices open.
    """

    claim: MainClaim
    as_described: Effect
    placebo_too: Effect | None
    fair_contest: Effect | None
    finding: Finding | None


def table(verdicts: Sequence[Verdict], paper: str) -> pd.DataFrame:
    """The rows of headlines.csv."""
    rows = []
    for verdict in verdicts:
        claim = verdict.claim
        row = dict.fromkeys(COLUMNS, "")
        row |= {"paper": paper, "claim": claim.text, "source": "this run"}
        row["basis"] = f"with our {', '.join(claim.assumed)}" if claim.assumed else "as printed"
        row["placebo"] = claim.placebo_name
        for name in ANSWERS:
            if effect := getattr(verdict, name):
                row |= {name: effect.answer, f"{name}_measured": effect.in_words}
        rows.append(row)
    return pd.DataFrame(rows, columns=list(COLUMNS))
