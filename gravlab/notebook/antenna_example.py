"""An antenna's side lobes: notebook 12 reads this file if its parameter `problem` is "antenna".

Antenna design is the use that the weighted attraction paper has in mind. Sixteen elements stand in
a line, half a wavelength apart, and are fed symmetrically with the amplitudes a₁ to a₈, from the
middle outward. At an angle θ from broadside, the field as a share of the main beam's is

    F(θ) = Σ aₙ cos((n − ½) π sin θ) / Σ aₙ.

The highest lobe beyond 10° is to be as low as possible. To change anything, copy the file.
"""

import numpy as np
from matplotlib.figure import Figure

from gravlab import Problem
from gravlab.compiled import Array
from gravlab.display.figures import antennas

ELEMENTS = 16
EDGE = 10.0  # of the main beam, in degrees


def waves(sines: Array) -> Array:
    return np.cos(np.outer(np.arange(ELEMENTS // 2) + 0.5, np.pi * sines))


def level(amplitudes: Array, waves: Array) -> Array:
    """|F| at each angle."""
    return np.abs(amplitudes @ waves) / amplitudes.sum(axis=-1, keepdims=True)


BEYOND_THE_BEAM = waves(np.linspace(np.sin(np.radians(EDGE)), 1, 600))


def side_lobe_db(amplitudes: Array) -> Array:
    """It takes a whole population at once, as an (n, d) array. `batch=True` says so."""
    return 20 * np.log10(level(amplitudes, BEYOND_THE_BEAM).max(axis=1))


# The Dolph–Chebyshev pattern, whose side lobes are all equally high, is the best possible.
STRETCH = 1 / np.cos(np.pi / 2 * np.sin(np.radians(EDGE)))
CHEBYSHEV_DB = -20 * np.log10(np.cosh((ELEMENTS - 1) * np.arccosh(STRETCH)))

variables = {f"a{n}": (0.01, 1) for n in range(1, ELEMENTS // 2 + 1)}
mine = Problem(
    "antenna's side lobes (dB)", side_lobe_db, list(variables.values()), CHEBYSHEV_DB, batch=True
)


def draw_point(x: Array) -> Figure:
    angles = np.linspace(-90, 90, 1441)
    everywhere = waves(np.sin(np.radians(angles)))
    feeds = {"equal amplitudes": np.ones(len(x)), "the best point": x}
    patterns = {name: 20 * np.log10(level(a, everywhere) + 1e-9) for name, a in feeds.items()}
    return antennas.radiation(angles, patterns, EDGE, CHEBYSHEV_DB)
