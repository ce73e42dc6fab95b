"""Stored trials outlive releases for as long as their results do."""

import inspect
import json
from collections import defaultdict

import known_results
import pytest
import revise
from known_results import RUNS, agree, further_runs
from scipy.optimize import LinearConstraint

from gravlab import METHODS, problem
from gravlab.methods import resolve
from gravlab.trials import revisions
from gravlab.trials.running import plan_study

KNOWN = json.loads(revise.KNOWN.read_bytes())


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


def test_an_option_enters_the_key_only_when_it_is_changed(monkeypatch):
    def key(**options):
        return plan_study("pso", "sphere", 0, None, {"options": options})[0].key

    before = key()
    later = inspect.Parameter("later", inspect.Parameter.KEYWORD_ONLY, default=1)
    monkeypatch.setitem(resolve("pso")._options, "later", later)
    assert before == key() == key(later=1) != key(later=2)


@pytest.mark.parametrize("name", ["gsa", "rastrigin", "shift", "feasibility", "driver"])
def test_a_new_revision_has_keys_of_its_own(name, monkeypatch):
    def key():
        made = problem("rastrigin", 2, shift=0.1)
        return plan_study("gsa", made, 0, None, {"constraints": LinearConstraint([1, 1], 0)})[0].key

    recorded = key()
    monkeypatch.setitem(revisions.REVISIONS[name], "revision", 99)
    assert key() != recorded
