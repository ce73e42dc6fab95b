"""When are SciPy's local solvers a better start than `tidal`?

python benchmarks/local_solvers.py [BUDGET ...]    # evaluations for each variable: 100 and 1000

Three strategies get the same number of calls of the objective, those for gradients included:
`tidal`; the local solver, from random starts until the budget is spent; and `tidal` with three
quarters, then the local solver from its result, and from random starts if any budget is left. All
have their default options, but L-BFGS-B may use the whole budget.

A run succeeds once it evaluates a feasible point within 0.01% of the known optimum, or within 1e-6
of an optimum of 0. `tidal` was not developed on these problems.
"""

import sys
import warnings
from contextlib import suppress
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import NonlinearConstraint, least_squares, minimize

import gravlab
from gravlab.optimize.constraints import as_constraints

RUNS = 10
SLACK = 1e-6  # a local solver ends on a constraint's limit, on either side of it


def constrained(name, cost, bounds, optimum, margins=None, zeros=None):
    rules = [NonlinearConstraint(margins, 0, np.inf)] if margins else []
    rules += [NonlinearConstraint(zeros, 0, 0)] if zeros else []
    return gravlab.Problem(name, cost, bounds, optimum, rules)


def spring_margins(x):
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    return [
        coil**3 * turns / (71785 * wire**4) - 1,
        1 - shear - 1 / (5108 * wire**2),
        140.45 * wire / (coil**2 * turns) - 1,
        1 - (wire + coil) / 1.5,
    ]


def g09(x):
    a, b, c, d, e, f, g = x
    first = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2
    return first + 10 * e**6 + 7 * f**2 + g**4 - 4 * f * g - 10 * f - 8 * g


def g09_margins(x):
    a, b, c, d, e, f, g = x
    return [
        127 - 2 * a**2 - 3 * b**4 - c - 4 * d**2 - 5 * e,
        282 - 7 * a - 3 * b - 10 * c**2 - d + e,
        196 - 23 * a - b**2 - 6 * f**2 + 8 * g,
        -4 * a**2 - b**2 + 3 * a * b - 2 * c**2 - 5 * f + 11 * g,
    ]


ENERGIES = -np.array([6.089, 17.164, 34.054, 5.914, 24.721, 14.986, 24.1, 10.708, 26.662, 22.179])
ATOMS = np.array(
    [[1, 2, 2, 0, 0, 1, 0, 0, 0, 1], [0, 0, 0, 1, 2, 1, 1, 0, 0, 0], [0, 0, 1, 0, 0, 0, 1, 1, 2, 1]]
)
# Hock and Schittkowski's problem 71, the coil spring, and g09 and g14 of CEC 2006.
CONSTRAINED = [
    constrained(
        "HS71",
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        [(1, 5)] * 4,
        17.0140173,
        lambda x: x.prod() - 25,
        lambda x: x @ x - 40,
    ),
    constrained(
        "spring",
        lambda x: (x[2] + 2) * x[1] * x[0] ** 2,
        [(0.05, 2), (0.25, 1.3), (2, 15)],
        0.012665233,
        spring_margins,
    ),
    constrained("g09", g09, [(-10, 10)] * 7, 680.630057, g09_margins),
    constrained(
        "g14",
        lambda x: x @ (ENERGIES + np.log(x / x.sum())),
        [(1e-6, 10)] * 10,
        -47.76109,
        zeros=lambda x: ATOMS @ x - [2, 1, 1],
    ),
]

T = np.linspace(0, 10, 60)
RESIDUALS = {}


def fit(name, model, truth, bounds):
    """The data are the model's own, so the least sum of squares is 0."""
    data = model(*truth)
    residuals = RESIDUALS[name] = lambda x: model(*x) - data
    return gravlab.Problem(name, lambda x: (residuals(x) ** 2).sum(), bounds, 0)


def peak(height, place, width):
    return height * np.exp(-(((T - place) / width) ** 2))


FITS = [
    fit(
        "two decays",
        lambda a, k, b, m: a * np.exp(-k * T) + b * np.exp(-m * T),
        (3, 1.7, 1.2, 0.2),
        [(0, 10), (0, 5)] * 2,
    ),
    fit(
        "two peaks",
        lambda *p: peak(*p[:3]) + peak(*p[3:]),
        (2, 3.1, 0.8, 1.3, 5.9, 1.4),
        [(0, 5), (0, 10), (0.1, 5)] * 2,
    ),
    fit(
        "damped wave",
        lambda a, k, w, phase: a * np.exp(-k * T) * np.cos(w * T + phase),
        (2, 0.25, 4.3, 1),
        [(0, 5), (0, 2), (0, 10), (-np.pi, np.pi)],
    ),
]
SMOOTH = [gravlab.problem(name, 50, shift=0.1) for name in ("hyper-ellipsoid", "schwefel-1.2")]
SMOOTH += [gravlab.problem("rosenbrock", 50, bounds=(-2, 3))]
RUGGED = [
    gravlab.problem(name, 5, shift=0.1) for name in ("ackley", "levy", "step", "schwefel-2.22")
]
KINDS = {
    "smooth, constrained": (CONSTRAINED, "SLSQP"),
    "fits": (FITS, "least_squares"),
    "smooth, 50 variables": (SMOOTH, "L-BFGS-B"),
    "rugged or with kinks": (RUGGED, "L-BFGS-B"),
}


class Ended(Exception):
    """The budget is spent, or the optimum found."""


class Judge:
    def __init__(self, problem, budget):
        self.problem, self.left, self.solved = problem, budget, False
        self.rules = as_constraints(problem.constraints, problem.dim)
        self.target = problem.optimum + max(1e-4 * abs(problem.optimum), 1e-6)

    def objective(self, x):
        value = self.problem(x)
        self.left -= 1
        if value <= self.target:
            self.solved = all(rule.violations(x[None]).max() <= SLACK for rule in self.rules)
        if self.solved or self.left == 0:
            raise Ended
        return value

    def residuals(self, x):
        self.objective(x)
        return RESIDUALS[self.problem.name](x)


def evaluations(problem, solver, budget, share_of_tidal, seed):
    """Those that a run needs to succeed, or infinity."""
    judge, rng = Judge(problem, budget), np.random.default_rng(seed)
    bounds, rules = problem.bounds, problem.constraints
    further = {"constraints": rules} if solver == "SLSQP" else {"options": {"maxfun": budget}}
    start = rng.uniform(*bounds.T)
    with suppress(Ended):
        if share_of_tidal:
            settings = {"max_evals": int(share_of_tidal * budget), "constraints": rules, "rng": rng}
            start = gravlab.minimize(judge.objective, bounds, "tidal", **settings).x
        while True:
            if solver == "least_squares":
                least_squares(judge.residuals, start, bounds=bounds.T)
            else:
                minimize(judge.objective, start, (), solver, bounds=bounds, **further)
            start = rng.uniform(*bounds.T)
    return budget - judge.left if judge.solved else np.inf


STRATEGIES = {"tidal": 1, "local": 0, "tidal, then local": 0.75}  # tidal's share of the budget


def in_words(counts):
    """How many runs succeed, and the median of their evaluations."""
    solved = counts[np.isfinite(counts)]
    return f"{len(solved)} of {len(counts)}" + (f" ({solved.median():,.0f})" if len(solved) else "")


def main():
    warnings.simplefilter("ignore", RuntimeWarning)
    for budget in map(int, sys.argv[1:] or (100, 1000)):
        rows = {}
        for kind, (problems, solver) in KINDS.items():
            for made, seed in product(problems, range(RUNS)):
                rows[f"{kind} ({solver})", made.name, seed] = {
                    name: evaluations(made, solver, budget * made.dim, share, seed)
                    for name, share in STRATEGIES.items()
                }
        table = pd.DataFrame(rows).T
        print(f"\nSuccesses with {budget}·d evaluations (the median evaluations of those runs)")
        for level in ([0, 1], 0):
            print(table.groupby(level=level, sort=False).agg(in_words).to_string(), flush=True)


if __name__ == "__main__":
    main()
