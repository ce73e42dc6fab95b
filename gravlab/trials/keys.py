"""A trial's key: a digest of what is declared, and never a guess at what some code does.

Plain values and arrays enter it as they are, and gravlab's own code by its name and revision.
Anything else is a person's own, and enters only through the `version` that they have given it.
"""

import hashlib
import json
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from gravlab.problems.base import Columnwise
from gravlab.trials.revisions import CODE, revision

# The name under which each of gravlab's functions has its revisions, and its place under that name.
PLACES = {id(thing): (name, k) for name, things in CODE.items() for k, thing in enumerate(things)}


class Declaration:
    """Some things as JSON can hold them.

    revisions: those of gravlab's code among them, by name.
    own: whether a person's code or object is among them, which `values` does not describe.
    """

    def __init__(self, *things: Any) -> None:
        self.revisions: dict[str, int | str] = {}
        self.own = False
        self.values = self._plain(things)

    def include(self, name: str) -> None:
        self.revisions[name] = revision(name)

    def name_own_code(self, label: str, version: str | float | None) -> None:
        """Two functions may share a name and a version, so their labels tell them apart."""
        if self.own:
            self.values += [label, str(version)]

    def _plain(self, thing: Any) -> Any:
        kind = type(thing)  # a subclass may hold more, such as a unit
        if thing is None or kind in (bool, int, float, str):
            return thing
        if kind in (list, tuple):
            return [self._plain(item) for item in thing]
        if kind is np.ndarray and not thing.dtype.hasobject:
            return [str(thing.dtype), thing.shape, hashlib.sha256(thing.tobytes()).hexdigest()]
        if kind in (bytes, complex, range) or isinstance(thing, PurePath):
            return {"text": str(thing)}
        if kind in (set, frozenset):
            return {"set": sorted(map(self._plain, thing), key=repr)}
        if isinstance(thing, np.generic) and not isinstance(thing.item(), np.generic):
            return self._plain(thing.item())
        if id(thing) in PLACES:
            name, k = PLACES[id(thing)]
            self.include(name)
            return {name: k}
        if (parts := _parts(thing)) is not None:
            return {kind.__name__: self._plain(parts)}
        self.own = True
        return {}


def _parts(thing: Any) -> list[Any] | None:
    """All that decides what a container does, or None if it is none that we know."""
    kind = type(thing)
    if kind is dict:
        return list(thing.items())
    if kind is np.ndarray:
        return [thing.tolist()]
    if kind is pd.Series:
        return [thing.name, thing.index.to_numpy(), thing.to_numpy()]
    if kind is pd.DataFrame:
        return list(thing.items())
    if kind is partial:
        return [thing.func, thing.args, thing.keywords]
    if kind is Columnwise:
        return [Columnwise, thing.function]
    if kind is NonlinearConstraint:
        return [thing.fun, thing.lb, thing.ub]
    if kind is LinearConstraint:
        return [thing.A, thing.lb, thing.ub]
    if kind is Bounds:
        return [thing.lb, thing.ub]
    return None


def digest(*declarations: Declaration) -> str:
    declared = [(one.values, one.revisions) for one in declarations]
    return hashlib.sha256(json.dumps(declared, sort_keys=True).encode()).hexdigest()[:32]
