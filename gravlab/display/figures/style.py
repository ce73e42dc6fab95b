"""The one look of all figures: sizes for each context, and a name and line for each method."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.colors import to_hex, to_rgb

from gravlab.checks import unknown
from gravlab.problems import NAMES, Problem

Look = dict[str, Any]  # keywords for `plot`

# The size of text in points, and the dots per inch of a PNG. Since every figure is 54 times as wide
# as its text is high, these give 750 pixels, a page's 171 mm, and a slide's 12 inches.
CONTEXTS = {"notebook": (10, 100), "paper": (9, 300), "talk": (16, 160)}
BLUE, ORANGE, RED = "#0072B2", "#E69F00", "#D55E00"
PALETTE = sns.color_palette("colorblind").as_hex()

# The colors are from the color-blind-safe sets of Okabe and Ito and of Paul Tol. They are too
# many to tell apart by color alone, so every line has a dash pattern and a marker as well.
_METHODS = {
    "gsa": ("GSA", "#0072B2", "-", "o"),
    "async-gsa": ("A-GSA", "#E69F00", "--", "s"),
    "hgslf": ("HGSLF", "#D55E00", ":", "^"),
    "mss-gsa": ("MSS-GSA", "#CC79A7", "--", "D"),
    "member-satellite": ("Member-Satellite", "#44AA99", "-.", "P"),
    "gfa": ("GFA", "#56B4E9", "--", "v"),
    "egfa": ("EGFA", "#882255", "-", "X"),
    "wam": ("WAM", "#332288", "-", "p"),
    "tidal": ("Tidal (ours)", "#EE3377", "-", "*"),
    "pso": ("PSO", "#009E73", "-.", "d"),
    "ga": ("GA", "#DDAA33", ":", "<"),
    "rga": ("RGA", "#999933", "--", ">"),
    "bea": ("BEA", "#CC6677", "--", "h"),
    "random": ("Random search", "#888888", ":", "."),
    "de": ("DE", "#AA4499", "-.", "1"),
    "cma-es": ("CMA-ES", "#000000", "-", "x"),
    "l-shade": ("L-SHADE", "#8C510A", "--", "+"),
    "k-means": ("k-means", "#E69F00", "-.", "o"),
    "k-means++": ("k-means++", "#000000", ":", "+"),
}
_ALIASES = {entry[0]: name for name, entry in _METHODS.items()} | {"SGSA": "gsa", "S-GSA": "gsa"}
_PROBLEMS = {"hyper-ellipsoid": "Rotated hyper-ellipsoid", "six-hump-camel": "Six-hump camel"}
_BOLD = {"color": "#CC3311", "linestyle": "-", "marker": "o", "zorder": 3}
_ALIKE = 0.25  # two colors are at most this far apart, in red, green and blue
_FEATURED: ContextVar[str | None] = ContextVar("featured", default=None)


@contextmanager
def featuring(method: str) -> Iterator[None]:
    """In the figures that are made inside, the method with this label stands out in red."""
    token = _FEATURED.set(method)
    try:
        yield
    finally:
        _FEATURED.reset(token)


def label(method: str) -> str:
    """The name to print. A user's label stays text, whatever dollar signs it holds."""
    return _METHODS[method][0] if method in _METHODS else plain(method)


def title(problem: object) -> str:
    """A built-in problem's printed name, such as "Schwefel 2.22". Any other label stays."""
    name = str(problem)
    if name.startswith("cec2014-f"):
        return f"CEC 2014 F{name.removeprefix('cec2014-f')}"
    if name not in NAMES:
        return name
    return _PROBLEMS.get(name) or name.replace("-", " ").capitalize()


def titles_of(problems: Mapping[str, Problem]) -> dict[str, str]:
    """For each label, a title that names the function too, such as "F1: Sphere"."""
    names = {key: title(problem.name) for key, problem in problems.items()}
    return {key: name if name.endswith(key) else f"{key}: {name}" for key, name in names.items()}


def plain(text: object) -> str:
    """Matplotlib reads dollar signs as a formula, and drops a label that begins with _."""
    escaped = str(text).replace("$", r"\$")
    return f"\u200b{escaped}" if escaped.startswith("_") else escaped


def color(method: str) -> str:
    return looks([method])[method]["color"]


def looks(methods: Iterable[object]) -> dict[str, Look]:
    """A line for each method of one figure. gravlab's methods have theirs in every figure.

    Any other label, such as "GSA, one by one", takes a color that the figure does not have yet.
    """
    found: dict[str, Look] = {str(method): {} for method in methods}
    for method in found:
        if method == _FEATURED.get():
            found[method] = _BOLD | {"linewidth": pt(2.6)}
        elif entry := _METHODS.get(_ALIASES.get(method, method)):
            look = dict(zip(("color", "linestyle", "marker"), entry[1:], strict=True))
            found[method] = {} if look in found.values() else look
    others = [method for method, look in found.items() if not look]
    taken = np.reshape([to_rgb(look["color"]) for look in found.values() if look], (-1, 3))
    spare = [c for c in PALETTE if (np.linalg.norm(taken - to_rgb(c), axis=1) > _ALIKE).all()]
    if len(spare) < len(others):
        spare = [to_hex(shade) for shade in sns.color_palette("viridis", len(others))]
    lines = zip(others, spare, cycle(["--", "-.", ":", "-"]), cycle("sv^D<>o"))
    for method, shade, dashes, marker in lines:
        found[method] = {"color": shade, "linestyle": dashes, "marker": marker}
    return found


def pt(points: float) -> float:
    """A size in points that suits text of 10 points, scaled to the present context."""
    return points * mpl.rcParams["font.size"] / 10


def use_style(context: str = "notebook") -> None:
    """Give all figures from now on gravlab's look, sized for a "notebook", "paper" or "talk"."""
    if context not in CONTEXTS:
        raise unknown("context", context, CONTEXTS)
    text, dpi = CONTEXTS[context]
    lengths = {name: size * text / 13 for name, size in sns.plotting_context("notebook").items()}
    texts = {
        name: text for name in lengths if name.endswith(("labelsize", "titlesize", "fontsize"))
    }
    own = {
        "font.size": text,
        "lines.linewidth": 0.15 * text,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "figure.constrained_layout.use": True,
        "figure.constrained_layout.h_pad": text / 200,  # inches
        "figure.constrained_layout.w_pad": text / 200,
        "figure.dpi": 1000 / text,  # on a screen, all contexts have the same size
        "savefig.dpi": dpi,
        "legend.frameon": False,
    }
    sns.set_theme("notebook", "ticks", "colorblind", font="DejaVu Sans", rc=lengths | texts | own)
