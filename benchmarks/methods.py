"""The speed of every compiled method beside that of another checkout, whose results must be equal.

python benchmarks/methods.py --against DIR
"""

import argparse
import os
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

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


def timed(run: tuple[Any, ...], seed: int) -> tuple[float, bytes]:
    """The processor time of one run, and its best point and history."""
    import gravlab  # only now, when the worker has been given its checkout

    method, options, name, dim, population, max_iter = run
    made = gravlab.problem(name, dim)
    start = time.thread_time()
    result = gravlab.minimize(
        made, method=method, options=options, population=population, max_iter=max_iter, rng=seed
    )
    return time.thread_time() - start, result.x.tobytes() + result.history.fun.tobytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--against", metavar="DIR", required=True)
    other = parser.parse_args().against
    with (
        ProcessPoolExecutor(1, get_context("spawn"), use, (HERE,)) as here,
        ProcessPoolExecutor(1, get_context("spawn"), use, (other,)) as there,
    ):
        for run in RUNS:
            ratios = []
            for seed in range(SEEDS):  # the two take turns, so that both meet the same load
                ours, our_result = here.submit(timed, run, seed).result()
                theirs, their_result = there.submit(timed, run, seed).result()
                if our_result != their_result:
                    sys.exit(f"The results differ on {run} with the seed {seed}.")
                ratios.append(ours / theirs)
            ratio = statistics.median(ratios[1:])  # the first loads the kernels
            print(f"{ratio:.2f} times as long: {run}", flush=True)


if __name__ == "__main__":
    main()
