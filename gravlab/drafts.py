"""A place to write a file or a folder before it takes its real name."""

import itertools
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path


@contextmanager
def draft_beside(path: Path) -> Iterator[Path]:
    """A free path of the same name, in a hidden folder that is removed at the end.

    It is no folder of `tempfile`'s: on Windows, what is moved out of one keeps owner-only rights.
    """
    folder = path.with_name(f".draft-{secrets.token_hex(4)}")
    folder.mkdir()
    try:
        yield folder / path.name
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def replace_together(files: Mapping[Path, bytes | None]) -> None:
    """Give all these files their new contents, or leave them all as they were. None deletes.

    Everything is written before the first file is renamed, so a full disk changes nothing.
    A rename can fail too, on Windows if the file is open. The earlier renames are then undone.
    """
    with ExitStack() as cleanup, ExitStack() as undo:
        drafts = {}
        try:
            for path, content in files.items():
                path.parent.mkdir(parents=True, exist_ok=True)
                drafts[path] = cleanup.enter_context(draft_beside(path))
                if content is not None:
                    drafts[path].write_bytes(content)
            for path, draft in drafts.items():
                if path.is_file():
                    earlier = path.rename(draft.with_name(f"{path.name}~"))
                    undo.callback(earlier.replace, path)
                if draft.exists():
                    draft.rename(path)
                    undo.callback(path.unlink)
        except OSError as error:
            raise OSError(f"Cannot write {path}: {error.strerror or error}.") from error
        undo.pop_all()


def keep_aside(path: Path) -> Path:
    """Rename a.ipynb to a.kept-1.ipynb, or to the first such name that is free."""
    names = (path.with_suffix(f".kept-{k}{path.suffix}") for k in itertools.count(1))
    return path.rename(next(name for name in names if not os.path.lexists(name)))


def require_writable(folder: Path) -> None:
    """Refuse a place that cannot take files, without creating it."""
    if folder.is_file():
        raise ValueError(f"out must be a folder, but {folder} is a file.")
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        with draft_beside(nearest / "probe"):
            pass
    except OSError as error:
        message = f"Cannot write to {folder}: {error.strerror}. Choose another folder."
        raise ValueError(message) from error
