"""Edits to a checkout: they reach compiled code, and `revise.py` tells which are harmless."""

import os
import shutil
import subprocess
import sys

import pytest

from gravlab.resources import ROOT

pytestmark = pytest.mark.slow
STUDY = """
import gravlab
settings = dict(max_iter=3, store="trials.sqlite", constraint_rule="penalty")
runs = gravlab.run_trials("{}", "{}", 1, **settings)
print(runs.attrs["stored"], runs.fun[0])
"""


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A copy, with the compiled code that is at hand."""
    for folder in ("gravlab", "scripts", "tests/fixtures"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "data").mkdir()
    shutil.copy(ROOT / "data/cec2014.npz", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", os.fspath(tmp_path))
    return tmp_path


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def study(method, problem="rastrigin"):
    """How many trials were stored, and the result."""
    done = python("-c", STUDY.format(method, problem))
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def test_an_edit_to_a_kernel_reaches_its_caller_in_another_file(checkout):
    _, before = study("async-gsa")
    edit(checkout / "gravlab/methods/gravity.py", "= g * mass[j]", "= -g * mass[j]")
    stored, after = study("async-gsa")
    assert stored == "0" and after != before


def test_it_reaches_one_that_imports_the_kernel_from_its_neighbor(checkout):
    (folder := checkout / "gravlab/mine").mkdir()
    kernel = "from gravlab.compiled import kernel\n@kernel\ndef {}():\n    return {}\n"
    (folder / "inner.py").write_text(kernel.format("law", "1"))
    (folder / "outer.py").write_text("from .inner import law\n" + kernel.format("step", "law()"))
    call = "from gravlab.mine.outer import step; print(step())"
    assert python("-c", call).stdout == "1\n"
    edit(folder / "inner.py", "return 1", "return -1")
    assert python("-c", call).stdout == "-1\n"


def test_an_edit_to_the_weight_of_the_penalty_gets_new_trials(checkout):
    assert [study("random", "g7")[0] for _ in range(2)] == ["0", "1"]
    edit(checkout / "gravlab/optimize/rules.py", "t * np.sqrt(t)", "t * t")
    assert study("random", "g7")[0] == "0"


def test_an_edit_after_the_import_asks_for_a_restart(checkout):
    script = STUDY.format("gsa", "sphere") + "open('gravlab/methods/gsa.py', 'a').write('#')\n"
    done = python("-c", script + STUDY.format("gsa", "sphere"))
    assert done.stdout.startswith("0 ") and "gsa has been edited since" in done.stderr


def test_a_longer_levy_flight_is_not_the_same(checkout):
    edit(
        checkout / "gravlab/methods/hgslf.py", "u = mantegna(index)", "u = 1.001 * mantegna(index)"
    )
    table = (checkout / "gravlab/trials/revisions.json").read_bytes()
    refused = python("scripts/revise.py", "same", "hgslf")
    assert refused.returncode == 1
    assert "hgslf gives other results with its default options" in refused.stderr
    assert "revise.py new hgslf" in refused.stderr
    assert (checkout / "gravlab/trials/revisions.json").read_bytes() == table


def test_a_tidied_problem_keeps_its_stored_trials(checkout):
    _, result = study("random")
    old = "for v in x[i]:\n            f[i] += v * v - 10 * np.cos(2 * np.pi * v) + 10"
    edit(checkout / "gravlab/problems/functions.py", old, old.replace("v", "w"))
    released = (checkout / "trials.sqlite").read_bytes()
    assert study("random") == ["0", result]  # the edit is not recorded yet
    (checkout / "trials.sqlite").write_bytes(released)
    recorded = python("scripts/revise.py", "same")
    assert recorded.returncode == 0 and "rastrigin" in recorded.stdout
    assert study("random") == ["1", result]
