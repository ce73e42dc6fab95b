"""A recorded run as a GIF, for slides."""

import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from gravlab.checks import require, whole_number
from gravlab.display.player import stills
from gravlab.display.player.landscape import Terrain
from gravlab.display.player.show import Results, Show, as_show, check_playback

FRAMES_A_SECOND = 12.5  # a GIF counts hundredths of a second, and this is 8 of them
REST_MS = 1500
MOST_PIXELS = 500_000_000  # in all frames, which are held in memory at a byte each


def save_gif(
    results: Results,
    landscape: Terrain,
    path: str | os.PathLike[str],
    *,
    bounds: Any = None,
    speed: float = 6.0,
    follow: bool = True,
    height: int = 340,
) -> Path:
    """Write what `play` would show to a GIF that loops, and return its path.

    speed: iterations a second.
    height: in pixels. The width follows from the number of runs.
    """
    check_playback(speed, bool(follow))
    height = whole_number("height", height, 100)
    show = as_show(results, landscape, bounds)
    path = Path(path)
    count = int(show.last * FRAMES_A_SECOND / speed) + 2
    require(
        count * height**2 * (len(show.scenes) + 1) <= MOST_PIXELS,
        f"{count:,} frames of this height pass the limit of {MOST_PIXELS:,} pixels. "
        "Raise the speed or lower the height.",
    )
    times = np.append(np.arange(0, show.last, speed / FRAMES_A_SECOND), show.last).round(9)
    # With one palette for all frames, a pixel that stays the same is not stored again.
    palette = stills.palette(show)
    first, *rest = (
        stills.in_few_colors(p, palette) for p in _pictures(show, times, follow, height)
    )
    durations = [round(1000 / FRAMES_A_SECOND)] * len(rest) + [REST_MS]
    data = io.BytesIO()
    timing = durations if rest else REST_MS
    first.save(data, "GIF", save_all=True, append_images=rest, duration=timing, loop=0)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data.getvalue())
    return path


def _pictures(show: Show, times: np.ndarray, follow: bool, height: int) -> Iterator[Image.Image]:
    runs = len(show.scenes)
    figure = Figure((2.9 * (runs + 1), 3.6), height / 3.6, layout="constrained", facecolor="w")
    canvas = FigureCanvasAgg(figure)
    *maps, chart = figure.subplots(1, runs + 1)
    stills.draw_chart(chart, show)
    stills.draw_key(figure, show)
    cursor = chart.axvline(1, color=stills.THEME["muted"], lw=1, animated=True)
    shown, background = None, None
    for time in times:
        ground = show.ground_at(int(time), follow)
        if shown is not ground:
            for ax, scene in zip(maps, show.scenes, strict=True):
                ax.clear()
                stills.draw_ground(ax, ground)
                ax.set_title(scene.title, **stills.TEXT | {"fontsize": 11})
                ax.set_xlabel(ground.caption, **stills.CAPTION)
            canvas.draw()
            figure.set_layout_engine("none")  # nothing may jump between frames
            shown = ground
            background = canvas.copy_from_bbox(figure.bbox)
        canvas.restore_region(background)
        for ax, scene in zip(maps, show.scenes, strict=True):
            artists = stills.draw_swarm(ax, show, scene, ground, time)
            for artist in sorted(artists, key=lambda artist: artist.zorder):
                ax.draw_artist(artist)
                artist.remove()
        cursor.set_xdata([time + 1] * 2)
        chart.draw_artist(cursor)
        yield Image.fromarray(np.asarray(canvas.buffer_rgba()))
