"""The speed of notebook 08's methods. The protocol repeats the notebook's.

python benchmarks/explosion.py                 # project its 12,000 trials: 1 hour, 1 GB a process
python benchmarks/explosion.py --equal-time    # the evaluations that fit into one of EGFA's
"""

import argparse
import resource
import sys
import time
from typing import Any

import numpy as np

import gravlab

TRIALS, SAMPLE, JOBS = 100, 2, 2
DOMAINS = {
    "sphere": (-5.12, 5.12),
    "griewank": (-600, 600),
    "ackley": (-32.768, 32.768),
    "zakharov": (-5, 10),
    "hyper-ellipsoid": (-65.536, 65.536),
    "levy": (-10, 10),
}
RIVALS = [("gfa", {})]
RIVALS += [("ga", {"form": form}) for form in ("blend", "matlab", "matlab-gaussian")]
RIVALS += [("pso", {"form": form}) for form in ("constriction", "inertia", "original")]


def protocol(d: int) -> dict[str, Any]:
    stall = max(50, 20 * d), 1e-30
    return {"population": 100 * d, "max_iter": 200 * d, "stall": stall, "rescale": False}


def timed(method: str, name: str, d: int, **settings: Any) -> tuple[float, int]:
    """The processor time and the evaluations of one run."""
    made, start = gravlab.problem(name, d, bounds=DOMAINS[name]), time.process_time()
    result = gravlab.minimize(made, method=method, rng=0, **protocol(d) | settings)
    return time.process_time() - start, result.nfev


def project() -> None:
    from joblib.externals.loky import get_reusable_executor

    def seconds(d: int) -> float:
        problems = [gravlab.problem(name, d, bounds=domain) for name, domain in DOMAINS.items()]
        runs = gravlab.run_trials(
            ["egfa", "gfa", "ga", "pso"], problems, SAMPLE, jobs=JOBS, store=None, **protocol(d)
        )
        return runs.seconds.sum() * TRIALS / SAMPLE / JOBS

    seconds(2)  # starts the workers, and loads the kernels
    total = 0.0
    for d in (2, 3, 5, 10, 20):
        total += (part := seconds(d))
        print(f"d = {d}: {part / 60:.1f} minutes", flush=True)
    get_reusable_executor(reuse=True).shutdown()  # only ended workers report their memory
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"In all {total / 60:.0f} minutes: {total / 3600:.2f} of the hour allowed")
    print(f"The largest worker took {megabytes:.0f} MB: {megabytes / 1000:.2f} of the 1 GB allowed")


def equal_time() -> None:
    """The median over the cells up to d = 10, in runs of a quarter of N·T evaluations."""

    def speed(method: str, name: str, d: int, options: dict[str, Any]) -> float:
        seconds, nfev = timed(method, name, d, options=options, max_evals=5000 * d * d)
        return nfev / seconds

    def ratios(name: str, d: int) -> list[float]:
        egfa = speed("egfa", name, d, {"sampling_share": 1.0})
        return [speed(method, name, d, options) / egfa for method, options in RIVALS]

    for name in DOMAINS:
        ratios(name, 2)  # loads the kernels
    found = np.median([ratios(name, d) for name in DOMAINS for d in (2, 3, 5, 10)], axis=0)
    for (method, options), ratio in zip(RIVALS, found, strict=True):
        print(f"{method} {options.get('form', '')}: {ratio:.2f} evaluations for each of EGFA's")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--equal-time", action="store_true")
    args = parser.parse_args()
    if args.equal_time:
        equal_time()
    else:
        project()
