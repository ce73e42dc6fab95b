"""A problem of two variables, seen from above. Places on it are fractions of its bounds."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gravlab.checks import require
from gravlab.compiled import Array
from gravlab.display.player.camera import Shot
from gravlab.optimize.constraints import as_constraints
from gravlab.problems import Problem, problem
from gravlab.problems.base import evaluate

Terrain = str | Problem | Callable[..., Any]

BANDS = 10
SECONDS = 1.0  # for the whole map of a slow function; a close-up gets a fiftieth


@dataclass(frozen=True)
class Ground:
    """What a shot sees. Rows of the grids run upward."""

    shot: Shot
    heights: Array  # from 0 to 1, and NaN where the function has no finite value
    levels: Array  # of the contour lines
    barred: Array  # 1 where there is no finite value or a constraint is broken
    caption: str


class Landscape:
    def __init__(self, terrain: Terrain, bounds: Any = None, shift: float = 0.0) -> None:
        self.problem = as_problem(terrain, bounds, shift)
        self.name = self.problem.name
        self.low, high = self.problem.bounds.T
        self.span = high - self.low
        require(bool(self.span.all()), f"Both variables of {self.name} need room to be drawn.")

    def fractions(self, x: Array) -> Array:
        return (x - self.low) / self.span

    @property
    def argmin(self) -> Array | None:
        return None if self.problem.argmin is None else self.fractions(self.problem.argmin)

    @cached_property
    def whole(self) -> Ground:
        return self._survey(Shot(), 257, SECONDS)

    def ground(self, shot: Shot) -> Ground:
        if shot.width == 1:
            return replace(self.whole, shot=shot)
        return self._survey(shot, 97 if shot.width > 0.03 else 41, SECONDS / 50)

    def _survey(self, shot: Shot, finest: int, seconds: float) -> Ground:
        side = int(np.clip(math.sqrt(seconds / self._seconds_a_point), 7, finest))
        x = self._grid(shot, side)
        barred = np.zeros(len(x), bool)
        for constraint in as_constraints(self.problem.constraints, 2):
            barred |= (constraint.violations(x) > 0).any(axis=1)
        values = self._values(x)
        heights = np.full(len(x), np.nan)
        finite = np.isfinite(values)
        levels = np.empty(0)
        # So close that only a few values are left, contours would trace the rounding.
        flat = shot.width < 1e-5 and len(np.unique(values)) < len(x) / 20
        if finite.any():
            halves = values[finite] / 2  # their range cannot overflow
            heights[finite] = (halves - halves.min()) / (np.ptp(halves) or 1.0)
            # Quantiles suit any scale. These give a round bowl evenly spaced rings.
            ranks = (np.linspace(0, 1, BANDS + 1)[1:-1] ** 2 * finite.sum()).astype(int)
            levels = np.unique(np.sort(heights[finite])[ranks])
            levels = levels[(levels < np.nanmax(heights)) & (not flat)]
        grids = heights.reshape(side, side), (barred | ~finite).reshape(side, side)
        caption = f"{self._caption(shot)}: flat" if flat else self._caption(shot)
        return Ground(shot, grids[0], levels, grids[1].astype(float), caption)

    def _grid(self, shot: Shot, side: int) -> Array:
        along = np.linspace(0, shot.width, side)
        fractions = np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2) + shot.corner
        return np.clip(self.low + fractions * self.span, *self.problem.bounds.T)

    def _values(self, x: Array) -> Array:
        return evaluate(self.problem.function, (), self.problem.batch, x)

    @cached_property
    def _seconds_a_point(self) -> float:
        if self.problem.batch:
            return 1e-9
        seconds = []
        for point in self._grid(Shot(), 3):
            began = time.perf_counter()
            self._values(point[None])
            seconds.append(time.perf_counter() - began)
        return max(float(np.median(seconds)), 1e-9)

    def _caption(self, shot: Shot) -> str:
        if shot.width < 1:
            return f"{self.name}, magnified {_rounded(1 / shot.width)} times"
        across, up = (f"[{low:.4g}, {high:.4g}]" for low, high in self.problem.bounds)
        box = f"{across}²" if across == up else f"{across} × {up}"
        return f"{self.name} on {box.replace('-', '−')}"


def as_problem(terrain: Terrain, bounds: Any = None, shift: float = 0.0) -> Problem:
    """A test problem's name, a Problem, or a function with its bounds, in two variables."""
    if isinstance(terrain, str):
        return problem(terrain, 2, bounds=bounds, shift=shift)
    require(callable(terrain), f"A landscape is a name, a Problem or a function, not {terrain!r}.")
    require(shift == 0, "Only a test problem given by its name can be shifted.")
    if isinstance(terrain, Problem):
        made = terrain
        if bounds is not None:  # another box need not hold the optimum
            made = replace(terrain, bounds=bounds, optimum=None, argmin=None)
    else:
        name = getattr(terrain, "__name__", "")
        made = Problem(name if name.isidentifier() else "f", terrain, bounds)
    require(made.dim == 2, f"A landscape has 2 variables, but {made.name} has {made.dim}.")
    return made


def _rounded(number: float) -> str:
    if number < 9e5:
        return f"{float(f'{number:.2g}'):,g}"
    return "{:.0f}e{:.0f}".format(*map(float, f"{number:.0e}".split("e")))
