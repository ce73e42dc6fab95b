"""Trials in IOHprofiler's format, as the Analyzer logger of ioh 0.4 writes it."""

import json
import os
import re
import zlib
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gravlab.checks import require
from gravlab.compiled import Array
from gravlab.evidence.ranking import hit_times
from gravlab.trials.trial import TARGETS

FORMAT = "0.4.2"
INFO = "exported by gravlab"
_NUMBERED = re.compile(r"(?P<name>(?P<suite>bbob|cec2014)-f(?P<id>\d+))(?:-i(?P<instance>\d+))?")


def export(runs: pd.DataFrame, folder: str | os.PathLike[str]) -> Path:
    """Write a table with "hits" for IOHanalyzer and iohinspector, in place of an earlier export.

    A trial keeps the evaluation at which it met each target, not every value that it saw. So times
    to these targets are exact, and so is the final error; on the way, the error is rounded up to
    the last target met, and is infinite before the first.
    """
    times = hit_times(runs)
    root = Path(folder).expanduser()
    require(not root.is_file(), f"{root} is a file, and the export needs a folder.")
    functions = _functions(list(runs.problem.unique()))
    grouped: dict[tuple[str, int, str], dict[int, list[Any]]] = defaultdict(dict)
    for run, hits in zip(runs.itertuples(), times, strict=True):
        number, name, instance = functions[run.problem]
        grouped[run.method, number, name].setdefault(run.dim, []).append((run, hits, instance))
    files = {}
    for (method, number, name), by_dim in grouped.items():
        place = root / _folder_name(method)
        scenarios = []
        for dim, entries in by_dim.items():
            path = f"data_f{number}/IOHprofiler_f{number}_DIM{dim}.dat"
            files[place / path] = "".join(_rows(run, hits) for run, hits, _ in entries)
            summaries = [_summary(run, instance) for run, _, instance in entries]
            scenarios.append({"dimension": dim, "path": path, "runs": summaries})
        index = {
            "version": FORMAT,
            "suite": "BBOB" if name.startswith("bbob-") else "unknown_suite",
            "function_id": number,
            "function_name": name,
            "maximization": False,
            "algorithm": {"name": method, "info": INFO},
            "attributes": ["evaluations", "raw_y"],
            "scenarios": scenarios,
        }
        files[place / f"IOHprofiler_f{number}.json"] = json.dumps(index)
    _replace(root, files)
    return root


def _functions(problems: list[str]) -> dict[str, tuple[int, str, int]]:
    """Each problem's number, name and instance: its suite's, or else numbered in order."""
    found = [match for name in problems if (match := _NUMBERED.fullmatch(name))]
    if len(found) == len(problems) and len({match["suite"] for match in found}) == 1:
        return {m.string: (int(m["id"]), m["name"], int(m["instance"] or 1)) for m in found}
    return {name: (number, name, 1) for number, name in enumerate(problems, 1)}


def _rows(run: Any, hits: Array) -> str:
    errors = {1: np.inf}  # readers find the start of a run by its first evaluation
    errors |= {int(e): float(y) for e, y in zip(hits, TARGETS, strict=True) if e < np.inf}
    errors |= dict.fromkeys([_found_best(run), run.nfev], _error(run))
    return "evaluations raw_y\n" + "".join(f"{e} {y!r}\n" for e, y in errors.items())


def _summary(run: Any, instance: int) -> dict[str, Any]:
    x = run.x.tolist() if hasattr(run, "x") else []
    best = {"evals": _found_best(run), "y": _error(run), "x": x}
    return {"instance": instance, "evals": run.nfev, "best": best}


def _found_best(run: Any) -> int:
    """The evaluation that found the best point. For a trial that does not say, it is the last."""
    known = getattr(run, "best_nfev", np.nan)
    return run.nfev if np.isnan(known) else int(known)


def _error(run: Any) -> float:
    """JSON has no infinity, so a run without a finite value gets the largest float."""
    return max(float(np.nan_to_num(run.error, nan=np.finfo(float).max)), 0.0)


def _folder_name(method: str) -> str:
    safe = re.sub(r"[^a-z0-9-]+", "_", method.lower())[:40]
    return safe if safe and safe == method else f"{safe}_{zlib.crc32(method.encode()):08x}"


def _replace(root: Path, files: dict[Path, str]) -> None:
    """Readers load all that a folder holds, so an earlier export goes. Other files stay."""
    earlier = set()
    for index in root.glob("*/IOHprofiler_f*.json"):
        if INFO.encode() in index.read_bytes():
            data = index.parent / index.stem.replace("IOHprofiler", "data")
            earlier |= {index, *data.glob(f"{index.stem}_DIM*.dat")}
    for path in files.keys() - earlier:
        require(not path.exists(), f"{path} is not from an earlier export. Choose another folder.")
    for path in sorted(earlier, key=lambda path: path.suffix):
        path.unlink()
    # An index marks its data as ours, so it is the last to go and the first to come.
    for path in sorted(files, key=lambda path: path.suffix, reverse=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(files[path], encoding="utf-8")
