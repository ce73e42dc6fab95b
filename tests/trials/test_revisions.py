"""Stored trials outlive releases for as long as their results do."""

import ast
import json
import shutil
import sys
from collections import defaultdict
from pathlib import Path

import known_results
import numpy as np
import pytest
import released_study
import revise
from known_results import RUNS, agree, further_runs
from released_study import BUILT_IN, SETTINGS, USERS
from scipy.optimize import NonlinearConstraint

from gravlab import METHODS, problem, run_trials
from gravlab.methods import resolve
from gravlab.trials import revisions, source
from gravlab.trials.running import plan_study

KNOWN = json.loads(revise.KNOWN.read_bytes())


@pytest.fixture
def store(tmp_path):
    return shutil.copy(Path(__file__).parents[1] / "fixtures/stores/released.sqlite", tmp_path)


@pytest.mark.parametrize("name", revisions.REVISIONS)
def test_recorded_code_is_unedited_and_gives_its_known_results(name, needs_cec_data):
    advice = f"Run scripts/revise.py same {name}, or new {name} if its results are meant to change."
    assert revisions.is_recorded(name), advice
    if KNOWN[name]["library"] != known_results.library_version(name):
        pytest.skip("its known results come from another version of its library")
    if not known_results.repeats_here(name):
        pytest.skip("its library gives other numbers on this system")
    if name == "cec2014-library":
        needs_cec_data()
    found = revise.results(name)
    assert found.keys() == KNOWN[name]["results"].keys(), f"Run scripts/revise.py same {name}"
    assert revise.differences(found, KNOWN[name]["results"]) == []


@pytest.mark.parametrize("method", [name for name in METHODS if name in KNOWN])
def test_the_known_results_show_the_effect_of_every_option(method):
    def known(options):
        found = KNOWN[method]["results"][json.dumps(options, sort_keys=True)]
        return found if options else found[: len(RUNS)] + found[len(RUNS + further_runs(method)) :]

    shown = defaultdict(bool)
    for start in ({}, *known_results.RARE_BRANCHES.get(method, [])):
        for option in resolve(method).defaults.keys() - {"batched"}:  # which only saves time
            for value in known_results.other_values(method, option, start):
                change = f"{option}={value}" if isinstance(value, str) else option
                shown[change] |= not agree(known(start | {option: value}), known(start))
    assert [change for change in shown if not shown[change]] == [], "Add to RARE_BRANCHES."


@pytest.mark.parametrize("study", [*BUILT_IN, *USERS])
def test_the_released_store_is_served(study, store, needs_cec_data):
    if study in USERS and sys.version_info[:2] != (3, 11):
        pytest.skip("a user's code is keyed by its bytecode, which is Python 3.11's in this store")
    if study == "bbob":
        pytest.importorskip("ioh")
    if study == "problems":
        needs_cec_data()
    methods, problems, settings = (BUILT_IN | USERS)[study]()
    runs = run_trials(methods, problems, store=store, **SETTINGS, **settings)
    assert runs.attrs["computed"] == 0 and runs.attrs["stored"] == len(runs)
    again = run_trials(methods, problems, store=None, **SETTINGS, **settings)
    assert again.fun.tolist() == pytest.approx(runs.fun.tolist(), rel=1e-6)


@pytest.mark.parametrize("name", released_study.CORRECTED)
def test_a_method_is_served_only_in_the_revision_that_stored_it(name, store):
    if not resolve(name).installed:
        pytest.skip(f"{name} needs an extra")
    runs = run_trials(name, problem("sphere", 2), store=store, **SETTINGS)
    assert runs.attrs["stored"] == (revisions.REVISIONS[name]["revision"] == 1)


def test_a_later_option_enters_the_key_only_when_it_is_changed(monkeypatch):
    earlier = revisions.REVISIONS["gsa"] | {"options": ["g0"]}
    monkeypatch.setitem(revisions.REVISIONS, "gsa", earlier)
    options = {"later": 1, "g0": 100.0}
    assert revisions.as_keyed("gsa", options, [])[1] == {"g0": 100.0}
    assert revisions.as_keyed("gsa", options, ["later"])[1] == options


@pytest.mark.parametrize("name", ["gsa", "rastrigin", "shift", "penalty"])
def test_a_new_revision_has_keys_of_its_own(name, monkeypatch):
    def key():
        circle = NonlinearConstraint(np.sum, 0, 1)
        made = problem("rastrigin", shift=0.1)
        return plan_study("gsa", made, 0, None, {"constraints": circle})[0].key

    recorded = key()
    second = revise.next_revision(name) | {"source": revisions.source(name).digest}
    monkeypatch.setitem(revisions.REVISIONS, name, second)
    assert key() != recorded


def test_a_field_of_a_later_python_counts_only_where_it_is_used():
    def text(**later):
        node = ast.parse("import ioh").body[0]
        node._fields = ("names", *later)
        vars(node).update(later)
        return source._text(node, set(), set())

    assert text() == text(is_lazy=0) != text(is_lazy=1)
