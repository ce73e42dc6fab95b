"""What a problem is."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gravlab.checks import as_bounds, as_value, as_values, check_version, is_number, require
from gravlab.compiled import Array


@dataclass(frozen=True, eq=False)
class Problem:
    """An objective with its box, and what is known of its minimum.

    >>> mine = Problem("bowl", lambda x: (x**2).sum(), [(-1, 1)] * 3, optimum=0)
    >>> mine([1, 1, 0]), mine([[1, 1, 0], [0, 0, 1]])
    (2.0, array([2., 1.]))

    function: maps one point to a number; with `batch=True`, (n, d) points to n numbers.
    optimum, argmin: the lowest value and a point that has it, where known.
    constraints: SciPy's constraint objects or dicts.
    noisy: add noise, uniform on [0, 1), to each value. A run draws it from its own generator.
    version: text or a number under which `run_trials` stores trials of your function. It also
        covers your constraints and any objects in `args`. Change it whenever one of them changes.
    """

    name: str
    function: Callable[..., Any] = field(repr=False)
    bounds: Any = field(repr=False)
    optimum: float | None = None
    constraints: Any = field(default=(), repr=False)
    argmin: Any = field(default=None, repr=False)
    batch: bool = field(default=False, kw_only=True, repr=False)
    noisy: bool = field(default=False, kw_only=True, repr=False)
    version: str | float | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        require(isinstance(self.name, str), f"A Problem's name must be text, not {self.name!r}.")
        require(callable(self.function), f"{self.name} needs a function, not {self.function!r}.")
        require(
            self.optimum is None or is_number(self.optimum),
            f"The optimum of {self.name} must be a finite number or None, not {self.optimum!r}.",
        )
        check_version(self.name, self.version)
        several = isinstance(self.constraints, list | tuple | None)
        constraints = tuple(self.constraints or ()) if several else (self.constraints,)
        object.__setattr__(self, "constraints", constraints)
        object.__setattr__(self, "bounds", as_bounds(self.bounds))
        if self.argmin is not None:
            object.__setattr__(self, "argmin", np.array(self.argmin, dtype=float))

    @property
    def dim(self) -> int:
        return len(self.bounds)

    def __call__(self, x: ArrayLike) -> Any:
        points = np.array(x, dtype=float, order="C")
        require(
            points.ndim in (1, 2) and points.shape[-1] == self.dim,
            f"{self.name} takes shape ({self.dim},) or (n, {self.dim}), not {points.shape}.",
        )
        values = evaluate(self.function, (), self.batch, points.reshape(-1, self.dim))
        if self.noisy:
            values += np.random.default_rng().random(len(values))
        return float(values[0]) if points.ndim == 1 else values


@dataclass(frozen=True)
class Columnwise:
    """A constraint function that also takes points as the columns of a (d, n) array.

    tolerance: within which an equality holds, as the problem's optimum assumes.
    """

    function: Callable[[Array], Any]
    tolerance: float | None = None

    def __call__(self, x: ArrayLike) -> Array:
        points = np.asarray(x, dtype=float)
        values = np.array(self.function(points.reshape(len(points), -1)))
        return values[:, 0] if points.ndim == 1 else values

    def by_rows(self, x: Array) -> Array:
        return self(x.T).T


def moved(function: Callable[[Array], Array], offset: Array, x: Array) -> Array:
    return function(x - offset)


def evaluate(fun: Callable[..., Any], args: tuple[Any, ...], batch: bool, x: Array) -> Array:
    """The checked values of `fun` at (n, d) points, which it may overwrite."""
    if batch:
        return as_values(fun(x, *args), len(x))
    return np.array([as_value(fun(point, *args)) for point in x])
