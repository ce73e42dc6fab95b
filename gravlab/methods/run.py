"""What a method is given, and all that it knows of the driver."""

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gravlab.compiled import Array, Indices, kernel
from gravlab.methods.box import Box
from gravlab.methods.marks import Frame, Mark

# A method yields (n, d) positions and is sent their n fitness values. Lower is better, and a
# point without a finite value has fitness +inf.
Search = Generator[Array, Array, None]
Evaluate = Callable[[Array], Array]


class Steps(Protocol):
    """The part of the driver that keeps the history."""

    iterating: bool
    frame: Frame | None

    def begin_prelude(self, rounds: int) -> None: ...
    def end_step(self, is_iteration: bool) -> None: ...


class Scoring(Protocol):
    """The part of the driver that applies the rule for constraints."""

    scores: Array  # of the last batch

    def fitness(self, scores: Array) -> Array: ...


@dataclass
class Run:
    """One run of a method: its box, random generator, population size and clock."""

    box: Box
    rng: np.random.Generator
    population: int
    max_iter: int | None
    max_evals: int | None
    recording: bool
    starts: Array | None = None  # the user's x0, with which the box's first sample begins
    nit: int = 0
    nfev: int = 0
    stopped: bool = False

    def attach(self, steps: Steps, scoring: Scoring) -> None:
        self._steps, self._scoring = steps, scoring

    @property
    def paced_by_iterations(self) -> bool:
        """Whether `max_iter` is the nearer limit: the one of which the larger share is used."""
        if self.max_iter and self.max_evals:
            return self.nit / self.max_iter >= self.nfev / self.max_evals
        return bool(self.max_iter)

    def iterations(self) -> Iterator[float]:
        """Loop until the run ends, giving the progress t/T toward the nearer limit, from 0 to 1."""
        self._steps.iterating = True
        while not self.stopped:
            if self.paced_by_iterations:
                yield self.nit / (self.max_iter or 1)
            else:
                yield self.nfev / (self.max_evals or 1)
            self._steps.end_step(is_iteration=True)

    def prelude(self, rounds: int) -> Iterator[int]:
        """Loop over rounds that precede the iterations: counted in `nfev`, but not in `nit`."""
        self._steps.begin_prelude(rounds)
        for k in range(rounds):
            yield k
            self._steps.end_step(is_iteration=False)

    def seed(self) -> int:
        """A fresh seed for a compiled kernel."""
        return self.rng.bit_generator.random_raw() >> 1

    def score(self, x: Array) -> Generator[Array, Array, Array]:
        """Evaluate points to be remembered: `scores = yield from run.score(x)`.

        The rules for constraints tighten with time, so a remembered fitness would go stale. Scores
        do not: index and store them like values, and compare them through `fitness`. Under
        constraints, each is a row of the objective's value and a violation, 0 if feasible.
        """
        yield x
        return self._scoring.scores

    def fitness(self, scores: Array) -> Array:
        """The fitness that scored points have in the current iteration."""
        return self._scoring.fitness(scores)

    def show(
        self,
        positions: Array,
        *,
        ids: Indices | None = None,
        sizes: Array | None = None,
        groups: Indices | None = None,
        marks: Iterable[Mark] = (),
        in_turn: bool = False,
    ) -> None:
        """Say what the player draws for this iteration. By default it is the last batch."""
        if self.recording:
            ids = np.arange(len(positions)) if ids is None else np.asarray(ids)
            frame = Frame(positions, ids, sizes, groups, tuple(marks), in_turn)
            self._steps.frame = frame.mapped(lambda x: np.array(x, dtype=float, ndmin=2))


@kernel
def scaled(fitness: Array) -> Array:
    """Fitness mapped to 1 for the best and 0 for the worst; all 1 when they are equal.

    This is (f − worst) / (best − worst): Eq. 2 of Ab Aziz et al. (2014), with their Eq. 4-5.
    Points without a finite value get 0 and do not set the scale.
    """
    best, worst = np.inf, -np.inf
    for f in fitness:
        if np.isfinite(f):
            best, worst = min(best, f), max(worst, f)
    shrink = 1.0 if worst - best < np.inf else 0.5  # halves cannot overflow
    m = np.ones(len(fitness))
    for i, f in enumerate(fitness):
        if not np.isfinite(f):
            m[i] = 0.0 if best < np.inf else 1.0
        elif best < worst:
            m[i] = (shrink * worst - shrink * f) / (shrink * worst - shrink * best)
    return m
