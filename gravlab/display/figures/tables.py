"""Tables and verdicts as HTML, in which a user's text stays text."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gravlab.evidence import claims, conclusions, readings
from gravlab.evidence.answers import Answer
from gravlab.evidence.headlines import ANSWERS

_SIGNS = {"replicated": "✔", "not replicated": "✘", "holds": "✔", "fails": "✘", "depends": "◐"}
_MARK = "\ue000"  # a private character, which pandas passes on while it escapes the rest
_MARKED = '<td style="background: #0072B233; font-weight: 600">'
_AS_TEXT = "tex2jax_ignore mathjax_ignore"  # "$x$" is no formula here
_KEY = (
    "<b>As described</b>: does it hold in the paper’s own experiment? "
    "<b>Placebo too</b>: does it also hold with the paper’s idea taken out? If so, it is no "
    "evidence for the idea. <b>Fair contest</b>: does it hold with equal evaluations, sound rivals "
    "and no optimum at the center? A dash means that the question does not apply."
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
    """The three answers in the rows of headlines.csv, with a key to them."""
    shown = []
    for row in rows.to_dict("records"):
        shown.append([row["claim"], *(answer or "–" for answer in conclusions.in_words(row))])
    columns = ["main claim", "as described", "placebo too", "fair contest"]
    source = (
        "the published answers"
        if "published" in set(rows.get("source", ()))
        else "this run’s answers"
    )
    key = f"<p><small>These are {source}. {_KEY}</small></p>"
    return table(pd.DataFrame(shown, columns=columns), prose=True) + key


def conclusion(summary: pd.DataFrame, rows: pd.DataFrame) -> str:
    """A paper's two sentences from summary.csv, above its rows of headlines.csv."""
    page = ""
    for paper in summary.itertuples():
        for question, sentence in (
            ("Did we get the paper’s result?", paper.replication),
            ("Is the method better?", paper.better),
        ):
            if sentence:
                page += f'<p class="{_AS_TEXT}"><b>{question}</b> {html.escape(str(sentence))}</p>'
    return page + answers(rows) if len(rows) else page


def evidence(rows: pd.DataFrame) -> str:
    """Each answer in the rows of headlines.csv, with what was measured."""
    page = ""
    for row in rows.to_dict("records"):
        names = f"as described, {row['basis']}", f"placebo too ({row['placebo']})", "fair contest"
        asked = {
            name: Answer(row[column], row[f"{column}_measured"])
            for name, column in zip(names, ANSWERS, strict=True)
        }
        page += f'<p class="{_AS_TEXT}"><b>{html.escape(row["claim"])}</b></p>'
        page += questions({name: answer for name, answer in asked.items() if answer.word})
    return page


def questions(asked: Mapping[str, Answer], heading: str = "question") -> str:
    rows = [(question, a.word.replace(" ", "\u00a0"), a.measured) for question, a in asked.items()]
    return table(pd.DataFrame(rows, columns=[heading, "answer", "measured"]), prose=True)


def headlines(rows: pd.DataFrame) -> str:
    """What the rows of headlines.csv say of the readings."""
    shown = {
        "main claim": rows.claim,
        "verdict": rows.verdict.map(_signed),
        "holds in": rows.holds.astype(str) + " of " + rows.readings.astype(str) + " readings",
        "as printed": rows.as_printed.map(_signed),
        "best case": rows.best_case.map(_signed),
        "choices that matter most": rows.decided_by,
    }
    return table(pd.DataFrame(shown), prose=True)


def open_choices(choices: readings.Choices) -> str:
    rows = [
        (name.replace("_", " "), str(choice), readings.text(choice.printed), choice.source)
        for name, choice in choices.items()
    ]
    columns = ["open choice", "range", "nearest to the text", "source"]
    return table(pd.DataFrame(rows, columns=columns), prose=True)


def confirmations(findings: Sequence[readings.Finding]) -> str:
    """What the full protocol measured, and which reading the best case is."""
    rows = []
    for found in findings:
        departures = {
            name: value
            for name, value in found.best.items()
            if value != found.choices[name].printed
        }
        full = [
            f"{'✔' if e.holds else '✘'} {e.measured}" for e in (found.as_printed, found.best_case)
        ]
        rows.append((found.claim, *full, readings.describe(departures) or "nothing"))
    columns = ["main claim", "nearest to the text", "best case (searched for)", "what it changes"]
    return table(pd.DataFrame(rows, columns=columns), prose=True)


def beneath(found: claims.Claim | Sequence[claims.Claim] | str) -> str:
    """What stands under a figure: a sentence, a few claims, or the tally of many."""
    if isinstance(found, str):
        return f'<p class="{_AS_TEXT}">{html.escape(found)}</p>'
    found = [found] if isinstance(found, claims.Claim) else list(found)
    lines = "".join(
        f'<div class="{_AS_TEXT}"><b>{_signed(c.verdict)}</b>: {html.escape(c.claim)} '
        f"({html.escape(c.measured)})</div>"
        for c in found
    )
    tally = f"{len(found)} claims: {claims.tally(claim.verdict for claim in found)}"
    return lines if len(found) <= 4 else f"<details><summary>{tally}</summary>{lines}</details>"


def _cell(value: Any, digits: int) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    return f"{value:.{digits}g}" if isinstance(value, float | np.floating) else str(value)


def _signed(verdict: str) -> str:
    return f"{_SIGNS[verdict]}\u00a0{verdict}" if verdict in _SIGNS else verdict
