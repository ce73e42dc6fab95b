"""Sentences that say what a figure's trials measured. They hold no verdict on a paper."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from gravlab.display.figures.plots import FIRM
from gravlab.display.figures.style import label
from gravlab.evidence import claims
from gravlab.evidence.headlines import listed
from gravlab.evidence.statistics import FEWEST_TRIALS, rank_sum

_OUTCOMES = {
    "better": "{ours} ends better than {rival}.",
    "worse": "{ours} ends worse than {rival}.",
    "level": "A test cannot tell {ours} from {rival}.",
    "solved": "{ours} and {rival} both solve it (errors under 1e-8).",
}


def medians(runs: pd.DataFrame) -> str:
    """Each method's median error, on one problem."""
    errors = runs.groupby("method", sort=False).error.median().dropna()
    each = [f"{error:.2g} for {_name(str(method))}" for method, error in errors.items()]
    return f"The median error is {listed(each)}." if each else ""


def wins(runs: pd.DataFrame, ours: str, rivals: Sequence[str], cases: str = "functions") -> str:
    """On how many problems a rank-sum test puts `ours` ahead of each rival, and behind it.

    cases: what the sentence calls the problems.
    """
    errors = dict(list(runs.dropna(subset="fun").groupby(["method", "problem", "dim"]).error))
    enough = {key: values for key, values in errors.items() if len(values) >= FEWEST_TRIALS}
    sentences = []
    undecided = 0
    for rival in rivals:
        counts = Counter(
            _outcome(own, enough[rival, problem, dim])
            for (method, problem, dim), own in enough.items()
            if method == ours and (rival, problem, dim) in enough
        )
        undecided += counts["level"]
        if counts:
            sentences.append(_sentence(counts, _name(ours), _name(rival), cases))
    if not sentences:
        return f"A test needs {FEWEST_TRIALS} runs of each method."
    fewest = min(len(values) for key, values in enough.items() if key[0] in (ours, *rivals))
    if undecided and fewest < FIRM:
        sentences.append(f"With only {fewest} runs, a tie can hide a difference.")
    return " ".join(sentences)


def _name(method: str) -> str:
    return "random search" if method == "random" else label(method)


def _outcome(ours: pd.Series, theirs: pd.Series) -> str:
    if claims.both_solved(ours, theirs):
        return "solved"
    test = rank_sum(ours, theirs)
    if test.p >= claims.SIGNIFICANCE:
        return "level"
    return "better" if test.effect < 0 else "worse"


def _sentence(counts: Counter[str], ours: str, rival: str, cases: str) -> str:
    if counts.total() == 1:
        (outcome,) = counts
        return _OUTCOMES[outcome].format(ours=ours, rival=rival)
    won, lost, tied = counts["better"], counts["worse"], counts["level"] + counts["solved"]
    text = f"Against {rival}, {ours} wins on {won} of {counts.total()} {cases}"
    text += f", loses on {lost} and ties on {tied}"
    if counts["solved"]:
        text += f" (on {counts['solved']}, both reach the optimum)"
    return f"{text}."
