"""The gallery, figures/README.md. `publish.py` writes it."""

import tomllib
from pathlib import Path

from gravlab.cli import notebooks
from gravlab.evidence.papers import PAPERS

CAPTIONS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
OPENING = """\
# Gallery

These are the five papers' figures and tables, under the papers' own numbers, as gravlab redraws
them from its own runs. Where our copy of a paper lacks a figure, we drew what its text describes.
[Reruns](../docs/reruns.md#figures-for-a-paper-or-a-slide) shows how to get them for a slide or an
article."""


def page() -> str:
    blocks = [OPENING]
    for paper in PAPERS.values():
        verdict = f"[The verdict](../notebooks/{paper.verdict}.ipynb) has the evidence."
        result, better = paper.summary
        blocks += [f"## {paper.title}", f"**Did we get its result?** {result}"]
        blocks += [f"**Is the method better?** {better} {verdict}"]
        blocks += [entry(file) for file in CAPTIONS if file[:2] in paper.notebooks]
    return "\n\n".join(blocks) + "\n"


def entry(file: str) -> str:
    (notebook,) = notebooks.select([file[:2]])
    source = f"[notebook {file[:2]}](../notebooks/{notebook.name})"
    if file.endswith(".csv"):
        return f"{CAPTIONS[file]} See [the table]({file}), from {source}."
    alternative = CAPTIONS[file].replace("*", "")
    return f"{CAPTIONS[file]} From {source}.\n\n![{alternative}]({file})"
