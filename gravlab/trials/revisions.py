"""How gravlab's own code enters a trial's key, which outlives edits that leave its results alone.

Each method, problem and rule has a name, and a line in `revisions.json` with its `revision` and
the digest of its `source` files. Any other source, such as an edit in a checkout, counts as a
revision of its own until `scripts/revise.py` records it.
"""

import inspect
import json
from pathlib import Path
from typing import Any

from gravlab.checks import require
from gravlab.digests import digest, edited_at, with_imports
from gravlab.methods import METHODS, Gravity, box, resolve, run
from gravlab.optimize import (
    driver,
    evaluation,
    generator,
    history,
    objective,
    scoring,
    settings,
    space,
    starts,
    steps,
    stopping,
)
from gravlab.optimize.constraints import penalty
from gravlab.optimize.repair import ConstraintRepair
from gravlab.optimize.rules import Feasibility, Penalty
from gravlab.problems import CODE as PROBLEMS
from gravlab.problems.clustering import total_cost

TABLE = Path(__file__).with_name("revisions.json")
REVISIONS: dict[str, dict[str, Any]] = json.loads(TABLE.read_bytes())

# The functions and classes that stand under each name.
CODE: dict[str, tuple[Any, ...]] = {
    **{name: (resolve(name).function,) for name in METHODS},
    **PROBLEMS,
    "clustering": (total_cost,),
    "gsa-parts": (Gravity,),  # which people's own methods use
    "penalty": (penalty, Penalty),
    "feasibility": (Feasibility, ConstraintRepair),
}


def _file(thing: Any) -> Path:
    return Path(inspect.getfile(inspect.unwrap(thing)))


FILES = {name: with_imports(*map(_file, things)) for name, things in CODE.items()}
# The driver imports every method, so only its own files count.
FILES["driver"] = [
    *map(_file, (driver, evaluation, generator, history, objective, scoring, settings)),
    *map(_file, (space, starts, steps, stopping, run, box)),
]
SOURCES = {name: digest(files) for name, files in FILES.items()}  # as this process imported them
_EDITED_AT = {file: edited_at(file) for files in FILES.values() for file in files}


def is_recorded(name: str) -> bool:
    return name in REVISIONS and REVISIONS[name]["source"] == SOURCES[name]


def revision(name: str) -> int | str:
    return REVISIONS[name]["revision"] if is_recorded(name) else SOURCES[name]


def require_as_imported() -> None:
    """After an edit, nobody knows whether this process runs the old code or has reloaded it."""
    if all(edited_at(file) == time for file, time in _EDITED_AT.items()):
        return
    edited = [name for name, files in FILES.items() if digest(files) != SOURCES[name]]
    require(
        not edited,
        f"gravlab's code for {', '.join(edited[:3])} has been edited since it was imported. "
        "Restart the kernel, so that trials are stored under the code that they run.",
    )
