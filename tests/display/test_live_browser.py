"""The papers' live figures in JupyterLab: a slider moves, and the right trials are drawn."""

import nbformat
import pytest
from test_browser import lab, session, until  # noqa: F401

from gravlab.resources import NOTEBOOKS

pytestmark = pytest.mark.slow

COMPARE = """
from gravlab import run_trials
same = {{"trials": 2, "jobs": 1, "store": None, "rescale": False}}
expected = run_trials({call}, **same)
drawn = {live}.latest.merge(expected, on=["method", "problem", "dim", "trial"])
assert len(drawn) == len(expected) and drawn.fun_x.equals(drawn.fun_y), drawn
assert not set(expected.fun) & set({live}.runs.fun)
"""
CASES = {  # a notebook, its figure, the parameter that moves, and the same study by run_trials
    "boxplot": (
        *("03_sync_vs_async", "fig2_unimodal", "live", "g0", "max_iter = 20"),
        "Variant('S-GSA', 'gsa', dict(g0=MOVED, kbest_end=1.0, own_mass='divide', "
        "force_rand='pair')), problems, population=10, max_iter=20",
    ),
    "by dimension": (
        *("08_explosion_benchmarks", "show_accuracy(5", "live", "center_weight"),
        "dims, dust_per_dim, iterations_per_dim = [2, 3], 10, 10",
        "Variant('egfa', 'egfa', dict(center_weight=MOVED)), "
        "problem('ackley', 3, bounds=(-32.768, 32.768)), "
        "population=30, max_iter=30, stall=(50, 1e-30)",
    ),
    "spiral": (
        *("07_weighted_attraction", "fig6_paths", "paths", "momentum", "max_iter = 10"),
        "Variant('WAM', 'wam', dict(momentum=MOVED)), "
        "{'Ackley, case 1': problem('ackley', 2, bounds=(-10, 10))}, population=10, max_iter=40",
    ),
}


def run_up_to(lab, name, figure, smaller):  # noqa: F811
    notebook = nbformat.read(NOTEBOOKS / f"{name}.ipynb", 4)
    sources = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    sources[0] += f'\nscale, trials, jobs = "quick", 2, 1\n{smaller}'
    last = next(k for k, source in enumerate(sources) if figure in source)
    lab.run_cells(name, *(s for s in sources[: last + 1] if not s.startswith("explore(")))
    cell = lab.page.locator(".jp-NotebookPanel .jp-CodeCell").last
    return cell.locator(".gravlab-live").first


@pytest.mark.parametrize("case", CASES)
def test_a_slider_draws_the_trials_that_run_trials_gives(lab, case):  # noqa: F811
    name, figure, live, parameter, smaller, call = CASES[case]
    box = run_up_to(lab, name, figure, smaller)
    picture = box.locator("img.gravlab-figure").first
    until(lambda: picture.evaluate("image => image.naturalWidth") > 0)
    first = picture.screenshot()
    assert picture.bounding_box()["width"] >= 540  # at which its text is 10 px high

    box.locator(f'.field[data-name="{parameter}"] input').fill("5")
    box.get_by_text("All trials are in.").wait_for()
    until(lambda: picture.screenshot() != first)
    *_, flag, value = box.locator(".call code").inner_text().split()
    assert flag == parameter
    check = COMPARE.format(call=call.replace("MOVED", value), live=live)
    assert lab.execute(check) == ""

    box.get_by_role("button", name="Save").click()
    saved = box.get_by_role("status").filter(has_text="Saved").inner_text().split(" in ")[-1]
    assert len(list((lab.folder / saved).iterdir())) == 4

    box.get_by_role("button", name="Reset").click()
    box.get_by_text("All trials are in.").wait_for(state="detached")
    assert parameter not in box.locator(".call code").inner_text()
    if case == "boxplot":
        check_that_it_shows_its_figure_and_sentence_when_reopened(lab, name)
    if case == "spiral":
        lab.page.evaluate("() => jupyterapp.shell.currentWidget.sessionContext.shutdown()")
        box.locator(f'.field[data-name="{parameter}"] input').fill("6")
        box.get_by_text("The kernel has not answered").wait_for()
        lab.errors[:] = [text for text in lab.errors if "Cannot send" not in text]


def check_that_it_shows_its_figure_and_sentence_when_reopened(lab, name):  # noqa: F811
    understudy = lab.page.locator(".gravlab-understudy").first
    assert not understudy.is_visible()
    lab.command("docmanager:save")
    lab.open("reopened", nbformat.read(lab.folder / f"{name}.ipynb", 4))
    assert "too few runs to tell" in understudy.inner_text()
    understudy.locator("img").wait_for()
    error = lab.page.get_by_text("model not found").first
    error.wait_for(state="attached")
    assert not error.is_visible()
