"""Notebooks 12 and 15, once a person has put their own code in place of the example."""

import re

import matplotlib
import nbclient
import nbformat
import pandas as pd
import pytest

from gravlab import Problem
from gravlab.cli import notebooks
from gravlab.display import briefly
from gravlab.notebook import own_method, own_problem

EXAMPLES = re.compile(r"vessel|tank|antenna|lobe|6059|chaotic|example (adds|gains)", re.IGNORECASE)
SMALL = {"trials": 4, "budget": 200, "methods": ["tidal", "random"]}
BOWL = 'mine = Problem("bowl", lambda x: (x[0] - 1) ** 2 + x[1] ** 2 + 3, [(-2, 2)] * 2{})'


def with_own_cell(number, source):
    notebook = nbformat.read(*notebooks.select([number]), 4)
    for cell in notebook.cells:
        if {"own-problem", "own-method"} & set(cell.metadata.get("tags", ())):
            cell.source = source or cell.source
    return notebook


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs all cells, in one namespace however often it is called. Gives the text shown."""
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__", "In": []}

    def run_all(source=None, number="12", **parameters):
        shown = []
        monkeypatch.setattr("gravlab.display.text.display", lambda it, **_: shown.append(it.data))
        with matplotlib.rc_context():
            for cell in with_own_cell(number, source).cells:
                if cell.cell_type == "code":
                    namespace["In"].append(cell.source)
                    exec(cell.source, namespace)
                if "parameters" in cell.metadata.get("tags", ()):
                    namespace.update(SMALL | parameters)
        return "\n".join(text for text in shown if isinstance(text, str))

    return run_all


def best_point():
    return pd.read_csv("runs/figures/12_best_point.csv").iloc[0].to_dict()


@pytest.mark.parametrize("number", ["12", "15"])
def test_no_prose_speaks_of_the_example(number):
    prose = [c.source for c in with_own_cell(number, None).cells if c.cell_type == "markdown"]
    assert not EXAMPLES.findall("\n".join(prose))


@pytest.mark.slow
def test_two_variables_after_the_example_in_the_same_kernel(run):
    run()
    shown = run(BOWL.format(""))
    assert "the value **3**" in shown and not EXAMPLES.findall(shown)
    assert best_point() == pytest.approx({"x[0]": 1, "x[1]": 0}, abs=1e-5)


@pytest.mark.slow
def test_constraints_that_cannot_be_met(run):
    shown = run(BOWL.format(', constraints={"type": "ineq", "fun": lambda x: x[0] - 5}'))
    assert "No run found a feasible point" in shown and "misses one by 3." in shown
    assert "lowest median" not in shown


@pytest.mark.slow
def test_a_function_that_has_no_value(run):
    assert "No run ended with a finite" in run('mine = Problem("p", lambda x: np.nan, [(0, 1)])')


@pytest.mark.slow
def test_a_file_takes_the_place_of_the_whole_cell(run, tmp_path):
    above = BOWL.format(', constraints={"type": "ineq", "fun": lambda x: x[1] - 0.5}')
    (tmp_path / "p.py").write_text(f'from gravlab import Problem\nvariables = ["a", "b"]\n{above}')
    assert not EXAMPLES.findall(run(problem="p.py"))
    assert best_point() == pytest.approx({"a": 1, "b": 0.5}, abs=1e-4)


@pytest.mark.slow
def test_the_antenna_nears_its_known_limit_and_is_drawn(run, tmp_path):
    assert "the value **-29.9" in run(problem="antenna", budget=2000)
    assert (tmp_path / "runs/figures/12_drawing.png").exists()


@pytest.mark.slow
def test_a_stale_optimum_stops_the_run_and_a_rounded_one_does_not(run):
    with pytest.raises(ValueError, match="value 3.* below the stated optimum, 6059.7"):
        run(BOWL.format(", optimum=6059.7"))
    run(BOWL.format(", optimum=3.0001"))


@pytest.mark.parametrize("number", ["12", "15"])
def test_a_cell_that_does_not_set_mine_is_not_served_the_last_one(run, number):
    with pytest.raises(ZeroDivisionError):
        run('mine = "gsa"\n1 / 0', number)
    with pytest.raises(ValueError, match="The cell with your .* mine = "):
        run("def other(run): ...", number)


def test_bad_input_names_its_cause():
    cell = {"mine": Problem("p", sum, [(0, 1)] * 2), "variables": ["a"]}
    with pytest.raises(ValueError, match="variables has 1 names, but p has 2"):
        own_problem("", cell)
    with pytest.raises(ValueError, match="variables must hold the names"):
        own_problem("", cell | {"variables": 2})
    with pytest.raises(ValueError, match="Call your Problem `mine`"):
        own_problem(cell["mine"], cell)
    with pytest.raises(ValueError, match="problem names the file absent.py"):
        own_problem("absent.py", cell)
    with pytest.raises(ValueError, match="FILE:FUNCTION"):
        own_method("mine.py", cell)


def test_a_refusal_is_shown_as_its_message_alone():
    with pytest.raises(ValueError) as caught, briefly():
        Problem("p", sum, [(1, 0)])
    assert caught.value._render_traceback_() == [f"ValueError: {caught.value}"]


@pytest.mark.slow
def test_the_top_says_that_a_cell_failed_and_why(tmp_path):
    source = 'def cost(x):\n    raise KeyError("<b>")\nmine = Problem("p", cost, [(0, 1)])'
    nbformat.write(with_own_cell("12", source), tmp_path / "mine.ipynb")
    assert "KeyError" in notebooks.execute(tmp_path / "mine.ipynb", tmp_path / "out", {})
    cells = {cell.id: cell for cell in nbformat.read(tmp_path / "out/mine.ipynb", 4).cells}
    top = cells["imports"].outputs[1].data["text/html"]
    assert f"Cell [{cells['runs'].execution_count}] failed" in top
    assert "In cost, line 2" in top and "KeyError: &#x27;&lt;b&gt;" in top
    assert len("\n".join(cells["runs"].outputs[-1].traceback).splitlines()) < 10


@pytest.mark.slow
def test_after_a_failure_no_earlier_result_is_given_out_until_that_cell_has_run(tmp_path):
    sources = [
        "from gravlab.display import Lab\nlab = Lab('99_test', {'out': 'out'})\nlab.open()",
        "labels = open('table.txt').read()",
        "lab.conclude('stale')",
        "lab.export(lambda folder: (folder / 'stale.csv').touch())",
        "lab.finish()",
    ]
    mended = ["open('table.txt', 'w').close()", *sources[1:]]
    errors = []
    for cells in (sources, sources + mended):
        notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
        with notebooks.own_kernel():
            nbclient.execute(notebook, tmp_path, allow_errors=True, kernel_name="python3")
        outputs = [output for cell in notebook.cells for output in cell.outputs]
        errors.append([output.ename for output in outputs if output.output_type == "error"])
        is_mended = len(cells) > len(sources)
        assert (tmp_path / "out/stale.csv").exists() == is_mended
        assert ("FileNotFoundError" in str(outputs[0])) != is_mended
    assert errors == [["FileNotFoundError", *["ValueError"] * 3]] * 2
