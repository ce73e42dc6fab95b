"""How a person's starting points, `x0`, enter a method's first batch."""

from dataclasses import dataclass, field

import numpy as np

from gravlab.compiled import Array, Indices
from gravlab.methods.box import Box


@dataclass(frozen=True)
class StartingBox(Box):
    """A box whose first sample begins with the starting points."""

    starts: Array
    handed_out: list[Array] = field(default_factory=list)

    def sample(self, rng: np.random.Generator, n: int) -> Array:
        z = super().sample(rng, n)
        if not self.handed_out:
            self.handed_out.extend(self.starts[:n])
            z[: len(self.starts)] = self.starts[:n]
        return z


def with_starts(z: Array, starts: Array) -> tuple[Array, Indices]:
    """A method's first batch behind the starting points, and the rows that hold its positions.

    Starting points that the method has taken up stand there only once.
    """
    taken = min(len(z), len(starts))
    if not np.array_equal(z[:taken], starts[:taken]):
        taken = 0
    batch = np.concatenate([starts, z[taken:]])
    reused = np.arange(taken)
    added = np.arange(len(starts), len(batch))
    return batch, np.concatenate([reused, added])


def better_starts(count: int, room: int, values: Array, violation: Array) -> Indices | None:
    """The rows of the `room` best of `count` starting points, or None if they are the first."""
    keys = [values, violation] if len(violation) else [values]
    best = np.lexsort([key[:count] for key in keys])[:room]
    return None if (best < room).all() else best
