"""`gravlab reproduce`: run notebooks through papermill."""

import argparse
import sys
import textwrap
import time
from pathlib import Path
from typing import Any

import pandas as pd

from gravlab.checks import process_count, require, unknown, whole_number
from gravlab.cli import notebooks

SCALES = ("quick", "paper")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("numbers", nargs="*", metavar="NUMBER", help="such as 03; all by default")
    parser.add_argument(
        "--scale",
        choices=SCALES,
        default="quick",
        help="quick (the default) computes fewer trials and checks the sliders; "
        "paper is the full protocol",
    )
    parser.add_argument("--fresh", action="store_true", help="do not read the shipped trials")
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
    parser.add_argument("--jobs", type=int, default=-1, metavar="N", help="all cores by default")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="send trials to a Dask cluster")


def run(arguments: argparse.Namespace) -> int:
    from gravlab.evidence import claims
    from gravlab.evidence.papers import PAPERS

    chosen = _with_parameters(notebooks.select(arguments.numbers), arguments)
    out = Path(dict(arguments.parameters).get("out", arguments.out)).expanduser()
    require(not out.is_file(), f"--out must be a folder, but {out} is a file.")
    for notebook in chosen:
        notebooks.require_replaceable(out / notebook.name)
    failed, found = [], []
    papers: set[str] = set()
    for k, (notebook, parameters) in enumerate(chosen.items(), 1):
        for kind in claims.KINDS:
            claims.record(out, notebook.stem, None, kind)
        start = time.perf_counter()
        quick = parameters.get("scale") == "quick"
        fault = notebooks.execute(notebook, out, parameters, validate=quick)
        heading = f"[{k}/{len(chosen)}] {notebook.stem} ({time.perf_counter() - start:.0f} s)"
        if fault:
            failed.append(notebook.stem)
            print(f"{heading} {fault}", file=sys.stderr)
            continue
        found.append(rows := claims.recorded(out, notebook.stem))
        papers.update(rows.paper)
        papers.update(name for name, paper in PAPERS.items() if paper.verdict == notebook.stem)
        print(f"{heading}: {claims.tally(rows.verdict)}" if len(rows) else heading, flush=True)
    if any(len(rows) for rows in found):
        _tally(pd.concat(found))
    for paper in PAPERS:
        if paper in papers:
            _summarize(paper, out, quick)
    print(f"Notebooks, figures and claims.csv are in {out}", flush=True)
    if failed:
        print(f"Failed: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


def _tally(verdicts: pd.DataFrame) -> None:
    from gravlab.evidence import claims

    print(f"Verdicts: {claims.tally(verdicts.verdict)}.")
    if (verdicts.scale == "quick").any():
        print("These are a quick run's. What its few trials cannot decide counts as untestable.")


def _summarize(paper: str, out: Path, quick: bool) -> None:
    """Print a paper's two sentences, and the answers to the claims that it leads with."""
    from gravlab.evidence import claims, conclusions, readings
    from gravlab.evidence.papers import PAPERS

    summary = claims.recorded(out, PAPERS[paper].verdict, "summary")
    rows = claims.recorded(out, PAPERS[paper].verdict, "headlines")
    if quick or summary.empty:
        summary, rows = conclusions.published(), readings.published()
    (own,) = summary[summary.paper == paper].to_dict("records")
    source = "the published answers" if own["source"] == "published" else "this run's answers"
    print(f"\n{PAPERS[paper].title} ({source}, at the full protocol)")
    for sentence in (own["replication"], own["better"]):
        print(textwrap.fill(sentence, 100, initial_indent="  ", subsequent_indent="  "))
    for row in rows[(rows.paper == paper) & (rows.in_summary != "")].to_dict("records"):
        described, placebo, contest = conclusions.in_words(row)
        answers = [described]
        if placebo:
            answers.append(f"placebo too: {placebo}")
        if contest:
            answers.append(f"fair contest: {contest}")
        print(f"  - {row['claim']}\n      {'; '.join(answers)}")


def _with_parameters(
    chosen: list[Path], arguments: argparse.Namespace
) -> dict[Path, dict[str, Any]]:
    """Each notebook's parameters, all checked before the first one runs."""
    from gravlab.display.parameters import converted

    defaults = {notebook: notebooks.defaults(notebook) for notebook in chosen}
    names = dict.fromkeys(name for known in defaults.values() for name in known)
    given = {name: getattr(arguments, name) for name in ("scale", "fresh", "jobs", "scheduler")}
    given |= dict(arguments.parameters)
    for name, _ in arguments.parameters:
        if name not in names:
            raise unknown("parameter", name, names)
    result = {}
    for notebook, known in defaults.items():
        values = {name: converted(name, given[name], known) for name in given if name in known}
        if values.get("scale", SCALES[0]) not in SCALES:
            raise unknown("scale", values["scale"], SCALES)
        process_count("jobs", values.get("jobs", -1))
        whole_number("seed", values.get("seed", 0), 0)
        if values.get("trials") is not None:
            whole_number("trials", values["trials"])
        result[notebook] = values
    return result
