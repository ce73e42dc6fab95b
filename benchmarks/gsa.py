"""GSA beside NiaPy's, its memory with 5,000 agents, and its growth with the size of a run."""

import resource
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import nbformat
import numpy as np

import gravlab
from gravlab.resources import NOTEBOOKS

BASE = {"population": 50, "dim": 30, "max_iter": 1000}


def sphere(x: np.ndarray) -> np.ndarray:
    return (x**2).sum(axis=-1)


def seconds(population: int, dim: int, max_iter: int, seed: int = 0, method: Any = "gsa") -> float:
    start = time.process_time()
    settings = {"population": population, "max_iter": max_iter, "batch": True, "rng": seed}
    gravlab.minimize(sphere, [(-100, 100)] * dim, method, **settings)
    return time.process_time() - start


def niapy_seconds(population: int, dim: int, max_iter: int) -> float:
    from niapy.algorithms.basic import GravitationalSearchAlgorithm
    from niapy.problems import Sphere
    from niapy.task import Task

    task = Task(Sphere(dim, lower=-100, upper=100), max_iters=max_iter)
    start = time.process_time()
    GravitationalSearchAlgorithm(population_size=population, seed=0).run(task)
    if task.iters != max_iter:
        raise SystemExit(f"NiaPy stopped after {task.iters} of {max_iter} iterations.")
    return time.process_time() - start


def peak_megabytes(population: int) -> float:
    seconds(population, 30, 3)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def memory() -> None:
    """This comes first, since a new process inherits the peak of its parent."""
    peaks = []
    for population in (50, 5000):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            peaks.append(fresh.submit(peak_megabytes, population).result())
    print(f"Peak memory: {peaks[0]:.0f} MB with 50 agents, and {peaks[1]:.0f} MB with 5,000,")
    print(f"  which is {peaks[1] / 500:.2f} of the 500 MB allowed")


def variant() -> None:
    """The example of notebook 15, which is made of the exported parts, beside `gsa`."""
    notebook = nbformat.read(NOTEBOOKS / "15_your_method.ipynb", 4)
    (cell,) = (cell for cell in notebook.cells if "own-method" in cell.metadata.get("tags", ()))
    scope: dict[str, Any] = {"np": np}
    exec(cell.source, scope)
    for population, dim in ((50, 30), (10, 2)):
        sizes = population, dim, 1000
        ratios = [seconds(*sizes, k, scope["mine"]) / seconds(*sizes, k) for k in range(21)]
        ratio = statistics.median(ratios)
        print(f"A chaotic G, N = {population}, d = {dim}: {ratio:.2f} of gsa's time (target 1.5)")


def main() -> None:
    memory()
    seconds(5, 30, 3)  # compiles the kernels
    variant()
    ours = statistics.median(seconds(**BASE, seed=seed) for seed in range(21))
    theirs = niapy_seconds(**BASE)
    print(f"gravlab {ours:.3f} s, NiaPy {theirs:.1f} s: {theirs / ours:.0f} times as fast")
    print("  (target 200, goal 500)")
    for name, size in BASE.items():
        larger = statistics.median(seconds(**BASE | {name: 10 * size}) for _ in range(3))
        print(f"Ten times the {name}: {larger / ours:.1f} times as long")


if __name__ == "__main__":
    main()
