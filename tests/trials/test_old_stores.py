"""Stores that earlier releases wrote open whole, and still serve gravlab's own trials."""

import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from released import (
    BOX,
    CORRECTED,
    FIXTURES,
    LINE,
    RELEASES,
    SETTINGS,
    SPHERE,
    STUDIES,
    bowl,
)

from gravlab import Problem, read_store, run_trials
from gravlab.methods import resolve
from gravlab.trials import revisions


@pytest.fixture
def store(release, tmp_path):
    return shutil.copy(FIXTURES / "stores" / f"{release}.sqlite", tmp_path)


@pytest.mark.parametrize("release", [*RELEASES, "format-1"])
def test_every_row_is_read_and_the_file_is_left_as_it_is(release, store):
    before = (FIXTURES / "stores" / f"{release}.sqlite").read_bytes()
    with closing(sqlite3.connect(store)) as db:
        rows = db.execute("SELECT key, trial, method, problem, record FROM trials").fetchall()
    trials = read_store(store).set_index(["key", "trial"])
    assert len(trials) == len(rows) > 0
    for key, trial, method, problem, text in rows:
        row, record = trials.loc[key, trial], json.loads(text)
        assert (row.method, row.problem) == (method, problem)
        for name in ("fun", "maxcv", "nfev", "nit", "seconds", "x"):
            np.testing.assert_equal(row[name], record[name])
        assert row.curve.T.tolist() == record["curve"] and record.keys() <= set(row.index)
    with open(store, "rb") as file:
        assert file.read() == before


@pytest.mark.parametrize(
    ("release", "study"), [(release, study) for release in RELEASES for study in STUDIES[release]]
)
def test_gravlabs_own_trials_are_served_and_are_those_of_today(study, store, needs_cec_data):
    if study == "bbob":
        pytest.importorskip("ioh")
    if study == "problems":
        needs_cec_data()
    methods, problems, settings = STUDIES["c91b81e"][study]()
    settings = SETTINGS | {"constraint_rule": "penalty"} | settings
    runs = run_trials(methods, problems, store=store, **settings)
    assert runs.attrs == {"stored": len(runs), "computed": 0}
    again = run_trials(methods, problems, store=None, **settings)
    assert again.fun.tolist() == pytest.approx(runs.fun.tolist(), rel=1e-6)


@pytest.mark.parametrize("release", RELEASES[:1])
@pytest.mark.parametrize("name", CORRECTED)
def test_a_method_is_served_only_in_the_revision_that_stored_it(name, store):
    if not resolve(name).installed:
        pytest.skip(f"{name} needs an extra")
    assert name in set(read_store(store).method)
    assert run_trials(name, SPHERE, store=store, **SETTINGS).attrs["stored"] == 0


@pytest.mark.parametrize("release", RELEASES[-1:])
class TestNotServed:
    @pytest.mark.parametrize("name", ["gsa", "sphere", "driver"])
    def test_after_an_edit(self, name, store, monkeypatch):
        monkeypatch.setitem(revisions.SOURCES, name, "edited")
        assert run_trials("gsa", SPHERE, store=store, **SETTINGS).attrs["stored"] == 0

    def test_under_another_default(self, store):
        methods, problems, settings = STUDIES["c91b81e"]["linear"]()
        runs = run_trials(methods, problems, store=store, **SETTINGS, **settings)
        assert runs.attrs["stored"] == 0
        settings = SETTINGS | {"constraints": LINE, "constraint_rule": "penalty"}
        assert run_trials("pso", SPHERE, store=store, **settings).attrs["stored"] == 0

    def test_for_a_persons_code_whose_trials_stay_in_the_store(self, store):
        mine = Problem("own", bowl, BOX, version=1)
        assert run_trials("gsa", mine, store=store, **SETTINGS).attrs["stored"] == 0
        assert len(read_store(store).query("problem == 'own' and method == 'gsa'")) == 2
