"""A table together with what its file held, so that it can be written back as it was typed."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from gravlab.clustering.tables.decoding import TextForm
from gravlab.clustering.tables.rows import Cell


@dataclass(frozen=True)
class Source:
    """`table` has numbers where `typed_rows` has the text that they were read from."""

    name: str  # of the file
    table: pd.DataFrame = field(repr=False)
    header: list[Cell] = field(repr=False)
    packed: list[bytes] = field(repr=False)  # A pickled row takes a third of the memory.
    separator: str | None = None  # A workbook has none, and no form.
    form: TextForm | None = None

    @classmethod
    def of(cls, table: pd.DataFrame, name: str) -> "Source":
        """For a table that came from no file."""
        rows = table.to_numpy(dtype=object, na_value="").tolist()
        return cls(name, table, list(table), [pickle.dumps(row) for row in rows])

    def typed_rows(self) -> Iterator[list[Cell]]:
        """The header, and then the data. All have the header's length."""
        yield self.header
        for row in self.packed:
            cells = pickle.loads(row)[: len(self.header)]
            yield cells + [""] * (len(self.header) - len(cells))
