"""The studies and runs behind the stores and checkpoints that each release wrote.

With a release's checkout on PYTHONPATH, `python tests/released.py COMMIT` writes its files, unless
they exist. Never write one again: every later release must open it as it is.
"""

import json
import sys
from pathlib import Path

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from gravlab import Problem, Variant, minimize, problem, run_trials
from gravlab.problems import NAMES, bbob

FIXTURES = Path(__file__).parent / "fixtures"
RELEASES = ["769075b", "264dd02", "c91b81e"]

METHODS = [
    *("gsa", "async-gsa", "hgslf", "mss-gsa", "member-satellite", "gfa", "egfa", "wam"),
    *("pso", "ga", "rga", "bea", "random"),
]
CORRECTED = ["de", "cma-es", "l-shade"]  # since the first release
SETTINGS = {"trials": 1, "jobs": 1, "population": 8, "max_evals": 40}
SPHERE, ACKLEY = problem("sphere", 2), problem("ackley", 2)
LINE = LinearConstraint([[1, 1]], 1, 1)


def bowl(x):
    return (x[0] - 0.5) * (x[0] - 0.5) + (x[1] + 0.25) * (x[1] + 0.25)


def jitter(run, *, width=0.1):
    x = run.box.sample(run.rng, run.population)
    for _ in run.iterations():
        fitness = yield x
        x = run.box.clip(x[np.argmin(fitness)] + run.rng.normal(0, width, x.shape))


def iris():
    from gravlab.clustering import clustering_problem, dataset

    return clustering_problem(dataset("iris")[0], 3)


# Methods, problems and settings. Under constraints, the penalty was the default.
FIRST_STUDIES = {
    "methods": lambda: (METHODS, SPHERE, {}),
    "options": lambda: (Variant("weak", "gsa", {"g0": 5}), SPHERE, {}),
    "problems": lambda: ("gsa", [problem(name) for name in NAMES], {}),
    "clustering": lambda: ("egfa", iris(), {}),
    "bbob": lambda: ("gsa", bbob.bbob(3, 2), {}),
    "linear": lambda: ("gsa", ACKLEY, {"constraints": LinearConstraint([[1, 1]], 0, 1)}),
}
LATER_STUDIES = {
    "corrected": lambda: (["de", "cma-es"], SPHERE, {}),
    "shifted": lambda: ("pso", problem("ackley", 2, shift=0.1), {"target_error": 1e-8}),
    "starts": lambda: ("pso", SPHERE, {"x0": [1, 2], "integrality": [True, False]}),
    "feasibility": lambda: ("pso", problem("g6"), {"constraint_rule": "feasibility"}),
    "tolerance": lambda: ("pso", SPHERE, {"constraints": LINE, "equality_tolerance": 0.5}),
}
LAST_STUDIES = {
    "tidal": lambda: ("tidal", SPHERE, {}),
    "many starts": lambda: ("pso", SPHERE, {"x0": np.linspace([9, 9], [1, 1], 12)}),
}
STUDIES = {
    "769075b": FIRST_STUDIES,
    "264dd02": FIRST_STUDIES | LATER_STUDIES,
    "c91b81e": FIRST_STUDIES | LATER_STUDIES | LAST_STUDIES,
}


def weighted(x, weights):
    return weights[0] * bowl(x)


def undefined_above(x):
    return np.nan if x[1] > -0.8 else bowl(x)


# What each run was given, and what it must also be given today. PSO's steps only add and multiply,
# so that they are alike on every processor. GSA's first step is enough for the default method.
BOX = [(-1, 1)] * 2
RUN = {"fun": bowl, "bounds": BOX, "method": "pso", "population": 5, "max_evals": 60}
CIRCLE = NonlinearConstraint(lambda x: x[0] * x[0] + x[1] * x[1], 0.25, 0.25)
BELOW = {"type": "ineq", "fun": lambda x: -0.8 - x[1]}
PENALTY = {"constraint_rule": "penalty"}
FIRST_RUNS = {
    "plain": (RUN | {"fun": weighted, "args": ([2.0],)}, {}),
    "default-method": ({"fun": bowl, "bounds": BOX, "max_evals": 10}, {"method": "gsa"}),
    "both-limits": (RUN | {"max_iter": 1000, "options": {"form": "inertia"}}, {}),
    "undefined": (RUN | {"fun": undefined_above, "constraints": BELOW}, PENALTY),
    "equality": (RUN | {"constraints": CIRCLE}, PENALTY | {"equality_tolerance": 1e-4}),
}
LATER_RUNS = {"many-starts": (RUN | {"x0": np.linspace([-1, 1], [0.5, 0], 8)}, {})}
RUNS = {
    "769075b": FIRST_RUNS,
    "264dd02": FIRST_RUNS | LATER_RUNS,
    "c91b81e": FIRST_RUNS | LATER_RUNS,
}


def write_store(path, studies):
    for study in studies.values():
        methods, problems, settings = study()
        run_trials(methods, problems, store=path, **SETTINGS, **settings)
    run_trials([jitter, "gsa"], Problem("own", bowl, BOX), store=path, **SETTINGS)


def write_checkpoints(folder, runs):
    """Each log is cut off halfway, and results.json says how its run ended."""
    folder.mkdir()
    results = {}
    for name, (given, _) in runs.items():
        log = folder / f"{name}.log"
        result = minimize(**given, rng=0, checkpoint=log)
        results[name] = [*result.x, result.fun, result.maxcv, result.nfev]
        lines = log.read_bytes().splitlines(keepends=True)
        log.write_bytes(b"".join(lines[: (len(lines) + 1) // 2]))
    (folder / "results.json").write_text(json.dumps(results) + "\n")


if __name__ == "__main__":
    commit = sys.argv[1]
    if not (store := FIXTURES / "stores" / f"{commit}.sqlite").exists():
        write_store(store, STUDIES[commit])
    if not (logs := FIXTURES / "checkpoints" / commit).exists():
        write_checkpoints(logs, RUNS[commit])
