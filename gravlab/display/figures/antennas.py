"""An antenna's radiation pattern."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from gravlab.compiled import Array
from gravlab.display.figures.layout import legend, panels
from gravlab.display.figures.style import color, label


def radiation(angles: Array, patterns: Mapping[str, Array], edge: float, limit: float) -> Figure:
    """Antenna patterns in dB: the first as a gray reference, then one for each method.

    edge, limit: the angle at which side lobes begin, and the lowest level that they can have.
    """
    figure, (ax,) = panels(["Radiation pattern"])
    (name, reference), *found = patterns.items()
    ax.axvspan(-edge, edge, color="0.93", label="main beam")
    ax.plot(angles, reference, color="0.6", label=label(name))
    for method, level in found:
        ax.plot(angles, level, label=label(method), color=color(method))
    ax.axhline(limit, color="black", linestyle=":", label="lowest possible peak")
    ax.set(xlabel="angle from broadside (degrees)", ylabel="level (dB)")
    ax.set(xlim=(angles[0], angles[-1]), ylim=(limit - 20, 2))
    legend(figure)
    return figure
