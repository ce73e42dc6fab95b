"""An answer to a question about a claim. It stands only if two seeds give it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from gravlab.evidence.readings import Effect, Reading, Rule, apply_rule
from gravlab.trials import Study

YES, IF_TUNED, TOO_CLOSE, NO = "yes", "if tuned", "too close", "no"
BEST_FIRST = (YES, IF_TUNED, TOO_CLOSE, NO)

RunStudies = Callable[..., list[pd.DataFrame]]  # gives a table of trials for each study


@dataclass(frozen=True)
class Answer:
    """Both fields are empty where the question does not apply."""

    word: str = ""
    measured: str = ""


def agreed(words: Iterable[str]) -> str:
    """The word that all seeds gave, or "too close" if they disagree."""
    distinct = set(words)
    return distinct.pop() if len(distinct) == 1 else TOO_CLOSE


def ask(
    study: Study, rule: Rule, run: RunStudies, seeds: Sequence[int], reading: Reading
) -> Answer:
    """Run the study on each seed, and apply the rule to each."""
    studies = [replace(study, seed=seed) for seed in seeds]
    effects = [
        apply_rule(rule, runs, reading, seeded)
        for runs, seeded in zip(run(*studies), studies, strict=True)
    ]
    measured = [f"Seed {seed}: {_measured(e)}." for seed, e in zip(seeds, effects, strict=True)]
    return Answer(agreed(map(_word, effects)), " ".join(measured))


def _word(effect: Effect) -> str:
    if _turns_on_solved_cells(effect):
        return TOO_CLOSE
    return YES if effect.holds else NO


def _measured(effect: Effect) -> str:
    if effect.every_cell and _turns_on_solved_cells(effect):
        return f"{effect.measured} (with the solved cells, {effect.every_cell.measured})"
    return effect.measured


def _turns_on_solved_cells(effect: Effect) -> bool:
    """Whether counting the cells that both sides solve, as papers do, gives the other result."""
    return effect.every_cell is not None and bool(effect.every_cell.holds) != bool(effect.holds)
