"""The speed of every compiled method beside that of another checkout, whose results must be equal.

python benchmarks/methods.py --against DIR

It gives two ratios: of the time inside the compiled kernels, and of the time of a whole run.
"""

import argparse
import cProfile
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from statistics import median
from typing import Any

from numba.extending import is_jitted

HERE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
SEEDS = 21
# A method, its options, a problem, its dimension, N and T. Small swarms show a loop's overhead.
RUNS = [
    ("gsa", {}, "sphere", 30, 50, 500),
    ("gsa", {}, "sphere", 2, 10, 2000),
    ("gsa", {}, "g5", 5, 50, 300),
    ("gsa", {"update": "one-by-one"}, "cec2014-f1", 30, 10, 500),
    ("async-gsa", {}, "cec2014-f1", 30, 10, 200),
    ("async-gsa", {"batched": True}, "cec2014-f1", 30, 10, 500),
    ("hgslf", {}, "sphere", 30, 50, 300),
    ("hgslf", {"flights": "pair"}, "sphere", 30, 50, 300),
    ("mss-gsa", {}, "ackley", 30, 25, 500),
    ("member-satellite", {}, "ackley", 30, 25, 200),
    ("gfa", {}, "griewank", 5, 500, 300),
    ("egfa", {}, "griewank", 5, 500, 300),
    ("egfa", {}, "sphere", 2, 20, 1000),
    ("wam", {}, "ackley", 2, 10, 1000),
    ("tidal", {}, "rastrigin", 2, None, 400),
    ("tidal", {}, "rosenbrock", 10, None, 200),
    ("tidal", {"well": False, "foresight": 1}, "rosenbrock", 30, None, 300),
    ("tidal", {}, "g6", 4, None, 150),
    ("pso", {}, "sphere", 30, 50, 1000),
    ("ga", {}, "sphere", 30, 50, 500),
    ("rga", {}, "sphere", 30, 50, 500),
    ("bea", {}, "sphere", 10, 10, 60),
]


def use(checkout: str) -> None:
    sys.path.insert(0, os.path.abspath(checkout))


def in_kernels(work: Callable[[], Any]) -> float:
    """The seconds that `work` spends in compiled code, whose calls numba reports to a profiler."""
    profile = cProfile.Profile()
    profile.runcall(work)
    modules = [module for name, module in sys.modules.items() if name.startswith("gravlab")]
    members = [member for module in modules for member in vars(module).values()]
    kernels = {member.py_func.__code__ for member in members if is_jitted(member)}
    return sum(entry.totaltime for entry in profile.getstats() if entry.code in kernels)


def timed(run: tuple[Any, ...], seed: int) -> tuple[float, float, bytes]:
    """The time of one run's kernels, its whole processor time, and its best point and history."""
    import gravlab  # only now, when the worker has been given its checkout

    method, options, name, dim, population, max_iter = run
    made = gravlab.problem(name, dim)
    settings = {"options": options, "population": population, "max_iter": max_iter}
    work = partial(gravlab.minimize, made, method=method, rng=seed, **settings)
    start = time.thread_time()
    result = work()
    whole = time.thread_time() - start
    return in_kernels(work), whole, result.x.tobytes() + result.history.fun.tobytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--against", metavar="DIR", required=True)
    other = parser.parse_args().against
    with (
        ProcessPoolExecutor(1, get_context("spawn"), use, (HERE,)) as here,
        ProcessPoolExecutor(1, get_context("spawn"), use, (other,)) as there,
    ):
        for run in RUNS:
            kernels, whole = [], []
            for seed in range(SEEDS):  # the two take turns, so that both meet the same load
                our_kernels, our_whole, our_result = here.submit(timed, run, seed).result()
                their_kernels, their_whole, their_result = there.submit(timed, run, seed).result()
                if our_result != their_result:
                    sys.exit(f"The results differ on {run} with the seed {seed}.")
                if seed > 0:  # the first run loads the kernels
                    kernels.append(our_kernels / their_kernels)
                    whole.append(our_whole / their_whole)
            print(
                f"kernels {median(kernels):.2f}, whole run {median(whole):.2f}: {run}", flush=True
            )


if __name__ == "__main__":
    main()
