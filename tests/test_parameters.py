"""What papermill hands to a notebook is converted or refused, never misread."""

import pytest
from papermill.cli import _resolve_type
from papermill.translators import PythonTranslator

from gravlab.display import Lab
from gravlab.parameters import assigned, converted

CELL = """\
scale = "paper"  # or "quick"
trials = None
seed = 0
out = "runs"
jobs = -1
fresh = False
g0: float = 100.0
dims = [2, 10]
shifts = [0, 0.1]
methods = ["gsa"]
ignore = []
bounds = None
limit = float("inf")
"""


def bench(**given):
    """A Lab and its notebook's variables, after `papermill -p NAME VALUE ...`."""
    injected = PythonTranslator.codify({name: _resolve_type(text) for name, text in given.items()})
    namespace = {"In": ["", CELL, injected]}
    exec(CELL + injected, namespace)
    return Lab("99_test", namespace, trials=(5, 50)), namespace


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("fresh", "false", False),
        ("fresh", "TRUE", True),
        ("fresh", "True", True),
        ("seed", "1e3", 1000),
        ("trials", "null", None),
        ("g0", "5", 5.0),
        ("g0", "1e-3", 0.001),
        ("dims", "[2,5]", [2, 5]),
        ("dims", "2, 1e1", [2, 10]),
        ("dims", "30", [30]),
        ("shifts", "[0,0.25]", [0.0, 0.25]),
        ("methods", "pso", ["pso"]),
        ("methods", "[async-gsa, de]", ["async-gsa", "de"]),
        ("methods", "['gsa', cma-es]", ["gsa", "cma-es"]),
        ("limit", "5", 5.0),
        ("limit", "-inf", float("-inf")),
        ("jobs", "None", None),
        ("ignore", "[]", []),
        ("ignore", "[id,3]", ["id", 3]),
        ("out", 'résultats "2" \\n', 'résultats "2" \\n'),
        ("out", "false", "false"),
    ],
)
def test_a_value_becomes_the_kind_that_its_default_is(name, text, value):
    assert repr(bench(**{name: text})[1][name]) == repr(value)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("fresh", "no"),
        ("fresh", "0"),
        ("seed", "1.5"),
        ("seed", "-1"),
        ("seed", "True"),
        ("g0", "nan"),
        ("g0", "inf"),
        ("limit", "many"),
        ("g0", "1,5"),
        ("g0", "{[]: 1}"),
        ("dims", "[2,five]"),
        ("dims", "[2.5]"),
        ("dims", "[]"),
        ("dims", "None"),
        ("out", "007"),
        ("trials", "0"),
        ("trials", "many"),
        ("jobs", "0"),
        ("scale", "full"),
    ],
)
def test_any_other_value_is_refused_by_name(name, text):
    with pytest.raises(ValueError, match=name):
        bench(**{name: text})


def test_an_unknown_name_gets_the_nearest_one():
    with pytest.raises(ValueError, match="Unknown parameter 'trails'. Did you mean 'trials'"):
        bench(trails="5")


@pytest.mark.parametrize(
    ("given", "trials"), [({}, 50), ({"scale": "quick"}, 5), ({"trials": "1e1", "seed": "1"}, 10)]
)
def test_the_scale_sets_the_trials_unless_they_are_given(given, trials):
    assert repr(bench(**given)[0].trials) == repr(trials)


def test_a_person_who_runs_the_parameters_cell_again_gets_its_values():
    _, namespace = bench(seed="3")
    edited = CELL.replace("[2, 10]", "range(3)").replace("seed = 0", "seed = 7")
    namespace["In"] += ["%time 1", edited]
    exec(edited, namespace)
    assert Lab("99_test", namespace).seed == 7 and namespace["dims"] == range(3)


def test_tuples_that_papermill_made_into_text_are_tuples_again():
    bounds = [(-5, 5), (0, 1), "(a)", "1"]
    assert converted("bounds", eval(PythonTranslator.translate(bounds)), {"bounds": None}) == bounds


def test_reading_a_cell_runs_none_of_it():
    assert assigned("a = b = -1\nc = 1 / 0\nd: int\nprint(a)") == {"a": -1, "b": -1, "c": None}
