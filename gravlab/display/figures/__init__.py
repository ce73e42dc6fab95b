"""Matplotlib figures and their style."""

from gravlab.display.figures import (
    answers,
    arena,
    captions,
    choosing,
    clusters,
    comparisons,
    illustrations,
    ladder,
    plots,
)
from gravlab.display.figures.style import label
from gravlab.display.figures.verdicts import at_a_glance, main_claims

__all__ = [
    "answers",
    "arena",
    "at_a_glance",
    "captions",
    "choosing",
    "clusters",
    "comparisons",
    "illustrations",
    "label",
    "ladder",
    "main_claims",
    "plots",
]
