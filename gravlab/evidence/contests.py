"""The fair contest: one budget for all, no optimum at the center, and rivals at their best.

`Referee` is the way to use this module, and docs/verdicts.md gives the reason for each rule.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gravlab.checks import require, whole_number
from gravlab.evidence.comparison import Comparison, compare
from gravlab.evidence.readings import Choices, Reading, describe, sample
from gravlab.evidence.run_tables import with_values_as_errors
from gravlab.evidence.statistics import SOLVED
from gravlab.methods import resolve
from gravlab.problems import Problem, is_centered, shifted
from gravlab.trials import Study, Variant
from gravlab.trials.study import Part

SHIFT = 0.1  # how far a central optimum moves, as a share of the range
SCREENING_RUNS = 8  # of each setting in each cell
COLUMNS = (
    *("paper", "method", "tuned", "rival", "is_parent", "form", "word", "chance", "low", "high"),
    *("won", "tied", "lost", "speed", "source"),
)
_OWN_POPULATION = ", own population"  # ends the label of that form of a rival

RunStudies = Callable[..., list[pd.DataFrame]]  # gives a table of trials for each study


@dataclass(frozen=True)
class Cell:
    """One test case: a problem, the paper's population, and the budget of every method."""

    label: str
    problem: Problem
    population: int
    evaluations: int

    def __post_init__(self) -> None:
        require(isinstance(self.problem, Problem), f"The cell {self.label!r} needs a Problem.")
        whole_number(f"The evaluations of {self.label!r}", self.evaluations)


@dataclass(frozen=True)
class Contest:
    """A method against rivals.

    tuning: the method's own open choices, by the names of its options.
    parent: the label of the rival that the method is built on. It may use a tuned option too.
    screening: the cells on which settings are tried, if not all.
    comparison: a call of `compare` on another column than the errors, such as a clustering's score.
    details: the columns that it needs, such as "x".
    name: what tables call the method here, if not by its label.
    """

    method: Variant
    rivals: Sequence[Variant]
    cells: Sequence[Cell]
    tuning: Choices = field(default_factory=dict)
    parent: str = ""
    screening: Sequence[Cell] = ()
    comparison: Callable[[pd.DataFrame, str, str], Comparison] = compare
    details: tuple[str, ...] = ()
    name: str = ""

    def __post_init__(self) -> None:
        require(isinstance(self.rivals, list | tuple), "rivals must be a list of Variants.")
        for entrant in (self.method, *self.rivals):
            require(isinstance(entrant, Variant), f"A contest takes Variants, not {entrant!r}.")
        require(len(self.rivals) > 0, "A contest needs at least one rival.")
        require(len(self.cells) > 0, "A contest needs at least one cell.")
        for cell in (*self.cells, *self.screening):
            require(isinstance(cell, Cell), f"A contest's cells must be Cells, not {cell!r}.")
        labels = [cell.label for cell in self.cells]
        require(len(set(labels)) == len(labels), f"Two cells have the same label, in {labels}.")
        rivals = [rival.label for rival in self.rivals]
        require(self.parent in ("", *rivals), f"The parent {self.parent!r} is not among {rivals}.")

    def against(self, *labels: str) -> "Contest":
        """The same contest, with some of its rivals."""
        rivals = [rival for rival in self.rivals if rival.label in labels]
        require(len(rivals) == len(labels), f"Not all of {labels} are rivals in this contest.")
        return replace(self, rivals=rivals, parent=self.parent if self.parent in labels else "")


@dataclass(frozen=True)
class Match:
    """The method against the form of one rival that is hardest for it.

    setting: the options that tuning chose. It is empty for the method as described.
    """

    contest: Contest
    rival: str
    comparison: Comparison
    setting: Reading

    @property
    def method(self) -> str:
        return self.contest.name or self.contest.method.label


def play(
    contest: Contest,
    run: Callable[[Study], pd.DataFrame],
    runs: int,
    setting: Reading | None = None,
) -> list[Match]:
    """A match against each rival, as described or with a tuned setting."""
    setting = setting or {}
    return _matches(contest, setting, run(_study(contest, setting, runs)))


def best_setting(contest: Contest, run: RunStudies, runs: int, count: int) -> Reading:
    """Of `count` settings, the one with the highest mean chance, on a smaller protocol."""
    small = replace(contest, cells=contest.screening or contest.cells)
    settings = sample(contest.tuning, count)
    tables = run(*(_study(small, setting, min(runs, SCREENING_RUNS)) for setting in settings))
    chances = [
        np.mean([match.comparison.chance for match in _matches(small, setting, trials)])
        for setting, trials in zip(settings, tables, strict=True)
    ]
    return settings[int(np.argmax(chances))]


def table(matches: Sequence[Match], paper: str) -> pd.DataFrame:
    """The rows of contests.csv."""
    rows = []
    for match in matches:
        found = match.comparison
        who = paper, match.method, describe(match.setting), match.rival
        form = match.rival == match.contest.parent, found.rival
        chances = np.round([found.chance, *found.interval], 3)
        counts = found.won, found.tied, found.lost
        rows.append([*who, *form, found.word, *chances, *counts, round(found.speed, 2), "this run"])
    return pd.DataFrame(rows, columns=list(COLUMNS))


def off_center(problem: Problem) -> Problem:
    """Move an optimum outward by 10% of the range, if it lies within that of the center."""
    if not is_centered(problem):
        return problem
    offset = problem.argmin - problem.bounds.mean(axis=1)
    return shifted(problem, np.where(offset < 0, -SHIFT, SHIFT))


def _matches(contest: Contest, setting: Reading, trials: pd.DataFrame) -> list[Match]:
    trials = with_values_as_errors(trials)
    matches = []
    for rival in contest.rivals:
        each = [
            contest.comparison(trials, contest.method.label, form.label)
            for form in _forms(contest, rival, setting)
        ]
        matches.append(Match(contest, rival.label, min(each, key=lambda c: c.chance), setting))
    return matches


def _forms(contest: Contest, rival: Variant, setting: Reading) -> list[Variant]:
    """A rival has the paper's population or its own, and the parent may be tuned alike."""
    forms = [rival]
    options = {**resolve(rival.method).defaults, **rival.options}
    shared = {name: value for name, value in setting.items() if options.get(name, value) != value}
    if rival.label == contest.parent and shared:
        label = f"{rival.label}, tuned alike"
        forms.append(replace(rival, label=label, options={**rival.options, **shared}))
    default = resolve(rival.method).default_population
    differs = any(default(c.problem.dim, c.evaluations) != c.population for c in contest.cells)
    if rival.population is None and differs:
        forms += [replace(form, label=form.label + _OWN_POPULATION) for form in forms]
    return forms


def _study(contest: Contest, setting: Reading, runs: int) -> Study:
    method = replace(contest.method, options={**contest.method.options, **setting})
    rivals = [form for rival in contest.rivals for form in _forms(contest, rival, setting)]
    parts = []
    for cell in contest.cells:
        problems = {cell.label: off_center(cell.problem)}
        target = None if cell.problem.optimum is None else SOLVED
        for entrant in (method, *rivals):
            population = None if entrant.label.endswith(_OWN_POPULATION) else cell.population
            settings = {"max_evals": cell.evaluations, "population": population, "rescale": False}
            parts.append(Part(entrant, problems, runs, target, settings))
    return Study(tuple(parts), contest.details)
