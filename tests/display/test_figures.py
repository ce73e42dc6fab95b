"""Every figure stands alone, misleads nobody, and makes a file that is fit for print."""

import io
import itertools

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from gravlab import Variant, collect, problem, run_trials
from gravlab.display import Lab, plots
from gravlab.display.figures import comparisons, illustrations, number, use_style
from gravlab.display.figures.style import looks
from gravlab.evidence import summary

pytestmark = pytest.mark.filterwarnings("error")
BOWLS = [problem("sphere", 2), problem("sphere", 3), problem("schwefel-2.22", 2)]


@pytest.fixture(autouse=True)
def own_style():
    with mpl.rc_context():
        yield
    plt.close("all")


@pytest.fixture(scope="module")
def runs():
    return run_trials(["pso", "random"], BOWLS, 4, max_evals=200, population=10, store=None, jobs=1)


def boxes(*errors):
    table = pd.DataFrame({"method": "A", "problem": "P", "error": errors})
    figure = plots.boxplots(table)
    figure.draw_without_rendering()
    return figure.axes[0]


def ticks(ax):
    low, high = ax.get_ylim()
    return [
        tick.get_text() for tick in ax.get_yticklabels() if low <= tick.get_position()[1] <= high
    ]


@pytest.mark.parametrize(
    ("value", "text"),
    [(2.5e9, "2.5×10⁹"), (150_000, "1.5×10⁵"), (1e-48, "10⁻⁴⁸"), (-1234, "−1200"), (0.0, "0")],
)
def test_numbers_are_printed_in_one_way(value, text):
    assert number(value) == text


def test_a_wide_range_has_round_powers_and_a_zero_is_called_0():
    assert ticks(boxes(3e-71, 1e-26, 4e-3)) == ["10⁻⁶⁰", "10⁻⁴⁰", "10⁻²⁰", "10⁰"]
    assert ticks(boxes(0, 1e-3, 1e-1)) == ["10⁻³", "10⁻²", "10⁻¹", "0"]
    assert ticks(boxes(0, 0)) == ["0"]


def test_negative_values_and_a_narrow_range_keep_their_place_and_their_digits():
    assert boxes(-900, -880).get_ylim()[1] < -870
    narrow = ticks(boxes(315.2441, 315.24414))
    assert len(set(narrow)) == len(narrow) > 2


def test_the_line_under_a_figure_says_what_ran_and_dimensions_stay_apart(runs):
    for figure in (plots.boxplots(runs), plots.convergence(runs)):
        line = " ".join(figure.get_supxlabel().split())
        assert line.startswith("Runs per method and problem: 4; d = 2 to 3; population 10; 20 it")
        titles = [ax.get_title() for ax in figure.axes]
        assert titles == ["Sphere, d = 2", "Sphere, d = 3", "Schwefel 2.22, d = 2"]


@pytest.mark.parametrize("count", [4, 12])
def test_no_two_lines_look_alike_and_our_methods_keep_their_color(count):
    found = looks(["gsa", "SGSA", "pso", *(f"GSA, G0 = {k}" for k in range(count))])
    assert len({look["color"] for look in found.values()}) == count + 3
    assert found["pso"] == looks(["PSO"])["PSO"]


def test_a_row_has_three_panels_at_most():
    for count, columns in (3, 3), (4, 2), (5, 3), (13, 3):
        assert plots.panels(range(count))[1][0].get_gridspec().ncols == columns


def test_the_spreads_share_one_axis_and_are_then_shown_apart():
    errors = np.outer([1e-55, 43], [1, 2, 3]).ravel()
    table = pd.DataFrame({"method": list("aaabbb"), "problem": "P", "error": errors})
    shared, apart = comparisons.spreads(table).axes
    assert shared.get_ylim()[0] < 1e-55 < 129 < shared.get_ylim()[1]
    assert 0.4 < apart.get_ylim()[0] < apart.get_ylim()[1] < 1.6


def test_with_one_dimension_the_methods_stand_side_by_side(runs):
    one = runs[runs.dim == 3]
    (ax,) = plots.by_dimension(one, summary(one)["mean"], "mean").axes
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["PSO", "Random search"]
    assert ax.get_ylabel() == "log₁₀(mean)"


@pytest.mark.parametrize(
    ("context", "inches", "points"), [("notebook", 7.5, 10), ("paper", 6.75, 9), ("talk", 12, 16)]
)
def test_all_text_has_one_size_and_stays_on_the_page(runs, context, inches, points):
    use_style(context)
    flow = illustrations.flow("A", ["one", "two", "three"], {"inner": (1, 1), "outer": (2, 0)})
    for figure in (plots.convergence(runs), comparisons.against(runs, "random"), flow):
        figure.draw_without_rendering()
        assert figure.get_figwidth() == inches
        assert {text.get_size() for text in figure.findobj(Text) if text.get_text()} == {points}
        used = figure.get_tightbbox()
        assert used.x0 >= 0 and used.x1 <= inches and used.y1 <= figure.get_figheight()


def test_savefig_embeds_fonts_keeps_text_and_gives_the_same_bytes(runs, tmp_path):
    for copy, kind in itertools.product("ab", ["pdf", "svg"]):
        plots.boxplots(runs).savefig(tmp_path / f"{copy}.{kind}")
    pdf, svg = ((tmp_path / f"a.{kind}").read_bytes() for kind in ("pdf", "svg"))
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf and b">Schwefel 2.22" in svg
    assert [pdf, svg] == [(tmp_path / f"b.{kind}").read_bytes() for kind in ("pdf", "svg")]


def test_another_context_adds_a_pdf_and_neither_trials_nor_rows(tmp_path):
    for context, computed in ("notebook", 5), ("talk", 0):
        lab = Lab("99_test", {"out": tmp_path, "jobs": 1, "context": context}, trials=(5, 5))
        found = lab.run(lab.study(Variant("GSA", "gsa"), BOWLS[0], max_evals=100))
        lab.save(plots.boxplots(found), "boxes")
        lab.finish()
        assert found.attrs["computed"] == computed
        assert (tmp_path / "figures" / "99_boxes.pdf").exists() == (context == "talk")
    assert len(collect(tmp_path, 99)) == 5
    png = (tmp_path / "figures" / "99_boxes.png").read_bytes()
    assert plt.imread(io.BytesIO(png)).shape[1] == 1920
    with pytest.raises(ValueError, match="context 'poster'"):
        Lab("99_test", {"out": tmp_path, "context": "poster"})
