"""What the notebooks show: plots, sliders and the swarm player."""

from gravlab.display.controls.panel import Menu
from gravlab.display.controls.sliders import Slider, sliders
from gravlab.display.figures import plots
from gravlab.display.lab import Lab
from gravlab.display.mistakes import briefly
from gravlab.display.own_code import own_method, own_problem
from gravlab.display.player.explorer import explore
from gravlab.display.player.gif import save_gif
from gravlab.display.player.page import save_html
from gravlab.display.player.widget import play
from gravlab.display.referee import Referee

__all__ = [
    "Lab",
    "Menu",
    "Referee",
    "Slider",
    "briefly",
    "explore",
    "own_method",
    "own_problem",
    "play",
    "plots",
    "save_gif",
    "save_html",
    "sliders",
]
