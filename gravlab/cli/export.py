"""`gravlab export`: run notebooks, and write them as linked web pages that need no network."""

import argparse
import contextlib
import json
import sys
import tempfile
from pathlib import Path
from typing import Any

from gravlab.checks import require
from gravlab.cli import notebooks, seals
from gravlab.drafts import replace_together, require_writable

INDEX = "index.html"
LARGE = 5_000_000  # bytes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("numbers", nargs="*", metavar="NOTEBOOK", help=notebooks.HELP)
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder for the pages")


def run(arguments: argparse.Namespace) -> int:
    from gravlab.cli import pages
    from gravlab.cli.links import Links

    chosen = notebooks.named(arguments.numbers)
    out = Path(arguments.out).expanduser()
    require(arguments.out != "", "--out is empty. Name a folder.")
    require_writable(out)
    require(INDEX not in map(pages.file_name, chosen), f"{INDEX} lists the pages. Rename the file.")
    for name in [INDEX, *map(pages.file_name, chosen)]:
        seals.require_replaceable(out / name)
    out.mkdir(parents=True, exist_ok=True)
    executed = _executed(chosen)
    # A page links only to those that exist: this export's, and an earlier one's.
    earlier = [path for path in out.glob("*.html") if path.name != INDEX and seals.is_ours(path)]
    entries = {path.name: pages.entry_of_page(path) for path in earlier}
    entries |= {pages.file_name(path): pages.entry_of_notebook(path) for path in executed}
    site = [entries[name] for name in sorted(entries)]
    for path, notebook in executed.items():
        name = pages.file_name(path)
        links = Links(path, entries)
        _write(out / name, pages.page(notebook, entries[name], site, links))
        if links.downloads:
            print(f"{name} offers for download: {', '.join(sorted(links.downloads))}")
        if links.left_out:
            print(f"{name} leaves out: {', '.join(sorted(links.left_out))}", file=sys.stderr)
    if executed:
        _write(out / INDEX, pages.index(site, Links(out / INDEX, entries)))
        print(f"Open {out / INDEX}", flush=True)
    if failed := [path.stem for path in chosen if path not in executed]:
        print(f"Not exported: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


def _executed(chosen: list[Path]) -> dict[Path, Any]:
    """The notebooks that ran to their end, with their outputs."""
    done = {}
    for k, path in enumerate(chosen, 1):
        # A relative folder keeps this machine's paths out of the pages.
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            fault = notebooks.lacking(path)
            fault = fault or notebooks.execute(path, Path("runs"), {}, export=True)
            if not fault:
                done[path] = json.loads(Path("runs", path.name).read_bytes())
        line = f"[{k}/{len(chosen)}] {path.stem} {fault}".rstrip()
        print(line, file=sys.stderr if fault else sys.stdout, flush=True)
    return done


def _write(path: Path, html: str) -> None:
    seals.require_replaceable(path)
    replace_together({path: seals.sealed(html.encode(), ".html")})
    if (size := path.stat().st_size) > LARGE:
        print(f"{path.name} has {size / 1e6:.1f} MB, and may load slowly.", file=sys.stderr)
