"""How a command knows a page or a notebook as its own, and as unedited.

The file's last line holds a digest of all that comes before it.
"""

import hashlib
import json
import os
import sys
from pathlib import Path

from gravlab.checks import require
from gravlab.drafts import keep_aside

_KEY = "gravlab_seal"
_LAST_LINES = {".html": "<!-- gravlab %s -->", ".ipynb": f'  "{_KEY}": "%s"}}}}'}


def sealed(content: bytes, suffix: str) -> bytes:
    last_line = _LAST_LINES[suffix] % hashlib.sha256(content).hexdigest()
    return content + b"\n" + last_line.encode()


def seal_notebook(path: Path) -> None:
    """The seal becomes the last entry of its metadata, and closes the two open braces."""
    notebook = json.loads(path.read_bytes())
    notebook["metadata"] = notebook.pop("metadata")  # which moves it to the end
    notebook["metadata"].pop(_KEY, None)
    text = json.dumps(notebook, indent=1, ensure_ascii=False).removesuffix("\n }\n}")
    path.write_bytes(sealed(f"{text},".encode(), ".ipynb"))


def is_ours(path: Path) -> bool:
    content = path.read_bytes() if path.is_file() else b""
    return content == sealed(content.rpartition(b"\n")[0], path.suffix)


def require_replaceable(path: Path) -> None:
    require(
        not os.path.lexists(path) or is_ours(path) or _ran_without_seal(path),
        f"{path} is not from an earlier run, or was edited since, so it is kept. "
        "Move it away, or choose another folder.",
    )


def set_aside(path: Path) -> None:
    """Give a file another name if it may hold a person's work, and say so."""
    if os.path.lexists(path) and not is_ours(path):
        kept = keep_aside(path)
        print(f"{path} may hold your edits, so it is now {kept.name}.", file=sys.stderr)


def _ran_without_seal(path: Path) -> bool:
    """Plain papermill leaves no seal, so there is no telling whether its notebook was edited."""
    try:
        metadata = json.loads(path.read_bytes())["metadata"]
        return "papermill" in metadata and _KEY not in metadata
    except (OSError, ValueError, LookupError, TypeError):
        return False
