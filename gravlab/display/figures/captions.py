"""What stands under a figure: what its trials measured, and no verdict on a paper."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from gravlab.display.figures.style import label
from gravlab.evidence.comparison import compare
from gravlab.evidence.run_tables import with_values_as_errors


def wins(runs: pd.DataFrame, ours: str, rivals: Sequence[str], **options: Any) -> pd.DataFrame:
    """A small table with a row for each rival. The options go to `compare`."""
    runs = with_values_as_errors(runs)
    rows = []
    for rival in rivals:
        found = compare(runs, ours, rival, **options)
        word = found.word if found.runs else "–"
        rows.append((label(rival), word, found.chance_in_words, found.counts_in_words))
    columns = ["against", f"{label(ours)} is", "chance that it ends better", "cases won–tied–lost"]
    return pd.DataFrame(rows, columns=columns)


def medians(runs: pd.DataFrame) -> str:
    """Each method's median error, on one problem."""
    errors = runs.groupby("method", sort=False).error.median().dropna()
    each = [f"{label(str(method))} {error:.2g}" for method, error in errors.items()]
    return f"Median errors: {', '.join(each)}." if each else ""
