"""Groups, centers and absorption, which GFA and EGFA share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gravlab.checks import require
from gravlab.compiled import Array, Indices, kernel
from gravlab.methods.marks import Mark
from gravlab.methods.run import Run, scaled


@dataclass
class Dust:
    x: Array
    group: Indices
    ids: Indices
    centers: Indices  # for each group, the row of its center
    born: int  # how many ids have been given out

    def surrounding(self) -> NDArray[np.bool_]:
        """Which rows are no center."""
        mask = np.ones(len(self.x), bool)
        mask[self.centers] = False
        return mask

    def keep(self, kept: NDArray[np.bool_]) -> "Dust":
        """Only these rows, which must include the centers."""
        rows = kept.nonzero()[0]
        if len(rows) == len(kept):
            return self
        x = self.x.take(rows, axis=0)
        centers = rows.searchsorted(self.centers)
        return Dust(x, self.group[rows], self.ids[rows], centers, self.born)


def require_enough_dust(population: int, groups: int) -> None:
    require(
        population > groups,
        f"{groups} groups need a population of at least {groups + 1}, not {population}.",
    )


def deal(x: Array, groups: int, rng: np.random.Generator) -> Dust:
    """Dust dealt at random into groups, none of them empty."""
    group = rng.integers(groups, size=len(x))
    group[:groups] = np.arange(groups)
    return Dust(x, group, np.arange(len(x)), np.arange(groups), len(x))


@kernel
def elect(centers: Indices, group: Indices, fitness: Array) -> None:
    """Make each group's best dust its center. On a tie, the center stays."""
    for i in range(len(group)):
        if fitness[i] < fitness[centers[group[i]]]:
            centers[group[i]] = i


@kernel
def unabsorbed(
    x: Array, group: Indices, centers: Indices, span: Array, radius: float
) -> NDArray[np.bool_]:
    """Which dust is a center, or further from its center than `radius`, in units of `span`."""
    kept = np.zeros(len(x), np.bool_)
    for i in range(len(x)):
        center = centers[group[i]]
        kept[i] = i == center
        squared = 0.0
        for d in range(x.shape[1]):
            gap = x[i, d] - x[center, d]
            if gap != 0:  # a span can be 0
                squared += (gap / span[d]) ** 2
            if squared > radius**2:
                kept[i] = True
                break
    return kept


def show_dust(
    run: Run, dust: Dust, fitness: Array, absorbed: Array, radii: Array, *marks: Mark
) -> None:
    centers = dust.x[dust.centers]
    reach = Mark("circles", "absorption radius", centers, centers + radii)
    shown = [Mark("points", "centers", centers), reach, *marks]
    if len(absorbed):
        shown.append(Mark("event", "absorbed", absorbed))
    run.show(dust.x, ids=dust.ids, sizes=scaled(fitness), groups=dust.group, marks=shown)
