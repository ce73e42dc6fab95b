"""G1-G8 of Ali (2015), Table 6. G4-G8 are g03, g04, g05, g06 and g08 of CEC 2006.

Each function takes points as the columns of x. docs/methods.md lists the misprints mended here.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint

from gravlab.compiled import Array
from gravlab.problems.base import Columnwise, Problem

TOLERANCE = 1e-4  # of an equality, as in the paper and in CEC 2006


def g1(x: Array) -> Array:
    return 5 * x[0] + 50000 / x[0] + 46.2 * x[1] + 72000 / x[0] + 144000 / x[2]


def g1_below(x: Array) -> list[Array]:
    return [4 / x[0] + 32 / x[1] + 120 / x[2] - 1]


def g2(x: Array) -> Array:
    return 0.5 * x[0] / x[1] - x[0] - 5 / x[1]


def g2_below(x: Array) -> list[Array]:
    return [0.01 * x[1] / x[2] + 0.01 * x[1] + 0.0005 * x[0] * x[2] - 1]


def g3(x: Array) -> Array:
    return 168 * x[0] * x[1] + 3651.2 * x[0] * x[1] / x[2] + 40000 / x[3]  # the last + is assumed


def g3_below(x: Array) -> list[Array]:
    return [
        1.0425 * x[0] / x[1] - 1,
        0.00035 * x[0] * x[1] - 1,
        1.25 * x[3] / x[0] + 41.63 / x[0] - 1,
    ]


def g4(x: Array) -> Array:
    return -1e5 * np.cumprod(x, axis=0)[-1]  # (√10)^10; cumprod keeps one order for any batch


def g4_zero(x: Array) -> list[Array]:
    return [np.cumsum(x * x, axis=0)[-1] - 1]


def g5(x: Array) -> Array:
    return 5.3578547 * x[2] ** 2 + 0.8356891 * x[0] * x[4] + 37.293239 * x[0] - 40792.141


def g5_below(x: Array) -> list[Array]:
    u = 85.334407 + 0.0056858 * x[1] * x[4] + 0.0006262 * x[0] * x[3] - 0.0022053 * x[2] * x[4]
    v = 80.51249 + 0.0071317 * x[1] * x[4] + 0.0029955 * x[0] * x[1] + 0.0021813 * x[2] ** 2
    w = 9.300961 + 0.0047026 * x[2] * x[4] + 0.0012547 * x[0] * x[2] + 0.0019085 * x[2] * x[3]
    return [u - 92, -u, v - 110, 90 - v, w - 25, 20 - w]


def g6(x: Array) -> Array:
    return 3 * x[0] + 1e-6 * x[0] ** 3 + 2 * x[1] + 2e-6 / 3 * x[1] ** 3


def g6_below(x: Array) -> list[Array]:
    return [x[2] - x[3] - 0.55, x[3] - x[2] - 0.55]


def g6_zero(x: Array) -> list[Array]:
    return [
        1000 * np.sin(-x[2] - 0.25) + 1000 * np.sin(-x[3] - 0.25) + 894.8 - x[0],
        1000 * np.sin(x[2] - 0.25) + 1000 * np.sin(x[2] - x[3] - 0.25) + 894.8 - x[1],
        1000 * np.sin(x[3] - 0.25) + 1000 * np.sin(x[3] - x[2] - 0.25) + 1294.8,
    ]


def g7(x: Array) -> Array:
    return (x[0] - 10) ** 3 + (x[1] - 20) ** 3


def g7_below(x: Array) -> list[Array]:
    return [100 - (x[0] - 5) ** 2 - (x[1] - 5) ** 2, (x[0] - 6) ** 2 + (x[1] - 5) ** 2 - 82.81]


def g8(x: Array) -> Array:
    with np.errstate(invalid="ignore", divide="ignore"):  # NaN at x1 = 0
        waves = np.sin(2 * np.pi * x[0]) ** 3 * np.sin(2 * np.pi * x[1])
        return -waves / (x[0] ** 3 * (x[0] + x[1]))


def g8_below(x: Array) -> list[Array]:
    return [x[0] ** 2 - x[1] + 1, 1 - x[0] + (x[1] - 4) ** 2]


# name: objective, bounds, optimum, inequalities (<= 0), equalities (= 0).
# The optima of G4 and G6 allow equalities their tolerance.
TABLE: dict[str, tuple[Any, ...]] = {
    "g1": (g1, [(1, 220)] * 3, 5651.378047569575, g1_below, None),
    "g2": (g2, [(70, 150), (1, 30), (0.5, 21)], -443 / 3, g2_below, None),
    "g3": (g3, [(40, 44), (40, 45), (60, 70), (0.1, 1.4)], 460212.2905864036, g3_below, None),
    "g4": (g4, [(0, 1)] * 10, -(1.0001**5), None, g4_zero),
    "g5": (g5, [(78, 102), (33, 45)] + [(27, 45)] * 3, -30665.538671783317, g5_below, None),
    "g6": (g6, [(0, 1200)] * 2 + [(-0.55, 0.55)] * 2, 5126.4967140071, g6_below, g6_zero),
    "g7": (g7, [(13, 100), (0, 100)], -6961.81387558015, g7_below, None),
    "g8": (g8, [(0, 10)] * 2, -0.0958250414180359, g8_below, None),
}


def functions(name: str) -> tuple[Callable[[Array], Any], ...]:
    """A problem's objective and constraints."""
    objective, _, _, below, zero = TABLE[name]
    return tuple(function for function in (objective, below, zero) if function)


def by_rows(objective: Callable[[Array], Array], x: Array) -> Array:
    return objective(np.ascontiguousarray(x.T))


def constrained(name: str) -> Problem:
    objective, bounds, optimum, below, zero = TABLE[name]
    constraints = [
        NonlinearConstraint(Columnwise(function, TOLERANCE), low, 0.0)
        for function, low in ((below, -np.inf), (zero, 0.0))
        if function
    ]
    return Problem(name, partial(by_rows, objective), bounds, optimum, constraints, batch=True)
