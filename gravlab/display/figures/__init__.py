"""Matplotlib figures and their style."""

from gravlab.display.figures import (
    answers,
    antennas,
    arena,
    captions,
    clusters,
    comparisons,
    illustrations,
    ladder,
    plots,
    standings,
)
from gravlab.display.figures.style import featuring, label

__all__ = [
    "answers",
    "antennas",
    "arena",
    "captions",
    "clusters",
    "comparisons",
    "featuring",
    "illustrations",
    "label",
    "ladder",
    "plots",
    "standings",
]
