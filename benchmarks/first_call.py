"""The first call of `minimize` after an install, which compiles, beside that of any later process.

It also times what `gravlab lab` compiles in the background, and the first call after that.
"""

import os
import subprocess
import sys
import tempfile

TIMED = """
import time
import gravlab
from gravlab.cli.precompile import compile_all

start = time.perf_counter()
{}
print(time.perf_counter() - start)
"""


def seconds(statement: str, cache: str) -> float:
    env = os.environ | {"NUMBA_CACHE_DIR": cache}
    return float(subprocess.check_output([sys.executable, "-c", TIMED.format(statement)], env=env))


def main() -> None:
    with tempfile.TemporaryDirectory() as prepared:
        print(f"Compiling everything: {seconds('compile_all()', prepared):.1f} s")
        for method in ("tidal", "gsa", "egfa", "pso"):
            call = f"gravlab.minimize(lambda x: x @ x, [(-3, 4)] * 6, {method!r}, max_evals=2000)"
            with tempfile.TemporaryDirectory() as empty:
                first, later = seconds(call, empty), seconds(call, empty)
            print(
                f"{method}: {first:.2f} s at first and {later:.2f} s later, or {first / later:.0f} "
                f"times as long; {seconds(call, prepared):.2f} s after compiling everything"
            )


if __name__ == "__main__":
    main()
