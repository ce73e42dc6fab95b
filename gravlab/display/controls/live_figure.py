"""One live figure: how it is drawn, its pictures by setting, and its widgets."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import ipywidgets
import pandas as pd
from matplotlib.figure import Figure

from gravlab.checks import unknown
from gravlab.display.controls.panel import Panel
from gravlab.display.figures import tables
from gravlab.evidence import claims
from gravlab.evidence.claims import Claim
from gravlab.evidence.run_tables import cases_of

REMEMBERED = 50  # pictures of each figure


@dataclass(frozen=True)
class Picture:
    png: bytes
    words: str  # HTML for beneath it
    given: Mapping[str, Any]  # what it was drawn from: the controls' values, and the trials
    status: str = ""
    final: bool = True


class LiveFigure:
    """Its widgets exist only once a person sees it."""

    def __init__(
        self, name: str, draw: Callable[..., Figure], claim: Callable[..., Any] | None
    ) -> None:
        self.name, self._draw, self._claim = name, draw, claim
        self.pictures: dict[str, Picture] = {}
        self.panel: Any = None

    def asks_for(self, name: str) -> bool:
        functions = [function for function in (self._draw, self._claim) if function]
        return any(name in inspect.signature(function).parameters for function in functions)

    def draw(self, given: Mapping[str, Any]) -> Figure:
        return _call(self._draw, given)

    def beneath(self, given: Mapping[str, Any], full: bool, final: bool = True) -> str:
        """full: the study is as large as the paper's. final: all of its trials are in."""
        if self._claim is None:
            return ""
        found = _call(self._claim, given)
        parts = list(found) if isinstance(found, list | tuple) else [found]
        if not (full and final):
            parts = [claims.unless_underpowered(p) if isinstance(p, Claim) else p for p in parts]
        return tables.beneath("" if final else _covered(given["runs"]), *parts)

    def remember(self, setting: Mapping[str, Any], picture: Picture) -> None:
        self.pictures[repr(setting)] = picture
        if len(self.pictures) > REMEMBERED:
            del self.pictures[list(self.pictures)[1]]  # the first is the notebook's own

    def build(self, panel: Panel, first: Picture) -> ipywidgets.Widget:
        self.panel = panel
        self.status = ipywidgets.Label().add_class("gravlab-status")
        self.image = ipywidgets.Image().add_class("gravlab-figure")
        self.words = ipywidgets.HTML().add_class("gravlab-words")
        self.show(first)
        frame = ipywidgets.HBox([self.image]).add_class("gravlab-pictures")
        return ipywidgets.VBox([panel, self.status, frame, self.words]).add_class("gravlab-live")

    def show(self, picture: Picture) -> None:
        self.shown = picture
        self.panel.notice = ""  # what was saved is another picture
        self.image.value = picture.png
        self.words.value = picture.words
        self.status.value = picture.status


def _covered(runs: pd.DataFrame) -> str:
    """Which test cases a comparison of unfinished trials speaks of."""
    has_runs = runs.groupby([cases_of(runs), runs.method], sort=False).nfev.count() > 0
    covered = has_runs.groupby(level=0, sort=False).all()
    if covered.all():
        return "From the trials so far:"
    if not covered.any():
        return "So far, no test case has runs of every method."
    return f"From the trials so far, which cover only {'; '.join(covered.index[covered])}:"


def _call(function: Callable[..., Any], given: Mapping[str, Any]) -> Any:
    arguments = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if name in given:
            arguments[name] = given[name]
        elif parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD:
            raise unknown("argument of a live figure:", name, given)
    return function(**arguments)
