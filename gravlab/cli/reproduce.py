"""`gravlab reproduce`: run notebooks through papermill."""

import argparse
import json
import sys
import tempfile
import textwrap
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib

from gravlab.checks import process_count, require, unknown, whole_number
from gravlab.cli import notebooks, seals
from gravlab.drafts import replace_together, require_writable
from gravlab.parameters import converted

SCALES = ("quick", "paper")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("numbers", nargs="*", metavar="NOTEBOOK", help=notebooks.HELP)
    parser.add_argument(
        "--scale",
        choices=SCALES,
        default="quick",
        help="quick (the default) computes fewer trials and checks the sliders; "
        "paper is the full protocol",
    )
    parser.add_argument(
        "--fresh", action="store_true", default=None, help="do not read the shipped trials"
    )
    parser.add_argument("--out", default="runs", metavar="DIR", help="runs by default")
    parser.add_argument(
        "-p",
        nargs=2,
        action="append",
        default=[],
        dest="parameters",
        metavar=("NAME", "VALUE"),
        help="set a parameter in the notebooks that have it",
    )
    parser.add_argument("--jobs", type=int, metavar="N", help="all cores by default")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="send trials to a Dask cluster")


@dataclass(frozen=True)
class _Outcome:
    fault: str
    seconds: float


def run(arguments: argparse.Namespace) -> int:
    chosen = _with_parameters(notebooks.named(arguments.numbers), arguments)
    out = Path(dict(arguments.parameters).get("out", arguments.out)).expanduser()
    require_writable(out)
    for notebook in chosen:
        result = out / notebook.name
        require(result.resolve() != notebook, f"{result} would be replaced. Choose another --out.")
        seals.require_replaceable(result)
    quick = dict(arguments.parameters).get("scale", arguments.scale) == "quick"
    failed, finished = [], []
    outcomes = _run_all(chosen, out, quick)
    for k, (notebook, outcome) in enumerate(zip(chosen, outcomes, strict=True), 1):
        heading = f"[{k}/{len(chosen)}] {notebook.stem} ({outcome.seconds:.0f} s)"
        if outcome.fault:
            failed.append(notebook.stem)
            print(f"{heading} {outcome.fault}", file=sys.stderr)
        else:
            finished.append(notebook.stem)
            print(heading, flush=True)
    size = "quick scale, which shows that the code runs" if quick else "paper scale"
    print(f"\n{len(finished)} of {len(chosen)} notebooks ran at {size}.")
    print(f"They are in {out}, with their figures in {out / 'figures'}.")
    print(f"These runs and all earlier ones are kept in {out / 'history'}.", flush=True)
    if not quick:
        _summarize(finished)
    if failed:
        print(f"Failed: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


def _run_all(chosen: dict[Path, dict[str, Any]], out: Path, quick: bool) -> Iterable[_Outcome]:
    """A quick run spends most of its time drawing, so its notebooks run side by side."""
    jobs = min(joblib.effective_n_jobs(given.get("jobs") or -1) for given in chosen.values())
    on_cluster = any(given.get("scheduler") for given in chosen.values())
    if not quick or on_cluster or jobs == 1 or len(chosen) == 1:
        return (_run_one(notebook, given, out, quick) for notebook, given in chosen.items())
    share = max(1, jobs // len(chosen))
    calls = []
    for notebook, given in chosen.items():
        own = dict(given)
        if "jobs" in (saved := notebooks.defaults(notebook)):
            # Any larger number would send a person's objective to workers, which None does not.
            own["jobs"] = 1 if (saved | given)["jobs"] is None else share
        calls.append(joblib.delayed(_run_one)(notebook, own, out, quick, progress=False))
    return joblib.Parallel(min(jobs, len(chosen)), batch_size=1, return_as="generator")(calls)


def _run_one(
    notebook: Path, parameters: dict[str, Any], out: Path, quick: bool, progress: bool = True
) -> _Outcome:
    """The executed notebook comes into view together with its figures and claims."""
    from gravlab.results import run_folder

    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as temporary:
        draft = Path(temporary, notebook.name)
        fault = notebooks.execute(
            notebook, out, parameters, validate=quick, result=draft, progress=progress
        )
        seconds = time.perf_counter() - start
        if not fault and (why := _last_said(draft, run_folder.NOT_KEPT)):
            fault = f"is not kept, since {why}"
        if fault:
            return _Outcome(fault + _leave_failed(draft, out), seconds)
        seals.set_aside(out / draft.name)
        name = _last_said(draft, run_folder.KEPT_IN)
        folder = out / name if name and (out / name).is_dir() else None
        if folder:
            seals.set_aside(folder / draft.name)
            run_folder.show(folder, draft)
        else:
            replace_together({out / draft.name: draft.read_bytes()})
    return _Outcome("", seconds)


def _leave_failed(draft: Path, out: Path) -> str:
    """A finished run stays in view as a whole. Anything else of this notebook is withdrawn."""
    from gravlab.results import records, run_folder

    result = out / draft.name
    remark = ""
    if run_folder.has_finished(out, draft.stem):
        result = result.with_suffix(".failed.ipynb")
        remark = f"\nThe results of {draft.stem} in {out} are still those of an earlier run."
    else:
        for kind in records.KINDS:
            records.record(out, draft.stem, None, kind)
    seals.set_aside(result)
    replace_together({result: draft.read_bytes() if draft.exists() else None})
    return remark


def _last_said(executed: Path, key: str) -> str:
    """What the notebook's `lab.finish()` left in its output under this key, if it got that far."""
    for cell in reversed(json.loads(executed.read_bytes())["cells"]):
        for output in cell.get("outputs", ()):
            if said := output.get("metadata", {}).get(key):
                return said
    return ""


def _summarize(finished: list[str]) -> None:
    """Print the two sentences on each paper whose notebooks ran."""
    from gravlab.evidence.papers import PAPERS

    for paper in PAPERS.values():
        own = [
            path.stem
            for path in notebooks.NOTEBOOKS.glob("*.ipynb")
            if path.name[:2] in paper.notebooks
        ]
        if {*own, paper.verdict} & set(finished):
            print(f"\n{paper.title}, as published with the default parameters:")
            for sentence in paper.summary:
                print(textwrap.fill(sentence, 100, initial_indent="  ", subsequent_indent="  "))


def _with_parameters(
    chosen: list[Path], arguments: argparse.Namespace
) -> dict[Path, dict[str, Any]]:
    """Each notebook's parameters, all checked before the first one runs."""
    defaults = {notebook: notebooks.defaults(notebook) for notebook in chosen}
    names = dict.fromkeys(name for known in defaults.values() for name in known)
    given: dict[str, Any] = {"scale": arguments.scale}
    for name in ("fresh", "jobs", "scheduler"):  # without its flag, each stays as it was saved
        if (value := getattr(arguments, name)) is not None:
            given[name] = value
    given |= dict(arguments.parameters)
    for name, _ in arguments.parameters:
        if name not in names:
            raise unknown("parameter", name, names)
    result = {}
    for notebook, known in defaults.items():
        values = {name: converted(name, given[name], known) for name in given if name in known}
        if values.get("scale", SCALES[0]) not in SCALES:
            raise unknown("scale", values["scale"], SCALES)
        if values.get("jobs") is not None:
            values["jobs"] = process_count("jobs", values["jobs"])
        whole_number("seed", values.get("seed", 0), 0)
        if values.get("trials") is not None:
            whole_number("trials", values["trials"])
        result[notebook] = values
    return result
