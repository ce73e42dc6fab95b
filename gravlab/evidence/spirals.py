"""How much the particles of a recorded 2-D run circle around the swarm's center of mass."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gravlab.compiled import Array
from gravlab.methods.marks import Frame


@dataclass(frozen=True)
class Episode:
    """The swarm from one explosion to the next."""

    paths: Array  # (iterations, particles, 2)
    centers: Array  # (iterations, 2)

    def steps(self) -> Array:
        """Each particle's angle around the center from one iteration to the next, in turns."""
        offsets = (self.paths - self.centers[:, None]) @ np.array([1, 1j])
        return np.angle(offsets[1:] * offsets[:-1].conj()) / (2 * np.pi)

    def steady_turns(self, rng: np.random.Generator | None = None) -> Array:
        """Each particle's most turns in an unbroken stretch of steps that all go the same way.

        Only a stretch that ends nearer to the center than it began counts. With `rng`, a coin
        decides the direction of each step, which shows what chance would give.
        """
        steps = self.steps()
        steps = np.where(np.abs(steps) < 0.5 - 1e-9, steps, 0.0)  # straight across is no turn
        if rng is not None:
            steps *= rng.choice([-1, 1], steps.shape)
        distance = np.linalg.norm(self.paths - self.centers[:, None], axis=2)
        turned, most = np.zeros((2, steps.shape[1]))
        start = distance[0]
        for t, step in enumerate(steps):
            unbroken = step * turned > 0
            turned = np.where(unbroken, turned + step, step)
            start = np.where(unbroken, start, distance[t])
            closer = distance[t + 1] < start
            most = np.maximum(most, np.where(closer, np.abs(turned), 0.0))
        return most

    def spiraling(self, rng: np.random.Generator | None = None) -> float:
        """The share of particles that make a whole steady turn."""
        return float(np.mean(self.steady_turns(rng) >= 1))


def first_turns(frames: Sequence[Frame], steps: int = 20) -> Episode:
    """A run's first steps, about the point where the swarm ends up or first explodes.

    A drawn path looks like a spiral only if it circles a point that stands still.
    """
    ends = (t for t, f in enumerate(frames) if any(m.label == "explosion" for m in f.marks))
    gathered = frames[: next(ends, len(frames)) + 1]
    (end,) = (mark.at for mark in gathered[-1].marks if mark.label == "center of mass")
    paths = np.array([frame.positions for frame in gathered[: steps + 1]])
    return Episode(paths, end.repeat(len(paths), axis=0))


def shares(runs: Mapping[str, Sequence[Episode]], seed: int) -> dict[str, tuple[Array, Array]]:
    """For each title, the share of paths that spiral in each run: really, and by chance."""
    coin = np.random.default_rng(seed)
    found = {}
    for title, swarms in runs.items():
        real = [swarm.spiraling() for swarm in swarms]
        chance = [swarm.spiraling(coin) for swarm in swarms]
        found[title] = np.array(real), np.array(chance)
    return found
