"""Which open choice decides a claim, as `Lab.readings` and `Referee` both show it."""

from collections.abc import Callable, Sequence

from matplotlib.figure import Figure

from gravlab.display.figures import tables
from gravlab.display.figures.verdicts import specification_curves
from gravlab.display.text import show_html
from gravlab.evidence.readings import Finding


def show_findings(found: Sequence[Finding], name: str, save: Callable[[Figure, str], None]) -> None:
    """Each claim's effect under every reading, with three claims to a figure."""
    for k in range(0, len(found), 3):
        figure = specification_curves(found[k : k + 3])
        save(figure, f"{name}_{k // 3 + 1}" if k else name)
    show_html(tables.open_choices(found[0].choices))
