"""Matplotlib figures and their style."""

from gravlab.display.figures import (
    antennas,
    arena,
    captions,
    clusters,
    comparisons,
    illustrations,
    ladder,
    plots,
    standings,
    verdicts,
)
from gravlab.display.figures.scales import number
from gravlab.display.figures.style import featuring, label, title, titles_of, use_style

__all__ = [
    "antennas",
    "arena",
    "captions",
    "clusters",
    "comparisons",
    "featuring",
    "illustrations",
    "label",
    "ladder",
    "number",
    "plots",
    "standings",
    "title",
    "titles_of",
    "use_style",
    "verdicts",
]
