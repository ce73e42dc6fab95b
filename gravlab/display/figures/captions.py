"""Sentences that say what a figure's trials measured. They hold no verdict on a paper."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from gravlab.display.figures.plots import FIRM
from gravlab.display.figures.style import label
from gravlab.evidence import claims
from gravlab.evidence.headlines import listed
from gravlab.evidence.statistics import FEWEST_TRIALS, rank_sum

Errors = dict[Any, pd.Series]  # by method, problem and dimension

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
    enough = _testable(runs)
    sentences = []
    undecided = 0
    for rival in rivals:
        counts = _outcomes(enough, ours, rival)
        undecided += counts["level"]
        if counts:
            sentences.append(_sentence(counts, _name(ours), _name(rival), cases))
    if not sentences:
        return f"A test needs {FEWEST_TRIALS} runs of each method."
    fewest = _fewest_runs(enough, [ours, *rivals])
    if undecided and fewest < FIRM:
        sentences.append(f"With only {fewest} runs, a tie can hide a difference.")
    return " ".join(sentences)


def in_brief(runs: pd.DataFrame, ours: str, rivals: Sequence[str]) -> str:
    """The gist of `wins`: whom `ours` beats on most problems, and to whom it loses on most.

    It is empty if there are too few runs for a test.
    """
    enough = _testable(runs)
    found: dict[str, list[str]] = {"beats": [], "loses to": [], "neither beats nor loses to": []}
    for rival in rivals:
        counts = _outcomes(enough, ours, rival)
        if 2 * counts["better"] > counts.total():
            found["beats"].append(_name(rival))
        elif 2 * counts["worse"] > counts.total():
            found["loses to"].append(_name(rival))
        elif counts:
            found["neither beats nor loses to"].append(_name(rival))
    clauses = [f"{verb} {listed(names)}" for verb, names in found.items() if names]
    if not clauses:
        return ""
    if len(clauses) > 1:
        clauses[-1] = f"and {clauses[-1]}"
    gist = f"{_name(ours)} {', '.join(clauses)}"
    fewest = _fewest_runs(enough, [ours, *rivals])
    if found["neither beats nor loses to"] and fewest < FIRM:
        gist += f", though {fewest} runs may be too few to show a difference"
    return f"{gist}."


def on_balance(runs: pd.DataFrame, ours: str, rivals: Sequence[str]) -> str:
    """The gist of `wins` where ties are many: whether `ours` wins or loses more often.

    It is empty if there are too few runs for a test.
    """
    enough = _testable(runs)
    ahead, behind, level = [], [], []
    for rival in rivals:
        counts = _outcomes(enough, ours, rival)
        if counts["better"] > counts["worse"]:
            ahead.append(_name(rival))
        elif counts["better"] < counts["worse"]:
            behind.append(_name(rival))
        elif counts:
            level.append(_name(rival))
    balances = {
        "wins more often than it loses": ahead,
        "loses more often than it wins": behind,
        "wins as often as it loses": level,
    }
    return " ".join(
        f"Against {listed(names)}, {_name(ours)} {balance}."
        for balance, names in balances.items()
        if names
    )


def _testable(runs: pd.DataFrame) -> Errors:
    errors = runs.dropna(subset="fun").groupby(["method", "problem", "dim"]).error
    return {key: values for key, values in errors if len(values) >= FEWEST_TRIALS}


def _fewest_runs(errors: Errors, methods: Sequence[str]) -> int:
    return min(len(values) for (method, _, _), values in errors.items() if method in methods)


def _outcomes(errors: Errors, ours: str, rival: str) -> Counter[str]:
    return Counter(
        _outcome(own, errors[rival, problem, dim])
        for (method, problem, dim), own in errors.items()
        if method == ours and (rival, problem, dim) in errors
    )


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
        text += f" (both reach the optimum in {counts['solved']} of the ties)"
    return f"{text}."
