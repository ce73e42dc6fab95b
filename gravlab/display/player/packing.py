"""A show as the player's script reads it: JSON, with the long arrays left as they are."""

import colorsys
import json
from typing import Any

import numpy as np
from matplotlib.colors import to_hex, to_rgb
from matplotlib.ticker import MaxNLocator

from gravlab.compiled import Array
from gravlab.display.player import camera
from gravlab.display.player.landscape import Ground
from gravlab.display.player.show import Scene, Show, checked_term

MOST_PULLS = 100_000  # in a run. Of more, only each agent's sum is kept.


def pack(show: Show, explain: bool = False, rough: bool = False) -> dict[str, Any]:
    """explain: with the terms of each step. rough: without digits that no screen can show."""
    chart, argmin = show.chart, show.landscape.argmin
    strides = MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]).tick_values(1, show.last + 2)
    return {
        "landscape": show.landscape.name,
        "argmin": None if argmin is None else argmin.tolist(),
        "last": show.last,
        "agents": show.agents,
        "grouped": show.grouped,
        "layers": [vars(layer) for layer in show.layers.values()],
        "axis": {
            "label": chart.label,
            "clock": show.clock,
            "low": chart.low,
            "high": chart.high,
            "ticks": chart.ticks,
            "strides": [int(t) for t in strides if 1 <= t <= show.last + 1],
        },
        "shots": [pack_ground(g) if g.shot.width < 1 else vars(g.shot) for g in show.grounds],
        "scenes": [
            _scene(show, scene, curves, rough) | {"why": _why(show, scene) if explain else None}
            for scene, curves in zip(show.scenes, chart.curves, strict=True)
        ],
    }


def pack_ground(ground: Ground) -> dict[str, Any]:
    return vars(ground.shot) | {
        "heights": _single(ground.heights, 11),
        "barred": ground.barred.astype("u1") if ground.barred.any() else None,
        "levels": _single(ground.levels, 11).tolist(),
        "caption": ground.caption,
    }


def _scene(show: Show, scene: Scene, curves: Array, rough: bool) -> dict[str, Any]:
    """A frame's places are its agents, each mark's `at` and `to`, and the best point so far."""
    layers = {key: number for number, key in enumerate(show.layers)}
    blocks = []
    index = []
    first = 0
    used = 0
    for frame, nfev in zip(scene.frames, scene.nfev.tolist(), strict=True):
        start = used
        marks = []
        blocks.append(frame.positions)
        used += len(frame.ids)
        for mark in frame.marks:
            if mark.kind != "why":
                ends = (mark.at,) if mark.to is None else (mark.at, mark.to)
                marks.append((layers[mark.kind, mark.label], len(mark.at), len(ends)))
                blocks += ends
                used += len(mark.at) * len(ends)
        if has_best := frame.best is not None:
            blocks.append(frame.best[None])
            used += 1
        index.append((start, first, len(frame.ids), nfev, bool(frame.in_turn), has_best, marks))
        first += len(frame.ids)
    places = show.landscape.fractions(np.concatenate(blocks))  # doubles, for the close-ups
    if rough:
        spread = np.ptp(camera.extents(scene.subjects), axis=0).max(axis=1)
        grid = 2.0 ** np.floor(np.log2(spread.clip(camera.NARROWEST / 10, 1) / 2048))
        grid = grid.repeat(np.diff([start for start, *_ in index], append=used))[:, None]
        places = np.round(places / grid) * grid
    ids = np.concatenate([frame.ids for frame in scene.frames])
    if np.abs(ids).max() >= 2**24:  # too long for single precision
        ids = np.unique(ids, return_inverse=True)[1]
    agents = np.full((first, 3), np.nan, "<f4")
    agents[:, 0] = ids
    for frame, (_, row, count, *_) in zip(scene.frames, index, strict=True):
        if frame.sizes is not None:
            agents[row : row + count, 1] = frame.sizes
        if frame.groups is not None:
            agents[row : row + count, 2] = frame.groups
    agents[:, 1] = np.round(agents[:, 1].clip(0, 1) * 128) / 128
    heights = (curves - show.chart.low) / (show.chart.high - show.chart.low)
    return {
        "title": scene.title,
        "colors": {"light": scene.color, "dark": _lightened(scene.color)},
        "last": len(index) - 1,
        "frames": json.dumps(index, separators=(",", ":")),  # ipywidgets would search a list
        "places": places,
        "agents": np.where(np.isnan(agents), -1, agents),
        "curves": _single(heights, 9 if rough else 23),
        "curveLength": heights.shape[1],
        "tally": scene.seeds.tally if scene.seeds else "",
        "events": [(t, layers[mark.kind, mark.label]) for t, mark in scene.events],
    }


def _why(show: Show, scene: Scene) -> dict[str, Any]:
    """For each frame: the method's unit on the map, and each term's label, start and shape."""
    blocks = [np.empty(0)]
    index = dict[int, Any]()
    used = 0
    for t, frame in enumerate(scene.frames):
        n = len(frame.ids)
        for mark in (mark for mark in frame.marks if mark.kind == "why"):
            assert mark.to is not None
            index[t] = ((mark.to - mark.at)[0] / show.landscape.span).tolist(), []
            for name, term in (mark.terms or {}).items():
                term = checked_term(name, term() if callable(term) else term, n)
                if term.ndim == 3 and n * n * len(scene.frames) > MOST_PULLS:
                    term = term.sum(axis=1)
                index[t][1].append((name.replace("_", " "), used, term.ndim))
                blocks.append(_single(np.nan_to_num(term), 7 if term.ndim == 3 else 12).ravel())
                used += term.size
    numbers = np.concatenate(blocks, dtype="<f4")
    return {"frames": json.dumps(index, separators=(",", ":")), "numbers": numbers}


def _single(values: Array, bits: int) -> Array:
    """In single precision, rounded to so many bits after the first. The zeros compress well."""
    fraction, power = np.frexp(np.clip(values, -1e38, 1e38).astype("<f4"))
    return np.ldexp(np.round(fraction * 2 ** (bits + 1)), power - bits - 1)


def _lightened(color: str) -> str:
    hue, lightness, saturation = colorsys.rgb_to_hls(*to_rgb(color))
    return to_hex(colorsys.hls_to_rgb(hue, max(lightness, 0.65), saturation))
