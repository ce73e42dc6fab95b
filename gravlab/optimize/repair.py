"""Constraint repair: Newton steps onto the equalities, which a random step almost never meets."""

from typing import NamedTuple

import numpy as np

from gravlab.compiled import Array, Indices
from gravlab.methods.run import Run
from gravlab.optimize.constraints import Mask, Violations

MAX_FITTED = 200  # points
PATIENCE = 4  # steps that gain little, before a new start
OVERSHOOT = 1.1  # a broken inequality is to end up inside its limit, not on it


class _Point(NamedTuple):
    """With the constraints' values there, and how far these lie beyond their limits."""

    z: Array
    values: Array
    excess: Array


class ConstraintRepair:
    """Leads a good point of the search onto the constraints, with a step for each population.

    The steps are counted like any evaluation. The method is not told of them.
    """

    def __init__(self, run: Run, violations: Violations, movable: Mask) -> None:
        self._run, self._violations, self._movable = run, violations, movable
        self._enough = max(run.population, min(2 * run.box.dim + 2, MAX_FITTED))
        self._recent: list[tuple[Array, ...]] = []
        self._start: _Point | None = None  # of the next step
        self._misses = 0
        self.next: Array | None = None  # to be evaluated ahead of the method's next batch

    def watch(self, z: Array, rows: Indices | slice, scores: Array, q: Array) -> None:
        """Take the batch that has just been measured, of which `rows` are the method's."""
        values, excess = self._violations.values, self._violations.excess
        with np.errstate(all="ignore"):  # a step that overflows is dropped
            if self.next is not None:
                reached = _Point(z[0], values[0] / self._units, excess[0] / self._units)
                self._judge_step(reached, infeasible=q[0].any())
            self._recent.append((z[rows].copy(), values[rows].copy(), excess[rows], scores.copy()))
            if sum(len(batch[0]) for batch in self._recent) >= self._enough:
                if self._start is None:
                    self._begin(*map(np.concatenate, zip(*self._recent, strict=True)))
                self._recent = []
                self._plan_step()

    def _begin(self, z: Array, values: Array, excess: Array, scores: Array) -> None:
        """Start from the best point, with the Jacobian of planes through the best ones."""
        order = self._run.fitness(scores).argsort(kind="stable")
        finite = (np.abs(values[order]) < 1e300).all(axis=1)
        order = order[finite][:MAX_FITTED]
        if len(order) < 2 or not scores[order[0], 1] > 0:  # the best point may be feasible already
            return
        z = self._run.box.clip(z[order])
        spread = np.ptp(values[order], axis=0)
        self._units = np.where(spread > 0, spread, np.inf)
        values = values[order] / self._units
        self._jacobian = np.linalg.lstsq(z - z[0], values - values[0], rcond=None)[0].T
        self._start = _Point(z[0], values[0], excess[order[0]] / self._units)
        self._misses = 0
        self._active = (
            self._violations.equality.copy()
        )  # and each inequality, once it has been broken

    def _plan_step(self) -> None:
        if self._start is None:
            return
        box, start = self._run.box, self._start
        self._active |= start.excess != 0
        free = self._movable & (box.low < start.z) & (start.z < box.high)
        jacobian = self._jacobian[self._active] * free  # 0 for a variable that must stay
        gap = (start.excess * np.where(self._violations.equality, 1, OVERSHOOT))[self._active]
        if np.isfinite(jacobian).all() and np.isfinite(gap).all():
            step = np.linalg.lstsq(jacobian, gap, rcond=None)[0]
            if np.abs(step).max() > 0:
                self.next = box.clip(start.z - step)[None]
                return
        self._start = None

    def _judge_step(self, reached: _Point, infeasible: bool) -> None:
        """Go on from there if it is nearer. A step that fails still corrects the Jacobian."""
        assert self._start
        start, self.next = self._start, None
        share_left = np.abs(reached.excess).max() / np.abs(start.excess).max()
        if not share_left < 0.9:
            self._misses += 1
        if not infeasible or self._misses == PATIENCE:
            self._start = None
            return
        step = reached.z - start.z
        surprise = reached.values - start.values - self._jacobian @ step
        self._jacobian += np.outer(surprise, step) / (step @ step)  # Broyden's update
        self._active |= reached.excess != 0
        if share_left < 1:
            self._start = reached
