import io

import matplotlib
import matplotlib.pyplot as plt
import nbformat
import pytest
from PIL import Image

from gravlab.cli import notebooks
from gravlab.display.controls.sliders import Slider, sliders

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def not_validating(monkeypatch):
    monkeypatch.delenv("GRAVLAB_VALIDATE", raising=False)


def line(slope=1.0, **_):
    figure, ax = plt.subplots(figsize=(1, 1), dpi=40)
    ax.plot([0, 1], [0, slope])
    ax.set(ylim=(0, 10), xticks=[], yticks=[])
    return figure


def fails_at_ten(slope):
    figure = line(slope)
    if slope == 10:
        raise ZeroDivisionError("too <b>steep</b>")
    return figure


SLOPE = Slider("slope", 0.0, 10.0, 1.0)


def test_without_a_kernel_it_is_a_picture():
    bundle, _ = sliders(line, slope=SLOPE)._repr_mimebundle_()
    assert set(bundle) == {"text/plain", "image/png"}
    assert Image.open(io.BytesIO(bundle["image/png"])).format == "PNG"


def test_25_moves_leave_one_picture_and_no_open_figure():
    before = plt.get_fignums()
    box = sliders(line, slope=SLOPE).widget
    panel, image = box.children
    pictures = set()
    for move in range(25):
        panel.changes = {"slope": move * 0.4}
        pictures.add(bytes(image.value))
    assert len(pictures) == 25
    assert box.children == (panel, image)
    assert plt.get_fignums() == before


def test_a_failure_is_a_message_and_keeps_the_last_picture():
    before = plt.get_fignums()
    panel, image = sliders(fails_at_ten, slope=SLOPE).widget.children
    first = bytes(image.value)
    panel.changes = {"slope": 10}
    assert "ZeroDivisionError: too <b>steep</b>" in panel.message
    assert bytes(image.value) == first
    assert plt.get_fignums() == before
    panel.changes = {"slope": 5}
    assert panel.message == ""
    assert bytes(image.value) != first


def test_validation_draws_both_ends_and_every_choice(monkeypatch):
    monkeypatch.setenv("GRAVLAB_VALIDATE", "1")
    seen = []

    def draw(n, kind):
        seen.append((n, kind))
        return line()

    sliders(draw, n=Slider("n", 2, 50, 10), kind=["a", "b", None])
    assert seen == [(10, "a"), (2, "a"), (50, "a"), (10, "b"), (10, None)]
    assert all(type(n) is int for n, _ in seen)


@pytest.mark.slow
def test_papermill_fails_on_a_slider_that_breaks_at_one_end(monkeypatch, tmp_path):
    monkeypatch.setenv("GRAVLAB_VALIDATE", "1")
    setup = (
        "from matplotlib.figure import Figure\n"
        "from gravlab.display.controls.sliders import Slider, sliders\n"
        "def draw(n): return Figure(figsize=(1, 1 / n))\n"
    )
    sources = [setup + "sliders(draw, n=Slider('n', 1, 4, 2))"]
    sources.append("sliders(draw, n=Slider('n', 0, 4, 2))")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(s) for s in sources])
    nbformat.write(notebook, path := tmp_path / "broken.ipynb")
    assert "fails at n = 0" in notebooks.execute(path, tmp_path / "runs", {})
    executed = nbformat.read(tmp_path / "runs" / path.name, 4)
    sound = next(cell for cell in executed.cells if cell.cell_type == "code")
    assert [set(output.data) for output in sound.outputs] == [{"text/plain", "image/png"}]
    assert "widgets" not in executed.metadata


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Slider("x", 1, 1, 1), "low must be below high"),
        (lambda: Slider("x", 0, 1, 2), "not in"),
        (lambda: Slider("x", 0, 1, 1, log=True), "above 0"),
        (lambda: Slider("x", 0, 1, 1, step=0), "step"),
        (lambda: sliders(line, slope="steep"), "a Slider or a list"),
        (lambda: sliders(line, slope=[]), "a Slider or a list"),
        (lambda: sliders(lambda slope: None, slope=SLOPE), "must return a matplotlib Figure"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        make()
