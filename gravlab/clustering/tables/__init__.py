"""Read a person's table as they saved it, and write it back."""

from gravlab.clustering.tables.labelled import save_clustered
from gravlab.clustering.tables.reading import read_source, read_table
from gravlab.clustering.tables.source import Source

__all__ = ["Source", "read_source", "read_table", "save_clustered"]
