"""Read a person's table as they saved it, and write it back."""

from gravlab.tables.labelled import save_clustered
from gravlab.tables.reading import read_source, read_table
from gravlab.tables.source import Source
from gravlab.tables.writing import write_table

__all__ = ["Source", "read_source", "read_table", "save_clustered", "write_table"]
