"""A series, packed so that another process can run its trials."""

import importlib
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba.extending import is_jitted

from gravlab.checks import require
from gravlab.optimize.packing import Pickler, own_module_names, pack
from gravlab.optimize.remote import runner
from gravlab.trials.revisions import revision
from gravlab.trials.trial import Record, Series


def as_call(series: Series) -> Callable[[int], Record]:
    """What `series.run` does, in a form that plain pickle can send."""
    try:
        parcel = pack(series, _Pickler, holds_users_code=series.own_problem or series.own_method)
    except Exception as error:
        raise ValueError(
            f"{series.label} on {series.problem_label} cannot be sent to other processes "
            f"({error}). Use jobs=1."
        ) from error
    modules = own_module_names() if series.own_method else []
    return partial(_run, parcel, series.stream, series.own_problem, modules)


def _run(
    parcel: bytes, stream: tuple[int, int], own_problem: bool, modules: list[str], trial: int
) -> Record:
    """The trial's record, with two more entries.

    "repeats" says that the objective's noise does, and "from_files" that one of the sender's own
    `modules` was read from its file, and not copied.
    """

    def use(series: Series) -> None:
        require(
            all(revision(name) == sent for name, sent in series.revisions.items()),
            f"A worker has another version of {series.label} on {series.problem_label} than this "
            "process. After an edit, restart the kernel; on a cluster, install the same gravlab "
            "everywhere.",
        )
        record.update(series.run(trial))

    def probe(series: Series) -> bytes:
        return series.objective(np.array([record["x"]] * 2)).tobytes()

    record: Record = {}
    watched = own_problem and trial == 0
    _, repeats = runner()(parcel, [*stream, trial], use, probe if watched else None)
    return record | {"repeats": repeats, "from_files": any(map(sys.modules.get, modules))}


class _Pickler(Pickler):
    def reducer_override(self, thing: Any) -> Any:
        # Sent by name, a compiled function loads from numba's cache instead of compiling again.
        if is_jitted(thing) and thing.__module__.startswith("gravlab."):
            place = thing.__module__, thing.py_func.__name__
            if getattr(sys.modules[place[0]], place[1], None) is thing:
                return _imported, place
        return super().reducer_override(thing)


def _imported(module: str, name: str) -> Any:
    return getattr(importlib.import_module(module), name)
