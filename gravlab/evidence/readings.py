"""Judge a claim under every plausible reading of its paper, not under ours alone.

A reading is one value for each choice that the text leaves open. The effects under many readings,
sorted, are a specification curve (Simonsohn, Simmons and Nelson, 2020). `Referee.judge` and
`Lab.readings` are the ways to use this module.
"""

import inspect
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from scipy.stats import qmc

from gravlab.checks import require, whole_number
from gravlab.evidence.comparison import BETTER, CLEAR, Comparison, compare
from gravlab.evidence.run_tables import with_values_as_errors
from gravlab.trials import Study

YES, TOO_CLOSE, NO = "yes", "too close", "no"

Reading = dict[str, Any]


@dataclass(frozen=True)
class OneOf:
    """An open choice among `values`. `printed` is the one nearest to the paper's text."""

    values: Sequence[Any]
    printed: Any
    source: str = "assumed"

    def __post_init__(self) -> None:
        require(len(self.values) > 1, f"A choice needs two values or more, not {self.values!r}.")
        require(self.printed in self.values, f"{self.printed!r} is not among {self.values!r}.")

    def __str__(self) -> str:
        return ", ".join(map(text, self.values))

    def at(self, share: float) -> Any:
        return self.values[int(share * len(self.values))]


@dataclass(frozen=True)
class Between:
    """An open number from `low` to `high`. `printed` is the one nearest to the paper's text."""

    low: float
    high: float
    printed: float
    source: str = "assumed"
    log: bool = False
    whole: bool = False

    def __post_init__(self) -> None:
        require(self.low < self.high, f"low must be below high, not {self.low} and {self.high}.")
        require(self.low <= self.printed <= self.high, f"{self.printed} is outside {self}.")
        require(self.low > 0 or not self.log, "A logarithmic range must start above 0.")

    def __str__(self) -> str:
        return f"{text(self.low)} to {text(self.high)}" + (", logarithmic" if self.log else "")

    def at(self, share: float) -> float:
        """Rounded to three digits, so that every machine draws the very same readings."""
        if self.log:
            value = self.low * (self.high / self.low) ** share
        else:
            value = self.low + (self.high - self.low + self.whole) * share - self.whole / 2
        value = round(value) if self.whole else float(f"{value:.3g}")
        return min(max(value, self.low), self.high)

    def place(self, value: float) -> float:
        scale = math.log if self.log else float
        return (scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low))


Choices = Mapping[str, OneOf | Between]


@dataclass(frozen=True)
class Effect:
    """What a rule makes of a claim. A larger `size` favors the paper.

    too_close: it does not hold, and yet the runs do not rule it out.
    comparisons: those behind it, for a claim that A beats its rivals.
    """

    size: float
    holds: bool
    measured: str
    unit: str = "effect"
    too_close: bool = False
    comparisons: Sequence[Comparison] = field(default=(), compare=False, repr=False)

    @property
    def answer(self) -> str:
        if self.holds:
            return YES
        return TOO_CLOSE if self.too_close else NO

    @property
    def in_words(self) -> str:
        """What was measured. For each comparison, that is its chance and its counts."""
        each = [
            f"Against {one.rival}: {one.chance_in_words}, {one.counts_in_words}."
            for one in self.comparisons
        ]
        return " ".join([self.measured, *each]).strip()


Rule = Callable[..., Effect]  # takes the trials, and may ask for the `reading`


@dataclass(frozen=True)
class Finding:
    """A claim's effect under each of many readings."""

    claim: str
    choices: Choices
    readings: list[Reading]
    effects: list[Effect]
    runs: pd.DataFrame  # of all readings, which the column `reading` numbers

    def table(self) -> pd.DataFrame:
        """A row for each reading: its choices, the size of the effect, and whether it holds."""
        sizes = [effect.size for effect in self.effects]
        held = [bool(effect.holds) for effect in self.effects]
        return pd.DataFrame(self.readings).assign(size=sizes, holds=held)


def sample(choices: Choices, count: int = 64) -> list[Reading]:
    """Every combination if there are at most `count`, and else a Sobol sample of that many."""
    require(len(choices) > 0, "There are no choices to vary.")
    for name, choice in choices.items():
        require(isinstance(choice, OneOf | Between), f"{name} must be a OneOf or a Between.")
    lists = [choice.values for choice in choices.values() if isinstance(choice, OneOf)]
    if len(lists) == len(choices) and math.prod(map(len, lists)) <= whole_number("count", count):
        return [dict(zip(choices, values, strict=True)) for values in itertools.product(*lists)]
    # Unscrambled, so that no random generator has a say. The offset centers each point in its cell.
    power = math.ceil(math.log2(count))
    points = qmc.Sobol(len(choices), scramble=False).random_base2(power)[:count] + 0.5 / 2**power
    return [
        {name: c.at(float(share)) for (name, c), share in zip(choices.items(), point, strict=True)}
        for point in points
    ]


def judge(
    choices: Choices,
    protocol: Callable[..., Study],
    rules: Mapping[str, Rule],
    run: Callable[..., list[pd.DataFrame]],
    count: int = 64,
) -> list[Finding]:
    """Apply each claim's rule under all readings, on the small protocol."""
    readings = sample(choices, count)
    tables = run(*(protocol(False, **reading) for reading in readings))
    runs = pd.concat(table.assign(reading=k) for k, table in enumerate(tables))
    findings = []
    for claim, rule in rules.items():
        pairs = zip(tables, readings, strict=True)
        effects = [apply_rule(rule, *pair, f"The rule for {claim!r}") for pair in pairs]
        findings.append(Finding(claim, choices, readings, effects, runs))
    return findings


def nearest_to_text(choices: Choices) -> Reading:
    return {name: choice.printed for name, choice in choices.items()}


def apply_rule(rule: Rule, runs: pd.DataFrame, reading: Reading, name: str = "A rule") -> Effect:
    asks = "reading" in inspect.signature(rule).parameters
    effect = rule(runs, reading=reading) if asks else rule(runs)
    require(isinstance(effect, Effect), f"{name} must return an Effect.")
    require(not math.isnan(effect.size), f"{name} gives NaN under {reading}.")
    return effect


def wins(runs: pd.DataFrame, ours: str, *rivals: str, **options: Any) -> Effect:
    """The rule for "A beats B", and every further rival. The options go to `compare`."""
    runs = with_values_as_errors(runs)
    return effect_of(*(compare(runs, ours, rival, **options) for rival in rivals))


def effect_of(*comparisons: Comparison) -> Effect:
    """It holds if each word is "better", and is ruled out if an interval ends below 56%."""
    require(len(comparisons) > 0, "A claim that one method beats another needs a rival.")
    holds = all(one.word == BETTER for one in comparisons)
    ruled_out = any(one.interval[1] < CLEAR for one in comparisons)
    unit = "chance of ending better"
    if len(comparisons) > 1:
        unit += " than the hardest rival"
    chance = min(one.chance for one in comparisons)
    return Effect(chance, holds, "", unit, not holds and not ruled_out, comparisons)


def text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def describe(reading: Reading) -> str:
    return ", ".join(f"{name.replace('_', ' ')} = {text(value)}" for name, value in reading.items())
