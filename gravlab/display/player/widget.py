"""The swarm player: the kernel packs recorded runs once, and the browser plays them."""

from typing import Any

import anywidget
import numpy as np
import traitlets

from gravlab.display.controls.idle import between_cells
from gravlab.display.controls.panel import Interactive
from gravlab.display.player import page
from gravlab.display.player.key import THEMES
from gravlab.display.player.landscape import Terrain
from gravlab.display.player.packing import pack, pack_ground
from gravlab.display.player.show import Results, Show, as_show, check_playback
from gravlab.display.player.stills import filmstrip


def play(
    results: Results,
    landscape: Terrain,
    *,
    bounds: Any = None,
    speed: float = 5.0,
    follow: bool = True,
) -> Interactive | page.Recording:
    """Play a run of two variables over its landscape. Without a kernel it is a still picture.

    >>> hills = gravlab.problem("rastrigin", 2)
    >>> play(gravlab.minimize(hills, max_iter=60, record=True), hills)

    results: what `minimize(..., record=True)` returned, or a dict that names one or two of those.
    landscape: a test problem's name, a Problem, or a function of a point with its `bounds`.
    speed: iterations a second.
    follow: move the view closer as the swarm contracts.
    """
    check_playback(speed, follow)
    show = as_show(results, landscape, bounds)
    if page.exporting():
        return page.Recording([show], speed, follow)
    return Interactive(show.caption, filmstrip(show, follow), lambda: Player(show, speed, follow))


class Player(anywidget.AnyWidget):
    _esm = page.script() + "export default { render };"
    _css = page.STYLE

    show: Any = traitlets.Dict().tag(sync=True)
    whole: Any = traitlets.Dict().tag(sync=True)  # large, and sent only when it changes
    themes: Any = traitlets.Dict(THEMES).tag(sync=True)
    speed = traitlets.Float().tag(sync=True)
    follow = traitlets.Bool().tag(sync=True)
    explain = traitlets.Bool().tag(sync=True)  # an agent is chosen, and its terms are wanted

    def __init__(self, show: Show, speed: float, follow: bool) -> None:
        self._shown = show
        whole = _with_bytes(pack_ground(show.landscape.whole))
        super().__init__(
            show=_with_bytes(pack(show)), whole=whole, speed=float(speed), follow=follow
        )

    def present(self, show: Show) -> None:
        with self.hold_sync():
            self.show = _with_bytes(pack(show, self.explain))
            if show.landscape is not self._shown.landscape:
                self.whole = _with_bytes(pack_ground(show.landscape.whole))
            self._shown = show

    @traitlets.observe("explain")
    def _explain(self, _: object) -> None:
        if self.explain:
            between_cells(lambda: self.present(self._shown))


def _with_bytes(packed: Any) -> Any:
    if isinstance(packed, dict):
        return {name: _with_bytes(value) for name, value in packed.items()}
    if isinstance(packed, list):
        return [_with_bytes(value) for value in packed]
    return packed.tobytes() if isinstance(packed, np.ndarray) else packed
