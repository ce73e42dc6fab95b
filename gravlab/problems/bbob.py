"""The 24 noiseless BBOB functions (Hansen, Finck, Ros and Auger, 2009), computed by ioh."""

import importlib.util
from functools import lru_cache, partial
from typing import Any

import numpy as np

from gravlab.checks import require, whole_number
from gravlab.compiled import Array
from gravlab.problems.base import Problem

FUNCTIONS = range(1, 25)
GROUPS = {
    "separable": range(1, 6),
    "moderate conditioning": range(6, 10),
    "ill-conditioned": range(10, 15),
    "multimodal, global structure": range(15, 20),
    "multimodal, weak structure": range(20, 25),
}
MAX_DIM = 640  # the largest size of the large-scale BBOB suite; ioh builds d × d rotations
MAX_INSTANCE = 100_000  # ioh's seed, function + 10,000 × instance, must fit in 32 bits


def bbob(function: int, dim: int, instance: int = 1) -> Problem:
    """One BBOB function on [-5, 5]^d. Each instance has its own shift, rotation and lowest value.

    >>> bbob(8, dim=5, instance=2).name
    'bbob-f8-i2'
    """
    function = whole_number("A BBOB function", function)
    dim = whole_number("dim of a BBOB function", dim, 2)
    instance = whole_number("A BBOB instance", instance)
    require(function in FUNCTIONS, f"BBOB has functions 1 to 24, not {function}.")
    require(dim <= MAX_DIM, f"BBOB functions have at most {MAX_DIM} variables, not {dim:,}.")
    require(instance <= MAX_INSTANCE, f"BBOB instances end at {MAX_INSTANCE:,}, not {instance:,}.")
    if importlib.util.find_spec("ioh") is None:
        raise ImportError('BBOB needs ioh. In a checkout of gravlab, run: pip install ".[arena]"')
    best = _library_function(function, dim, instance).optimum
    return Problem(
        f"bbob-f{function}-i{instance}",
        partial(value, function, instance),
        [(-5, 5)] * dim,
        float(best.y),
        argmin=best.x,
        batch=True,
    )


def value(function: int, instance: int, x: Array) -> Array:
    return np.array(_library_function(function, x.shape[1], instance)(x.tolist()))


@lru_cache(maxsize=1024)
def _library_function(function: int, dim: int, instance: int) -> Any:
    import ioh

    return ioh.get_problem(function, instance, dim, ioh.ProblemClass.BBOB)
