"""The notebooks and widgets as a person meets them: in JupyterLab, in a real Chromium.

Nothing here sleeps for a fixed time. Each step waits for what it expects to see.
"""

import os
import re
import time

import nbformat
import pytest
from live_lab import PATIENCE, chromium, live_lab

import gravlab
from gravlab.display import explore, save_html
from gravlab.resources import NOTEBOOKS

pytestmark = pytest.mark.slow

EXPLORER = """
from gravlab.display import explore
explore("gsa", "ackley", bounds=(-5, 5), population=12, max_iter=40)
"""
FRAGILE = """
from matplotlib.figure import Figure
from gravlab.display import Slider, sliders

def draw(width):
    if width == 1:
        raise ValueError("too <b>thin</b>")
    return Figure(figsize=(width, 1), dpi=50)

sliders(draw, width=Slider("width", 1, 4, 2))
"""
# Once two frames in a row are alike, the view has finished moving.
AT_REST = """async (canvas) => {
    const frame = () => new Promise(requestAnimationFrame);
    for (let tries = 0, before; tries < 100; tries++) {
        await frame().then(frame).then(frame);
        if (before === (before = canvas.toDataURL())) return before;
    }
    throw new Error("The picture keeps moving.");
}"""
# The mean brightness of a canvas, and how many of its pixels have a strong color.
COLORS = """(canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let [sum, colored] = [0, 0];
    for (let p = 0; p < data.length; p += 4) {
        const [r, g, b] = [data[p], data[p + 1], data[p + 2]];
        sum += g;
        colored += Math.max(r, g, b) - Math.min(r, g, b) > 60;
    }
    return { brightness: (4 * sum) / data.length, colored };
}"""


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    if not chromium():
        reason = "The browser tests need chromium on PATH (Debian: apt install chromium)."
        required = os.environ.get("GRAVLAB_REQUIRE_BROWSER") == "1"
        (pytest.fail if required else pytest.skip)(reason)
    with live_lab(tmp_path_factory.mktemp("lab"), height=900) as lab:
        yield lab


@pytest.fixture
def lab(session):
    session.errors.clear()
    yield session
    assert session.our_errors == []
    here = (session.address, f"blob:{session.address}", "data:")
    assert [url for url in session.requests if not url.startswith(here)] == []


def until(holds):
    deadline = time.monotonic() + PATIENCE / 3
    while not holds():
        assert time.monotonic() < deadline, "The page never showed what was expected."
        time.sleep(0.1)


class Explorer:
    def __init__(self, box):
        self.box, self.player = box, box.locator(".gravlab-player")
        self.map = box.locator("canvas.map").first

    def pixels(self):
        return self.map.evaluate("canvas => canvas.toDataURL()")

    def still(self):
        self.player.scroll_into_view_if_needed()
        return self.map.evaluate(AT_REST)

    def says(self, text):
        self.box.get_by_text(text).first.wait_for()

    def scrub(self, t):
        self.player.get_by_label("Iteration", exact=True).fill(str(t - 1))
        self.says(f"t = {t} of")
        return self.still()

    def control(self, name):
        return self.box.locator(f'.field[data-name="{name}"]').locator("input, select")

    def moves(self):
        self.player.scroll_into_view_if_needed()
        until(lambda: self.map.evaluate(COLORS)["colored"] > 20)
        first = self.pixels()
        until(lambda: self.pixels() != first)


@pytest.fixture
def explorer(lab):
    """A new explorer. Its notebook stays open between tests, since a kernel is slow to start."""
    if lab.page.evaluate("jupyterapp.shell.currentWidget?.context?.path") == "explorer.ipynb":
        lab.page.locator(".widget-vbox").evaluate("box => box.classList.add('used')")
        lab.run_all()
    else:
        lab.run_cells("explorer", EXPLORER)
    return Explorer(lab.page.locator(".widget-vbox:not(.used)"))


@pytest.fixture
def offline(session):
    """Opens a file in a window without a network, where players start paused."""
    window = session.page.context.browser.new_context(offline=True, reduced_motion="reduce")
    page, faults = window.new_page(), []
    page.set_default_timeout(PATIENCE * 1000)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.startswith("file:") or faults.append(request))

    def opened(path):
        page.goto(path.as_uri())
        return Explorer(page.locator(".gravlab-recording").last)

    yield opened
    window.close()
    assert faults == []


@pytest.mark.parametrize("name", ["00_start_here", "02_dust_in_motion"])
def test_run_all_turns_each_still_into_a_moving_figure(lab, name):
    notebook = nbformat.read(NOTEBOOKS / f"{name}.ipynb", 4)
    figures = sum(
        bool(re.search(r"^(bowl|watch|explore)\(", c.source, re.M)) for c in notebook.cells
    )
    lab.open(name, notebook)
    stills = lab.page.locator(".jp-RenderedImage img")
    until(lambda: stills.count() >= figures > 0)
    assert lab.page.locator("canvas.map").count() == 0

    lab.run_all()
    boxes = lab.page.locator(".widget-vbox:has(canvas.map):has(.field)")
    until(lambda: boxes.count() == figures)
    assert lab.page.locator("[data-mime-type$='.stderr'], [data-mime-type$='.error']").count() == 0
    if name == "00_start_here":
        lab.page.get_by_role("heading", name="optimization by gravity").scroll_into_view_if_needed()
        swarm = boxes.locator("canvas.map").bounding_box()
        assert 0 < swarm["y"] < 900 - swarm["height"], "the swarm is not in the first screen"
    for box in boxes.all():
        Explorer(box).moves()


def test_play_pause_scrub_and_step_by_mouse_and_keyboard(explorer):
    explorer.moves()
    explorer.player.get_by_label("Pause", exact=True).click()
    explorer.still()
    explorer.box.page.keyboard.press("Home")  # while the button has the focus
    explorer.says("t = 1 of 40")
    explorer.box.page.keyboard.press("ArrowRight")
    explorer.says("t = 2 of 40")
    early, late = explorer.scrub(4), explorer.scrub(30)
    assert early != late
    assert explorer.scrub(4) == early

    for switch in map(explorer.player.get_by_text, ("trails", "acceleration")):
        switch.click()
        assert explorer.scrub(4) != early
        switch.click()
        assert explorer.scrub(4) == early

    explorer.player.get_by_label("Iteration", exact=True).press("ArrowRight")
    explorer.says("t = 5 of 40")
    explorer.player.get_by_label("Step forward").press("Enter")
    explorer.says("t = 6 of 40")
    explorer.map.click(position={"x": 2, "y": 2})
    for key, t in [("End", 40), ("ArrowLeft", 39), ("Home", 1), ("ArrowRight", 2)]:
        explorer.box.page.keyboard.press(key)
        explorer.says(f"t = {t} of 40")
    explorer.player.press("Space")
    explorer.moves()


def test_a_click_on_an_agent_fetches_why_it_moves(explorer):
    plain, hills = explorer.scrub(1), gravlab.problem("ackley", 2, bounds=(-5, 5))
    x = gravlab.minimize(hills, population=12, max_iter=1, rng=0, record=True)
    x = x.history.frames[0].positions
    side, weight = explorer.map.bounding_box()["width"], hills(x).max() - hills(x)
    across, up = (x[6] + 5) / 10
    explorer.map.click(position={"x": side * across, "y": side * (1 - up)})
    explorer.says("Agent 7 at t = 1")
    explorer.says("pulls (10)")  # from all but itself and the worst, which has no mass
    terms, numbers = (explorer.box.locator(tag).all_inner_texts() for tag in ("dt", "dd"))
    shown = dict(zip(terms, map(float, numbers), strict=True))
    assert (shown["G"], shown["→ kept velocity"]) == (100, 0)
    assert shown["mass"] == pytest.approx(weight[6] / weight.sum(), rel=0.01)
    assert explorer.still() != plain
    explorer.box.get_by_role("button", name="Back to the curve").click()
    assert explorer.still() == plain


def test_a_saved_race_plays_offline_grows_with_the_screen_and_fits_a_phone(offline, tmp_path):
    bowl, title = gravlab.problem("sphere", 2), "</script><b id=markup>"
    same = {"population": 12, "max_iter": 60, "rng": 0, "record": True}
    race = {name: gravlab.minimize(bowl, method="wam", **same) for name in (title, "twin")}
    saved = offline(save_html(race, bowl, tmp_path / "race.html"))
    page, widths = saved.box.page, []
    saved.says(title)
    saved.says("whole landscape")
    assert page.locator("#markup").count() == 0
    close = saved.scrub(30)
    saved.says(re.compile(r"zoom 1[\d,]+×"))
    saved.player.get_by_text("follow the swarm").click()
    saved.says("whole landscape")
    assert saved.still() != close
    for width, height in [(390, 844), (1280, 720), (1920, 1080)]:
        page.set_viewport_size({"width": width, "height": height})
        saved.still()
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        inset = page.locator(".overview canvas").bounding_box()
        for box in (canvas.bounding_box() for canvas in page.locator("canvas.map").all()):
            assert inset["x"] >= box["x"] + box["width"] or inset["y"] >= box["y"] + box["height"]
        widths.append(box["width"])
    assert widths[0] > 150 and widths[1] > 400 and widths[2] > 650
    saved.player.get_by_label("Full screen").click()
    page.locator(":fullscreen canvas.map").first.wait_for()
    saved.player.get_by_label("Play", exact=True).click()
    saved.moves()


def test_exported_figures_keep_one_control_each(offline, tmp_path, monkeypatch):
    monkeypatch.setenv("GRAVLAB_EXPORT", "1")
    figures = [explore(m, "sphere", max_iter=20, keep={"g0": [5]}) for m in ("mss-gsa", "gsa")]
    path = tmp_path / "lesson.html"
    path.write_text("<meta charset=utf-8>" + "".join(f.html() for f in figures), encoding="utf-8")
    second = offline(path)
    first = second.scrub(1)
    assert second.box.page.locator("canvas.map").count() == 2
    second.box.get_by_role("button", name="5", exact=True).click()
    assert second.still() != first
    second.player.press("a")
    second.box.locator("dt:text-is('G') + dd").get_by_text("5", exact=True).wait_for()


def test_a_parameter_changes_the_pixels_and_reset_brings_them_back(explorer):
    first, pictures = explorer.scrub(20), []
    decay = explorer.control("method.GSA.decay")
    for move, code in [
        (lambda: decay.press("End"), "'decay': 40.0"),
        (lambda: decay.press("Home"), "'decay': 0.0"),
        (lambda: decay.click(position={"x": 50, "y": 12}), re.compile(r"'decay': [1-9]\d?\.0")),
    ]:
        move()
        explorer.says(code)
        pictures.append(explorer.still())
    assert len({first, *pictures}) == 4
    explorer.box.get_by_role("button", name="Reset").click()
    explorer.says("rng=0)")
    assert explorer.still() == first


def test_all_eight_methods_draw_their_marks_and_two_can_race(explorer):
    pictures = {explorer.scrub(3)}
    for method, mark in {
        "A-GSA": "agent 1 of 12 moves",
        "HGSLF": "Lévy flight",
        "MSS-GSA": "springs, in order",
        "Member-Satellite": "a satellite takes over",
        "GFA": "centers",
        "EGFA": "subspace",
        "WAM": "center of mass",
    }.items():
        explorer.control("method").select_option(method)
        explorer.player.get_by_role("img", name=f"{method} on ackley", exact=True).wait_for()
        if method == "HGSLF":  # under the paper's threshold, so short a run has no flight
            explorer.control("method.HGSLF.threshold").press("End")
        explorer.player.get_by_text(mark).first.wait_for()
        pictures.add(explorer.still())
        for t in (25, 40, 3):
            explorer.scrub(t)
    assert len(pictures) == 8

    explorer.control("versus").select_option("PSO")
    explorer.control("landscape").select_option("rosenbrock")
    for title in ("WAM", "PSO"):
        run = explorer.player.get_by_role("img", name=f"{title} on rosenbrock")
        until(lambda run=run: run.evaluate(COLORS)["colored"] > 20)


def test_it_follows_the_theme_and_fits_a_narrow_window(lab, explorer):
    explorer.scrub(3)
    assert explorer.map.evaluate(COLORS)["brightness"] > 150
    try:
        lab.command("apputils:change-theme", theme="JupyterLab Dark")
        until(lambda: 10 < explorer.map.evaluate(COLORS)["brightness"] < 80)
        lab.page.set_viewport_size({"width": 420, "height": 900})
        until(lambda: explorer.map.evaluate("canvas => canvas.width") < 350)
        parts = explorer.box.locator("canvas, input, select, button, .status")
        edges = parts.evaluate_all("parts => parts.map((p) => p.getBoundingClientRect().right)")
        box = explorer.box.bounding_box()
        assert max(edges) <= box["x"] + box["width"] <= 420
    finally:
        lab.page.set_viewport_size({"width": 1200, "height": 900})
        lab.command("apputils:change-theme", theme="JupyterLab Light")
        until(lambda: explorer.map.evaluate(COLORS)["brightness"] > 150)


def test_an_error_in_our_script_would_be_noticed(lab, explorer):
    explorer.moves()
    explorer.map.evaluate("canvas => { canvas.getContext = () => null }")
    until(lambda: lab.page.evaluate("true") and lab.our_errors)  # a call lets events arrive
    lab.run_cells("empty")
    lab.errors.clear()


def test_a_sliders_failure_is_plain_text_beside_the_last_picture(lab):
    lab.run_cells("fragile", FRAGILE)
    slider, message = (lab.page.locator(f".gravlab-panel {s}") for s in ("input", ".message"))

    def width():
        return lab.page.locator("img.gravlab-figure").evaluate("image => image.naturalWidth")

    slider.press("End")
    until(lambda: width() == 200)
    slider.press("Home")
    message.get_by_text("ValueError: too <b>thin</b>").wait_for()
    assert width() == 200
    slider.press("ArrowRight")
    until(lambda: width() == 100)
    message.wait_for(state="hidden")
    lab.page.locator(".gravlab-panel[aria-busy=false]").wait_for()
