"""An install that cannot be written to, for a user without a home, as under `docker --user`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gravlab

pytestmark = pytest.mark.slow

SCRIPT = """
import gravlab
print(gravlab.__file__)
print(gravlab.minimize(gravlab.problem("sphere", 2), method="random", max_evals=50, rng=0).fun)
print(len(gravlab.run_trials("random", gravlab.problem("sphere", 2), 2, max_evals=50, jobs=1)))
"""


def test_it_runs_without_a_place_for_caches(tmp_path):
    # Permissions do not bind root, so a file stands where each folder would have to be made.
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(gravlab.__file__).parent, tmp_path / "gravlab", ignore=ignored)
    for folder in [tmp_path, *(path.parent for path in package.rglob("__init__.py"))]:
        (folder / "__pycache__").touch()
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "NUMBA_"))}
    environment = kept | {"HOME": str(tmp_path / "__pycache__" / "home")}
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    here = gravlab.minimize(gravlab.problem("sphere", 2), method="random", max_evals=50, rng=0)
    assert done.stdout.splitlines() == [str(package / "__init__.py"), str(here.fun), "2"]
    assert "Trials are not stored" in done.stderr
