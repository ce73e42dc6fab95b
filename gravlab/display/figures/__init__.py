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
from gravlab.display.figures.verdicts import at_a_glance, main_claims
from gravlab.moved import old_modules

__all__ = [
    "answers",
    "antennas",
    "arena",
    "at_a_glance",
    "captions",
    "clusters",
    "comparisons",
    "featuring",
    "illustrations",
    "label",
    "ladder",
    "main_claims",
    "plots",
    "standings",
]
__getattr__ = old_modules(__name__)
