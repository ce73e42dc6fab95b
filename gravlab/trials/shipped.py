"""Trials that ship with gravlab: xz-compressed JSON lines, one file for each notebook.

Format 1: a line for each series, with its key, labels, platform and a list of trial records.
"""

import importlib.metadata
import json
import lzma
import platform
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from itertools import takewhile
from pathlib import Path

from gravlab.trials.trial import DETAILS, Record, Series

FORMAT = 1


@dataclass(frozen=True)
class ShippedSeries:
    key: str
    method: str
    problem: str
    dim: int
    platform: dict[str, str]
    trials: list[Record]

    def first(self, count: int, details: Sequence[str]) -> list[Record]:
        """Up to `count` trials, as far as they hold these details."""
        return list(takewhile(lambda trial: trial.keys() >= set(details), self.trials[:count]))


def read(path: Path) -> dict[str, ShippedSeries]:
    """The file's series by key, or none if there is no such file."""
    if not path.exists():
        return {}
    try:
        lines = [json.loads(line) for line in lzma.decompress(path.read_bytes()).splitlines()]
        if any(line.pop("format") > FORMAT for line in lines):
            raise ValueError("it comes from a newer gravlab")
        return {line["key"]: ShippedSeries(**line) for line in lines}
    except (lzma.LZMAError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"Cannot read the shipped trials in {path}: {error}.") from error


def write(path: Path, every: Iterable[ShippedSeries]) -> None:
    lines = (json.dumps({"format": FORMAT} | asdict(s), separators=(",", ":")) for s in every)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(lzma.compress("".join(line + "\n" for line in lines).encode()))


def pack(series: Series, records: dict[int, Record], details: Iterable[str]) -> ShippedSeries:
    dropped = set(DETAILS) - set(details)
    trials = [{k: v for k, v in records[t].items() if k not in dropped} for t in sorted(records)]
    return ShippedSeries(
        series.key or "",
        series.label,
        series.problem_label,
        series.problem.dim,
        this_platform(),
        trials,
    )


@cache
def this_platform() -> dict[str, str]:
    """All that can change the last bit of a result, which a chaotic run then magnifies."""
    found = {
        "cpu": _processor(),
        "system": " ".join([platform.system(), platform.machine(), *platform.libc_ver()]).strip(),
        "python": platform.python_version(),
    }
    for name in ("numpy", "scipy", "numba", "llvmlite", "cmaes", "minionpy", "ioh"):
        try:
            found[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            found[name] = "absent"
    return found


def _processor() -> str:
    import llvmlite.binding

    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.processor()} ({llvmlite.binding.get_host_cpu_name()})"
