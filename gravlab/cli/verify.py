"""`gravlab verify`: check that the shipped trials and verdicts belong to this code."""

import argparse
import secrets
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from gravlab.checks import require, whole_number
from gravlab.cli import notebooks
from gravlab.resources import TRIALS
from gravlab.trials.shipped import this_platform

_WORDS = {True: "ok", False: "DIFFERS", None: "?"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("numbers", nargs="*", metavar="NUMBER", help="such as 03; all by default")
    parser.add_argument(
        "--sample",
        type=int,
        default=5,
        metavar="N",
        help="pairs of method and problem to draw from each notebook (5 by default)",
    )


def run(arguments: argparse.Namespace) -> int:
    sample = whole_number("--sample", arguments.sample)
    chosen = notebooks.select(arguments.numbers)
    chosen = [path for path in chosen if (TRIALS / f"{path.name[:2]}.jsonl.xz").exists()]
    require(bool(chosen), "No trials are shipped for these notebooks.")
    outcomes, skipped = [], []
    for notebook in chosen:
        if needs := notebooks.lacking(notebook):
            skipped.append(f"{notebook.stem} was not checked, since it {needs}")
            continue
        print(notebook.stem, flush=True)
        for agrees, text in _findings(notebook, sample):
            outcomes.append(agrees)
            print(f"  {_WORDS[agrees]:7} {text}", flush=True)
    passed, failed, undecided = map(outcomes.count, _WORDS)
    if outcomes:
        print(f"{passed} checks passed, {failed} failed, {undecided} undecided.", flush=True)
    for message in skipped:
        print(message, file=sys.stderr)
    if failed:
        return 1
    return 2 if skipped else 0


def _findings(notebook: Path, sample: int) -> Iterator[tuple[bool | None, str]]:
    """The notebook holds the protocol, so it is run, and the trials that it reads are checked."""
    from gravlab.cli.in_process import session_of
    from gravlab.evidence import verdicts
    from gravlab.evidence.verification import verify
    from gravlab.results import records

    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder)
        try:
            session = session_of(notebook, out, may_compute=False)
        except Exception as error:
            yield False, f"failed: {type(error).__name__}: {error}"
            return
        recorded = {kind: records.recorded(out, notebook.stem, kind) for kind in records.KINDS}
    yield not session.unused(), f"{session.unused()} shipped series are not used"
    served = session.served()
    for check in verify(served, sample, secrets.randbits(32), session.jobs):
        yield check.agrees, f"{check.what}: {check.how}"
    ignored = ["source"]
    if any(made.platform != this_platform() for _, made in served):
        # A few figures are measured live, and may move a little.
        ignored += ["measured", *verdicts.MEASURED]
    for kind, rows in recorded.items():
        if len(rows):
            yield _as_published(rows, records.published(kind), kind, ignored)


def _as_published(
    ours: pd.DataFrame, published: pd.DataFrame, kind: str, ignored: list[str]
) -> tuple[bool, str]:
    compared = [column for column in ours if column not in ignored]
    rows = set(published[compared].itertuples(index=False))
    # The second column says what a row is about.
    changed = [row[1] for row in ours[compared].itertuples(index=False) if row not in rows]
    text = f"{len(ours) - len(changed)} of {len(ours)} {kind} are as published"
    return not changed, text + (f"; the first that is not: {changed[0]}" if changed else "")
