"""What a run of a notebook leaves under `out`: a folder of its own, and a copy in plain view.

The copy is in `figures`, `claims.csv`, `headlines.csv` and `contests.csv`. It is replaced as a
whole when a run finishes, so it never mixes two runs of a notebook.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from gravlab.drafts import replace_together
from gravlab.results import history, records

KEPT_IN = "gravlab_run"  # the key by which a notebook's last output names its folder
NOT_KEPT = "gravlab_not_kept"  # and the one by which it says why there is none


@dataclass
class RunFolder:
    """One run's results so far.

    studies: its trials, by the name of the experiment.
    files: the contents of its figures, claims and exports, by their path within its folder.
    path: where it is kept, once it has finished.
    """

    out: Path
    notebook: str
    parameters: Mapping[str, Any]
    studies: dict[str, pd.DataFrame] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    path: Path | None = None
    _kept: set[str] = field(default_factory=set)

    def add_study(self, name: str, runs: pd.DataFrame) -> None:
        self.studies[name] = runs.copy()

    def add(self, files: Mapping[str, bytes]) -> None:
        """A file waits for the end of the run only if a finished run is in view."""
        self.files.update(files)
        with history.locked(self.out):
            if not has_finished(self.out, self.notebook):
                replace_together(_view(self.out, self.notebook, files))

    def has_only_grown(self) -> bool:
        """Whether all that it had when it last finished is still among its results."""
        return self._kept <= history.contents(self.studies, self.files)

    def finish(self) -> Path:
        earlier = self.path if self.has_only_grown() else None
        with history.locked(self.out):
            folder = history.keep(
                self.out, self.notebook, self.parameters, self.studies, self.files
            )
            if earlier and earlier != folder:
                history.discard(earlier, self.files)
            self.path = folder
            self._kept = history.contents(self.studies, self.files)
            replace_together(_whole_view(self.out, self.notebook, self.files))
        return folder


def has_finished(out: Path, notebook: str) -> bool:
    return any((out / history.FOLDER / notebook).glob("[!.]*/run.json"))


def show(folder: Path, executed: Path) -> None:
    """Put a finished run in view, with the notebook file that holds its outputs."""
    out = folder.parents[2]
    with history.locked(out):
        paths = [
            path for path in (*folder.glob("*.csv"), *folder.glob("figures/*")) if path.is_file()
        ]
        files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
        copies = dict.fromkeys([folder / executed.name, out / executed.name], executed.read_bytes())
        replace_together(_whole_view(out, folder.parent.name, files) | copies)


def _whole_view(out: Path, notebook: str, files: Mapping[str, bytes]) -> dict[Path, bytes | None]:
    """The changes that put a run's files in view, in place of the notebook's earlier ones."""
    earlier = [f"figures/{Path(name).name}" for name in _in_view(out, notebook)]
    earlier += [f"{kind}.csv" for kind in records.KINDS]
    return _view(out, notebook, {**dict.fromkeys(earlier), **files})


def _view(out: Path, notebook: str, files: Mapping[str, bytes | None]) -> dict[Path, bytes | None]:
    """The changes that put these files of a run in view. None takes one out of view."""
    changes = {out / name: files[name] for name in files if name.startswith("figures/")}
    names = {*_in_view(out, notebook), *(path.name for path in changes)}
    names -= {path.name for path, content in changes.items() if content is None}
    changes[_list_of_figures(out, notebook)] = "".join(f"{n}\n" for n in sorted(names)).encode()
    for kind in records.KINDS:
        if f"{kind}.csv" in files:
            changes |= records.gathered(out, notebook, files[f"{kind}.csv"], kind)
    return changes


def _in_view(out: Path, notebook: str) -> list[str]:
    """The notebook's files in `figures`. Any other file there may be a person's own."""
    listing = _list_of_figures(out, notebook)
    return listing.read_text(encoding="utf-8").splitlines() if listing.exists() else []


def _list_of_figures(out: Path, notebook: str) -> Path:
    return out / history.FOLDER / notebook / "figures_in_view.txt"
