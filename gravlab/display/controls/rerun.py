"""The command under a live figure, which repeats what it shows."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Rerun:
    """A papermill command. baselines: the values that the file has, or may have by then."""

    file: str
    values: dict[str, Any]
    baselines: list[dict[str, Any]]

    def command(self, moved: Mapping[str, Any]) -> str:
        words = ["papermill", self.file, f"{Path(self.file).stem}_rerun.ipynb"]
        for name, value in {**self.values, **moved}.items():
            if any(value != other.get(name, value) for other in (self.values, *self.baselines)):
                words += ["-r" if isinstance(value, str) else "-p", name, str(value)]
        return shlex.join(words)
