"""A person's copies of gravlab's notebooks and docs, which follow an upgrade and lose no edit."""

import hashlib
import json
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path

from gravlab.drafts import keep_aside, replace_together
from gravlab.resources import ROOT

DOCS = "gravlab-docs"  # inside the folder, since JupyterLab opens nothing above it
RECORD = ".gravlab-copies.json"  # a digest of each file as it was copied


def relinked(text: str) -> str:
    """A notebook's text, with its links leading to the copies of the docs."""
    return text.replace("](../docs/", f"]({DOCS}/")


def of_notebook(path: Path) -> bytes:
    return relinked(path.read_text(encoding="utf-8")).encode()


def of_docs() -> dict[str, bytes]:
    """Each page by the name of its copy. A link to a file that is not copied becomes text."""
    pages = {}
    for path in sorted(ROOT.glob("docs/*.md")):
        text = path.read_text(encoding="utf-8")
        text = re.sub(r"!?\[([^][]*)\]\(\.\./(?!notebooks/)[^)]*\)", r"\1", text)
        pages[f"{DOCS}/{path.name}"] = text.replace("](../notebooks/", "](../").encode()
    return pages


def update(folder: Path, files: Mapping[str, bytes]) -> list[str]:
    """Write the files that the folder lacks, or has from another release, and give their names.

    An edited copy keeps its name for as long as gravlab has no other version of that file.
    """
    copied = _read_record(folder)
    digests = {name: _digest(content) for name, content in files.items()}
    arriving = []
    for name, digest in digests.items():
        path = folder / name
        present = _digest(path.read_bytes()) if path.is_file() else None
        if present and digest in (present, copied.get(name)):
            continue
        if os.path.lexists(path) and (present is None or present != copied.get(name)):
            _keep(path)
        arriving.append(name)
    if arriving or copied != digests:
        record = {folder / RECORD: json.dumps(digests, indent=1).encode()}
        replace_together({folder / name: files[name] for name in arriving} | record)
    return arriving


def _read_record(folder: Path) -> dict[str, str]:
    """Without a record, every copy that differs may hold edits."""
    try:
        return dict(json.loads((folder / RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _keep(path: Path) -> None:
    kept = keep_aside(path)
    print(f"gravlab has a new {path.name}. Your copy is now {kept.name}.", file=sys.stderr)
