"""The real notebooks: they run, their sliders work, and what is shipped belongs to the code."""

import importlib.util

import gallery
import matplotlib
import nbformat
import pandas as pd
import pytest

from gravlab import collect
from gravlab.cli import main, notebooks
from gravlab.cli.in_process import run_cells
from gravlab.evidence import claims
from gravlab.evidence.papers import PAPERS
from gravlab.resources import FIGURES, ROOT, TRIALS
from gravlab.results import records
from gravlab.trials import shipped

REPLICATIONS = [number for paper in PAPERS.values() for number in paper.notebooks]
VERDICTS = [paper.verdict[:2] for paper in PAPERS.values()]
STUDIES = sorted(path.name[:2] for path in TRIALS.glob("*.jsonl.xz"))
OTHERS = [p.name[:2] for p in notebooks.select([]) if p.name[:2] not in REPLICATIONS + VERDICTS]
HAS_ARENA = all(importlib.util.find_spec(name) for name in ("ioh", "minionpy"))


@pytest.fixture
def gravlab(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main(arguments)
        printed, error = capsys.readouterr()
        assert status == 0, printed + error
        return printed

    return run


def run_here(notebook, out, parameters, until=None):
    """Run a notebook's cells in this process, up to the one with that id. Gives its variables."""
    namespace = {}
    with matplotlib.rc_context():
        for cell in run_cells(notebook, namespace, parameters | {"out": out, "jobs": 1}):
            if cell == until:
                break
    return namespace


@pytest.fixture
def without_pictures(monkeypatch):
    """Other tests draw these notebooks' figures."""
    monkeypatch.setattr("gravlab.notebook.output.as_files", lambda *_: (b"", {}))
    monkeypatch.setattr("gravlab.display.player.explorer.filmstrip", lambda *_: b"")


def outputs(path):
    found = [output for cell in nbformat.read(path, 4).cells for output in cell.get("outputs", ())]
    return [str(output.get("data")) for output in found]


@pytest.mark.slow
@pytest.mark.parametrize("number", STUDIES)
def test_shipped_trials_and_verdicts_belong_to_the_code(number, gravlab, without_pictures):
    if notebooks.lacking(*notebooks.select([number])):
        pytest.skip("needs the extra 'arena'")
    report = gravlab("verify", number, "--sample", "1")
    assert " 0 failed" in report
    assert ("claims are as published" in report) == (number in REPLICATIONS)
    for kind in records.OF_VERDICTS:
        assert (f"{kind} are as published" in report) == (number in VERDICTS)


@pytest.mark.slow
@pytest.mark.parametrize("number", OTHERS)
def test_the_other_notebooks_run_with_their_sliders(number, gravlab, tmp_path):
    if number == "10" and not HAS_ARENA:
        pytest.skip("needs the extra 'arena'")
    smaller = {
        "10": "-p methods gsa,wam -p dims [2] -p budget 100",
        "11": "-p methods gsa,wam,pso",
        "12": "-p budget 500",
        "14": "-p budgets [20]",
        "15": "-p dim 4 -p budget 50 -p rivals random,pso",
    }
    fewer = smaller.get(number, "").split()
    gravlab("reproduce", number, "--jobs", "1", *fewer)
    (executed,) = (tmp_path / "runs").glob(f"{number}_*.ipynb")
    assert "image/png" in executed.read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("number", REPLICATIONS)
def test_one_quick_trial_draws_every_figure_and_slider_but_compares_nothing(
    number, gravlab, tmp_path
):
    smaller = {"08": "-p dims [2] -p dust_per_dim 20 -p iterations_per_dim 20", "09": ""}
    fewer = smaller.get(number, "-p max_iter 30").split()
    gravlab("reproduce", number, "--jobs", "1", "-p", "trials", "1", *fewer)
    out = tmp_path / "runs"
    assert "read 0 shipped" in next(out.glob("*.ipynb")).read_text(encoding="utf-8")
    drawn = {path.name for path in (out / "figures").iterdir()}
    assert {n[:-3] for n in drawn if n.endswith("png")} == {n[:-3] for n in drawn if "svg" in n}
    drawn = {name for name in drawn if not name.endswith(".svg")}
    assert drawn == {path.name for path in FIGURES.glob(f"{number}_*")}
    found = pd.read_csv(out / "claims.csv")
    assert set(found.scale) == {"quick"}
    assert found.trials.max() == 1
    assert not found.measured.str.contains("p = ").any()
    assert found.not_default.str.contains("trials = 1").all()
    assert "main" in set(collect(out, number).study)
    run, answer, *_ = outputs(next(out.glob("*.ipynb")))
    assert "quick scale" in run and "trials = 1" in run and "appears here" not in answer


@pytest.mark.slow
@pytest.mark.parametrize("number", VERDICTS)
def test_a_quick_verdict_computes_every_figure_and_records_no_answer(number, gravlab, tmp_path):
    printed = gravlab("reproduce", number, "--jobs", "1")
    assert "1 of 1 notebooks ran at quick scale" in printed and "as published" not in printed
    out = tmp_path / "runs"
    assert "read 0 shipped" in next(out.glob("*.ipynb")).read_text(encoding="utf-8")
    drawn = {path.name for path in (out / "figures").iterdir() if path.suffix != ".svg"}
    assert drawn == {path.name for path in FIGURES.glob(f"{number}_*")}
    assert pd.read_csv(out / "headlines.csv").empty


@pytest.mark.slow
def test_a_papers_notebook_leaves_the_published_headlines_and_says_so(gravlab, tmp_path):
    printed = gravlab("reproduce", "05", "--scale", "paper")
    rows = pd.read_csv(tmp_path / "runs" / "headlines.csv", dtype=str, keep_default_na=False)
    published = records.published("headlines", "levy-flight")
    assert rows.to_dict("records") == published.to_dict("records")
    assert set(rows.source) == {"published"}
    assert "GSA with Lévy flights, as published" in printed
    assert " ".join(printed.split()).endswith(" ".join(PAPERS["levy-flight"].summary))


@pytest.mark.parametrize("paper", PAPERS.values(), ids=PAPERS)
def test_the_readme_repeats_each_papers_two_short_sentences(paper):
    first, second = paper.summary
    assert max(len(first.split()), len(second.split())) <= 25
    row = f"| [{paper.title}](notebooks/{paper.verdict}.ipynb) | {first} | {second} |"
    assert row in (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_gallery_is_up_to_date_and_has_every_numbered_figure_and_table():
    assert (FIGURES / "README.md").read_text(encoding="utf-8") == gallery.page()
    numbered = [f"0[3-9]_{kind}*" for kind in ("fig", "table", "algorithm")]
    assert set(gallery.CAPTIONS) == {path.name for name in numbered for path in FIGURES.glob(name)}


@pytest.mark.slow
def test_a_papers_numbers_appear_only_at_its_own_setting(tmp_path):
    given = {"scale": "quick", "trials": 1, "dim": 10}
    namespace = run_here(*notebooks.select(["03"]), tmp_path, given)
    assert "paper" not in (tmp_path / "figures" / "03_table4.csv").read_text(encoding="utf-8")
    boxes = (tmp_path / "figures" / "03_fig2_unimodal.svg").read_text(encoding="utf-8")
    assert ">mean<" in boxes and "paper’s mean" not in boxes and not namespace["means"]


def test_published_claims_are_from_the_full_protocols():
    published = pd.read_csv(FIGURES / "claims.csv")
    assert tuple(published.columns) == claims.COLUMNS
    assert set(published.scale) == {"paper"}
    assert not published.measured.str.contains("not the paper's settings").any()
    assert published.not_default.isna().all()
    assert published.groupby("paper").trials.max().to_dict() == {
        "sync-vs-async": 50,
        "levy-flight": 30,
        "springs-and-satellites": 30,
        "weighted-attraction": 100,
        "explosion": 100,
    }


@pytest.mark.slow
def test_shipped_trials_are_small_and_name_their_platform():
    files = sorted(TRIALS.rglob("*.jsonl.xz"))
    assert {path.name[:2] for path in files} >= {*REPLICATIONS, *VERDICTS}
    assert sum(path.stat().st_size for path in files) < 15e6
    for path in files:
        for series in shipped.read(path).values():
            assert series.platform.keys() >= {"cpu", "python", "numpy", "numba"}


def refereed(variant, folder):
    """Notebook 15's words on a planted variant, and whether it is drawn to the center.

    The table for the paper must have the same counts.
    """
    given = {"scale": "quick", "trials": 8, "dim": 4, "budget": 200, "rivals": ["random"]}
    given["method"] = f"{ROOT / 'tests/fixtures/planted.py'}:{variant}"
    namespace = run_here(*notebooks.select(["15"]), folder, given, until="table")
    answers = pd.read_csv(folder / "figures" / "15_answers.csv")
    latex = (folder / "figures" / "15_results.tex").read_text(encoding="utf-8")
    for counts in answers["won–tied–lost"][1:]:
        assert counts.replace("–", "/") in latex
    return answers["yours is"].tolist(), "**It is drawn to the center" in namespace["drift"]


@pytest.mark.slow
def test_a_twin_of_its_parent_ties(tmp_path):
    words, is_drawn = refereed("twin", tmp_path)
    assert words[:2] == ["no clear difference"] * 2 and words[2] != "better" and not is_drawn


@pytest.mark.slow
def test_a_real_improvement_wins_all_four_questions(tmp_path):
    assert refereed("improved", tmp_path) == (["better"] * 4, False)


@pytest.mark.slow
def test_a_drift_to_the_center_is_caught(tmp_path):
    (centered, moved, *_), is_drawn = refereed("drifting", tmp_path)
    assert centered == "better" != moved and is_drawn
