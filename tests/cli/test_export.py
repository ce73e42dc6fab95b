"""`gravlab export` on tiny notebooks, and its pages in Chromium and WebKit."""

import base64
import io
import os
import sys
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from live_lab import PATIENCE, QUIET, chromium
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from PIL import Image
from webkit import has_webkit, webkit

from gravlab.cli import main, notebooks, seals

pytestmark = pytest.mark.slow

LABEL = "</script><img src=x onerror=alert(1)>"
PROSE = r"""# Pull & push

**Does it fall?** See [the next](02_second.ipynb#A-part), [a broken one](03_broken.ipynb),
[the methods](../docs/methods.md#gsa) and [a paper](https://example.org/paper).

$$m_i = \frac{f_i - f_\text{worst}}{f_\text{best} - f_\text{worst}}, \qquad
a_i = G \sum_j r\,M_j \frac{x_j - x_i}{R_{ij} + \varepsilon}, \qquad G = G_0 e^{-\alpha t / T}$$

Here $a < b$, 3–0–10, 1e-15, and $x^$ is no equation.

<details><summary>Answer</summary>Yes.</details>
"""
CODE = rf"""
import pandas as pd
from matplotlib.figure import Figure
from gravlab import minimize, problem
from gravlab.display import Lab, play, say

label = {LABEL!r}
lab = Lab("01_first", globals())
print(label, lab.out)
say(f"{{label}} wins, and so does $\\text{{{{{{label}}}}}}$ with CO<sub>2</sub>")
lab.table(pd.DataFrame([[label, *range(30)]]), "wide")
lab.save(Figure((12, 1)), "wide")
bowl = problem("sphere", 2)
swarm = play({{label: minimize(bowl, method="random", max_iter=3, record=True)}}, bowl)
display(swarm, swarm)
lab.finish()
"""


def write(path, prose, code):
    parameters = new_code_cell('out = "runs"', metadata={"tags": ["parameters"]})
    notebook = new_notebook(cells=[new_markdown_cell(prose), parameters, new_code_cell(code)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "3", "language": "python"}
    nbformat.write(notebook, path)


def read(path):
    return BeautifulSoup(path.read_bytes(), "html.parser")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Page 02 is from an earlier export, and notebook 03 fails."""
    shelf, out = tmp_path_factory.mktemp("shelf"), tmp_path_factory.mktemp("my pages #")
    write(shelf / "01_first.ipynb", PROSE, CODE)
    write(shelf / "02_second.ipynb", "# Second\n\n## A part", "6 * 7")
    write(shelf / "03_broken.ipynb", "# Broken", "1 / 0")
    (out / "notes.txt").write_text("mine")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(notebooks, "NOTEBOOKS", shelf)
        assert main(["export", "2", "--out", str(out)]) == 0
        assert main(["export", "01", "03", "--out", str(out)]) == 1
    return out


def test_every_link_leads_somewhere(site):
    assert set(os.listdir(site)) == {"index.html", "01_first.html", "02_second.html", "notes.txt"}
    first, second, index = (read(path) for path in sorted(site.glob("*.html")))
    links = {a.text: a["href"] for a in first.select(".prose p a")}
    assert links == {"the next": "02_second.html#A-part", "a paper": "https://example.org/paper"}
    assert second.find(id="A-part") and second.select_one(".output").text == "42"
    assert "a broken one,\nthe methods (gravlab's docs/methods.md)" in first.text
    assert first.find("a", rel="next")["href"] == "02_second.html"
    assert [a["href"] for a in index.select("p a")] == ["01_first.html", "02_second.html"]
    assert "01 Pull & pushDoes it fall?" in index.text and first.title.text == "Pull & push"


def test_equations_are_mathml_and_labels_stay_text(site):
    page = read(site / "01_first.html")
    assert len(page.select(".equations math")) == 3 and page.select_one("mfrac msub")
    assert "a<b" in [math.text for math in page("math")] and "$x^$" in page.text
    assert [image["src"][:15] for image in page("img")] == ["data:image/png;"]
    printed, said, table = (
        output.text.replace("\xa0", " ") for output in page(class_="output")[:3]
    )
    assert printed == f"{LABEL} runs\n" and said.count(LABEL) == 2 and LABEL in table
    assert page.select_one(".output sub") and page.select_one(".prose details")
    assert len(page(class_="gravlab-recording")) == 2 and len(page("script")) == 1
    assert len(page.select("details.code")) == 1 and "# Parameters" not in page.text


def test_a_lecturers_file_is_exported_as_saved_and_stays_in_the_index(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(mine := Path("01_agents_in_motion.ipynb"), "# My lesson\n\nIt is mine. ", "6 * 7")
    notebook = nbformat.read(mine, 4)
    notebook.cells.append(new_markdown_cell("Run it.", metadata={"tags": ["needs-kernel"]}))
    nbformat.write(notebook, mine)
    write(Path("week #2.ipynb"), "# Later", "1")
    for file in (mine.name, "week #2.ipynb"):
        assert main(["export", file, "--out", "pages"]) == 0
    page, index = read(Path("pages/01_agents_in_motion.html")), read(Path("pages/index.html"))
    assert page.select_one(".output").text == "42"
    assert "Run it." in page.select_one("details.needs-kernel").text
    assert [a["href"] for a in index.select("p a")] == [f"{mine.stem}.html", "week%20%232.html"]
    assert "01 My lessonIt is mine." in index.text
    assert "gravlab" not in page.body.text + index.body.text + index.title.text


def test_a_page_names_no_folder_of_its_run_and_keeps_numbers_whole(site):
    page = read(site / "01_first.html")
    assert "history" not in page.main.text and "gravlab lab" in page.select_one(".note").text
    assert [number.text for number in page.select(".prose .number")] == ["3–0–10", "1e-15"]


LESSON = """# Forces

See [the data](my%20data.csv) first. Then [a secret](../secret.txt), [a gap](gone.csv),
[the homework](homework.ipynb) and [the start](#Forces). [No script](javascript:alert(1)).

![a](pictures/red%20dot.png) <img src="pictures/red dot.png" width=9> ![c](../above.png)
![d](attachment:my%20dot.png) <img src="attachment:my dot.png"> ![f](attachment:dot.svg)
![Lost](lost.png) ![Pasted](attachment:lost.png) ![Far](https://example.org/far.png)
<img src="../secret.txt">
"""
OUTPUTS = r"""
from IPython.display import HTML, Latex, Markdown, Math
display(Math("a = F / m\n- b"), Latex(r"So \[ x^2 \] and \(y\)"))
display(Latex(r"\begin{align} a &= 1 \\[2pt] b &= 2 \end{align}"))
display(Latex(r"\begin{equation} E = mc^2 \end{equation}"))
display(HTML('<img src="../above.png">'), Markdown("![h](../above.png)"))
"""


def test_a_lesson_keeps_its_pictures_equations_and_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("course/pictures").mkdir(parents=True)
    Image.new("RGB", (3, 2), "red").save(dot := io.BytesIO(), "png")
    png, svg = base64.b64encode(dot.getvalue()).decode(), base64.b64encode(b"<svg/>").decode()
    for name in ("course/pictures/red dot.png", "above.png"):
        Path(name).write_bytes(dot.getvalue())
    Path("course/my data.csv").write_bytes(b"x,y")
    Path("secret.txt").write_text("grades")
    write(lesson := Path("course/lesson.ipynb"), LESSON, OUTPUTS)
    notebook = nbformat.read(lesson, 4)
    attached = {"my dot.png": {"image/png": png}, "dot.svg": {"image/svg+xml": svg}}
    notebook.cells[0].attachments = attached
    nbformat.write(notebook, lesson)

    assert main(["export", str(lesson), "--out", "pages"]) == 0
    page = read(Path("pages/lesson.html"))
    contents = [image["src"].partition(";base64,")[2] for image in page("img")]
    assert contents == [png] * 5 + [svg] + [png] * 2
    data, *others = page.select(".prose p a")
    assert data["download"] == "my data.csv" and data["href"].endswith(";base64,eCx5")
    assert [link["href"] for link in others] == ["#Forces", "https://example.org/far.png"]
    assert "a secret (not included)" in page.text and "Lost (not included)" in page.text
    equations = [math.text for math in page("math")]
    assert equations == ["a=F/m−b", "x2", "y", "a=1(1)b=2(2)", "E=mc2"]
    printed, error = capsys.readouterr()
    assert "lesson.html offers for download: my data.csv" in printed
    assert (
        "lesson.html leaves out: ../secret.txt, attachment:lost.png, gone.csv, homework.ipynb, "
        "https://example.org/far.png, lost.png"
    ) in error
    assert "ForcesSee the data first." in read(Path("pages/index.html")).text


@pytest.mark.parametrize("name", ["index.html", "03_sync_vs_async.html"])
@pytest.mark.parametrize("edited", [False, True], ids=["own", "edited"])
def test_a_persons_page_is_never_replaced(name, edited, tmp_path, capsys):
    mine = tmp_path / name
    ours = seals.sealed(b"<p>theirs", ".html")
    content = ours.replace(b"theirs", b"mine") if edited else b"<p>mine"
    mine.write_bytes(content)
    assert main(["export", "03", "--out", str(tmp_path)]) == 2
    assert f"{name} is not from an earlier run" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [mine] and mine.read_bytes() == content


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["99", "--out", "pages"], 2, "Unknown notebook '99'"),
        (["--out", "file"], 2, "must be a folder"),
        (["--out", ""], 2, "--out is empty"),
        (["10", "--out", "."], 1, 'pip install ".[arena]"'),
    ],
)
def test_what_cannot_be_exported_says_why(words, status, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "ioh", None)
    Path("file").touch()
    assert main(["export", *words]) == status
    assert message in capsys.readouterr().err and os.listdir() == ["file"]


@pytest.mark.skipif(
    not chromium() and not os.environ.get("GRAVLAB_REQUIRE_BROWSER"), reason="needs Chromium"
)
def test_the_pages_open_and_play_from_disk_on_a_phone_without_a_network(site):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=QUIET)
        page = browser.new_page(offline=True, viewport={"width": 360, "height": 700})
        page.set_default_timeout(PATIENCE * 1000)
        page.add_init_script("delete Map.groupBy")  # as in Safari before 17.4
        requests, faults = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.goto((site / "index.html").as_uri())
        page.get_by_text("Pull & push").click()
        page.wait_for_url("**/01_first.html")
        above, below = (part.bounding_box() for part in page.locator("mfrac > *").all()[:2])
        assert above["y"] + above["height"] <= below["y"]
        for k in (0, 1):
            player = page.locator(".gravlab-recording").nth(k)
            player.scroll_into_view_if_needed()
            player.get_by_text("t = 3 of 3").wait_for()
            assert LABEL in player.text_content()
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.evaluate("document.images[0].naturalWidth") > 360
        browser.close()
    assert not faults and {url.partition(":")[0] for url in requests} <= {"file", "data", "blob"}


@pytest.mark.skipif(
    not has_webkit() and not os.environ.get("GRAVLAB_REQUIRE_BROWSER"),
    reason="needs WebKit (Debian: apt install webkit2gtk-driver xvfb xauth)",
)
def test_a_page_plays_in_the_engine_of_safari(site, tmp_path):
    with webkit(tmp_path) as browser:
        browser.open((site / "01_first.html").as_uri())
        browser.until("document.querySelector('canvas.map')")
        browser.value("document.querySelector('canvas.map').scrollIntoView()")
        pictures = set()
        for t in (1, 3):
            shown = f"document.querySelector('.clock').textContent == 't = {t} of 3'"
            pictures.add(browser.until(f"{shown} && document.querySelector('.map').toDataURL()"))
        assert len(pictures) == 2
        box = "document.querySelector('mfrac').children[%d].getBoundingClientRect()"
        assert browser.value(f"{box % 0}.bottom <= {box % 1}.top")
