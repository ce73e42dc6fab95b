"""Judge a claim under every plausible reading of its paper, not under ours alone.

A reading is one value for each choice that the text leaves open. The effects under many readings,
sorted, are a specification curve (Simonsohn, Simmons and Nelson, 2020). `Referee.judge` and
`Lab.readings` are the ways to use this module.
"""

import inspect
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import qmc, rankdata

from gravlab.checks import require, unknown, whole_number
from gravlab.evidence import claims
from gravlab.evidence.statistics import FEWEST_TRIALS, rank_sum
from gravlab.resources import HEADLINES
from gravlab.tables.writing import from_record
from gravlab.trials import Study

HOLDS, FAILS = 0.9, 0.05  # shares of the readings; chance alone can give 5%
MATTERS = 0.1  # the share of an effect's variance that a choice must explain to be named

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

    def place(self, value: Any) -> float:
        return (list(self.values).index(value) + 0.5) / len(self.values)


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
    """What one reading makes of a claim. A larger `size` favors the paper.

    every_cell: for a rule that leaves out the cells that both sides solve, the effect with them.
    by_rival: for a claim against several rivals, the effect against each.
    """

    size: float
    holds: bool
    measured: str
    unit: str = "effect"
    every_cell: "Effect | None" = field(default=None, compare=False, repr=False)
    by_rival: Mapping[str, "Effect"] = field(default_factory=dict, compare=False, repr=False)


Rule = Callable[..., Effect]  # takes the trials, and may ask for `reading` and `study`


@dataclass(frozen=True)
class Finding:
    """A claim under each of `readings`, and at the full protocol under two of them."""

    claim: str
    choices: Choices
    readings: list[Reading]
    effects: list[Effect]
    best: Reading
    as_printed: Effect
    best_case: Effect

    @property
    def holds(self) -> int:
        return sum(bool(effect.holds) for effect in self.effects)

    @property
    def verdict(self) -> str:
        share = self.holds / len(self.effects)
        if share >= HOLDS and self.as_printed.holds:
            return "holds"
        if share <= FAILS and not self.as_printed.holds and not self.best_case.holds:
            return "fails"
        return "depends"

    @property
    def decided_by(self) -> list[str]:
        """Up to three choices, by how much of the variance of the effect's rank each explains."""
        ranks = pd.Series(rankdata([effect.size for effect in self.effects]))
        explained = {}
        for name, choice in self.choices.items():
            places = np.array([choice.place(reading[name]) for reading in self.readings])
            groups = ranks.groupby(places if isinstance(choice, OneOf) else (places * 3.999) // 1)
            if ranks.var() > 0 and len(ranks) > groups.ngroups:  # adjusted for what chance explains
                within = ((ranks - groups.transform("mean")) ** 2).sum()
                explained[name] = 1 - within / (len(ranks) - groups.ngroups) / ranks.var()
            elif ranks.var() > 0:
                explained[name] = 1
        ranked = sorted(explained, key=lambda name: -explained[name])
        return [name for name in ranked if explained[name] >= MATTERS][:3]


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
    seed: int = 0,
    count: int = 64,
) -> list[Finding]:
    """Try all readings on the small protocol, and two of them on the full one with a fresh seed."""
    readings = sample(choices, count)
    printed = nearest_to_text(choices)

    def departure(reading: Reading) -> float:
        return sum(abs(c.place(reading[n]) - c.place(c.printed)) for n, c in choices.items())

    small = [replace(protocol(False, **reading), seed=seed) for reading in readings]
    tables = run(*small)
    findings = []
    for claim, rule in rules.items():
        effects = _effects(claim, rule, tables, readings, small)
        best, _ = max(
            zip(readings, effects, strict=True),
            key=lambda pair: (pair[1].holds, pair[1].size, -departure(pair[0])),
        )
        full = [replace(full_study(protocol, r, claim), seed=seed + 1) for r in (printed, best)]
        confirmed = _effects(claim, rule, run(*full), [printed, best], full)
        findings.append(Finding(claim, choices, readings, effects, best, *confirmed))
    return findings


def nearest_to_text(choices: Choices) -> Reading:
    return {name: choice.printed for name, choice in choices.items()}


def full_study(protocol: Callable[..., Study], reading: Reading, claim: str) -> Study:
    """A protocol that asks for the claim may leave out what the claim does not need."""
    if "claim" in inspect.signature(protocol).parameters:
        return protocol(True, **reading, claim=claim)
    return protocol(True, **reading)


def apply_rule(
    rule: Rule, runs: pd.DataFrame, reading: Reading, study: Study, name: str = "A rule"
) -> Effect:
    asked = inspect.signature(rule).parameters
    offered = {"reading": reading, "study": study}
    effect = rule(runs, **{key: value for key, value in offered.items() if key in asked})
    require(isinstance(effect, Effect), f"{name} must return an Effect.")
    require(not math.isnan(effect.size), f"{name} gives NaN under {reading}.")
    return effect


def wins(runs: pd.DataFrame, ours: str, theirs: str) -> Effect:
    """The usual rule for "A beats B": a win in more than half of the cells (problem, dim).

    Cells that both sides solved are left out. If none is left, it is a tie.
    """
    unsolved: list[int] = []
    solved: list[int] = []
    cells: dict[Any, dict[str, Any]] = {}
    values = np.where(runs.get("maxcv", 0) > 0, np.inf, runs.fun)
    errors = runs.error.to_numpy()
    for (*cell, method), rows in runs.groupby(["problem", "dim", "method"]).indices.items():
        cells.setdefault(tuple(cell), {})[method] = rows
    for cell, rows in cells.items():
        if not {ours, theirs} <= rows.keys():
            continue
        a, b = rows[ours], rows[theirs]
        require(min(len(a), len(b)) >= FEWEST_TRIALS, f"{cell[0]} has too few trials to compare.")
        test = rank_sum(values[a], values[b])
        outcome = -int(np.sign(test.effect)) if test.p < claims.SIGNIFICANCE else 0
        if claims.both_solved(errors[a], errors[b]):
            solved.append(outcome)
        else:
            unsolved.append(outcome)
    require(bool(unsolved or solved), f"No problem has trials of both {ours!r} and {theirs!r}.")
    effect = _most_cells(unsolved)
    if not solved:
        return effect
    measured = f"{effect.measured}; both solve {len(solved)}"
    return replace(effect, measured=measured, every_cell=_most_cells(unsolved + solved))


def _most_cells(outcomes: list[int]) -> Effect:
    won, tied, lost = map(outcomes.count, (1, 0, -1))
    measured = f"{won} won, {tied} tied, {lost} lost" if outcomes else "a tie"
    share = won / max(len(outcomes), 1)
    return Effect(share, share > 0.5, measured, "share of cells won")


def shares(finding: Finding, by: Sequence[str], against: str = "") -> pd.DataFrame:
    """Under how many readings the claim holds, for each combination of the choices `by`."""
    for name in by:
        if name not in finding.choices:
            raise unknown("choice", name, finding.choices)
    if against and against not in finding.effects[0].by_rival:
        raise unknown("rival", against, finding.effects[0].by_rival)
    held: dict[str, list[bool]] = {}
    pairs = zip(finding.readings, finding.effects, strict=True)
    for reading, effect in sorted(pairs, key=lambda pair: _places(finding.choices, by, pair[0])):
        contest = describe({name: reading[name] for name in by})
        holds = effect.by_rival[against].holds if against else effect.holds
        held.setdefault(contest, []).append(bool(holds))
    claim = f"{finding.claim} (against {against} alone)" if against else finding.claim
    rows = [(claim, choices, f"{sum(each)} of {len(each)}") for choices, each in held.items()]
    table = pd.DataFrame(rows, columns=["claim", "with", "readings in which it holds"])
    return table.set_index(["claim", "with"])


def _places(choices: Choices, names: Sequence[str], reading: Reading) -> list[float]:
    return [choices[name].place(reading[name]) for name in names]


def headlines(findings: Sequence[Finding], paper: str) -> pd.DataFrame:
    rows = [
        (paper, found.claim, len(found.readings), found.holds)
        + tuple(claims.VERDICTS[not full.holds] for full in (found.as_printed, found.best_case))
        + ("; ".join(name.replace("_", " ") for name in found.decided_by), found.verdict)
        for found in findings
    ]
    return pd.DataFrame(rows, columns=list(claims.HEADLINE_COLUMNS))


def published() -> pd.DataFrame:
    return from_record(HEADLINES.read_bytes(), dtype=str)


def text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def describe(reading: Reading) -> str:
    return ", ".join(f"{name.replace('_', ' ')} = {text(value)}" for name, value in reading.items())


def _effects(
    claim: str,
    rule: Rule,
    tables: Sequence[pd.DataFrame],
    readings: Sequence[Reading],
    studies: Sequence[Study],
) -> list[Effect]:
    return [
        apply_rule(rule, runs, reading, study, f"The rule for {claim!r}")
        for runs, reading, study in zip(tables, readings, studies, strict=True)
    ]
