import os
import subprocess
import sys

import pytest

from gravlab.cli import precompile

COMPILES = """
from numba.core import event
import gravlab

with event.install_recorder("numba:compile") as compiled:
    gravlab.minimize(gravlab.problem("ackley", 5), method="gsa", max_iter=30, rng=1)
print(len(compiled.buffer))
"""


@pytest.mark.slow
def test_after_it_a_first_run_compiles_nothing(tmp_path):
    def python(code):
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", code], env=env, text=True)

    python(f"import {precompile.__name__} as it; it.METHODS = ['gsa']; it.compile_all()")
    assert python(COMPILES).strip() == "0"
