"""How gravlab's own code enters a trial's key, which outlives edits that leave its results alone.

Each method, problem and rule has a name, and a line in `revisions.json` with its `revision` and
the digest of its `source`. While the source is that one, trials are keyed as they were when the
revision began. Any other source, such as an edit in a checkout, is keyed by itself.
`scripts/revise.py` keeps the file.

A method enters a key as one digest, its `key`, with the `options` that it had then. All other code
entered the first release's keys as whole syntax trees. So at revision 1 it stands for those trees,
which `first_release.json` holds under the names in `trees`. That file never changes.
"""

import json
import pkgutil
from collections.abc import Callable, Collection, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from gravlab.clustering.objectives import total_cost
from gravlab.driver.constraints import penalty
from gravlab.driver.repair import ConstraintRepair
from gravlab.driver.rules import Feasibility, Penalty, Undefined
from gravlab.methods import METHODS, Gravity, masses, move, resolve
from gravlab.methods.box import Box
from gravlab.problems import CODE as PROBLEMS
from gravlab.trials.fingerprint import Fingerprint, StandIn, fingerprint

TABLE = Path(__file__).with_name("revisions.json")
REVISIONS: dict[str, dict[str, Any]] = json.loads(TABLE.read_bytes())

# Beside the methods, the functions and classes that enter keys, by the name of their revision.
CODE: dict[str, tuple[Any, ...]] = PROBLEMS | {
    "clustering": (total_cost,),
    "box": (Box,),
    "gsa-parts": (Gravity, masses, move),  # which people's own methods use
    "penalty": (penalty, Penalty, Undefined),  # which every key with constraints holds
    "feasibility": (Feasibility, ConstraintRepair),
}
_PLACES = {id(thing): (name, k) for name, things in CODE.items() for k, thing in enumerate(things)}


@cache
def source(name: str) -> Fingerprint:
    """Of the code that this process runs under that name, and all that it calls."""
    things = (resolve(name).function, Box) if name in METHODS else CODE[name]
    return fingerprint(*things)


def is_recorded(name: str) -> bool:
    return name in REVISIONS and REVISIONS[name]["source"] == source(name).digest


def by_revision(*things: Any) -> Fingerprint:
    """Their fingerprint, in which recorded code of gravlab's counts by its revision."""
    return fingerprint(*things, stand_in=_stand_in)


def as_keyed(
    method: str | Callable[..., Any], options: Mapping[str, Any], changed: Collection[str]
) -> tuple[Fingerprint, dict[str, Any]]:
    """The code and the options that enter a key. Later options do so only when `changed`."""
    if not isinstance(method, str):
        return by_revision(method, Box), dict(options)
    if not is_recorded(method):
        return source(method), dict(options)
    known = REVISIONS[method]
    names = [*known["options"], *sorted(set(changed) - set(known["options"]))]
    code = Fingerprint(known["key"], source(method).portable)
    return code, {name: options[name] for name in names}


def _stand_in(thing: Any) -> Any:
    if id(thing) not in _PLACES:
        return thing
    name, k = _PLACES[id(thing)]
    if not is_recorded(name):  # an edit to any of the things under that name counts for all
        return StandIn(f"{name} {k}", lambda: (k, source(name).digest))
    trees = REVISIONS[name].get("trees", ())
    if k < len(trees):
        return _as_released({"ours": trees[k]})
    return StandIn(f"{name} {k}", lambda: (name, k, REVISIONS[name]["revision"]))


def _as_released(part: Any) -> Any:
    """A part of a tree: a plain value, a list of parts, or the name of a function or class."""
    if isinstance(part, list):
        return [_as_released(item) for item in part]
    if not isinstance(part, dict):
        return part
    if "library" in part:
        return pkgutil.resolve_name(part["library"])
    return StandIn(part["ours"], lambda: _released_parts(part["ours"]))


@cache
def _released_parts(name: str) -> list[Any]:
    return _as_released(_first_release()[name])


@cache
def _first_release() -> dict[str, list[Any]]:
    return json.loads(TABLE.with_name("first_release.json").read_bytes())
