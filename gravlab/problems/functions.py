"""The classic test functions, each from (n, d) points to n values."""

from collections.abc import Callable

import numpy as np

from gravlab.compiled import Array, kernel

Function = Callable[[Array], Array]


@kernel
def sphere(x: Array) -> Array:
    f = np.zeros(len(x))
    for i in range(len(x)):
        for v in x[i]:
            f[i] += v * v
    return f


@kernel
def schwefel_2_22(x: Array) -> Array:
    f = np.empty(len(x))
    for i in range(len(x)):
        total, product = 0.0, 1.0
        for v in x[i]:
            total += abs(v)
            product *= abs(v)
        f[i] = total + product
    return f


@kernel
def schwefel_1_2(x: Array) -> Array:
    f = np.zeros(len(x))
    for i in range(len(x)):
        partial = 0.0
        for v in x[i]:
            partial += v
            f[i] += partial * partial
    return f


def schwefel_2_21(x: Array) -> Array:
    return np.abs(x).max(axis=1)


@kernel
def schwefel_2_26(x: Array) -> Array:
    f = np.zeros(len(x))
    for i in range(len(x)):
        for v in x[i]:
            f[i] -= v * np.sin(np.sqrt(abs(v)))
    return f


@kernel
def rosenbrock(x: Array) -> Array:
    f = np.zeros(len(x))
    for i in range(len(x)):
        for d in range(x.shape[1] - 1):
            f[i] += 100 * (x[i, d + 1] - x[i, d] ** 2) ** 2 + (x[i, d] - 1) ** 2
    return f


def step(x: Array) -> Array:
    return sphere(np.floor(x + 0.5))


def step_without_floor(x: Array) -> Array:
    return sphere(x + 0.5)


@kernel
def quartic(x: Array) -> Array:
    f = np.zeros(len(x))
    for i in range(len(x)):
        for d, v in enumerate(x[i]):
            f[i] += (d + 1) * v**4
    return f


@kernel
def rastrigin(x: Array) -> Array:
    f = np.zeros(len(x))
    for i in range(len(x)):
        for v in x[i]:
            f[i] += v * v - 10 * np.cos(2 * np.pi * v) + 10
    return f


@kernel
def ackley(x: Array) -> Array:
    n, dim = x.shape
    f = np.empty(n)
    for i in range(n):
        squares, cosines = 0.0, 0.0
        for v in x[i]:
            squares += v * v
            cosines += np.cos(2 * np.pi * v)
        # Grouped so that the optimum is exactly 0.
        f[i] = (20 - 20 * np.exp(-0.2 * np.sqrt(squares / dim))) + (np.e - np.exp(cosines / dim))
    return f


@kernel
def griewank(x: Array) -> Array:
    f = np.empty(len(x))
    roots = np.sqrt(np.arange(1.0, x.shape[1] + 1))
    for i in range(len(x)):
        squares, product = 0.0, 1.0
        for d, v in enumerate(x[i]):
            squares += v * v
            product *= np.cos(v / roots[d])
        f[i] = squares / 4000 - product + 1
    return f


@kernel
def wall(v: float, a: float) -> float:
    """u(x, a, 100, 4) of Yao, Liu and Lin (1999)."""
    return 100 * max(abs(v) - a, 0.0) ** 4


@kernel
def penalized_1(x: Array) -> Array:
    n, dim = x.shape
    f = np.empty(n)
    for i in range(n):
        total, walls, before = 0.0, 0.0, 0.0
        for d, v in enumerate(x[i]):
            y = 1 + (v + 1) / 4
            wave = 10 * np.sin(np.pi * y) ** 2
            total += wave if d == 0 else (before - 1) ** 2 * (1 + wave)
            walls += wall(v, 10.0)
            before = y
        f[i] = np.pi / dim * (total + (before - 1) ** 2) + walls
    return f


@kernel
def penalized_2(x: Array) -> Array:
    f = np.empty(len(x))
    for i in range(len(x)):
        total, walls, before = 0.0, 0.0, 0.0
        for d, v in enumerate(x[i]):
            wave = np.sin(3 * np.pi * v) ** 2
            total += wave if d == 0 else (before - 1) ** 2 * (1 + wave)
            walls += wall(v, 5.0)
            before = v
        f[i] = 0.1 * (total + (before - 1) ** 2 * (1 + np.sin(2 * np.pi * before) ** 2)) + walls
    return f


@kernel
def zakharov(x: Array) -> Array:
    f = np.empty(len(x))
    for i in range(len(x)):
        squares, tilt = 0.0, 0.0
        for d, v in enumerate(x[i]):
            squares += v * v
            tilt += 0.5 * (d + 1) * v
        f[i] = squares + tilt**2 + tilt**4
    return f


@kernel
def hyper_ellipsoid(x: Array) -> Array:
    """Σi Σj≤i xj². It is known as rotated, but its axes are the coordinates'."""
    f = np.zeros(len(x))
    for i in range(len(x)):
        for d, v in enumerate(x[i]):
            f[i] += (x.shape[1] - d) * v * v
    return f


@kernel
def levy(x: Array) -> Array:
    n, dim = x.shape
    f = np.empty(n)
    for i in range(n):
        total = np.sin(np.pi * (1 + (x[i, 0] - 1) / 4)) ** 2
        for d, v in enumerate(x[i]):
            w = 1 + (v - 1) / 4
            wave = 10 * np.sin(np.pi * w + 1) ** 2 if d < dim - 1 else np.sin(2 * np.pi * w) ** 2
            total += (w - 1) ** 2 * (1 + wave)
        f[i] = total
    return f


def six_hump_camel(x: Array) -> Array:
    a, b = x.T
    a2, b2 = a * a, b * b
    return (4 - 2.1 * a2 + a2 * a2 / 3) * a2 + a * b + (4 * b2 - 4) * b2
