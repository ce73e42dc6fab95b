"""What the notebooks show: plots, sliders and the swarm player."""

import importlib
from typing import Any

from gravlab.garbage import collector_paused

with collector_paused():
    from gravlab.display.controls.panel import Menu
    from gravlab.display.controls.sliders import Slider, sliders
    from gravlab.display.figures import plots
    from gravlab.display.mistakes import briefly
    from gravlab.display.player.explorer import explore
    from gravlab.display.player.gif import save_gif
    from gravlab.display.player.page import save_html
    from gravlab.display.player.widget import play
    from gravlab.display.text import as_code, say

__all__ = [
    "Lab",
    "Menu",
    "Referee",
    "Slider",
    "as_code",
    "briefly",
    "explore",
    "play",
    "plots",
    "save_gif",
    "save_html",
    "say",
    "sliders",
]


def __getattr__(name: str) -> Any:
    """`Lab` and `Referee` are in `gravlab/notebook/`, which imports this folder first."""
    if name in ("Lab", "Referee"):
        return getattr(importlib.import_module("gravlab.notebook"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
