"""Errors in a person's own method, worded so that they point to its line."""

import linecache
from collections.abc import Callable
from pathlib import Path
from types import CodeType, FrameType, TracebackType
from typing import Any

_PACKAGE = Path(__file__).parents[1]


def at_its_definition(function: Callable[..., Any]) -> str:
    code = getattr(function, "__code__", None)
    return _place(code, code.co_firstlineno) if code else ""


def at_its_yield(search: Any) -> str:
    """Where a generator waits. If it has handed over with `yield from`, where that one does."""
    frame: FrameType | None = None
    while waiting := getattr(search, "gi_frame", None):
        if _is_own(waiting):
            frame = waiting
        search = search.gi_yieldfrom
    return _place(frame.f_code, frame.f_lineno) if frame else ""


def where_it_raised(traceback: TracebackType | None, function: Callable[..., Any]) -> str:
    """The last line of the method's file or cell through which an error passed."""
    file = getattr(getattr(function, "__code__", None), "co_filename", None)
    place = ""
    while traceback:
        frame = traceback.tb_frame
        if frame.f_code.co_filename == file or (not place and _is_own(frame)):
            place = _place(frame.f_code, traceback.tb_lineno)
        traceback = traceback.tb_next
    return place


def of_file(file: str) -> str:
    """Words for the file of some code. A notebook's cell has none, nor has a copy in a worker."""
    path = Path(file)
    return "" if path.stem.isdigit() or path.name.startswith("<") else f" of {path.name}"


def _is_own(frame: FrameType) -> bool:
    return not Path(frame.f_code.co_filename).is_relative_to(_PACKAGE)


def _place(code: CodeType, line: int) -> str:
    place = f"See line {line}{of_file(code.co_filename)}, in {code.co_name}"
    source = linecache.getline(code.co_filename, line).strip()
    return f"{place}: {source}" if source else f"{place}."
