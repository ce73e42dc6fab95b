"""What a run of a notebook says of itself, and what it leaves under `out`."""

import json
import shlex
from concurrent.futures import ThreadPoolExecutor

import nbformat
import pandas as pd
import pytest
from matplotlib.figure import Figure
from papermill.translators import PythonTranslator

from gravlab import Variant, collect, problem, run_trials
from gravlab.display import Lab
from gravlab.display.mistakes import briefly
from gravlab.display.setting import Setting
from gravlab.evidence import claims
from gravlab.resources import ROOT

CELL = """\
scale = "paper"
trials = None
seed = 0
out = "runs"
jobs = 1
g0 = 100.0
dims = [2]
note = "plain"
"""
BOWL = problem("sphere", 2)


def kernel(cell=CELL, **given):
    """A notebook's variables after its parameters cell, and papermill's if anything is given."""
    cells = [cell, PythonTranslator.codify(given)] if given else [cell]
    namespace = {"In": ["", *cells]}
    exec("".join(cells), namespace)
    return namespace


def method(g0):
    return Variant("NA", "gsa", {"g0": g0})


def started(out, **given):
    """A run that has drawn a figure of its own, and a table that every run draws."""
    namespace = kernel(out=str(out), **given)
    lab = Lab("99_test", namespace, trials=(2, 3))
    lab.run_trials(method(namespace["g0"]), BOWL, max_evals=60, name="main")
    lab.save(Figure((1, 1)), f"at_{namespace['g0']:g}")
    lab.table(pd.DataFrame({"g0": [namespace["g0"]]}), "setting")
    return lab, [claims.untestable(f"at {namespace['g0']:g}", "it is a test")]


def finished(out, **given):
    lab, found = started(out, **given)
    lab.finish(found)
    return lab


def in_view(out):
    """The value of g0 that each of the files in view comes from."""
    pictures = [path.stem.removeprefix("99_at_") for path in out.glob("figures/99_*.png")]
    table = [f"{g0:g}" for g0 in pd.read_csv(out / "figures" / "99_setting.csv").g0]
    return pictures + table + [text[3:] for text in pd.read_csv(out / "claims.csv").claim]


@pytest.fixture
def shown(monkeypatch):
    pages = []
    monkeypatch.setattr("gravlab.display.lab.display", lambda page, **_: pages.append(page.data))
    return pages


def test_a_sweep_is_one_table_with_the_trials_that_run_trials_gives(tmp_path):
    for g0 in (5.0, 50.0, 5.0):
        finished(tmp_path, g0=g0, jobs=1)
    sweep = collect(tmp_path, "99")
    assert sweep.param_g0.tolist() == [50.0] * 3 + [5.0] * 3
    assert set(sweep.study) == {"main"} and set(sweep.method) == {"NA"}
    assert sweep.groupby("param_dims").size().to_dict() == {(2,): 6}
    expected = run_trials(method(50.0), BOWL, 3, max_evals=60, jobs=1, store=None)
    assert sweep.fun[:3].tolist() == expected.fun.tolist()
    assert collect(tmp_path, "99_test.ipynb").equals(sweep)


def test_the_first_output_and_the_claims_name_what_was_changed(tmp_path, shown):
    finished(tmp_path, g0=5, note="<b>", scale="quick")
    assert "quick scale" in shown[0] and "g0 = 5.0, note = &#x27;&lt;b&gt;&#x27;" in shown[0]
    assert pd.read_csv(tmp_path / "claims.csv").not_default.item() == "g0 = 5.0, note = '<b>'"
    shown.clear()
    finished(tmp_path)
    assert "paper scale" in shown[0] and "the default parameters" in shown[0]
    assert pd.read_csv(tmp_path / "claims.csv").not_default.isna().all()


def test_an_edit_of_the_cell_counts_as_a_change_from_the_shipped_notebook():
    namespace = kernel(CELL + "momentum = 0.3\npull = 1.0\n")
    assert Setting.of("07_weighted_attraction", namespace).changed() == "momentum = 0.3"


def test_a_later_run_replaces_the_view_as_a_whole_and_only_when_it_finishes(tmp_path):
    finished(tmp_path, g0=5.0)
    (mine := tmp_path / "figures" / "99_mine.txt").write_text("a person's own")
    lab, found = started(tmp_path, g0=50.0)
    assert in_view(tmp_path) == ["5"] * 3 and len(collect(tmp_path, 99)) == 3
    lab.finish(found)
    assert in_view(tmp_path) == ["50"] * 3 and mine.exists()
    kept = {path.name for path in tmp_path.glob("history/99_test/*/figures/*.png")}
    assert kept == {"99_at_5.png", "99_at_50.png"}


def test_a_program_that_never_finishes_still_gets_its_figures(tmp_path):
    started(tmp_path, g0=5.0), started(tmp_path, g0=50.0)
    assert len(list(tmp_path.glob("figures/99_at_*.png"))) == 2


def test_a_figure_from_a_cell_after_the_last_is_kept_too(tmp_path):
    finished(tmp_path).save(Figure((1, 1)), "later")
    assert len(list(tmp_path.glob("**/figures/99_later.svg"))) == 2


def test_runs_that_finish_at_once_leave_one_of_them_in_view_and_all_in_the_history(tmp_path):
    runs = [started(tmp_path, g0=float(g0)) for g0 in range(1, 9)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda run: run[0].finish(run[1]), runs))
    assert len(in_view(tmp_path)) == 3 and len(set(in_view(tmp_path))) == 1
    assert collect(tmp_path, "99").param_g0.nunique() == 8


def test_a_run_whose_parameters_changed_halfway_is_not_kept(tmp_path, shown):
    finished(tmp_path, g0=5.0)
    lab, found = started(tmp_path, g0=50.0)
    lab._namespace["In"].append(CELL.replace("100.0", "7.0"))
    lab.finish(found)
    assert "not kept" in shown[-1] and in_view(tmp_path) == ["5"] * 3


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("run.json", b"{", "is damaged"),
        ("run.json", json.dumps({"format": 2}).encode(), "from a newer gravlab"),
        ("trials.csv.gz", b"\x1f\x8b", "is damaged"),
    ],
)
def test_a_run_that_cannot_be_read_is_named(tmp_path, file, content, message):
    finished(tmp_path)
    (path,) = tmp_path.glob(f"history/*/*/{file}")
    path.write_bytes(content)
    with pytest.raises(ValueError, match=f"{file} .*{message}"):
        collect(tmp_path, "99")


def test_collect_says_which_notebooks_have_runs(tmp_path):
    finished(tmp_path)
    with pytest.raises(ValueError, match="no finished run of notebook '06'. It has runs of: 99_t"):
        collect(tmp_path, 6)


def test_runs_of_format_1_still_open():
    sweep = collect(ROOT / "tests" / "fixtures" / "out", "99")
    assert sweep.groupby("param_g0").size().to_dict() == {5.0: 3}
    assert sweep.nfev.tolist() == [60] * 3


@pytest.mark.parametrize(
    ("saved", "moved", "carried"),
    [
        ("100.0", {"dims": [2, 3]}, ["-p", "g0", "0.3", "-p", "dims", "[2, 3]"]),
        ("0.3", {"note": "a b"}, ["-r", "note", "a b"]),
        ("100.0", {"g0": 100.0}, ["-p", "g0", "100.0"]),  # the edit may be saved meanwhile
    ],
)
def test_the_command_carries_what_differs_from_the_saved_file(
    tmp_path, monkeypatch, saved, moved, carried
):
    monkeypatch.chdir(tmp_path)
    cell = nbformat.v4.new_code_cell(CELL.replace("100.0", saved))
    cell.metadata.tags = ["parameters"]
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), "my copy.ipynb")
    namespace = kernel(CELL.replace("100.0", "0.3")) | {"__session__": "/home/my copy.ipynb"}
    command = Setting.of("99_test", namespace).rerun().command(moved)
    assert shlex.split(command) == ["papermill", "my copy.ipynb", "my_run.ipynb", *carried]


def test_a_students_mistake_shows_as_their_line_and_the_error():
    def gsa(run):
        yield run.box.sample(run.rng, 3) * mas  # noqa: F821

    with pytest.raises(NameError) as caught, briefly():
        run_trials(gsa, BOWL, 1, max_evals=9, jobs=1, store=None)
    *_, place, error = caught.value._render_traceback_()
    assert place.startswith("In gsa, line") and "* mas" in place
    assert error == "NameError: name 'mas' is not defined"
