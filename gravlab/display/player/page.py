"""The player as HTML that needs neither Python nor a network."""

import base64
import html
import json
import os
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gravlab.display.player.key import THEMES
from gravlab.display.player.landscape import Terrain
from gravlab.display.player.packing import pack, pack_ground
from gravlab.display.player.show import Results, Show, as_show, check_playback

WEB = Path(__file__).with_name("web")
STYLE = (WEB / "player.css").read_text(encoding="utf-8")
MODULES = ("drawing", "recording", "ground", "marks", "camera", "map", "why", "chart", "player")
PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>{title}</title>
<style>body {{ margin: 1rem; }} body .gravlab-player {{ --side: max(300px, 100vh - 14em); }}</style>
{player}
</html>
"""


def save_html(
    results: Results,
    landscape: Terrain,
    path: str | os.PathLike[str],
    *,
    bounds: Any = None,
    speed: float = 5.0,
    follow: bool = True,
) -> Path:
    """Write what `play` would show to one file that plays offline, and return its path."""
    check_playback(speed, follow)
    show = as_show(results, landscape, bounds)
    path = Path(path)
    player = Recording([show], speed, follow).html()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(PAGE.format(title=html.escape(show.caption), player=player), encoding="utf-8")
    return path


def exporting() -> bool:
    """Whether `gravlab export` runs this notebook, so that its readers will have no kernel."""
    return os.environ.get("GRAVLAB_EXPORT") == "1"


def script(*more: str) -> str:
    """The modules as one script, without their imports, exports, comments and indentation."""
    text = "".join((WEB / f"{name}.js").read_text(encoding="utf-8") for name in MODULES + more)
    return re.sub(r"(?m)^ *(?:(?:import |//|/\*\*).*\n|export |\n)?", "", text)


@dataclass(frozen=True)
class Recording:
    """A cell's result in an exported page: shows recorded ahead, and a control to choose one."""

    shows: Sequence[Show]
    speed: float
    follow: bool
    control: dict[str, Any] | None = None  # its symbol, label, names, and the first one chosen

    def html(self) -> str:
        """No text of a user's stands in the script: it is all in the encoded data."""
        takes = [
            {"show": pack(s, explain=True, rough=True), "whole": pack_ground(s.landscape.whole)}
            for s in self.shows
        ]
        settings = {"speed": float(self.speed), "follow": self.follow, "themes": THEMES}
        data = _encoded({"takes": takes, "settings": settings, "control": self.control})
        return (
            f'<div class="gravlab-recording" data-recording="{data}">'
            f"<noscript>{html.escape(self.shows[0].caption)} needs JavaScript.</noscript></div>"
            f"<style data-gravlab>{STYLE}</style>"
            f'<script data-gravlab type="module">{script("page")}</script>'
        )

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        return {"text/plain": self.shows[0].caption, "text/html": self.html()}


def _encoded(content: dict[str, Any]) -> str:
    """JSON, a zero, and each distinct array once. Like bytes go together, and so deflate well."""
    starts: dict[bytes, int] = {}

    def put(array: np.ndarray) -> dict[str, Any]:
        stride = array.itemsize * (array.shape[-1] if array.shape[-1] <= 3 and array.size else 1)
        data = np.frombuffer(array.tobytes(), "u1").reshape(-1, stride).T.tobytes()
        return {"bytes": [starts.setdefault(data, sum(map(len, starts))), len(data), stride]}

    text = json.dumps(content, default=put, separators=(",", ":")).encode()
    return base64.b64encode(zlib.compress(b"".join([text, b"\0", *starts]))).decode()
