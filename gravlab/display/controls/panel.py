"""A panel of controls under a picture, and what stands in for both where no one is watching.

The browser reports only what a person has changed, by name, as a number or as the index of a
choice. `settings` turns that report into the values that the picture is drawn from.
"""

import base64
import html
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from numbers import Integral
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets
import traitlets
from IPython import get_ipython
from IPython.display import display

from gravlab.checks import is_number, require
from gravlab.display.controls.idle import between_cells

Changes = Mapping[str, float]
FIRST: Any = object()  # an input starts at its own value, or at its first choice

# In a reopened notebook JupyterLab prefers a dead widget's error to the PNG beside it. This output
# comes before the widget's, and shows in its place for as long as no live widget stands there.
_UNDERSTUDY = """<style>
.jp-OutputArea-child .gravlab-understudy { display: block !important; }
.jp-OutputArea-child:has(.gravlab-understudy):has(+ * .gravlab-alive),
.jp-OutputArea-child:has(.gravlab-understudy) + :not(:has(.gravlab-alive)) { display: none; }
</style><div hidden class="gravlab-understudy tex2jax_ignore mathjax_ignore">CONTENT</div>"""


@dataclass(frozen=True)
class Slider:
    """A number from `low` to `high`. It is an int when the ends, value and step all are.

    Without a value it starts at `low`, or in `Lab.live` at the notebook's parameter.
    help: a short line that stands under the label.
    """

    label: str
    low: float
    high: float
    value: Any = None
    step: float | None = None
    log: bool = False
    help: str = ""

    def __post_init__(self) -> None:
        if self.value is None:
            object.__setattr__(self, "value", self.low)
        if not -math.inf < self.low < self.high < math.inf:
            raise ValueError(f"{self.label}: low must be below high, and both finite")
        if not self.low <= self.value <= self.high:
            raise ValueError(f"{self.label}: {self.value} is not in [{self.low}, {self.high}]")
        if self.log and self.low <= 0:
            raise ValueError(f"{self.label}: a log slider must start above 0")
        if self.step is not None and not self.step > 0:
            raise ValueError(f"{self.label}: step must be above 0")

    @property
    def whole(self) -> bool:
        numbers = (self.low, self.high, self.value, self.step or 1)
        return all(isinstance(number, Integral) for number in numbers)


@dataclass(frozen=True)
class Menu:
    """A choice in words: `choices` gives the meaning of each value."""

    label: str
    choices: Mapping[Any, str]
    help: str = ""


@dataclass(frozen=True)
class Choice:
    """One of `values`, shown under `names`. `value` is the index of the one chosen at first."""

    label: str
    names: Sequence[str]
    values: Sequence[Any]
    value: int = 0
    help: str = ""


@dataclass(frozen=True)
class Control:
    """An input and how the panel presents it."""

    name: str
    input: Slider | Choice
    symbol: str = ""  # as in the equations; what follows an underscore is a subscript
    note: str = ""  # where the default comes from
    default: float | None = None  # where the reset button puts it; None leaves it alone
    section: str = ""
    folded: bool = False

    def read(self, changes: Changes) -> Any:
        raw = changes.get(self.name, self.input.value)
        if isinstance(self.input, Choice):
            return self.input.values[int(raw)]
        raw = min(max(raw, self.input.low), self.input.high)  # its range may have changed
        return round(raw) if self.input.whole else float(raw)

    def extremes(self) -> Iterable[float]:
        """Both ends of a slider, or every choice."""
        if isinstance(self.input, Choice):
            return range(len(self.input.values))
        return self.input.low, self.input.high

    def to_json(self) -> dict[str, Any]:
        shared = {key: value for key, value in vars(self).items() if key != "input"}
        if isinstance(given := self.input, Choice):
            shown = {"label": given.label, "help": given.help, "names": [*given.names]}
            return shared | shown | {"value": given.value}
        return shared | asdict(given) | {"whole": given.whole}


def as_input(
    name: str, given: Slider | Menu | Sequence[Any], start: Any = FIRST
) -> Slider | Choice:
    """What a notebook gave for a control. It is widened, if need be, to reach `start`."""
    if isinstance(given, Slider):
        if start is FIRST:
            return given
        require(is_number(start), f"The parameter {name} must be a number, not {start!r}.")
        require(start > 0 or not given.log, f"The parameter {name} must be above 0, not {start}.")
        return replace(given, low=min(given.low, start), high=max(given.high, start), value=start)
    if isinstance(given, Menu):
        names = [f"{value}: {meaning}" for value, meaning in given.choices.items()]
        choice = Choice(given.label, names, list(given.choices), help=given.help)
    else:
        require(
            isinstance(given, Sized) and not isinstance(given, str) and len(given) > 0,
            f"{name} must be a Slider or a list of choices (or a Menu), not {given!r}.",
        )
        names = [getattr(value, "__name__", str(value)) for value in given]
        choice = Choice(name.replace("_", " "), names, list(given))
    if start is FIRST:
        return choice
    if start in choice.values:
        return replace(choice, value=choice.values.index(start))
    return replace(choice, names=[str(start), *names], values=[start, *choice.values])


def settings(controls: Iterable[Control], changes: Changes) -> dict[str, Any]:
    return {control.name: control.read(changes) for control in controls}


def validate(controls: Iterable[Control], draw: Callable[[Changes], object]) -> None:
    """Under GRAVLAB_VALIDATE=1, draw with each control at its extremes, and let failures out.

    A widget's callback cannot fail a cell, so without this papermill passes a broken slider.
    """
    if os.environ.get("GRAVLAB_VALIDATE") != "1":
        return
    for control in controls:
        for raw in control.extremes():
            if raw == control.input.value:
                continue
            changes = {control.name: raw}
            try:
                draw(changes)
            except Exception as error:
                where = f"{control.name} = {control.read(changes)!r}"
                raise RuntimeError(f"The figure fails at {where}: {_describe(error)}") from error


class Panel(anywidget.AnyWidget):
    """Calls `redraw(changes)` when a control moves, and shows its failure as a message.

    actions: what each button does, by its label. `buttons` lists those that are on offer.
    """

    _esm = Path(__file__).with_name("panel.js").read_text(encoding="utf-8")
    _css = Path(__file__).with_name("panel.css").read_text(encoding="utf-8")

    controls: Any = traitlets.List().tag(
        sync=True, to_json=lambda controls, _: [control.to_json() for control in controls]
    )
    changes: Any = traitlets.Dict().tag(sync=True, echo_update=False)
    answered: Any = traitlets.Dict().tag(sync=True)  # the last changes that were dealt with
    while_dragging = traitlets.Bool(False).tag(sync=True)
    message = traitlets.Unicode().tag(sync=True)
    code = traitlets.Unicode().tag(sync=True)
    buttons: Any = traitlets.List().tag(sync=True)
    notice = traitlets.Unicode().tag(sync=True)  # what a button has done

    def __init__(
        self,
        redraw: Callable[[Changes], None],
        actions: Mapping[str, Callable[[], None]] | None = None,
        **state: Any,
    ) -> None:
        super().__init__(**state)
        self._redraw = redraw
        self._actions = actions or {}
        self.on_msg(self._pressed)

    def _pressed(self, _widget: object, content: dict[str, str], _buffers: object) -> None:
        between_cells(partial(self.press, content["button"]))

    def press(self, button: str) -> None:
        try:
            self._actions[button]()
        except Exception as error:
            self.message = _describe(error)

    @traitlets.observe("changes")
    def _moved(self, _: object) -> None:
        between_cells(self._answer)

    def _answer(self) -> None:
        with self.hold_sync():
            self.answered = self.changes
            self.message = self.notice = ""
            try:
                self._redraw(self.changes)
            except Exception as error:
                stale = "The picture is from the last settings that worked."
                self.message = f"{_describe(error)}\n{stale}"


class Interactive:
    """A cell's result: a widget for a person at a live kernel, and a PNG for everyone else.

    Under papermill no widget is made at all, so the saved notebook holds no widget state.
    below: HTML that belongs under the PNG.
    """

    def __init__(
        self, caption: str, png: bytes, build: Callable[[], ipywidgets.Widget], below: str = ""
    ) -> None:
        self.caption, self.png, self.below = caption, png, below
        self._build = build

    @cached_property
    def widget(self) -> ipywidgets.Widget:
        return self._build().add_class("gravlab-alive")

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, Any], dict[str, Any]]:
        live = self.widget._repr_mimebundle_() if _someone_is_watching() else {}
        live = live[0] if isinstance(live, tuple) else live  # anywidget adds metadata
        bundle = live | {"text/plain": self.caption, "image/png": self.png}
        return bundle, {"image/png": {"alt": self.caption}}

    def _ipython_display_(self) -> None:
        bundle, metadata = self._repr_mimebundle_()
        bundle["image/png"] = encoded = base64.b64encode(self.png).decode()
        if watched := _someone_is_watching():
            image = f'<img alt="{html.escape(self.caption)}" src="data:image/png;base64,{encoded}">'
            display({"text/html": _UNDERSTUDY.replace("CONTENT", image + self.below)}, raw=True)
        display(bundle, metadata=metadata, raw=True)
        if self.below and not watched:
            display({"text/html": self.below}, raw=True)


def _someone_is_watching() -> bool:
    # Front ends offer to answer input(); papermill and nbconvert say that they cannot.
    kernel = getattr(get_ipython(), "kernel", None)
    return kernel is not None and bool(kernel.get_parent().get("content", {}).get("allow_stdin"))


def _describe(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
