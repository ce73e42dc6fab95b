"""An upload button that clusters the table it is given."""

import html
import io
import tempfile
from pathlib import Path, PureWindowsPath
from typing import Any

import anywidget
import ipywidgets as widgets
import matplotlib.pyplot as plt
import pandas as pd
import traitlets
from matplotlib.figure import Figure

from gravlab.clustering.search import account, beside_k_means, cluster
from gravlab.display.controls.panel import Interactive
from gravlab.display.figures.clusters import of_result
from gravlab.methods import METHODS
from gravlab.tables.reading import read_table
from gravlab.tables.writing import save_clustered

MAX_UPLOAD_BYTES = 10_000_000  # Jupyter drops the connection on a message over 10 MiB.
_CAPTION = "In a running JupyterLab, an upload button appears here."
_FIELDS = {
    "header_row": ("Header row", "such as 8"),
    "rows": ("Rows", "such as 10-33,35"),
    "ignore": ("Ignore", "columns, between commas"),
    "na_values": ("Missing", "such as -999, N"),
    "sheet": ("Sheet", "its name"),
    "encoding": ("Encoding", "such as cp1251"),
    "separator": ("Separator", "such as ; or tab"),
}


def upload(folder: Path, seed: int = 0) -> Interactive:
    """A button for a table and controls for its clustering. Each result is saved in `folder`."""
    figure = Figure(figsize=(5.5, 0.4))
    figure.text(0.01, 0.5, _CAPTION, va="center", color="0.3")
    return Interactive(_CAPTION, _png(figure), lambda: _Form(folder, seed))


class _Button(anywidget.AnyWidget):
    """ipywidgets' FileUpload has no limit: a large file is lost, and so is every later one."""

    _esm = Path(__file__).with_name("upload.js").read_text(encoding="utf-8")
    limit = traitlets.Int(MAX_UPLOAD_BYTES).tag(sync=True)


class _Form(widgets.VBox):
    def __init__(self, folder: Path, seed: int) -> None:
        self.folder, self.seed = folder, seed
        self.file: tuple[str, bytes] | None = None
        self.button = _Button()
        self.k = _menu("k", [("by silhouette", "auto"), *((str(k), k) for k in range(2, 21))])
        self.method = _menu("Method", [(name, name) for name in METHODS], "egfa")
        self.label = _menu("Label", [("none", None)])
        self.decimal = _menu("Decimals", [("detect", None), ("1.5", "."), ("1,5", ",")])
        self.header = _menu("Header", [("detect", None), ("yes", True), ("no", False)])
        self.fields = {
            name: widgets.Text(description=title, placeholder=example, continuous_update=False)
            for name, (title, example) in _FIELDS.items()
        }
        self.standardize = widgets.Checkbox(description="Standardize", indent=False)
        self.dropna = widgets.Checkbox(description="Drop incomplete rows (dropna)", indent=False)
        self.text = widgets.HTML()
        self.picture = widgets.Box()
        self.busy = False
        controls = [self.k, self.method, self.label, self.decimal, self.header, self.standardize]
        controls += [self.dropna, *self.fields.values()]
        for control in controls:
            control.observe(self._update, "value")
        self.button.on_msg(self.receive)
        row = widgets.HBox(controls, layout={"flex_flow": "row wrap"})
        super().__init__([self.button, row, self.text, self.picture])

    def receive(self, _: object, file: dict[str, Any], buffers: list[memoryview]) -> None:
        name = PureWindowsPath(file["name"]).name
        self.file = None
        self.picture.children = ()
        self.decimal.index = self.header.index = 0  # They settled the last file, not this one.
        for field in self.fields.values():
            field.value = ""
        if file["size"] > MAX_UPLOAD_BYTES:
            self.text.value = _alert(
                f"{name} is over the button's limit of {MAX_UPLOAD_BYTES / 1e6:.0f} MB. "
                "Set the parameter path instead."
            )
            return
        self.file = name, b"".join(buffers)
        self._update()

    def _update(self, _: object = None) -> None:
        if self.file is None or self.busy:
            return
        self.busy, self.picture.children = True, ()
        self.text.value = _lines([f"Clustering {self.file[0]}…"])
        self.read: list[str] = []
        try:
            self._show(*self.file)
        except Exception as error:  # A widget would swallow it.
            self.text.value = _lines(self.read) + _alert(str(error))
        finally:
            self.busy = False

    def _show(self, name: str, content: bytes) -> None:
        given: dict[str, Any] = {key: f.value.strip() or None for key, f in self.fields.items()}
        ignore = _listed(given.pop("ignore"))
        given["na_values"] = _listed(given["na_values"])
        if (given["header_row"] or "").isdecimal():
            given["header_row"] = int(given["header_row"])
        with tempfile.TemporaryDirectory() as scratch:
            (file := Path(scratch, name)).write_bytes(content)
            table = read_table(file, header=self.header.value, decimal=self.decimal.value, **given)
        self.read = [table.attrs.pop("summary"), *table.attrs.pop("notes")]
        self._offer_labels(table)
        result = cluster(
            table,
            self.k.value,
            self.method.value,
            rng=self.seed,
            label=self.label.value,
            ignore=ignore,
            standardize=self.standardize.value,
            dropna=self.dropna.value,
        )
        saved = save_clustered(table, result.labels, name, self.folder, result.kept)
        scores = beside_k_means(result, self.method.value, self.seed).rename_axis(None)
        self.text.value = _lines([*self.read, *account(result), f"Wrote {saved}"]) + (
            '<div class="jp-RenderedHTMLCommon">'
            f"{scores.to_html(float_format='{:.5g}'.format, na_rep='–', border=0)}</div>"
        )
        self.picture.children = [widgets.Image(value=_png(of_result(result)), format="png")]

    def _offer_labels(self, table: pd.DataFrame) -> None:
        chosen = self.label.value
        self.label.options = [("none", None), *((name, name) for name in table)]
        self.label.index = list(table).index(chosen) + 1 if chosen in table else 0


def _listed(text: str | None) -> list[str]:
    return [item.strip() for item in (text or "").split(",") if item.strip()]


def _menu(name: str, options: list[tuple[str, Any]], value: Any = None) -> widgets.Dropdown:
    index = 0 if value is None else [option for _, option in options].index(value)
    return widgets.Dropdown(description=name, options=options, index=index)


def _lines(lines: list[str]) -> str:
    return "<br>".join(map(html.escape, lines))


def _alert(message: str) -> str:
    return f'<div role="alert">⚠ {html.escape(message)}</div>'


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=90)
    plt.close(figure)
    return buffer.getvalue()
