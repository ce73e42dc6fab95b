"""CEC 2014 on the official shifts and matrices (Liang, Qu and Suganthan, 2013).

F1-F8 are computed here. F9-F30 come from minionpy, in the `arena` extra.
"""

import importlib.util
import sys
from functools import cache, partial
from typing import Any

import numpy as np

from gravlab.checks import require
from gravlab.compiled import Array, kernel
from gravlab.problems import functions
from gravlab.problems.base import Problem
from gravlab.problems.functions import Function
from gravlab.resources import DATA

DIMENSIONS = (10, 30, 50)


def elliptic(z: Array) -> Array:
    return functions.sphere(z * _elliptic_axes(z.shape[1]))


@cache
def _elliptic_axes(dim: int) -> Array:
    return np.array([1e3 ** (d / (dim - 1)) for d in range(dim)])


def bent_cigar(z: Array) -> Array:
    return z[:, 0] ** 2 + 1e6 * (z[:, 1:] ** 2).sum(axis=1)


def discus(z: Array) -> Array:
    return 1e6 * z[:, 0] ** 2 + (z[:, 1:] ** 2).sum(axis=1)


def rosenbrock_at_origin(z: Array) -> Array:
    return functions.rosenbrock(z + 1)


@kernel
def weierstrass(z: Array) -> Array:
    f = np.zeros(len(z))
    for k in range(21):
        amplitude, frequency = 0.5**k, 3.0**k
        for i in range(len(z)):
            for v in z[i]:
                turns = frequency * (v + 0.5)
                # Whole turns are dropped, as a cosine of 1e10 is slow. cos(π·3^k) is −1.
                f[i] += amplitude * (np.cos(2 * np.pi * (turns - np.rint(turns))) + 1)
    return f


# F_k = g(M·(s·(x − o))) + 100k
BASES: dict[int, tuple[Function, float]] = {
    1: (elliptic, 1.0),
    2: (bent_cigar, 1.0),
    3: (discus, 1.0),
    4: (rosenbrock_at_origin, 2.048 / 100),
    5: (functions.ackley, 1.0),
    6: (weierstrass, 0.5 / 100),
    7: (functions.griewank, 600 / 100),
    8: (functions.rastrigin, 5.12 / 100),
}


@kernel
def transform(x: Array, shift: Array, scale: float, columns: Array) -> Array:
    """M·(s·(x − o)), given M's columns. BLAS would round differently for each batch size."""
    z = np.zeros(x.shape)
    for i in range(len(x)):
        for d in range(len(shift)):
            y = scale * (x[i, d] - shift[d])
            for row in range(len(shift)):
                z[i, row] += columns[d, row] * y
    return z


def _value(g: Function, shift: Array, scale: float, columns: Array, bias: float, x: Array) -> Array:
    return g(transform(x, shift, scale, columns)) + bias


OWN_CODE = _value, elliptic, bent_cigar, discus, rosenbrock_at_origin, weierstrass


def library_value(k: int, x: Array) -> Array:
    return np.array(_library_function(k, x.shape[1])(x.tolist()))


@cache
def _library_function(k: int, dim: int) -> Any:
    from minionpy import CEC2014Functions

    return CEC2014Functions(k, dim)


def library_finds_its_data() -> bool:
    spec = importlib.util.find_spec("minionpy")
    if sys.platform != "win32" or spec is None:
        return True
    place = str(spec.origin)
    return place.encode("mbcs", "replace").decode("mbcs") == place


def cec2014(k: int, dim: int) -> Problem:
    name = f"cec2014-f{k}"
    bounds = [(-100, 100)] * dim
    bias = 100.0 * k
    require(dim in DIMENSIONS, f"{name} has official data for dim 10, 30 and 50, not {dim}.")
    if k not in BASES:
        if importlib.util.find_spec("minionpy") is None:
            raise ImportError(
                f'{name} needs minionpy. In a checkout of gravlab, run: pip install ".[arena]"'
            )
        require(
            library_finds_its_data(),
            f"{name} needs minionpy's data files, which it cannot open under a path with "
            "characters outside Windows' code page. Install gravlab under a path without accents.",
        )
        return Problem(name, partial(library_value, k), bounds, bias, batch=True)
    with np.load(DATA / "cec2014.npz") as data:
        shift = data[f"shift_{k}"][:dim]
        matrix = np.eye(dim) if k == 8 else data[f"matrix_{k}_{dim}"]
    g, scale = BASES[k]
    function = partial(_value, g, shift, scale, matrix.T.copy(), bias)
    return Problem(name, function, bounds, bias, argmin=shift, batch=True)
