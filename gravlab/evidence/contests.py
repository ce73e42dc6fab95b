"""The fair contest: one budget for all, no optimum at the center, and rivals at their best.

`Referee` is the way to use this module, and docs/verdicts.md gives the reason for each rule.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gravlab.checks import require, whole_number
from gravlab.evidence.answers import (
    BEST_FIRST,
    IF_TUNED,
    NO,
    TOO_CLOSE,
    YES,
    Answer,
    RunStudies,
    agreed,
)
from gravlab.evidence.claims import SIGNIFICANCE, SOLVED
from gravlab.evidence.readings import Choices, Reading, describe, sample
from gravlab.evidence.statistics import rank_sum
from gravlab.methods import resolve
from gravlab.problems import Problem, is_centered, shifted
from gravlab.trials import Study, Variant
from gravlab.trials.study import Part

SHIFT = 0.1  # how far a central optimum moves, as a share of the range
MOST_SETTINGS = 16  # that a method may try when it does not win as described
SCREENING_RUNS = 8  # of each such setting in each cell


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


def faster_or_closer(ours: pd.DataFrame, theirs: pd.DataFrame) -> float:
    """Our lead in one cell, from −1 to 1 (Cliff's δ), or 0 if the rank-sum test finds none.

    Runs that reach an error of 1e-8 rank first, by their evaluations, and the rest by their value.
    """
    test = rank_sum(_standing(theirs), _standing(ours))
    return test.effect if test.p < SIGNIFICANCE else 0.0


def _standing(runs: pd.DataFrame) -> np.ndarray:
    error = runs.error.to_numpy()
    if np.isnan(error).all():  # the optimum is unknown
        return np.where(runs.maxcv > 0, np.inf, runs.fun)
    return np.where(error <= SOLVED, -1 / runs.nfev.to_numpy(), error)


@dataclass(frozen=True)
class Contest:
    """A method against rivals, all of which it must beat.

    tuning: the method's own open choices, by the names of its options.
    parent: the label of the rival that the method is built on. It may use a tuned option too.
    screening: the cells on which settings are tried, if not all.
    lead: compares two methods' trials in one cell, as `faster_or_closer` does.
    details: the columns that `lead` needs, such as "x".
    everywhere: the claim is a win in every cell, and not only in most.
    name: what a sentence calls the method here, if not by its label.
    """

    method: Variant
    rivals: Sequence[Variant]
    cells: Sequence[Cell]
    tuning: Choices = field(default_factory=dict)
    parent: str = ""
    screening: Sequence[Cell] = ()
    lead: Callable[[pd.DataFrame, pd.DataFrame], float] = faster_or_closer
    details: tuple[str, ...] = ()
    everywhere: bool = False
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
class Score:
    """The cells that the method won, tied and lost on one seed, against one form of a rival."""

    rival: str
    form: str
    seed: int
    won: int
    tied: int
    lost: int
    mean_lead: float

    @classmethod
    def of(cls, leads: Sequence[float], rival: str, form: str, seed: int) -> "Score":
        """From the method's lead in each cell."""
        won = sum(lead > 0 for lead in leads)
        lost = sum(lead < 0 for lead in leads)
        return cls(rival, form, seed, won, len(leads) - won - lost, lost, sum(leads) / len(leads))

    def __str__(self) -> str:
        return f"{self.won}–{self.tied}–{self.lost}"

    def word(self, everywhere: bool) -> str:
        if everywhere:
            return YES if self.tied + self.lost == 0 else NO
        if self.won > self.tied + self.lost:
            return YES
        return NO if self.lost >= self.won else TOO_CLOSE


@dataclass(frozen=True)
class Result:
    """`tuned` and `setting` are empty if the method won as described, or has nothing to tune."""

    contest: Contest
    described: list[Score]
    tuned: list[Score] = field(default_factory=list)
    setting: Reading = field(default_factory=dict)

    @property
    def untuned(self) -> str:
        """The answer before any tuning."""
        return self._word(self.described)

    @property
    def clearly_lost(self) -> bool:
        """Before any tuning, the method lost more than half of the cells on each seed."""
        return all(score.lost > score.won + score.tied for score in self._hardest(self.described))

    @property
    def answer(self) -> Answer:
        word = self.untuned
        measured = f"Cells won–tied–lost on each seed: {self._text(self.described)}."
        if self.tuned:
            tuned = self._word(self.tuned)
            word = min(word, IF_TUNED if tuned == YES else tuned, key=BEST_FIRST.index)
            measured += f" Tuned ({describe(self.setting)}): {self._text(self.tuned)}."
        return Answer(word, measured)

    def _hardest(self, scores: Sequence[Score]) -> list[Score]:
        """For each seed, the score that is worst for the method."""

        def harm(score: Score) -> tuple[int, int]:
            return BEST_FIRST.index(score.word(self.contest.everywhere)), score.lost - score.won

        seeds = dict.fromkeys(score.seed for score in scores)
        return [max((s for s in scores if s.seed == seed), key=harm) for seed in seeds]

    def _word(self, scores: Sequence[Score]) -> str:
        return agreed(score.word(self.contest.everywhere) for score in self._hardest(scores))

    def _text(self, scores: Sequence[Score]) -> str:
        texts = []
        for rival in self.contest.rivals:
            hardest = self._hardest([score for score in scores if score.rival == rival.label])
            texts.append(f"{' and '.join(map(str, hardest))} against {rival.label}")
        return "; ".join(texts)


@dataclass(frozen=True)
class Sizes:
    """How much a contest runs. Settings are screened on a seed that gives no answer."""

    runs: int
    seeds: tuple[int, int]
    screening_seed: int
    settings: int = MOST_SETTINGS


def play(contest: Contest, run: RunStudies, sizes: Sizes) -> Result:
    """Play as described. If that is no win, play again with the best of the screened settings."""
    result = Result(contest, _scores(contest, {}, run, sizes))
    if result.untuned == YES or not contest.tuning:
        return result
    setting = _best_setting(contest, run, sizes)
    return replace(result, tuned=_scores(contest, setting, run, sizes), setting=setting)


def off_center(problem: Problem) -> Problem:
    """Move an optimum outward by 10% of the range, if it lies within that of the center."""
    if not is_centered(problem):
        return problem
    offset = problem.argmin - problem.bounds.mean(axis=1)
    return shifted(problem, np.where(offset < 0, -SHIFT, SHIFT))


@dataclass(frozen=True)
class _Entrant:
    """One form of a rival, or the method itself."""

    label: str  # of the rival or the method
    form: Variant
    own_population: bool = False  # in place of the paper's


def _scores(contest: Contest, setting: Reading, run: RunStudies, sizes: Sizes) -> list[Score]:
    entrants = _entrants(contest, setting)
    studies = [_study(contest, entrants, sizes.runs, seed) for seed in sizes.seeds]
    scores = []
    for runs, seed in zip(run(*studies), sizes.seeds, strict=True):
        scores += _count(contest, entrants, runs, seed)
    return scores


def _best_setting(contest: Contest, run: RunStudies, sizes: Sizes) -> Reading:
    """The setting that wins the most cells against its hardest rival, on a small protocol."""
    small = replace(contest, cells=contest.screening or contest.cells)
    count = min(sizes.runs, SCREENING_RUNS)
    seed = sizes.screening_seed
    settings = sample(contest.tuning, sizes.settings)
    fields = [_entrants(small, setting) for setting in settings]
    tables = run(*(_study(small, entrants, count, seed) for entrants in fields))
    merits = []
    for entrants, runs in zip(fields, tables, strict=True):
        scores = _count(small, entrants, runs, seed)
        fewest_wins = min(score.won for score in scores)
        merits.append((fewest_wins, sum(score.mean_lead for score in scores) / len(scores)))
    return settings[merits.index(max(merits))]


def _entrants(contest: Contest, setting: Reading) -> list[_Entrant]:
    """The method under this setting comes first, and then every form of every rival."""
    method = replace(contest.method, options={**contest.method.options, **setting})
    entrants = [_Entrant(method.label, method)]
    for rival in contest.rivals:
        forms = [rival]
        if rival.label == contest.parent and (shared := _shared(rival, setting)):
            options = {**rival.options, **shared}
            forms.append(replace(rival, label=f"{rival.label}, tuned alike", options=options))
        for form in forms:
            entrants.append(_Entrant(rival.label, form))
            if _has_another_population(form, contest.cells):
                own = replace(form, label=f"{form.label}, own population")
                entrants.append(_Entrant(rival.label, own, own_population=True))
    return entrants


def _shared(parent: Variant, setting: Reading) -> Reading:
    """The part of a setting that the parent has too, and that changes it."""
    options = {**resolve(parent.method).defaults, **parent.options}
    return {name: value for name, value in setting.items() if options.get(name, value) != value}


def _has_another_population(rival: Variant, cells: Sequence[Cell]) -> bool:
    if rival.population is not None:  # it has the one that it was given, in any cell
        return False
    default = resolve(rival.method).default_population
    return any(default(cell.problem.dim, cell.evaluations) != cell.population for cell in cells)


def _study(contest: Contest, entrants: Sequence[_Entrant], runs: int, seed: int) -> Study:
    parts = []
    for cell in contest.cells:
        problems = {cell.label: off_center(cell.problem)}
        target = None if cell.problem.optimum is None else SOLVED
        for entrant in entrants:
            # Without max_iter, every schedule is paced to the budget.
            settings = {
                "max_evals": cell.evaluations,
                "population": None if entrant.own_population else cell.population,
                "rescale": False,
            }
            parts.append(Part(entrant.form, problems, runs, target, settings))
    return Study(tuple(parts), contest.details, seed)


def _count(
    contest: Contest, entrants: Sequence[_Entrant], runs: pd.DataFrame, seed: int
) -> list[Score]:
    trials = dict(list(runs.groupby(["method", "problem"])))
    method, *rivals = entrants
    scores = []
    for rival in rivals:
        leads = [
            contest.lead(trials[method.label, cell.label], trials[rival.form.label, cell.label])
            for cell in contest.cells
        ]
        scores.append(Score.of(leads, rival.label, rival.form.label, seed))
    return scores
