"""How a paper's notebook comes by the answers of its verdict notebook: published, or run anew."""

import subprocess
import sys
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from gravlab.evidence import claims, conclusions, readings
from gravlab.evidence.papers import PAPERS
from gravlab.trials.session import Session


def headlines(paper: str, only: Collection[str] | None = None) -> pd.DataFrame:
    """The published rows of a paper's main claims, or of some of them."""
    rows = readings.published()
    rows = rows[rows.paper == paper]
    return rows if only is None else rows[rows.claim.isin(list(only))]


def record(paper: str, out: Path) -> None:
    """Write the paper's published rows into headlines.csv and summary.csv."""
    verdict = PAPERS[paper].verdict
    summary = conclusions.published()
    claims.record(out, verdict, headlines(paper), "headlines")
    claims.record(out, verdict, summary[summary.paper == paper], "summary")


def run_anew(paper: str, session: Session, seed: int) -> pd.DataFrame:
    """Run the paper's verdict notebook without the shipped trials, and return its headlines."""
    verdict = PAPERS[paper].verdict
    print(f"With fresh, {verdict} runs too. That takes minutes to hours.", file=sys.stderr)
    command = [sys.executable, "-m", "gravlab", "reproduce", verdict, "--scale", "paper"]
    command += ["--fresh", f"--out={session.out}"]
    if session.jobs:
        command.append(f"--jobs={session.jobs}")
    command += ["-p", "seed", str(seed)]
    if session.scheduler:
        command.append(f"--scheduler={session.scheduler}")
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode:
        raise RuntimeError(f"{verdict} did not finish: {done.stderr[-2000:]}")
    return claims.recorded(session.out, verdict, "headlines")
