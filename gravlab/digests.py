"""A digest of source files, which changes with any edit to them or to what they import."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

_IMPORT = re.compile(
    r"^ *(?:from (gravlab\S*|\.\S*) import (\([^)]*|.*)|import (gravlab\S*))", re.MULTILINE
)


def digest(files: Iterable[Path]) -> str:
    """It is the same wherever the files lie, and with any line endings."""
    texts = "\0".join(_read(file, edited_at(file))[0] for file in files)
    return hashlib.sha256(texts.encode()).hexdigest()[:16]


def with_imports(*files: Path) -> list[Path]:
    """These files, and all that they import from gravlab or their neighbors, however indirectly."""
    found = list(dict.fromkeys(files))
    for file in found:  # which grows as it is read
        _, imports = _read(file, edited_at(file))
        found += [other for other in imports if other not in found]
    return found


def edited_at(file: Path) -> int | None:
    return file.stat().st_mtime_ns if file.is_file() else None


@cache
def _read(file: Path, edited: int | None) -> tuple[str, list[Path]]:
    """A file's text and imports. It is read again after an edit."""
    source = "" if edited is None else file.read_text(encoding="utf-8", errors="replace")
    return source, _imports(source, file.parent)


def _imports(source: str, folder: Path) -> list[Path]:
    """The files from which some source in that folder imports: gravlab's, and its neighbors."""
    files = []
    for origin, names, whole in _IMPORT.findall(source):
        module = origin or whole
        dots = len(module) - len(module.lstrip("."))  # of a relative import
        if dots == 0:
            start = Path(__file__).parents[1]
        elif dots == 1:
            start = folder
        else:
            start = folder.parents[dots - 2]
        place = start.joinpath(*module.split("."))
        for name in re.findall(r"(\w+)(?: as \w+)?", names) or ["__init__"]:
            # The name may be that of a module or a folder, or else it is defined in `place`.
            options = place / f"{name}.py", place / name / "__init__.py", place / "__init__.py"
            files.append(next(filter(Path.is_file, options), place.with_suffix(".py")))
    return list(dict.fromkeys(files))
