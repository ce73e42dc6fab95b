"""A table together with what its file held, so that it can be written back as it was typed."""

from dataclasses import dataclass, field

import pandas as pd

from gravlab.tables.decoding import TextForm
from gravlab.tables.rows import Cell


@dataclass(frozen=True)
class Source:
    """`table` has numbers where `rows` has the text that they were read from."""

    name: str  # of the file
    table: pd.DataFrame = field(repr=False)
    header: list[Cell] = field(repr=False)
    rows: list[list[Cell]] = field(repr=False)
    separator: str | None = None  # A workbook has none, and no form.
    form: TextForm | None = None

    @classmethod
    def of(cls, table: pd.DataFrame, name: str) -> "Source":
        """For a table that came from no file."""
        return cls(name, table, list(table), table.to_numpy(dtype=object, na_value="").tolist())
