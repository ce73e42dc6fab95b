"""The BBOB problems, and their runs in IOHprofiler's format."""

import sys

import numpy as np
import pytest

from gravlab import Variant, run_trials
from gravlab.evidence import iohprofiler, ranking
from gravlab.problems.bbob import bbob
from gravlab.trials.trial import TARGETS

ODD = "../Lévy <b>, 1/2"


@pytest.fixture(scope="module")
def runs():
    pytest.importorskip("ioh")
    problems = [bbob(f, d, i) for f in (1, 12) for d in (2, 3) for i in (1, 4)]
    settings = {"max_evals": 600, "target_error": 1e-8, "details": ["hits"]}
    return run_trials(
        ["cma-es", Variant(ODD, "random")], problems, 1, jobs=1, store=None, **settings
    )


def test_the_first_function_is_a_shifted_sphere_and_all_have_their_optimum():
    pytest.importorskip("ioh")
    sphere = bbob(1, 3, 2)
    assert sphere(sphere.argmin + [[1, 0, 0], [1, -2, 2]]) - sphere.optimum == pytest.approx([1, 9])
    assert not np.allclose(sphere.argmin, bbob(1, 3, 1).argmin)
    for made in (bbob(f, 5) for f in range(1, 25)):
        assert made(made.argmin) == pytest.approx(made.optimum, abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((25, 2), "1 to 24"), ((1, 1), "dim"), ((1, 10**6), "at most"), ((1, 2, 0), "instance")],
)
def test_a_problem_that_does_not_exist_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        bbob(*arguments)


def test_without_the_arena_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "ioh", None)
    monkeypatch.setitem(sys.modules, "minionpy", None)
    with pytest.raises(ImportError, match=r'needs ioh.*pip install "\.\[arena\]"'):
        bbob(1, 2)
    with pytest.raises(ImportError, match=r'needs minionpy.*pip install "\.\[arena\]"'):
        run_trials(["gsa", "l-shade"], "sphere", 1, store=None)


@pytest.mark.slow
def test_iohinspector_reads_back_every_hit_and_final_error(runs, tmp_path):
    iohinspector = pytest.importorskip("iohinspector")
    manager = iohinspector.DataManager()
    manager.add_folder(str(iohprofiler.export(runs, tmp_path / "out")))
    data = manager.load(include_meta_data=True).to_pandas()
    read = data.groupby(["algorithm_name", "function_id", "instance", "dimension"])
    assert manager.n_runs == read.ngroups == len(runs)
    assert ranking.reached(runs).agg(["min", "max"]).tolist() == [0, 1]
    for run in runs.itertuples():
        function, instance = (int(part[1:]) for part in run.problem.split("-")[1:])
        rows = read.get_group((run.method, function, instance, run.dim))
        first = [min(rows.evaluations[rows.raw_y <= t], default=np.inf) for t in TARGETS]
        assert first == run.hits.tolist()
        assert rows.raw_y.min() == pytest.approx(run.error, rel=1e-12)
        assert set(rows.evals) == {run.nfev}
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_an_export_replaces_an_earlier_one_and_nothing_else(runs, tmp_path):
    iohprofiler.export(runs, tmp_path)
    (tmp_path / "cma-es" / "notes.txt").write_text("mine")
    iohprofiler.export(runs[:1], tmp_path)
    left = sorted(path.name for path in tmp_path.rglob("*") if path.is_file())
    assert left == ["IOHprofiler_f1.json", "IOHprofiler_f1_DIM2.dat", "notes.txt"]
    theirs = tmp_path / "cma-es" / "IOHprofiler_f12.json"
    theirs.write_text("{}")
    with pytest.raises(ValueError, match="not from an earlier export"):
        iohprofiler.export(runs, tmp_path)
    assert theirs.read_text() == "{}" and (tmp_path / "cma-es" / "IOHprofiler_f1.json").exists()
