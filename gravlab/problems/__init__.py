"""Test problems by name."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gravlab.checks import as_bounds, is_number, require, require_room, unknown, whole_number
from gravlab.compiled import Array
from gravlab.problems import bbob, cec2014, constrained
from gravlab.problems import functions as f
from gravlab.problems.base import Columnwise, Problem, moved

__all__ = ["NAMES", "Problem", "bbob", "problem", "suite"]

DEFAULT_DIM = 30
SCHWEFEL_OPTIMUM = -418.9828872724338  # for each variable
CAMEL_OPTIMUM = -1.0316284534898774

# name: function, low, high, and each coordinate of the optimum
_SCALABLE: dict[str, tuple[f.Function, float, float, float]] = {
    "sphere": (f.sphere, -100, 100, 0),
    "schwefel-2.22": (f.schwefel_2_22, -10, 10, 0),
    "schwefel-1.2": (f.schwefel_1_2, -100, 100, 0),
    "schwefel-2.21": (f.schwefel_2_21, -100, 100, 0),
    "rosenbrock": (f.rosenbrock, -30, 30, 1),
    "step": (f.step, -100, 100, 0),
    "step-without-floor": (f.step_without_floor, -100, 100, -0.5),
    "quartic-noise": (f.quartic, -1.28, 1.28, 0),
    "schwefel-2.26": (f.schwefel_2_26, -500, 500, 420.968746359982),
    "rastrigin": (f.rastrigin, -5.12, 5.12, 0),
    "ackley": (f.ackley, -32, 32, 0),
    "griewank": (f.griewank, -600, 600, 0),
    "penalized-1": (f.penalized_1, -50, 50, -1),
    "penalized-2": (f.penalized_2, -50, 50, 1),
    "zakharov": (f.zakharov, -5, 10, 0),
    "hyper-ellipsoid": (f.hyper_ellipsoid, -65.536, 65.536, 0),
    "levy": (f.levy, -10, 10, 1),
}
_CEC = {f"cec2014-f{k}": k for k in range(1, 31)}
NAMES = (*_SCALABLE, "six-hump-camel", *_CEC, *constrained.TABLE)
_CLASSIC = (  # F1 to F13 of Yao, Liu and Lin (1999)
    *("sphere", "schwefel-2.22", "schwefel-1.2", "schwefel-2.21", "rosenbrock", "step"),
    *("quartic-noise", "schwefel-2.26", "rastrigin", "ackley", "griewank"),
    *("penalized-1", "penalized-2"),
)
_SUITES = {"classic": _CLASSIC, "cec2014": tuple(_CEC)}
CENTRAL = 0.1  # an optimum is at the center if it lies within this share of each range


def problem(name: str, dim: int | None = None, *, bounds: Any = None, shift: Any = 0.0) -> Problem:
    """A test problem from the papers.

    >>> problem("rastrigin", 2, shift=0.1)([1.024, 1.024])
    0.0

    dim: the number of variables; 30 by default, where the problem does not fix it.
    bounds: another box, as one (low, high) pair for all variables or a pair for each.
    shift: move the optimum by this share of each range; one number, or one for each variable.
    """
    if not isinstance(name, str) or name not in NAMES:
        raise unknown("problem", name, NAMES)
    if dim is not None:
        dim = whole_number(f"dim of {name}", dim, 2 if name == "rosenbrock" else 1)
        require_room(1, dim)
    one_pair = isinstance(bounds, tuple | list | np.ndarray) and all(map(is_number, bounds))
    box = None if bounds is None else as_bounds([bounds] if one_pair else bounds)
    if dim is None and box is not None and not one_pair:
        dim = len(box)
    made = _standard(name, dim or DEFAULT_DIM)
    require(dim in (None, made.dim), f"{name} has {made.dim} variables, not {dim}.")
    if box is not None:
        require(one_pair or len(box) == made.dim, f"bounds has {len(box)} pairs for dim {dim}.")
        made = _in_box(made, np.broadcast_to(box, (made.dim, 2)))
    return shifted(made, shift)


def suite(name: str, dim: int = DEFAULT_DIM, *, shift: Any = 0.0) -> dict[str, Problem]:
    """The problems of a benchmark, by their labels "F1", "F2" and so on.

    >>> suite("classic", 10, shift=0.1)["F9"].argmin[0]
    1.024

    name: "classic" for F1 to F13, or "cec2014" for its F1 to F30.
    shift: as in `problem`. It leaves those alone whose optimum is off center already.
    """
    if not isinstance(name, str) or name not in _SUITES:
        raise unknown("suite", name, _SUITES)
    found = {}
    for number, member in enumerate(_SUITES[name], 1):
        made = problem(member, dim)
        _require_shares(shift, made.dim)
        found[f"F{number}"] = shifted(made, shift) if is_centered(made) else made
    return found


def is_centered(made: Problem) -> bool:
    """Whether its optimum is known to lie at the center of the box, or near it, and can move."""
    if made.argmin is None or made.constraints:
        return False
    low, high = made.bounds.T
    return bool((np.abs(made.argmin - (low + high) / 2) <= CENTRAL * (high - low)).all())


def _standard(name: str, dim: int) -> Problem:
    if name in _CEC:
        return cec2014.cec2014(_CEC[name], dim)
    if name in constrained.TABLE:
        return constrained.constrained(name)
    if name == "six-hump-camel":
        argmin = (0.0898420131003, -0.7126564030207)
        box = [(-5, 5)] * 2
        return Problem(name, f.six_hump_camel, box, CAMEL_OPTIMUM, argmin=argmin, batch=True)
    function, low, high, at = _SCALABLE[name]
    optimum = SCHWEFEL_OPTIMUM * dim if name == "schwefel-2.26" else 0.0
    noisy = name == "quartic-noise"
    box = [(low, high)] * dim  # type: ignore[list-item]
    return Problem(name, function, box, optimum, argmin=[at] * dim, batch=True, noisy=noisy)


def _holds(box: Array, point: Array | None) -> bool:
    return point is not None and bool(((box[:, 0] <= point) & (point <= box[:, 1])).all())


def _in_box(made: Problem, box: Array) -> Problem:
    """The problem on another box. Its optimum is unknown unless the box is sure to hold it."""
    wider = made.name == "schwefel-2.26" and np.abs(box).max() > 500
    if np.array_equal(box, made.bounds) or (_holds(box, made.argmin) and not wider):
        return replace(made, bounds=box)
    return replace(made, bounds=box, optimum=None, argmin=None)


def shifted(made: Problem, shift: Any) -> Problem:
    """The problem with its optimum moved by a share of each range."""
    shares = _require_shares(shift, made.dim)
    if not any(shares):
        return made
    require(
        made.name != "schwefel-2.26",
        "schwefel-2.26 cannot be shifted: it has lower values just outside its box.",
    )
    require(made.argmin is not None, f"{made.name} has no known optimum in this box to shift.")
    offset = np.array(shares) * (made.bounds[:, 1] - made.bounds[:, 0])
    require(
        _holds(made.bounds, made.argmin + offset),
        f"shift={shift!r} moves the optimum of {made.name} out of its box.",
    )
    return replace(
        made, function=partial(moved, made.function, offset), argmin=made.argmin + offset
    )


def _require_shares(shift: Any, dim: int) -> list[float]:
    shares = list(shift) if isinstance(shift, tuple | list | np.ndarray) else [shift]
    require(
        len(shares) in (1, dim) and all(map(is_number, shares)),
        f"shift must be a number, or one for each of {dim} variables, not {shift!r}.",
    )
    return shares


# The functions and classes that a problem holds, by the name under which their edits are recorded.
CODE: dict[str, tuple[Any, ...]] = {
    **{name: (function,) for name, (function, *_) in _SCALABLE.items()},
    **{name: constrained.functions(name) for name in constrained.TABLE},
    "six-hump-camel": (f.six_hump_camel,),
    "cec2014": cec2014.OWN_CODE,
    "cec2014-library": (cec2014.library_value,),
    "bbob": (bbob.value,),
    "shift": (moved,),
    "columns": (Columnwise, constrained.by_rows),
}
