"""Recorded runs on one landscape, made ready to draw. The player and the stills both read this."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

import numpy as np
from matplotlib.colors import to_rgb
from scipy.optimize import OptimizeResult

from gravlab.checks import is_number, require, unknown
from gravlab.compiled import Array, Indices
from gravlab.display.figures import style
from gravlab.display.player import camera, key
from gravlab.display.player.chart import Chart, Seeds, chart_of, curve_of
from gravlab.display.player.key import THEMES, Layer
from gravlab.display.player.landscape import Ground, Landscape, Terrain
from gravlab.methods import METHODS
from gravlab.methods.marks import Frame, Mark

Results: TypeAlias = OptimizeResult | Mapping[str, OptimizeResult]

MOST_RUNS = 2
MOST_PLACES = 1_000_000  # agents, summed over the frames of a run
KINDS = ("points", "arrows", "links", "box", "circles", "event", "why")


@dataclass(frozen=True)
class Scene:
    """One run."""

    title: str
    color: str
    frames: Sequence[Frame]  # in the problem's own coordinates
    nfev: Indices
    values: Array  # for the curve: the error where the optimum is known, else the best value
    subjects: Sequence[Array]  # what the camera follows in each frame, in fractions of the bounds
    prelude: bool  # some frames come before the first iteration
    seeds: Seeds | None = None

    @cached_property
    def events(self) -> list[tuple[int, Mark]]:
        """Those that have a place, with the numbers of their frames."""
        marks = ((t, mark) for t, frame in enumerate(self.frames) for mark in frame.marks)
        return [(t, mark) for t, mark in marks if mark.kind == "event" and len(mark.at)]


@dataclass(frozen=True)
class Show:
    landscape: Landscape
    scenes: Sequence[Scene]

    @property
    def last(self) -> int:
        return max(len(scene.frames) for scene in self.scenes) - 1

    @cached_property
    def grounds(self) -> list[Ground]:
        """The shots of the one camera that all runs share."""
        runs = (scene.subjects for scene in self.scenes)
        return [*map(self.landscape.ground, camera.follow(*runs, landmark=self.landscape.argmin))]

    def ground_at(self, t: int, follow: bool = True) -> Ground:
        if not follow:
            return self.landscape.whole
        return [ground for ground in self.grounds if ground.shot.start <= t][-1]

    def frame(self, scene: Scene, t: int) -> Frame:
        """In fractions of the bounds. A run that has ended stays at its last frame."""
        frame = scene.frames[min(t, len(scene.frames) - 1)]
        on_map = self.landscape.fractions
        marks = tuple(mark for mark in frame.marks if mark.kind != "why")
        best = None if frame.best is None else on_map(frame.best)
        return replace(frame, marks=marks, best=best).mapped(on_map)

    @property
    def caption(self) -> str:
        titles = " and ".join(scene.title or "A run" for scene in self.scenes)
        return f"{titles} on {self.landscape.name}"

    @property
    def clock(self) -> str:
        early = any(scene.prelude for scene in self.scenes)
        ticked = any(layer.kind == "event" and layer.keyed for layer in self.layers.values())
        steps = "round or iteration" if early else "iteration"
        return f"{steps} (ticks: events)" if ticked else steps

    @cached_property
    def grouped(self) -> bool:
        return any(frame.groups is not None and frame.groups.any() for frame in self._frames)

    @cached_property
    def agents(self) -> str:
        """What the key says of the dots."""
        hints = []
        if any(frame.sizes is not None for frame in self._frames):
            hints.append("larger is heavier")
        if self.grouped:
            hints.append("a color for each group")
        return f"agents ({', '.join(hints)})" if hints else "agents"

    @cached_property
    def layers(self) -> dict[tuple[str, str], Layer]:
        """Circles that are too small to see in every shot stay out of the key."""
        found = key.layers([scene.frames for scene in self.scenes])
        pixel = min(ground.shot.width for ground in self.grounds) * self.landscape.span / 200
        for name in (name for name in found if name[0] == "circles"):
            circles = [m for f in self._frames for m in f.marks if (m.kind, m.label) == name]
            at, to = (np.concatenate([getattr(m, end) for m in circles]) for end in ("at", "to"))
            found[name] = replace(found[name], keyed=bool((np.abs(to - at) > pixel).any()))
        return found

    def layer(self, mark: Mark) -> Layer:
        return self.layers[mark.kind, mark.label]

    @cached_property
    def chart(self) -> Chart:
        curves = [[s.values, *(s.seeds.curves if s.seeds else ())] for s in self.scenes]
        return chart_of(curves, self.landscape.problem.optimum is not None)

    @property
    def _frames(self) -> list[Frame]:
        return [frame for scene in self.scenes for frame in scene.frames]


def as_show(results: Results, terrain: Terrain, bounds: Any) -> Show:
    """A result, or a dict of one or two under their titles or method names."""
    named = {"": results} if isinstance(results, OptimizeResult) else results
    require(
        isinstance(named, Mapping) and 1 <= len(named) <= MOST_RUNS,
        f"Give a result of minimize, or a dict that names 1 to {MOST_RUNS} of them.",
    )
    runs = [(title_of(name), name, result) for name, result in named.items()]
    return stage(Landscape(terrain, bounds), runs)


def check_playback(speed: float, follow: bool) -> None:
    require(is_number(speed) and speed > 0, f"speed must be a number above 0, not {speed!r}.")
    require(isinstance(follow, bool), f"follow must be True or False, not {follow!r}.")


def title_of(name: str) -> str:
    return style.label(name) if name in METHODS else str(name)


def stage(
    landscape: Landscape,
    runs: Sequence[tuple[str, str, OptimizeResult]],
    seeds: Sequence[Seeds | None] = (None, None),
) -> Show:
    """A show of (title, method name, result) runs."""
    scenes: list[Scene] = []
    spare = THEMES["light"]["groups"][:2]
    for (title, method, result), others in zip(runs, seeds, strict=False):
        color = style.color(method) if method in METHODS else spare[0]
        if scenes and _contrast(color, scenes[0].color) < 0.25:
            color = max(spare, key=lambda other: _contrast(other, scenes[0].color))
        scenes.append(replace(_scene(landscape, title, color, result), seeds=others))
    return Show(landscape, scenes)


def _contrast(a: str, b: str) -> float:
    return math.dist(to_rgb(a), to_rgb(b))


def _scene(landscape: Landscape, title: str, color: str, result: OptimizeResult) -> Scene:
    history = getattr(result, "history", None)
    if history is None or not history.frames:
        raise ValueError("This run has no frames. Get it from minimize(..., record=True).")
    dim = history.frames[0].positions.shape[1]
    require(dim == 2, f"Only a run in 2 variables can be drawn, and this one has {dim}.")
    places = sum(len(frame.positions) for frame in history.frames)
    require(
        places <= MOST_PLACES,
        f"This run has {places:,} agents in all its frames, and the limit for drawing is "
        f"{MOST_PLACES:,}. Use a smaller population or fewer iterations.",
    )
    for frame in history.frames:
        _check(frame)
    subjects = [_subject(frame) for frame in history.frames]
    joined = landscape.fractions(np.concatenate(subjects))
    cuts = accumulate(map(len, subjects), initial=0)
    subjects = [joined[start:end] for start, end in pairwise(cuts)]
    values = curve_of(result, landscape.problem)
    prelude = bool(history.nit[0] == 0)
    return Scene(title, color, history.frames, history.nfev, values, subjects, prelude)


def _check(frame: Frame) -> None:
    """A method of your own can hand `run.show` anything."""
    n = len(frame.positions)
    for name, kinds in (("ids", "iu"), ("groups", "iu"), ("sizes", "iuf")):
        given = getattr(frame, name)
        if given is not None and (given.shape != (n,) or given.dtype.kind not in kinds):
            number = "number" if name == "sizes" else "whole number"
            raise ValueError(f"run.show needs {name} with one {number} for each of {n} agents.")
    for mark in frame.marks:
        if mark.kind not in KINDS:
            raise unknown("kind of mark", mark.kind, KINDS)
        alone = mark.to is None and mark.kind in ("points", "event")
        if not alone and (mark.to is None or mark.to.shape != mark.at.shape):
            raise ValueError(f"The mark {mark.label!r} needs a place in `to` for each in `at`.")
        for name, term in (mark.terms or {}).items():
            if not callable(term):
                checked_term(name, term, n)


def checked_term(name: str, term: Any, n: int) -> Array:
    term = np.asarray(term, float)
    shapes = ((), (n,), (n, 2), (n, n, 2))
    if term.shape not in shapes:
        raise ValueError(f"why needs {name} in one of the shapes {shapes}, not {term.shape}.")
    return term


def _subject(frame: Frame) -> Array:
    """The agents, or else the frame's box with some room around it."""
    for mark in frame.marks:
        if mark.kind == "box" and mark.to is not None and len(mark.at):
            room = (mark.to - mark.at) / 4
            return np.array([(mark.at - room).min(axis=0), (mark.to + room).max(axis=0)])
    return frame.positions
