"""`minimize`: check the arguments, start a driver, and run it to its end."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from gravlab.checks import process_count, require
from gravlab.optimize.callbacks import Callback
from gravlab.optimize.checkpoint import Checkpoint
from gravlab.optimize.constraints import as_list
from gravlab.optimize.driver import Driver
from gravlab.optimize.evaluation import complete
from gravlab.optimize.objective import Objective
from gravlab.optimize.old_checkpoints import continued
from gravlab.optimize.settings import SETTINGS, Settings, check_settings
from gravlab.problems import Problem

Seed = int | np.random.SeedSequence | np.random.Generator | None

_SALVAGED = (
    "The result is this exception's `result`. At a prompt or in a notebook: "
    "`import sys; sys.last_value.result`."
)


def minimize(
    fun: Callable[..., Any],
    bounds: Any = None,
    method: str | Callable[..., Any] = "tidal",
    *,
    args: tuple[Any, ...] = (),
    rng: Seed = None,
    population: int | None = None,
    max_iter: int | None = None,
    max_evals: int | None = None,
    target: float | None = None,
    stall: tuple[int, float] | None = None,
    batch: bool = False,
    constraints: Any = (),
    rescale: bool = True,
    workers: int = 1,
    callback: Callback | None = None,
    record: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    max_seconds: float | None = None,
    progress: bool = False,
    constraint_rule: str = "feasibility",
    equality_tolerance: ArrayLike | None = None,
    recheck: bool = True,
) -> OptimizeResult:
    """Find the lowest value of `fun` inside `bounds`.

    >>> result = minimize(lambda x: ((x - 3) ** 2).sum(), [(-10, 10)] * 2, rng=0)
    >>> result.x.round(6)
    array([3., 3.])

    fun: maps a point (and `args`) to a number; with `batch=True`, (n, d) points to n numbers.
        A `Problem` brings its own bounds, constraints and batching.
    bounds: (low, high) pairs, or SciPy's `Bounds`.
    method: a name in `METHODS`, or a generator function of your own. `options` are its own.
    rng: an int, `SeedSequence` or `Generator`. Global random state is never used.
    max_iter, max_evals: the budget, by default 1000 iterations. `max_evals` is exact. The
        nearer limit paces the method's schedules.
    target: stop at a feasible value this low.
    stall: (iterations, tolerance). Stop when the best value's mean change over that many
        iterations is under the tolerance.
    constraints: SciPy's `NonlinearConstraint`, `LinearConstraint` or dicts.
    rescale: let the method see every variable as [-100, 100], so that defaults fit any units.
    workers: processes that share each batch, or -1 for all cores.
    callback: gets the result so far after each iteration; only `True` or `StopIteration` stops.
    record: keep every iteration's positions in `history.frames`.
    checkpoint: a file from which the same call resumes after it was killed.
    x0: a starting point, or several. They are evaluated first, so the result is never worse.
        Of more than the population, the best join the search. "cma-es" needs a small option
        `sigma` to search near a good one.
    integrality: True for each variable that takes only whole numbers.
    max_seconds: stop after the batch that passes this time. It paces nothing.
    progress: show a bar with the best value so far.
    constraint_rule: "feasibility", which works in any units, or the "penalty" of Ali (2015).
    equality_tolerance: how far an equality may be off; one number, or one for each. By default
        it is 1e-8 of the equality's typical size in the first population, and at most 1e-4.
    recheck: evaluate a point or two again, outside `nfev`, to confirm values that came from a
        checkpoint or from workers, and constraints that were called apart from the objective.

    Returns an `OptimizeResult` with x, fun, nfev, nit, success, message, maxcv, method and history.
    `success` says that the best point is feasible and has a finite value. After Ctrl-C, the
    `KeyboardInterrupt` carries the result so far as its `result`.
    """
    return solve(locals(), salvage=True).result()


def solve(arguments: Mapping[str, Any], salvage: bool) -> Driver:
    """Run `minimize` on its arguments by name. With `salvage`, an interrupt gets the result."""
    given = {"bounds": None, **(minimize.__kwdefaults__ or {}), **arguments}
    fun, args, batch = given["fun"], given["args"], given["batch"]
    require(callable(fun), f"fun must be a function or a Problem, not {fun!r}.")
    require(isinstance(batch, bool | np.bool_), f"batch must be True or False, not {batch!r}.")
    args = args if isinstance(args, tuple) else (args,)
    objective: dict[str, Any] = {"args": args}
    problem = fun if isinstance(fun, Problem) else None
    noisy = False
    if problem:
        given["bounds"] = problem.bounds if given["bounds"] is None else given["bounds"]
        given["constraints"] = [*problem.constraints, *as_list(given["constraints"])]
        objective |= {"problem": problem.name, "shift": problem.argmin, "version": problem.version}
        fun, batch, noisy = problem.function, problem.batch, problem.noisy
    settings = checked_settings(given)
    if problem:
        require(
            len(settings.bounds) == problem.dim,
            f"{problem.name} has {problem.dim} variables, but bounds has {len(settings.bounds)}.",
        )
    workers = process_count("workers", given["workers"])
    evaluate = Objective(fun, args, batch)
    with evaluate.shared_among(workers):
        driver = start(settings, given, objective, noisy)
        try:
            complete(driver, evaluate)
        except KeyboardInterrupt as interrupt:
            if salvage:
                driver.salvage(evaluate.unfinished)
                interrupt.result = best = driver.result()  # type: ignore[attr-defined]
                interrupt.add_note(f"The best value so far is {best.fun:.6g}. {_SALVAGED}")
            raise
        finally:
            driver.close()
    return driver


def checked_settings(given: Mapping[str, Any]) -> Settings:
    return check_settings(given["bounds"], given["method"], **{k: given[k] for k in SETTINGS})


def start(
    settings: Settings, given: Mapping[str, Any], objective: dict[str, Any], noisy: bool
) -> Driver:
    rng, path = given["rng"], given["checkpoint"]
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be an int of at least 0, a SeedSequence or a Generator, not {rng!r}."
        ) from None
    if path is None:
        return Driver(settings, generator, given["callback"], None, noisy)
    require(
        isinstance(path, str | os.PathLike) and not os.path.isdir(path or "."),
        f"checkpoint must be the path of a file, not {path!r}.",
    )
    checkpoint = Checkpoint(path)
    settings, driver = continued(checkpoint, settings)
    checkpoint.match(settings, generator, rng is not None, objective)
    return driver(settings, generator, given["callback"], checkpoint, noisy)
