"""Sliders for any matplotlib figure.

def draw(decay, scale):
    fig, ax = plt.subplots()
    ax.plot(100 * np.exp(-decay * np.linspace(0, 1)))
    ax.set_yscale(scale)
    return fig

sliders(draw, decay=Slider("α", 0.0, 40.0, 20.0), scale=["log", "linear"])
"""

import io
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets
import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from gravlab.display.controls.panel import (
    Changes,
    Control,
    Interactive,
    Menu,
    Panel,
    Slider,
    as_input,
    settings,
    validate,
)
from gravlab.display.figures.files import drawn

__all__ = ["Slider", "sliders"]


def sliders(draw: Callable[..., Figure], /, **inputs: Slider | Menu | Sequence[Any]) -> Interactive:
    """Show `draw(**values)` under one control for each keyword, and redraw when one is released.

    A keyword is a `Slider`, or a `Menu` or a list of choices of which the first is shown first. If
    the first figure fails, this call raises. A later failure appears beside the controls.
    """
    controls = [Control(name, as_input(name, given)) for name, given in inputs.items()]

    def render(changes: Changes) -> bytes:
        return _png(draw, settings(controls, changes))

    first = render({})
    validate(controls, render)

    def build() -> ipywidgets.Widget:
        image = ipywidgets.Image(value=first, format="png").add_class("gravlab-figure")
        panel = Panel(lambda changes: setattr(image, "value", render(changes)), controls=controls)
        return ipywidgets.VBox([panel, image])

    shown = ", ".join(f"{name} = {value}" for name, value in settings(controls, {}).items())
    return Interactive(f"A figure at {shown}", first, build)


def _png(draw: Callable[..., Figure], values: dict[str, Any]) -> bytes:
    open_before = set(plt.get_fignums())
    try:
        figure = draw(**values)
        if not isinstance(figure, Figure):
            raise TypeError(f"draw must return a matplotlib Figure, not {type(figure).__name__}")
        drawn(figure).save(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()
    finally:
        # Also after a failure: pyplot would keep the figures, and the notebook would show them.
        for number in set(plt.get_fignums()) - open_before:
            plt.close(number)
