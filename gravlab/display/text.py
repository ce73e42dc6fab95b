"""Sentences and small tables under a cell."""

from collections.abc import Sequence

import pandas as pd
from IPython.display import HTML, Markdown, display

from gravlab.display.figures import tables


def say(*parts: str | pd.DataFrame) -> None:
    """Show paragraphs in Markdown, and small tables among them."""
    display(as_markdown(parts))


def as_markdown(parts: Sequence[str | pd.DataFrame]) -> Markdown:
    blocks = [part if isinstance(part, str) else tables.beneath(part) for part in parts]
    return Markdown("\n\n".join(blocks))


def as_code(text: str) -> str:
    """Markdown that shows a person's text as it is, on one line."""
    line = " ".join(text.replace("`", "'").split())
    return f"`{line}`"


def show_html(page: str) -> None:
    display(HTML(page))
