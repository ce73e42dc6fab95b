"""What a run of a notebook leaves under `out`: a folder of its own, and a copy in plain view.

The copy is in `figures`, `claims.csv`, `headlines.csv` and `summary.csv`. It is replaced as a
whole when a run finishes, so it never mixes two runs of a notebook.
"""

import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from gravlab.evidence import claims
from gravlab.trials import history

KEPT_IN = "gravlab_run"  # the key by which a notebook's last output names its folder


@dataclass
class Results:
    """One run's results so far.

    studies: its trials, by the name of the experiment.
    tables: its rows of claims.csv, headlines.csv and summary.csv, by those files' stems.
    figures: the contents of its figures and tables, by file name.
    folder: where it is kept, once it has finished.
    """

    out: Path
    notebook: str
    parameters: Mapping[str, Any]
    studies: dict[str, pd.DataFrame] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, bytes] = field(default_factory=dict)
    folder: Path | None = None

    def add_figures(self, files: Mapping[str, bytes]) -> None:
        self.figures.update(files)
        self._show_early(lambda: _add_to_view(self.out, self.notebook, files))

    def add_table(self, kind: str, rows: pd.DataFrame) -> None:
        self.tables[kind] = rows
        self._show_early(lambda: claims.record(self.out, self.notebook, rows, kind))

    def _show_early(self, write: Callable[[], None]) -> None:
        """A result waits for the end of the run only if another, finished run is in view."""
        if self.folder:
            self.finish()
            return
        with history.locked(self.out, self.notebook):
            if not has_finished(self.out, self.notebook):
                write()

    def finish(self) -> Path:
        files = {f"figures/{name}": content for name, content in self.figures.items()}
        for kind, rows in self.tables.items():
            files[f"{kind}.csv"] = rows.to_csv(index=False, lineterminator="\n").encode()
        self.folder = history.keep(self.out, self.notebook, self.parameters, self.studies, files)
        show(self.folder)
        return self.folder


def has_finished(out: Path, notebook: str) -> bool:
    return any((out / history.FOLDER / notebook).glob("[!.]*/run.json"))


def show(folder: Path, executed: Path | None = None) -> None:
    """Put a finished run in view, in place of the notebook's earlier one.

    executed: the notebook file with this run's outputs, which is copied too.
    """
    out = folder.parents[2]
    notebook = folder.parent.name
    with history.locked(out, notebook):
        for name in _in_view(out, notebook):
            (out / "figures" / Path(name).name).unlink(missing_ok=True)
        _list_of_figures(out, notebook).unlink(missing_ok=True)
        files = {path.name: path.read_bytes() for path in (folder / "figures").iterdir()}
        _add_to_view(out, notebook, files)
        for kind in claims.KINDS:
            path = folder / f"{kind}.csv"
            claims.record(out, notebook, claims.read(path, kind) if path.exists() else None, kind)
        if executed:
            shutil.copyfile(executed, folder / executed.name)
            shutil.copyfile(executed, out / executed.name)


def _add_to_view(out: Path, notebook: str, files: Mapping[str, bytes]) -> None:
    names = sorted({*_in_view(out, notebook), *files})
    listing = _list_of_figures(out, notebook)
    listing.parent.mkdir(parents=True, exist_ok=True)
    listing.write_text("".join(f"{name}\n" for name in names), encoding="utf-8")
    (out / "figures").mkdir(exist_ok=True)
    for name, content in files.items():
        (out / "figures" / name).write_bytes(content)


def _in_view(out: Path, notebook: str) -> list[str]:
    """The notebook's files in `figures`. Any other file there may be a person's own."""
    listing = _list_of_figures(out, notebook)
    return listing.read_text(encoding="utf-8").splitlines() if listing.exists() else []


def _list_of_figures(out: Path, notebook: str) -> Path:
    return out / history.FOLDER / notebook / "figures_in_view.txt"
