"""A mistake in a notebook's own code, shown in a few lines."""

import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gravlab.methods.own_method import of_file

_LIBRARIES = (
    Path(__file__).parents[1],
    *(Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")),
)


@contextmanager
def briefly() -> Iterator[None]:
    """Let an error out, and have IPython show only the lines that the person wrote.

    An error from elsewhere keeps its whole traceback, unless it is a refusal of bad input.
    """
    try:
        yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)[2:]  # after this line and the `with`
        own = [frame for frame in frames if not _is_library(frame.filename)]
        notes = getattr(error, "__notes__", [])  # they name the trial, and the line in a worker
        if own or notes or isinstance(error, ValueError):
            lines = [note for note in notes if not (own and note.startswith("See line"))]
            for frame in own[-3:]:
                place = f"In {frame.name}, line {frame.lineno}{of_file(frame.filename)}"
                lines.append(f"{place}:\n    {frame.line}")
            lines.append(f"{type(error).__name__}: {error}")
            error._render_traceback_ = lambda: lines  # type: ignore[attr-defined]
        raise


def brief_lines(error: BaseException) -> list[str]:
    """The lines that `briefly` has chosen, or else the error alone."""
    chosen = getattr(error, "_render_traceback_", None)
    return chosen() if chosen else [f"{type(error).__name__}: {error}"]


def _is_library(file: str) -> bool:
    if file.startswith(("<frozen", "<string>")) or file.endswith(".pyx"):
        return True
    return any(Path(file).is_relative_to(folder) for folder in _LIBRARIES)
