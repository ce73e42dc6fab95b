"""A notebook as one HTML page. nbconvert fills `page.html.j2`, and equations become MathML."""

import html
import json
import posixpath
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit
from xml.etree import ElementTree

import nbformat
from bs4 import BeautifulSoup
from latex2mathml.converter import convert_to_element
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

_PICTURES = ["image/svg+xml", "image/gif", "image/png", "image/jpeg"]
_PRIORITY = ["text/html", *_PICTURES, "text/markdown", "text/plain"]
_PAIRS = [("{", "}"), (r"\begin", r"\end"), (r"\left(", r"\right)"), (r"\left[", r"\right]")]
_IN_EVERY_PLAYER = re.compile(r"<(style|script) data-gravlab.*?</\1>", re.DOTALL)
_PLAIN_TAG = re.compile("&lt;(/?(?:b|br|details|em|i|kbd|small|strong|sub|summary|sup))&gt;")


@dataclass(frozen=True)
class Entry:
    """A page as the index lists it. `summary` is in Markdown."""

    file: str
    title: str
    summary: str


def file_name(notebook: Path) -> str:
    return f"{notebook.stem}.html"


def entry_of_notebook(source: Path) -> Entry:
    return Entry(file_name(source), _title(source), _first_sentence(source))


def entry_of_page(written: Path) -> Entry:
    """Of an earlier export, whose notebook may no longer be at hand."""
    head = BeautifulSoup(written.read_bytes().partition(b"<style")[0], "html.parser")
    summary = head.select_one("meta[name=description]")
    title = head.title.text if head.title else written.stem
    return Entry(written.name, title, str(summary["content"]) if summary else "")


def page(executed: Any, entry: Entry, site: Sequence[Entry]) -> str:
    """executed: the notebook's JSON. site: all pages, in order."""
    notebook = nbformat.v4.to_notebook(executed)
    notebook.cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.tags]
    k = site.index(entry)
    text = _render(notebook, site, entry, site[:k][-1:], site[k + 1 :][:1])
    for shared in {found[0] for found in _IN_EVERY_PLAYER.finditer(text)}:
        before, _, after = text.partition(shared)
        text = before + shared + after.replace(shared, "")
    return text


def index(site: Sequence[Entry]) -> str:
    lines = [
        "# gravlab",
        "Notebooks that replicate five papers on gravity-inspired optimization.",
    ]
    for entry in site:
        number = entry.file[:2] if re.match(r"\d\d_", entry.file) else ""
        name = f"{number} {entry.title}".strip()
        lines.append(f"[**{name}**]({quote(_notebook_of(entry))})<br>{entry.summary}")
    cell = nbformat.v4.new_markdown_cell("\n\n".join(lines), id="index")
    return _render(nbformat.v4.new_notebook(cells=[cell]), site, None, [], [])


def _notebook_of(entry: Entry) -> str:
    return str(Path(entry.file).with_suffix(".ipynb"))


def _title(source: Path) -> str:
    found = re.match("# (.+)", _prose(source))
    return found[1] if found else source.stem


def _first_sentence(source: Path) -> str:
    found = re.match(r"# .+\s+([^#]+?(?<! al)[.?!])\s", _prose(source).replace("**", "") + "\n")
    return found[1] if found else ""


def _prose(source: Path) -> str:
    cells = json.loads(source.read_bytes())["cells"]
    return "\n\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")


def _render(
    notebook: Any,
    site: Sequence[Entry],
    own: Entry | None,
    before: Sequence[Entry],
    after: Sequence[Entry],
) -> str:
    def markdown(text: str, attachments: Any = None, computed: bool = False) -> str:
        return MarkdownWithMath(_Renderer(site, attachments, computed)).render(text)

    exporter = HTMLExporter(
        template_name="basic",
        template_file=str(Path(__file__).with_name("page.html.j2")),
        filters={"markdown": markdown},
        config={"NbConvertBase": {"display_data_priority": _PRIORITY}},
    )
    resources = {
        "title": own.title if own else "",
        "summary": own.summary if own else "",
        "before": [(quote(entry.file), entry.title) for entry in before],
        "after": [(quote(entry.file), entry.title) for entry in after],
        "code_style": HtmlFormatter().get_style_defs(".highlight"),
    }
    return exporter.from_notebook_node(notebook, resources)[0]


class _Renderer(IPythonRenderer):
    """computed: the text is a cell's output, and so may hold a user's names and labels."""

    def __init__(self, site: Sequence[Entry], attachments: Any, computed: bool) -> None:
        super().__init__(escape=False, allow_harmful_protocols=False, attachments=attachments)
        self._pages = {_notebook_of(entry): quote(entry.file) for entry in site}
        self._computed = computed

    def link(self, text: str, url: str, title: str | None = None) -> str:
        parts = urlsplit(url)
        if parts.scheme or parts.netloc or not parts.path:
            return super().link(text, url, title)
        path = posixpath.normpath(f"notebooks/{unquote(parts.path)}")
        if target := self._pages.get(path.removeprefix("notebooks/")):
            return super().link(text, parts._replace(path=target).geturl(), title)
        if path.endswith(".ipynb") or path in text:
            return text
        return f"{text} (gravlab's <code>{html.escape(path)}</code>)"

    def inline_html(self, markup: str) -> str:
        return _PLAIN_TAG.sub(r"<\1>", html.escape(markup)) if self._computed else markup

    def block_html(self, markup: str) -> str:
        return self.inline_html(markup) + "\n"

    def inline_math(self, body: str) -> str:
        return _mathml(body, "inline")

    def block_math(self, body: str) -> str:
        return _equations(body)

    def latex_environment(self, name: str, body: str) -> str:
        return _equations(rf"\begin{{{name}}}{body}\end{{{name}}}")


def _equations(latex: str) -> str:
    """Equations that stand side by side are set one by one, so that a phone can wrap them."""
    parts = latex.split(r"\qquad")
    nested = any(p.count(a) != p.count(b) for p in parts for a, b in _PAIRS)
    shown = "".join(_mathml(part, "block") for part in ([latex] if nested else parts))
    return f'<span class="equations">{shown}</span>'


def _mathml(latex: str, display: str) -> str:
    try:
        math = convert_to_element(latex.replace("{aligned}", "{align*}"), display=display)
    except Exception:  # its errors share no base class, and text between two $ may be no LaTeX
        return f"<code>${html.escape(latex)}$</code>"
    # The library's own writer leaves < unescaped. Its elements hold symbols as entities.
    for element in math.iter():
        element.text = html.unescape(element.text or "")
        element.attrib.pop("href", None)
        if element.tag == "mo" and element.text in "|‖":  # as in TeX, only \left and \right grow
            element.attrib.setdefault("stretchy", "false")
        elif element.tag == "mi" and len(element.text) > 1:
            element.set("class", "function")
    return ElementTree.tostring(math, encoding="unicode", short_empty_elements=False)
