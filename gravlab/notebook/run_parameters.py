"""The parameters of one run of a notebook, and how they differ from its defaults."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gravlab.display.controls.rerun import Rerun
from gravlab.parameters import cells_run, saved_in
from gravlab.resources import NOTEBOOKS
from gravlab.results.history import INCIDENTAL

USUAL = {"scale": "paper", "trials": None, "seed": 0, "fresh": False}
UNKNOWN_FILE = "THIS_NOTEBOOK.ipynb"


@dataclass(frozen=True)
class RunParameters:
    """`values` are those with which the run began."""

    notebook: str
    namespace: Mapping[str, Any]
    values: dict[str, Any]
    defaults: dict[str, Any]
    has_cell: bool  # of parameters, which a script lacks
    _reassigned: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, notebook: str, namespace: Mapping[str, Any]) -> "RunParameters":
        """For a copy of one of gravlab's notebooks, the defaults are those of the original."""
        cell, injected = cells_run(namespace)
        names = list(cell) or [name for name in namespace if _is_parameter(name, namespace[name])]
        values = {name: _plain(namespace[name]) for name in names if name in namespace}
        defaults = values | {name: _plain(cell[name]) for name in injected}
        if not cell:
            defaults |= USUAL
        defaults |= saved_in(NOTEBOOKS / f"{notebook}.ipynb")
        return cls(notebook, namespace, values, defaults, bool(cell))

    def changed(self, but: tuple[str, ...] = ()) -> str:
        """Those that differ from their default and can change a result, as in "g0 = 5.0"."""
        return ", ".join(
            f"{name} = {value!r}"
            for name, value in self.values.items()
            if value != self.defaults[name] and name not in ("scale", *INCIDENTAL, *but)
        )

    def reassigned(self) -> list[str]:
        """The parameters that have another value than at the start, or had at an earlier call."""
        for name, value in self.values.items():
            if name not in INCIDENTAL and repr(_plain(self.namespace.get(name))) != repr(value):
                self._reassigned.add(name)
        return sorted(self._reassigned)

    def rerun(self) -> Rerun:
        """How to repeat what a cell computes now."""
        file = Path(str(self.namespace.get("__session__", "")))  # which JupyterLab sets
        if file.suffix != ".ipynb" or not Path(file.name).is_file():
            file = Path(UNKNOWN_FILE)  # the name in `Lab` may be that of a notebook's original
        present = {name: _plain(self.namespace.get(name)) for name in self.values}
        present |= {name: self.values[name] for name in USUAL if name in self.values}
        return Rerun(file.name, present, [self.defaults, saved_in(Path(file.name))])


def _is_parameter(name: str, value: Any) -> bool:
    """Where no parameters cell has run, as in a script, any plain value may be one."""
    plain = isinstance(value, str | int | float | Path | list | tuple | None)
    return plain and not name.startswith("_") and name != "In"


def _plain(value: Any) -> Any:
    """The value as JSON can hold it."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value if isinstance(value, str | int | float | None) else str(value)
