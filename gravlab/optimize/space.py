"""The map between the box that a method searches and the user's variables."""

import numpy as np

from gravlab.checks import require
from gravlab.compiled import Array, Indices, kernel
from gravlab.methods.box import Box

HALF_WIDTH = 100.0  # G0 = 100 was chosen for [-100, 100]


class Space:
    """Hides variables whose bounds are equal, and rescales the others to [-100, 100] if asked."""

    def __init__(self, bounds: Array, rescale: bool, integers: Indices | None = None) -> None:
        self._limits = bounds.T.copy()
        self._integers = integers
        if integers is not None:
            self._limits[:, integers] = np.ceil(bounds[integers, 0]), np.floor(bounds[integers, 1])
        low, high = self._limits.copy()
        self.dim = len(low)
        self._free = np.flatnonzero(low < high)
        if integers is not None:  # the first and last whole numbers get as much room as the others
            moving = np.intersect1d(integers, self._free)
            low[moving] -= 0.5
            high[moving] += 0.5
        if len(self._free) == 0:  # a method needs one axis, though it leads nowhere
            self._free = np.zeros(1, np.intp)
            rescale = True
        if rescale:
            middle, scale = low / 2 + high / 2, (high / 2 - low / 2) / HALF_WIDTH
            edge = np.full(len(self._free), HALF_WIDTH)
            self.box = Box(-edge, edge)
        else:
            widest = int(np.abs(bounds).max(axis=1).argmax())
            require(
                np.abs(bounds).max() < 1e150,
                f"The bounds of variable {widest} pass 1e150, which needs rescale=True.",
            )
            middle = np.zeros_like(low)
            scale = np.ones_like(low)
            self.box = Box(low[self._free], high[self._free])
        self.continuous = ~np.isin(self._free, () if integers is None else integers)
        self._map = np.array([middle, scale, *self._limits])

    def points(self, z: Array) -> Array:
        """A new array of the user's points, all inside the bounds."""
        if len(self._free) < self.dim:
            z = _widened(z, self._free, self.dim)
        x, finite = _place(z, self._map)
        if not finite:
            raise ValueError("The method yielded a position that is NaN.")
        if self._integers is not None:
            x[:, self._integers] = np.rint(x[:, self._integers]) + 0.0  # never -0.0
        return x

    def positions(self, x: Array) -> Array:
        """Where the method sees these points of the user's."""
        middle, scale = self._map[:2, self._free]
        return self.box.clip((x[:, self._free] - middle) / np.where(scale > 0, scale, 1))

    def some_point(self) -> Array:
        """A point off the center and the diagonal, where functions tend to be singular."""
        return self.points(self.box.sample(np.random.default_rng(0), 1))[0]

    def too_coarse(self, best: Array) -> str:
        """Why the best point cannot be trusted, or "".

        Rescaled points lie on a grid that is as coarse near 0 as the floats at the center.
        """
        middle, size = np.abs(self._map[0]), np.abs(best)
        nearest = np.abs(self._limits).min(axis=0)
        unit = np.where((nearest > 0) & (nearest < 1), nearest, 1)
        step = middle * 2.0**-53
        coarse = (step > 1e-4 * np.maximum(size, unit)) | ((step > unit) & (size < middle / 100))
        if not coarse.any():
            return ""
        j = coarse.argmax()
        return (
            f"The bounds of variable {j} are so wide that rescale=True leaves steps of about "
            f"{step[j]:.0e} near 0. Narrow them, search its logarithm, or use rescale=False."
        )

    def unclipped(self, z: Array) -> Array:
        """The same map for things that may lie outside the box, such as the tip of an arrow."""
        middle, scale, low, high = self._map
        return np.where(low < high, middle + scale * _widened(z, self._free, self.dim), low)


def _widened(z: Array, free: Indices, dim: int) -> Array:
    wide = np.zeros((len(z), dim))
    wide[:, free] = z
    return wide


@kernel
def _place(z: Array, mapping: Array) -> tuple[Array, bool]:
    middle, scale, low, high = mapping[0], mapping[1], mapping[2], mapping[3]
    x = np.empty(z.shape)
    undefined = 0
    for i in range(len(z)):
        for d in range(z.shape[1]):
            undefined += np.isnan(z[i, d])
            x[i, d] = min(max(middle[d] + scale[d] * z[i, d], low[d]), high[d])
    return x, undefined == 0
