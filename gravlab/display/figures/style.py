"""One name, color, dash and marker for each method, in every figure."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib as mpl
import seaborn as sns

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
    "l-shade": ("L-SHADE", "#117733", "--", "+"),
}
_ALIASES = {entry[0]: name for name, entry in _METHODS.items()} | {"SGSA": "gsa", "S-GSA": "gsa"}
_SPARE = ("#661100", "#6699CC", "#997700", "#225555", "#BB5566", "#004488", "#555555")
_DASHES = ((0, (5, 1, 1, 1, 1, 1)), (0, (7, 2)), (0, (2, 1)))
_BOLD = {"color": "#CC3311", "linestyle": "-", "marker": "o", "linewidth": 2.6, "zorder": 3}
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


def plain(text: object) -> str:
    """Matplotlib reads dollar signs as a formula, and drops a label that begins with _."""
    escaped = str(text).replace("$", r"\$")
    return f"\u200b{escaped}" if escaped.startswith("_") else escaped


def color(method: str) -> str:
    return line(method)["color"]


def line(method: str) -> dict[str, Any]:
    """Keywords for `plot`. "GSA, one by one" is a paler or darker GSA with other dashes."""
    if method == _FEATURED.get():
        return dict(_BOLD)
    family, comma, _ = method.partition(",")
    name = _ALIASES.get(family, family)
    number = zlib.crc32(method.encode())
    own = {"linestyle": _DASHES[number % 3], "marker": "osv^D<>"[number % 7]}
    if name not in _METHODS:
        return {"color": _SPARE[number % len(_SPARE)]} | own
    _, shade, dashes, marker = _METHODS[name]
    if comma:
        tints = sns.light_palette(shade, 7)[4] if number % 2 else sns.dark_palette(shade, 7)[3]
        return {"color": mpl.colors.to_hex(tints)} | own
    return {"color": shade, "linestyle": dashes, "marker": marker}


def use_style() -> None:
    sns.set_theme("notebook", "ticks", "colorblind", font="DejaVu Sans", font_scale=0.85)
    mpl.rcParams.update(
        {
            "axes.spines.top": False,
            "axes.spines.right": False,
            "figure.constrained_layout.use": True,
            "figure.dpi": 90,
            "legend.frameon": False,
            "lines.markersize": 4.5,
        }
    )
