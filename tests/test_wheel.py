"""A wheel holds the notebooks and their data, and runs far from any checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def test_a_wheel_reproduces_a_paper_in_an_empty_folder(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    site, empty = tmp_path / "site", tmp_path / "empty"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    empty.mkdir()

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=empty, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    places = python(
        "-c", "from gravlab.resources import *; print(NOTEBOOKS, TRIALS, FIGURES / 'claims.csv')"
    )
    assert places.count(str(site)) == 3
    assert "verdicts.md" in python("-c", "from gravlab.cli import copies; print(*copies.of_docs())")
    python("-m", "gravlab", "reproduce", "06", "--scale", "paper")
    executed = (empty / "runs" / "06_springs_and_satellites.ipynb").read_text(encoding="utf-8")
    assert "and computed 0." in executed
    published = pd.read_csv(ROOT / "figures" / "claims.csv")
    expected = published[published.paper == "springs-and-satellites"].verdict
    assert pd.read_csv(empty / "runs" / "claims.csv").verdict.tolist() == expected.tolist()
