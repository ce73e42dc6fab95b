"""The keys under which gravlab 0.1 stored trials, so that those of its own code are still served.

Such a key was a digest of the settings and of the code's syntax trees. `old_keys.json` holds those
trees, and the revisions for which they stand. Neither that file nor this computation may change.
Trials of a person's code were keyed by its bytecode, and only `read_store` opens them.
"""

import hashlib
import json
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from gravlab.optimize.constraints import penalty
from gravlab.optimize.old_checkpoints import FORMER_TOLERANCE
from gravlab.optimize.settings import Settings
from gravlab.problems.base import Columnwise
from gravlab.trials.keys import PLACES
from gravlab.trials.trial import Series

_FEASIBILITY = "665f3603b2386b6c5532cfe8e81643cb"  # the digest of that rule's code


class _Tree(NamedTuple):
    """Takes the place of a function or class."""

    name: str


def old_key(series: Series) -> str | None:
    """None if gravlab 0.1 could not have stored the trials that this series gives."""
    known = _table()["revisions"]
    checked, problem = series.checked(), series.problem
    if (
        series.own_problem
        or series.own_method
        or any(known.get(name, {}).get("revision") != now for name, now in series.revisions.items())
        or (checked.max_iter and checked.max_evals)
        or (checked.equality_tolerance is None and any(c.has_equality for c in checked.constraints))
    ):
        return None
    method = known[checked.method.name]
    later = sorted(checked.changed_options.keys() - set(method["options"]))
    options = {name: checked.options[name] for name in [*method["options"], *later]}
    try:
        rest = _digest(
            (1, series.stream, options, checked.population, checked.rescale),
            (checked.max_iter, checked.max_evals, checked.target, checked.stall),
            (problem.function, problem.batch, problem.noisy, problem.optimum, checked.bounds),
            (series.constraints, penalty) if series.constraints else None,
            (series.settings.get("args", ()), None),
            *_additions(checked),
        )
    except LookupError:
        return None
    return _digest(method["key"], rest)


def _additions(checked: Settings) -> Iterator[tuple[str, Any]]:
    """Settings that entered a key only where they differed from their default."""
    if checked.x0 is not None:
        yield "x0", checked.x0
    if checked.integers is not None:
        yield "integrality", checked.integers
    if checked.constraints and checked.constraint_rule == "feasibility":
        yield "constraint_rule", _FEASIBILITY
    tolerance = checked.equality_tolerance
    if tolerance is not None and (tolerance != FORMER_TOLERANCE).any():
        yield "equality_tolerance", tolerance
    too_many_starts = checked.x0 is not None and len(checked.x0) > checked.population
    if too_many_starts or (checked.stall and checked.has_band):
        yield "mends", 1


def _digest(*things: Any) -> str:
    digest = hashlib.sha256()
    for token in _tokens(things, {}):
        data = token if isinstance(token, bytes) else token.encode()
        digest.update(b"%d:%b" % (len(data), data))
    return digest.hexdigest()[:32]


def _tokens(thing: Any, seen: dict[Any, int]) -> Iterator[str | bytes]:
    if thing is None or isinstance(thing, bool | str):
        yield repr(thing)
    elif isinstance(thing, int | np.integer):
        yield str(thing)
    elif isinstance(thing, float):
        yield thing.hex()
    elif isinstance(thing, np.ndarray | np.generic):
        yield f"{thing.dtype}{thing.shape}"
        yield thing.tobytes()
    else:
        parts = _parts(thing, seen)
        yield f"[{len(parts)}"
        for part in parts:
            yield from _tokens(part, seen)


def _parts(thing: Any, seen: dict[Any, int]) -> list[Any]:
    """A function, class or object that is met again stands for its number among those seen."""
    if type(thing) in (tuple, list):
        return list(thing)
    if isinstance(thing, dict):
        return list(thing.items())
    if isinstance(thing, NonlinearConstraint):
        return ["nonlinear", thing.fun, thing.lb, thing.ub]
    if isinstance(thing, LinearConstraint):
        return ["linear", thing.A, thing.lb, thing.ub]
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if not isinstance(thing, _Tree | Columnwise):
        name, k = PLACES[id(thing)]
        thing = _Tree(_table()["revisions"][name]["trees"][k])
    identity = thing if isinstance(thing, _Tree) else id(thing)
    if identity in seen:
        return ["again", seen[identity]]
    seen[identity] = len(seen)
    if isinstance(thing, Columnwise):
        return [Columnwise, {"function": thing.function}]
    return _table()["trees"][thing.name]


@cache
def _table() -> dict[str, Any]:
    def as_tree(entry: dict[str, Any]) -> Any:
        return _Tree(entry["tree"]) if "tree" in entry else entry

    return json.loads(Path(__file__).with_suffix(".json").read_bytes(), object_hook=as_tree)
