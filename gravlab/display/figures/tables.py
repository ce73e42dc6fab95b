"""Tables and verdicts as HTML, in which a user's text stays text."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gravlab.display.figures.scales import number
from gravlab.evidence import claims, readings
from gravlab.evidence.contests import Match
from gravlab.evidence.verdicts import ANSWERS

_SIGNS = {"replicated": "✔", "not replicated": "✘"}
_MARK = "\ue000"  # a private character, which pandas passes on while it escapes the rest
_MARKED = '<td style="background: #0072B233; font-weight: 600">'
_AS_TEXT = "tex2jax_ignore mathjax_ignore"  # "$x$" is no formula here
_CHANCE = (
    "The chance is how often one run ends better than one of the rival’s, with its 95% interval. "
    "The three counts are the test cases won, tied and lost."
)
_PLACEBO = (
    "A placebo is a method without the paper’s idea. If it meets a claim too, that claim is no "
    "evidence for the idea."
)


def table(
    rows: pd.DataFrame, digits: int = 3, marked: Any = None, fold: bool = False, prose: bool = False
) -> str:
    """marked: True for each cell to highlight. prose: the cells hold words, and align left."""
    shown = rows.map(lambda value: _cell(value, digits))
    if isinstance(marked, pd.DataFrame):
        marked = marked.reindex(index=rows.index, columns=rows.columns).eq(True)
    if marked is not None:
        shown = shown.mask(np.asarray(marked, dtype=bool), _MARK + shown)
    page = shown.to_html(index=any(rows.index.names), border=0, classes=_AS_TEXT)
    page = "".join(line.strip() for line in page.splitlines()).replace(f"<td>{_MARK}", _MARKED)
    page = page.replace('halign="left"', 'style="text-align: center; border-bottom: 1px solid"')
    if prose:
        for tag in ("td", "th"):
            page = page.replace(f"<{tag}>", f'<{tag} style="text-align: left">')
    return (
        f"<details><summary>Show all {len(rows)} rows</summary>{page}</details>" if fold else page
    )


def this_run(scale: str, changed: str) -> str:
    """A notebook's first output. changed: the parameters that differ from their defaults."""
    size = {"paper": "paper scale (the full protocol)", "quick": "quick scale (a smaller study)"}
    parameters = "the default parameters"
    if changed:
        parameters = f"<b>{html.escape(changed)}</b>, and the defaults otherwise"
    return f'<p class="{_AS_TEXT}"><i>This run is at {size[scale]}, with {parameters}.</i></p>'


def verdicts(rows: pd.DataFrame) -> str:
    """The rows of claims.csv."""
    shown = rows.drop(columns=["paper", "scale", "not_default"])
    shown["verdict"] = rows.verdict.map(_signed)
    for flag in ("assumed", "holm", "both_solved"):
        shown[flag] = shown[flag].map({True: "yes", False: "no"}).fillna("")
    shown = shown.rename(columns={"holm": "survives Holm", "both_solved": "both solved"})
    return table(shown, fold=True, prose=True)


def answers(rows: pd.DataFrame) -> str:
    """The answers in the rows of headlines.csv, and on a click what was measured."""
    placebo = (rows.placebo_too + " (" + rows.placebo + ")").where(rows.placebo_too != "", "–")
    shown = {
        "claim": rows.claim,
        "Do we get it?": rows.as_described + ", " + rows.basis,
        "Does a placebo too?": placebo,
        "In a fair contest?": rows.fair_contest.replace("", "–"),
    }
    measured = rows[["claim", *(f"{answer}_measured" for answer in ANSWERS)]].replace("", "–")
    details = table(measured.set_axis(list(shown), axis="columns"), prose=True) + _small(_CHANCE)
    page = table(pd.DataFrame(shown), prose=True) + _small(_PLACEBO)
    return f"{page}<details><summary>What was measured</summary>{details}</details>"


def matches(found: Sequence[Match]) -> str:
    """A row for each method and rival in fair contests."""
    rows = []
    for match in found:
        one = match.comparison
        method = f"{match.method}, tuned" if match.setting else match.method
        speed = "–" if np.isnan(one.speed) else f"{number(one.speed)} × the rival’s"
        rows.append((method, one.rival, one.word, one.chance_in_words, one.counts_in_words, speed))
    columns = [
        "method",
        "against",
        "it is",
        "chance",
        "won–tied–lost",
        "evaluations where both solve",
    ]
    tuned = {f"{m.method} is tuned to {readings.describe(m.setting)}." for m in found if m.setting}
    return table(pd.DataFrame(rows, columns=columns), prose=True) + _small(_CHANCE, *sorted(tuned))


def questions(asked: Mapping[str, readings.Effect]) -> str:
    rows = [(q, e.answer.replace(" ", "\u00a0"), e.in_words) for q, e in asked.items()]
    return table(pd.DataFrame(rows, columns=["question", "answer", "measured"]), prose=True)


def open_choices(choices: readings.Choices) -> str:
    rows = [
        (name.replace("_", " "), str(choice), readings.text(choice.printed), choice.source)
        for name, choice in choices.items()
    ]
    page = table(pd.DataFrame(rows, columns=["choice", "range", "judged at", "source"]), prose=True)
    return f"<details><summary>The open choices, and where they come from</summary>{page}</details>"


def beneath(*parts: str | pd.DataFrame | claims.Claim) -> str:
    """What stands under a figure: sentences, small tables and claims."""
    page = ""
    for part in parts:
        if isinstance(part, pd.DataFrame):
            page += table(part, prose=True)
        elif isinstance(part, claims.Claim):
            text = html.escape(f"{part.claim} ({part.measured})")
            page += f'<div class="{_AS_TEXT}"><b>{_signed(part.verdict)}</b>: {text}</div>'
        elif part:
            page += f'<p class="{_AS_TEXT}">{html.escape(part)}</p>'
    return page


def _small(*sentences: str) -> str:
    return f'<p class="{_AS_TEXT}"><small>{html.escape(" ".join(sentences))}</small></p>'


def _cell(value: Any, digits: int) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    return f"{value:.{digits}g}" if isinstance(value, float | np.floating) else str(value)


def _signed(verdict: str) -> str:
    return f"{_SIGNS[verdict]}\u00a0{verdict}" if verdict in _SIGNS else verdict
