"""Run notebooks at paper scale, and copy their trials, figures and outputs into the repository.

python scripts/publish.py [NUMBER ...]
"""

import shutil
import sys
from pathlib import Path

import gallery
import nbformat
import pandas as pd

from gravlab.cli import notebooks
from gravlab.cli.in_process import session_of
from gravlab.evidence.papers import PAPERS
from gravlab.resources import FIGURES, ROOT, TRIALS
from gravlab.results import records
from gravlab.spreadsheets import as_record

WORK = ROOT / "runs" / "paper"


def publish(notebook: Path) -> None:
    number = notebook.name[:2]
    session_of(notebook, WORK, may_compute=True).publish(TRIALS)
    for old in WORK.glob(f"figures/{number}_*"):
        old.unlink()
    for kind in records.KINDS:
        records.record(WORK, notebook.stem, None, kind)
    # Now it reads those trials, so its outputs are what a visitor's Run All gives.
    # A relative folder keeps this machine's paths out of them.
    if fault := notebooks.execute(notebook, WORK.relative_to(Path.cwd()), {}):
        sys.exit(f"{notebook.stem} {fault}")
    merge_verdicts(notebook)
    for old in FIGURES.glob(f"{number}_*"):
        old.unlink()
    for figure in WORK.glob(f"figures/{number}_*"):
        if figure.suffix not in (".svg", ".pdf"):  # the repository stays small
            shutil.copyfile(figure, FIGURES / figure.name)
    if number == "00":
        shutil.copyfile(WORK / "figures" / "swarm.gif", FIGURES / "swarm.gif")
    keep_outputs(WORK / notebook.name, notebook)


def keep_outputs(executed: Path, source: Path) -> None:
    """Give the source notebook the outputs of its run, and nothing else from it."""
    notebook, done = (nbformat.read(path, as_version=4) for path in (source, executed))
    ran = [cell for cell in done.cells if "injected-parameters" not in cell.metadata.tags]
    code = [(a, b) for a, b in zip(notebook.cells, ran, strict=True) if a.cell_type == "code"]
    for count, (cell, result) in enumerate(code, 1):
        if cell.source != result.source:
            sys.exit(f"{source.name} was edited while it ran")
        cell.execution_count = count
        cell.outputs = [output for output in result.outputs if output.get("name") != "stderr"]
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = count
    nbformat.write(notebook, source)


def merge_verdicts(notebook: Path) -> None:
    """A paper's single claims are replaced once all its notebooks have run in this checkout."""
    for name, paper in PAPERS.items():
        if notebook.stem == paper.verdict:
            for kind in records.OF_VERDICTS:
                rows = records.recorded(WORK, paper.verdict, kind)
                replace_rows(kind, name, rows.assign(source="published"))
        elif notebook.name[:2] in paper.notebooks:
            own = [path.stem for path in notebooks.select(paper.notebooks)]
            if lacking := [stem for stem in own if not (WORK / f"claims/{stem}.csv").exists()]:
                print(f"  the verdicts wait for {', '.join(lacking)}")
            else:
                replace_rows(
                    "claims", name, pd.concat(records.recorded(WORK, stem) for stem in own)
                )


def replace_rows(kind: str, paper: str, new: pd.DataFrame) -> None:
    old = records.published(kind)
    rows = pd.concat([old[old.paper != paper], new])
    order = rows.paper.map([*PAPERS].index).to_numpy().argsort(kind="stable")
    (FIGURES / f"{kind}.csv").write_bytes(as_record(rows.iloc[order]))


def position(notebook: Path) -> int:
    """Verdict notebooks come first, since others show their answers, and notebook 00 last."""
    if notebook.stem in [paper.verdict for paper in PAPERS.values()]:
        return 0
    return 2 if notebook.name[:2] == "00" else 1


if __name__ == "__main__":
    for path in sorted(notebooks.select(sys.argv[1:]), key=position):
        print(path.stem, flush=True)
        publish(path)
    (FIGURES / "README.md").write_text(gallery.page(), encoding="utf-8")
