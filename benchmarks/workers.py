"""How much faster a 20 ms objective runs with two workers. The target is 1.7 times.

One objective computes, and needs two idle cores. The other waits, as for an outside simulator.
"""

import time
from collections.abc import Callable

import numpy as np

import gravlab

TARGET = 1.7
SECONDS = 0.020


def computing(x: np.ndarray) -> float:
    done = time.thread_time() + SECONDS
    while time.thread_time() < done:
        pass
    return float(x @ x)


def waiting(x: np.ndarray) -> float:
    time.sleep(SECONDS)
    return float(x @ x)


def timed(fun: Callable[[np.ndarray], float], **settings: int) -> tuple[float, float]:
    start = time.perf_counter()
    result = gravlab.minimize(fun, [(-5, 5)] * 5, "gsa", rng=0, **settings)
    return time.perf_counter() - start, result.fun


def main() -> None:
    timed(waiting, population=2, max_iter=3)  # compiles the kernels
    print("The first case includes starting the workers.")
    for fun, population, max_evals in [
        (computing, 50, 500),
        (waiting, 50, 300),
        (waiting, 10, 200),
    ]:
        (serial, expected), (parallel, found) = (
            timed(fun, workers=n, population=population, max_evals=max_evals) for n in (1, 2)
        )
        if found != expected:
            raise SystemExit(f"Two workers found {found}, but one found {expected}.")
        print(
            f"{fun.__name__}, population {population}: {serial:.2f} s with one worker, "
            f"{parallel:.2f} s with two, {serial / parallel:.2f} times as fast "
            f"(target {TARGET}: {'met' if serial / parallel >= TARGET else 'MISSED'})"
        )


if __name__ == "__main__":
    main()
