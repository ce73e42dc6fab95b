"""Compile the methods and test functions into numba's cache, so that no notebook waits for that."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from gravlab.methods import METHODS, resolve
from gravlab.optimize.minimizing import minimize
from gravlab.problems import problem, suite


@contextmanager
def in_background() -> Iterator[None]:
    """In a process that ends with this block. Whatever it misses, the first run compiles."""
    command = [sys.executable, "-c", f"from {__name__} import compile_all; compile_all()"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def compile_all() -> None:
    hills = problem("rastrigin", 2)
    for method in METHODS:
        if resolve(method).installed:
            minimize(hills, method=method, max_iter=60, rng=0, record=True)
    for function in suite("classic", 2).values():
        minimize(function, method="random", max_iter=1)
