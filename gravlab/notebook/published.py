"""How a paper's notebook comes by the answers of its verdict notebook: published, or run anew."""

import subprocess
import sys

import pandas as pd

from gravlab.checks import unknown
from gravlab.display.figures import tables
from gravlab.display.player.page import exporting
from gravlab.display.text import say, show_html
from gravlab.evidence.papers import PAPERS
from gravlab.notebook.lab import Lab
from gravlab.results import records
from gravlab.trials.session import Session


def record_headlines(lab: Lab) -> None:
    """At paper scale, leave the rows of this notebook's paper in headlines.csv and contests.csv.

    They are the published ones. With `fresh`, the paper's verdict notebook runs anew.
    """
    if lab.paper not in PAPERS:
        raise unknown("paper", lab.paper, PAPERS)
    if lab.scale == "quick" or exporting():  # a page comes without these files
        return
    records.record(lab.out, lab.name, None, "headlines")  # an earlier release wrote them here
    verdict = PAPERS[lab.paper].verdict
    if lab.session.use_shipped:
        for kind in records.OF_VERDICTS:
            records.record(lab.out, verdict, records.published(kind, lab.paper), kind)
        say(
            "*This paper's rows in `headlines.csv` are copied from gravlab's own verdicts. "
            "They do not follow this run's parameters.*"
        )
    else:
        rows = _run_anew(verdict, lab.session, lab.seed)
        say(f"*This paper's rows in `headlines.csv` are from a new run of `{verdict}`.*")
        show_html(tables.answers(rows))


def _run_anew(verdict: str, session: Session, seed: int) -> pd.DataFrame:
    """Run a verdict notebook without the shipped trials, and return its headlines."""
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
