"""The swarm player: its widget, camera, stills, GIF and HTML."""

from gravlab.display.player.explorer import explore
from gravlab.display.player.gif import save_gif
from gravlab.display.player.landscape import Landscape
from gravlab.display.player.packing import pack  # noqa: F401 (a release had it here)
from gravlab.display.player.page import save_html
from gravlab.display.player.show import check_playback  # noqa: F401 (the same)
from gravlab.display.player.widget import Player, play

__all__ = ["Landscape", "Player", "explore", "play", "save_gif", "save_html"]
