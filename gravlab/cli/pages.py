"""A notebook as one HTML page. nbconvert fills `page.html.j2`, and equations become MathML."""

import html
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote
from xml.etree import ElementTree

import nbformat
from bs4 import BeautifulSoup, NavigableString, Tag
from latex2mathml.converter import convert_to_element
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

from gravlab.cli import notebooks
from gravlab.cli.links import Attachments, Links
from gravlab.results.run_folder import KEPT_IN, NOT_KEPT

_CONTENTS = "All notebooks"
_PICTURES = ["image/svg+xml", "image/gif", "image/png", "image/jpeg"]
_PRIORITY = ["text/html", "text/latex", *_PICTURES, "text/markdown", "text/plain"]
_PAIRS = [("{", "}"), (r"\begin", r"\end"), (r"\left(", r"\right)"), (r"\left[", r"\right]")]
_IN_EVERY_PLAYER = re.compile(r"<(style|script) data-gravlab.*?</\1>", re.DOTALL)
_BREAKABLE_NUMBER = re.compile(r"(\d[\d.]*e[-+−]\d+|\d+(?:–\d+)+)")  # 1e-15, or 3–0–10
_ROW_SPACING = re.compile(r"(?<=\\\\)\[-?[\d.]+[a-z]{2}\]")  # as in \\[2pt]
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


def page(executed: Any, entry: Entry, site: Sequence[Entry], links: Links) -> str:
    """executed: the notebook's JSON. site: all pages, in order."""
    notebook = nbformat.v4.to_notebook(executed)
    notebook.cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.tags]
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if not _says_where_kept(output)]
    k = site.index(entry)
    text = _render(
        notebook,
        links,
        title=entry.title,
        summary=entry.summary,
        notebook=links.notebook.name,
        shipped=notebooks.is_shipped(links.notebook),
        before=[(quote(other.file), other.title) for other in site[:k][-1:]],
        after=[(quote(other.file), other.title) for other in site[k + 1 :][:1]],
    )
    for shared in {found[0] for found in _IN_EVERY_PLAYER.finditer(text)}:
        before, _, after = text.partition(shared)
        text = before + shared + after.replace(shared, "")
    return text


def index(site: Sequence[Entry], links: Links) -> str:
    lines = [f"# {_CONTENTS}"]
    for entry in site:
        number = entry.file[:2] if re.match(r"\d\d_", entry.file) else ""
        name = f"{number} {entry.title}".strip()
        lines.append(f"[**{name}**]({quote(entry.file)})<br>{entry.summary}")
    cell = nbformat.v4.new_markdown_cell("\n\n".join(lines), id="index")
    return _render(nbformat.v4.new_notebook(cells=[cell]), links, title=_CONTENTS, summary="")


def _says_where_kept(output: Any) -> bool:
    """An export keeps only the page, and not the run's folder."""
    return not {KEPT_IN, NOT_KEPT}.isdisjoint(output.get("metadata", ()))


def _title(source: Path) -> str:
    found = re.match("# (.+)", _prose(source))
    return found[1] if found else source.stem


def _first_sentence(source: Path) -> str:
    words = re.sub(r"!\[.*?\]\(.*?\)|<img.*?>|\*\*", "", _prose(source))  # no pictures, no bold
    words = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", words)  # of a link, only its text
    found = re.match(r"# .+\s+([^#]+?(?<! al)[.?!])\s", words + "\n")
    return found[1] if found else ""


def _prose(source: Path) -> str:
    cells = json.loads(source.read_bytes())["cells"]
    return "\n\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")


def _render(node: Any, links: Links, **resources: Any) -> str:
    def self_contained(markup: str, attachments: Attachments | None = None) -> str:
        part = BeautifulSoup(markup, "html.parser")
        links.resolve(part, attachments or {})
        _keep_numbers_whole(part)
        return str(part)

    exporter = HTMLExporter(
        template_name="basic",
        template_file=str(Path(__file__).with_name("page.html.j2")),
        filters={"markdown": _markdown, "latex": _latex, "self_contained": self_contained},
        config={"NbConvertBase": {"display_data_priority": _PRIORITY}},
    )
    resources["code_style"] = HtmlFormatter().get_style_defs(".highlight")
    return exporter.from_notebook_node(node, resources)[0]


def _keep_numbers_whole(part: BeautifulSoup) -> None:
    """A browser would end a line at a number's dash."""
    for text in part.find_all(string=_BREAKABLE_NUMBER):
        if type(text) is NavigableString and not text.find_parent(["math", "svg", "pre"]):
            pieces: list[Any] = _BREAKABLE_NUMBER.split(text)
            for k in range(1, len(pieces), 2):
                number = part.new_tag("span", attrs={"class": "number"})
                number.string = pieces[k]
                pieces[k] = number
            text.replace_with(*pieces)


def _markdown(text: str, computed: bool = False) -> str:
    return MarkdownWithMath(_Renderer(computed)).render(text)


def _latex(text: str) -> str:
    """An output of IPython's `Math`, of SymPy, or of `Latex`, which may have words too."""
    if alone := re.fullmatch(r"\$\\displaystyle([^$]*)\$", text):
        return _equations(alone[1])
    text = re.sub(r"(?<!\\)\\[][]", "$$", text)  # \[ and \]
    text = re.sub(r"(?<!\\)\\[()]", "$", text)
    return _markdown(text, computed=True)


class _Renderer(IPythonRenderer):
    """computed: the text is a cell's output, and so may hold a user's names and labels."""

    def __init__(self, computed: bool) -> None:
        super().__init__(escape=False)  # it lets every address pass, and `Links` judges them
        self._computed = computed

    def image(self, text: str, url: str, title: str | None = None) -> str:
        """nbconvert's own would look for attachments, and fail on a name with a space."""
        alt = BeautifulSoup(f"<p>{text}", "html.parser").text
        attributes = {"src": url, "alt": alt} | ({"title": title} if title else {})
        return str(Tag(name="img", attrs=attributes, can_be_empty_element=True))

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
    known = _ROW_SPACING.sub("", latex).replace("{aligned}", "{align*}")  # to latex2mathml
    try:
        math = convert_to_element(known, display=display)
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
