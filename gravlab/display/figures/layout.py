"""The page of every figure: a legend, up to three panels in a row, and a line on what was run.

Lengths are in ems, the size of the text. All figures are equally wide, so text has one size in
them, and a figure looks the same in every context.
"""

import math
import textwrap
import threading
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gravlab.display.figures import files
from gravlab.display.figures.style import plain, pt
from gravlab.evidence.run_tables import awaited

WIDTH = 54
LETTER = 0.56  # the mean width of one
LINE = 1.35  # the height of a line of text
BEFORE = "pale: before the move"


class Page(Figure):
    """A figure whose files are fit for a journal, however it is saved."""

    runs: pd.DataFrame | None = None  # the trials that it shows

    def savefig(self, fname: Any, **options: Any) -> None:  # type: ignore[override]
        files.save(self, fname, **options)


def inches(ems: float) -> float:
    return ems * pt(10) / 72


def new_figure(size: tuple[float, float]) -> Figure:
    """Through pyplot, so that a cell shows it; but pyplot must not be used from another thread."""
    if threading.current_thread() is threading.main_thread():
        return plt.figure(figsize=size, layout="constrained", FigureClass=Page)
    return Page(figsize=size, layout="constrained")


def page(height: float) -> Figure:
    return new_figure((inches(WIDTH), inches(height)))


def panels(
    titles: Sequence[Any], columns: int = 3, height: float | None = None
) -> tuple[Figure, list[Axes]]:
    """A titled panel for each of `titles`, in rows that are as even as can be.

    height: that of a row, in ems.
    """
    rows = math.ceil(len(titles) / columns)
    columns = math.ceil(len(titles) / rows)
    if height is None:
        height = 14 if rows > 1 else 22 - 2 * columns
    figure = page(rows * height)
    places = figure.add_gridspec(rows, columns)
    axes = [figure.add_subplot(places[k]) for k in range(len(titles))]
    for ax, title in zip(axes, titles, strict=True):
        text = textwrap.fill(plain(title), int((WIDTH / columns - 4) / LETTER))
        ax.set_title(text, y=1)  # a given height spares matplotlib the search for one
    return figure, axes


def rows_of(names: Iterable[str], titles: Sequence[str]) -> tuple[Figure, list[Axes]]:
    """Panels side by side that share a named row for each of `names`, the first on top."""
    names = list(names)
    figure, axes = panels(titles, height=5.5 + 1.6 * len(names))
    for ax in axes:
        ax.set_yticks(range(len(names)), names if ax is axes[0] else [""] * len(names))
        ax.set(ylim=(len(names) - 0.4, -0.6), axisbelow=True)
        ax.grid(axis="y", color="0.92")
    return figure, axes


def label_axes(axes: Sequence[Axes], x: str, y: str) -> None:
    """Name the x axis of the last panel in each column, and the y axis of the first in each row."""
    columns = axes[0].get_gridspec().ncols  # type: ignore[union-attr]
    for ax in axes[-columns:]:
        ax.set_xlabel(x)
    for ax in axes[::columns]:
        ax.set_ylabel(y)


def legend(figure: Figure) -> None:
    """One legend, above the panels, for all that they label."""
    entries = {
        text: handle
        for ax in figure.axes
        for handle, text in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if not entries:
        return
    if BEFORE in entries:  # it is no method, so it goes last
        entries[BEFORE] = entries.pop(BEFORE)
    widths = np.array([LETTER * len(text) + 3.8 for text in entries])  # with the line beside it
    for rows in range(1, len(entries) + 1):
        columns = math.ceil(len(entries) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= WIDTH:
            break
    place: dict[str, Any] = {"loc": "outside upper center", "columnspacing": 1}
    figure.legend(entries.values(), entries, ncols=columns, **place)
    _grow(figure, 1.1 * rows)


def note(figure: Figure, *parts: str | pd.DataFrame) -> Figure:
    """Add sentences to the quiet line under a figure. A table of trials says what was run."""
    before = figure.get_supxlabel().splitlines()
    sentences = [part if isinstance(part, str) else what_ran(part) for part in parts]
    text = " ".join([*before, *map(plain, filter(None, sentences))])
    lines = textwrap.wrap(text.replace(" = ", "\u00a0=\u00a0"), int(WIDTH / LETTER) + 2)
    figure.supxlabel("\n".join(lines), x=0.008, ha="left", color="0.4", size="medium")
    _grow(figure, len(lines) - len(before))
    for part in parts:
        if isinstance(part, pd.DataFrame) and isinstance(figure, Page):
            figure.runs = part
    return figure


def what_ran(runs: pd.DataFrame) -> str:
    """As much as the table tells of the dimension, population, budget and number of runs."""
    runs = runs[~awaited(runs)]
    if runs.empty:
        return "No run has finished yet."
    series = [name for name in ("method", "problem", "dim", "reading") if name in runs]
    if "trial" in runs:  # a run may stand in several panels
        runs = runs.drop_duplicates([*series, *runs.columns.intersection(["trial", "seed"])])
    counts = runs.groupby(series).size()
    facts = [f"Runs per method and problem: {_span(counts)}"]
    known = runs.dropna(axis="columns", how="all")
    if "dim" in known:
        facts.append(f"d = {_span(runs.dim)}")
    if "population" in known:
        facts.append(f"population {_span(runs.population)}")
    if "nit" in known and runs.nit.nunique() == 1:
        facts.append(f"{_span(runs.nit)} iterations")
    elif "nfev" in known:
        at_most = "" if runs.nfev.nunique() == 1 else "up to "
        facts.append(f"{at_most}{runs.nfev.max():,.0f} evaluations")
    return f"{'; '.join(facts)}."


def _span(values: pd.Series) -> str:
    low, high = values.min(), values.max()
    return f"{low:,.0f}" if low == high else f"{low:,.0f} to {high:,.0f}"


def _grow(figure: Figure, lines: float) -> None:
    figure.set_figheight(figure.get_figheight() + inches(LINE * lines))
