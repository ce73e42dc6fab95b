"""How a paper's notebook comes by the answers of its verdict notebook: published, or run anew."""

import subprocess
import sys
from pathlib import Path

import pandas as pd

from gravlab.evidence import records
from gravlab.evidence.papers import PAPERS
from gravlab.trials.session import Session


def record(paper: str, out: Path) -> None:
    """Write the paper's published rows into headlines.csv and contests.csv."""
    for kind in records.OF_VERDICTS:
        records.record(out, PAPERS[paper].verdict, records.published(kind, paper), kind)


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
    return records.recorded(session.out, verdict, "headlines")
