"""Run one of gravlab's notebooks without a kernel, to learn which trials it uses."""

import io
from collections.abc import Iterator, Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import matplotlib
import nbformat

from gravlab.trials.session import Session


def session_of(notebook: Path, out: Path, may_compute: bool) -> Session:
    """The notebook's session once all its cells have run. Its results are in `out`.

    may_compute: whether it may go on if a trial that should have been shipped is missing.
    """
    matplotlib.use("agg")  # so that no window opens
    namespace: dict[str, Any] = {}
    with matplotlib.rc_context(), redirect_stdout(io.StringIO()):
        for _ in run_cells(notebook, namespace, {"out": str(out)}):
            if "lab" in namespace:
                namespace["lab"].session.may_compute = may_compute
    return namespace["lab"].session


def run_cells(
    notebook: Path, namespace: dict[str, Any], parameters: Mapping[str, Any]
) -> Iterator[str]:
    """Run the cells in this namespace, with these parameters. After each one, yield its id."""
    namespace["__name__"] = "__main__"
    for cell in nbformat.read(notebook, as_version=4).cells:
        if cell.cell_type == "code":
            exec(cell.source, namespace)
        if "parameters" in cell.metadata.get("tags", ()):
            namespace.update(parameters)
        yield cell.get("id", "")
