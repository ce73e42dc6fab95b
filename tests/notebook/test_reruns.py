"""What a run of a notebook says of itself, and what it leaves under `out`."""

import dis
import errno
import itertools
import json
import shlex
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from matplotlib.figure import Figure
from papermill.translators import PythonTranslator

from gravlab import Variant, collect, problem, run_trials
from gravlab.clustering.tables import Source, save_clustered
from gravlab.display import Lab
from gravlab.display.mistakes import briefly
from gravlab.evidence import claims
from gravlab.notebook.run_parameters import RunParameters
from gravlab.parameters import saved_in
from gravlab.resources import NOTEBOOKS, ROOT
from gravlab.results import records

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
RELEASED = ROOT / "tests" / "fixtures" / "out"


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
    lab.run(lab.study(method(namespace["g0"]), BOWL, max_evals=60), "main")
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


def folders(out):
    return [path for path in out.glob("history/99_test/*") if path.is_dir()]


def files(out):
    return {path: path.read_bytes() for path in out.rglob("*.*") if path.is_file()}


@pytest.fixture
def shown(monkeypatch):
    pages = []
    for module in ("display.text", "notebook.lab", "notebook.output"):
        monkeypatch.setattr(f"gravlab.{module}.display", lambda page, **_: pages.append(page.data))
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
    assert RunParameters.of("07_weighted_attraction", namespace).changed() == "momentum = 0.3"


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


def test_a_figure_from_a_cell_after_the_last_is_kept_too_and_leaves_no_twin(tmp_path):
    for _ in range(2):
        finished(tmp_path).save(Figure((1, 1)), "later")
        assert len(list(tmp_path.glob("**/figures/99_later.svg"))) == 2
        assert len(folders(tmp_path)) == 1


def test_another_problem_under_the_same_parameters_gets_a_folder_of_its_own(tmp_path):
    for name in ("sphere", "ackley", "sphere"):
        lab = Lab("99_test", kernel(out=str(tmp_path)), trials=(2, 3))
        runs = lab.run(lab.study("random", problem(name, 2), max_evals=20), "main")
        lab.keep(runs.assign(seconds=time.monotonic()), "main")
        lab.finish()
    assert len(folders(tmp_path)) == 2
    assert collect(tmp_path, 99).problem.tolist() == ["ackley"] * 3 + ["sphere"] * 3


def test_cells_that_run_again_after_the_end_do_not_change_the_finished_run(tmp_path, shown):
    lab = finished(tmp_path, g0=5.0)
    before = files(tmp_path)
    lab.table(pd.DataFrame({"g0": [7.0]}), "setting")
    assert files(tmp_path) == before and "run the last cell again" in shown[-2]
    lab.finish()
    assert len(folders(tmp_path)) == 2 and len(collect(tmp_path, 99)) == 3


def test_a_persons_file_in_a_runs_folder_outlasts_the_same_run(tmp_path):
    finished(tmp_path)
    (notes := folders(tmp_path)[0] / "notes.txt").write_text("mine")
    finished(tmp_path).save(Figure((1, 1)), "later")
    assert notes.read_text() == "mine"


def test_an_export_stays_with_its_run(tmp_path):
    for site in ("one", "two"):
        lab, _ = started(tmp_path)
        source = Source.of(pd.DataFrame({"site": [site]}), "data.csv")
        lab.export(partial(save_clustered, source, [0]))
        lab.finish()
    kept = tmp_path.glob("history/99_test/*/exports/data_clustered.csv")
    assert {pd.read_csv(path).site.item() for path in kept} == {"one", "two"}
    assert pd.read_csv(tmp_path / "data_clustered.csv").site.item() == "two"


@pytest.mark.parametrize(("g0", "name"), [(5.0, "trials.csv.gz"), (50.0, "claims.csv")])
def test_a_file_that_is_open_leaves_the_earlier_run_whole(tmp_path, monkeypatch, g0, name):
    finished(tmp_path, g0=5.0)
    lab, found = started(tmp_path, g0=g0)
    before, rename = files(tmp_path), Path.rename

    def as_on_windows(path, target):
        if path in before and path.name == name:
            raise PermissionError(errno.EACCES, "Used by another process")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", as_on_windows)
    with pytest.raises(OSError, match=f"{name}: Used by another process"):
        lab.finish(found)
    assert before.items() <= files(tmp_path).items() and in_view(tmp_path) == ["5"] * 3


def test_a_disk_that_fills_at_any_point_leaves_one_run_in_view(tmp_path, monkeypatch):
    finished(tmp_path, g0=5.0)
    lab, found = started(tmp_path, g0=50.0)
    write = Path.write_bytes

    def on_a_small_disk(path, content):
        if next(written) >= room:
            raise OSError(errno.ENOSPC, "No space left")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", on_a_small_disk)
    for room in itertools.count():
        written = itertools.count()
        try:
            lab.finish(found)
            break
        except OSError as error:
            assert str(tmp_path) in str(error) and in_view(tmp_path) == ["5"] * 3, room
            assert all((folder / "run.json").exists() for folder in folders(tmp_path))
    assert room > 10 and in_view(tmp_path) == ["50"] * 3


def test_a_folder_that_cannot_be_written_is_named_before_any_work(tmp_path, monkeypatch):
    def refuse(*_, **__):  # permissions do not bind root
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(Path, "mkdir", refuse)
    with pytest.raises(ValueError, match="Cannot write to .*results: Read-only"):
        Lab("99_test", kernel(out=str(tmp_path / "results")))


def test_an_empty_file_of_claims_is_named(tmp_path):
    finished(tmp_path, g0=5.0)
    (tmp_path / "claims" / "03_other.csv").touch()
    with pytest.raises(ValueError, match="03_other.csv is damaged"):
        finished(tmp_path, g0=50.0)
    assert in_view(tmp_path) == ["5"] * 3


def test_labels_are_text_in_every_file_and_come_back_as_given(tmp_path):
    labels = ["=1+1", "'=1+1", "''@a", "'tis", " -1", "'"]
    lab = Lab("99_test", kernel(out=str(tmp_path)), trials=(1, 1))
    runs = lab.run(lab.study([Variant(text, "random") for text in labels], BOWL, max_evals=20))
    lab.keep(runs.assign(**{"=own": labels}), "study 1")
    lab.finish([claims.untestable(text, text) for text in labels])
    records.record(tmp_path, "98_other", None)
    written = list(tmp_path.rglob("*.csv*"))
    assert len(written) >= 4
    for path in written:
        cells = pd.read_csv(path, header=None, dtype=str, keep_default_na=False).to_numpy().ravel()
        assert not [cell for cell in cells if cell.lstrip().startswith(("=", "@", "-"))]
    sweep = collect(tmp_path, 99)
    assert sweep.method.tolist() == sweep["=own"].tolist() == labels
    assert records.read(tmp_path / "claims.csv", "claims").claim.tolist() == labels


def test_runs_that_finish_at_once_leave_one_of_them_in_view_and_all_in_the_history(tmp_path):
    runs = [started(tmp_path, g0=float(g0)) for g0 in range(1, 9)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda run: run[0].finish(run[1]), runs))
    assert len(in_view(tmp_path)) == 3 and len(set(in_view(tmp_path))) == 1
    assert collect(tmp_path, "99").param_g0.nunique() == 8


@pytest.mark.parametrize("change", ["g0 = 7.0", "dims.append(3)"])
def test_a_run_whose_parameters_changed_halfway_is_not_kept(tmp_path, shown, change):
    finished(tmp_path, g0=5.0)
    lab, found = started(tmp_path, g0=50.0)
    exec(change, lab._namespace)
    lab.save(Figure((1, 1)), "changed")
    lab._namespace.update(g0=50.0, dims=[2])
    lab.finish(found)
    assert "not kept" in shown[-1] and in_view(tmp_path) == ["5"] * 3
    assert len(folders(tmp_path)) == 1


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_no_shipped_notebook_sets_a_parameter_again(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    later = [cell.source for cell in cells if "parameters" not in cell.metadata.get("tags", ())]
    steps = dis.get_instructions(compile("\n".join(later), path.name, "exec"))
    names = {step.argval for step in steps if step.opname in ("STORE_NAME", "STORE_GLOBAL")}
    assert names.intersection(saved_in(path)) == set()


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("run.json", b"{", "is damaged"),
        ("run.json", json.dumps({"format": 3}).encode(), "from a newer gravlab"),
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


@pytest.mark.parametrize("release", ["769075b", "264dd02", "c91b81e"])
def test_a_new_run_in_the_folder_of_a_release_keeps_all_of_the_other_notebook(tmp_path, release):
    out = shutil.copytree(RELEASED / release, tmp_path / "out")
    before = {path: content for path, content in files(out).items() if path.parent != out}
    assert out / "figures" / "98_blank.png" in before
    finished(out, g0=5.0)
    assert before.items() <= files(out).items()
    # The releases did not guard formulas. Text that has an apostrophe already stays as it is.
    assert pd.read_csv(out / "claims.csv").claim.tolist() == ["'=1+1", "'=1+1", "at 5"]


def test_a_sweep_of_format_1_opens_and_is_collected_once_when_it_is_run_again(tmp_path):
    out = shutil.copytree(RELEASED / "c91b81e", tmp_path / "out")
    old = collect(out, 98)
    assert old.method.tolist() == ["=1+1", "'=1+1"] * 2 and old.nfev.tolist() == [20, 20, 40, 40]
    cell = saved_in(out / "98_other.ipynb") | {"out": str(out), "added_since": None}
    for budget in (20, 40):
        lab = Lab("98_other", cell | {"budget": budget}, trials=(1, 1))
        methods = [Variant(label, "random") for label in ("=1+1", "'=1+1")]
        lab.run(lab.study(methods, BOWL, max_evals=budget))
        lab.finish()
    new = collect(out, 98)
    assert new.fun.tolist() == old.fun.tolist() and not set(new.run) & set(old.run)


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
    command = RunParameters.of("99_test", namespace).rerun().command(moved)
    assert shlex.split(command) == ["papermill", "my copy.ipynb", "my copy_rerun.ipynb", *carried]


def test_the_command_names_no_file_that_it_does_not_know():
    assert RunParameters.of("03_sync_vs_async", kernel(CELL)).rerun().file == "THIS_NOTEBOOK.ipynb"


def test_a_students_mistake_shows_as_their_line_and_the_error():
    def gsa(run):
        yield run.box.sample(run.rng, 3) * mas  # noqa: F821

    with pytest.raises(NameError) as caught, briefly():
        run_trials(gsa, BOWL, 1, max_evals=9, jobs=1, store=None)
    *_, place, error = caught.value._render_traceback_()
    assert place.startswith("In gsa, line") and "* mas" in place
    assert error == "NameError: name 'mas' is not defined"
