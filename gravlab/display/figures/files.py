"""Figures as files. The PNG ones are small, since notebooks keep them in their outputs."""

import io
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import PIL.Image
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy.spatial import KDTree

EXACT = 128  # of 256 colors. The others cover what is rare, such as the edges of lines.
_FOR_JOURNALS: Any = {
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "gravlab",
}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def save(figure: Figure, file: Any, **options: Any) -> None:
    """`savefig`, with embedded fonts, text that can be edited, and the same bytes each time."""
    kind = options.get("format") or Path(str(file)).suffix[1:].lower()
    if kind in _UNDATED:
        options["metadata"] = _UNDATED[kind] | options.get("metadata", {})
    with mpl.rc_context(_FOR_JOURNALS):
        Figure.savefig(figure, file, **options)


def as_files(figure: Figure, context: str) -> tuple[bytes, dict[str, bytes]]:
    """A PNG for the screen, and the contents of the figure's files by their suffix."""
    shown = compact_png(figure)
    figure.set_layout_engine("none")  # it is laid out now, which spares each file a drawing
    contents = {"png": shown}
    for kind in ("svg",) if context == "notebook" else ("svg", "png", "pdf"):
        save(figure, buffer := io.BytesIO(), format=kind)
        contents[kind] = buffer.getvalue()
    return shown, contents


def compact_png(figure: Figure) -> bytes:
    """A palette takes a third of the space. The commonest colors stay exact, so gray stays gray."""
    small = io.BytesIO()
    pixels = np.asarray(drawn(figure)).astype(np.int32)
    codes = pixels[..., 0] << 16 | pixels[..., 1] << 8 | pixels[..., 2]
    found, counts = np.unique(codes, return_counts=True)
    colors = np.column_stack([found >> 16, found >> 8 & 255, found & 255]).astype(np.uint8)
    rare = PIL.Image.fromarray(colors[None]).quantize(256 - EXACT, PIL.Image.Quantize.MAXCOVERAGE)
    common = colors[np.argsort(-counts, kind="stable")[:EXACT]]
    palette = np.vstack([common, np.array(rare.getpalette(), np.uint8).reshape(-1, 3)])[:256]
    nearest = KDTree(palette).query(colors)[1].astype(np.uint8)
    indexed = PIL.Image.fromarray(nearest[found.searchsorted(codes)])
    indexed.putpalette(palette.tobytes())
    indexed.save(small, format="png")
    return small.getvalue()


def quick_png(figure: Figure) -> bytes:
    """For a picture that is shown and not kept."""
    drawn(figure).save(buffer := io.BytesIO(), format="png", compress_level=1)
    return buffer.getvalue()


def drawn(figure: Figure) -> PIL.Image.Image:
    own = figure.canvas
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # once, where savefig draws twice
    figure.set_canvas(own)
    return PIL.Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
