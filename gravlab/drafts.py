"""A place to write a file or a folder before it takes its real name."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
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
