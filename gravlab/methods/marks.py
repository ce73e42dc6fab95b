"""What a recorded run keeps for the player, which knows these kinds of marks and no methods."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, Literal

import numpy as np

from gravlab.compiled import Array, Indices


@dataclass(frozen=True)
class Mark:
    """Something to draw beside the agents.

    `at` holds (m, d) places. `to` holds the tips of arrows, the far ends of links, a box's high
    corner, or that of the box around a circle. An event is a caption, with the places where it
    happened. The function `why` makes the last kind.
    """

    kind: Literal["points", "arrows", "links", "box", "circles", "event", "why"]
    label: str
    at: Array
    to: Array | None = None
    terms: Mapping[str, Any] | None = None


def why(x: Array, /, **terms: Any) -> Mark:
    """What a click on one of the n agents at `x` shows, under the names of the keywords.

    >>> why(x, kept_velocity=r * v, pulls=pulls, mass=mass, G=g)

    Vectors add up to an agent's step: (n, d) has one for each agent, and (n, n, d) one on each
    agent from each other. A number, or n of them, is printed. A function that returns any of
    these is called only when needed.
    """
    kept = {name: term if callable(term) else np.array(term) for name, term in terms.items()}
    origin = np.zeros((1, x.shape[1]))
    return Mark("why", "why", origin, origin + 1, kept)  # a yardstick of the method's units


@dataclass(frozen=True)
class Frame:
    """The swarm in one iteration."""

    positions: Array  # (n, d)
    ids: Indices  # an agent keeps its number while others come and go
    sizes: Array | None = None  # from 0 to 1
    groups: Indices | None = None
    marks: tuple[Mark, ...] = ()
    in_turn: bool = False  # the agents go on to the next frame one at a time
    best: Array | None = None  # the best point so far

    def mapped(self, convert: Callable[[Array], Array]) -> "Frame":
        """A copy in other coordinates, which shares no array with the running method."""
        parts = [self.positions]
        for mark in self.marks:
            parts += (mark.at,) if mark.to is None else (mark.at, mark.to)
        try:
            joined = np.concatenate(parts)  # one call of `convert` is several times cheaper
        except ValueError:
            joined = np.empty(0)
        if joined.ndim == 2:
            joined = convert(joined)
            cuts = accumulate(map(len, parts), initial=0)
            new = iter([joined[start:end] for start, end in pairwise(cuts)])
        else:  # a lone point, or a fault that the player will name
            new = map(convert, parts)
        positions = next(new)
        marks = [
            Mark(m.kind, m.label, next(new), None if m.to is None else next(new), m.terms)
            for m in self.marks
        ]
        sizes = None if self.sizes is None else self.sizes.copy()
        groups = None if self.groups is None else self.groups.copy()
        return Frame(positions, self.ids.copy(), sizes, groups, (*marks,), self.in_turn, self.best)
