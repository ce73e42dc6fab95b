"""The shape of the repository: which way imports point, and what a committed notebook holds."""

import ast
import importlib
import json
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import papermill
import pytest

from gravlab.cli.notebooks import defaults
from gravlab.evidence.papers import PAPERS

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
LAYERS = [  # each may import from those below it
    *("__main__", "cli", "notebook", "display", "__init__", "results", "evidence"),
    *("clustering", "trials", "optimize", "methods", "problems", "parameters", "spreadsheets"),
    *("checks", "compiled", "digests", "drafts", "garbage", "resources"),
]
SAVED = "It was saved after a run. Restore it with git checkout, or run scripts/publish.py."
LOCAL_PATH = re.compile(
    r"(?<![\w./-])/(home|Users|root|tmp|work|private|var|opt|mnt)/|\b[A-Z]:\\+Users|site-packages"
)


def layers_imported(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                top, layer, *_ = f"{prefix}{alias.name}.".split(".")
                if top == "gravlab":
                    yield layer if layer in LAYERS else "__init__"


@pytest.mark.slow
def test_imports_point_one_way():
    edges = {
        (path.relative_to(ROOT / "gravlab").parts[0].removesuffix(".py"), layer, path.name)
        for path in (ROOT / "gravlab").rglob("*.py")
        for layer in layers_imported(path)
    }
    assert ("trials", "optimize", "trial.py") in edges
    assert not [edge for edge in edges if LAYERS.index(edge[0]) > LAYERS.index(edge[1])]


@pytest.mark.slow
def test_importing_loads_no_plotting_widget_or_notebook_library():
    script = "import sys, gravlab; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    heavy = "matplotlib seaborn PIL ipywidgets anywidget IPython ipykernel papermill nbformat"
    assert "gravlab.optimize" in loaded and not set(heavy.split()) & set(loaded)


def test_each_notebook_has_a_number_of_its_own_and_each_paper_its_notebooks():
    numbers = [path.name[:2] for path in NOTEBOOKS]
    assert len(set(numbers)) == len(numbers) and all(map(str.isdigit, numbers))
    for name, paper in PAPERS.items():
        own = [path for path in NOTEBOOKS if f'paper=\\"{name}\\"' in path.read_text("utf-8")]
        assert [path.name[:2] for path in own[:-1]] == list(paper.notebooks)
        assert own[-1].stem == paper.verdict


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
class TestNotebook:
    @pytest.fixture
    def notebook(self, path):
        return json.loads(path.read_bytes())

    def test_it_is_valid_and_names_the_python3_kernel(self, notebook):
        ids = [cell["id"] for cell in notebook["cells"]]
        assert len(set(ids)) == len(ids)
        nbformat.validate(notebook)
        kernel = notebook["metadata"]["kernelspec"]
        assert (kernel["name"], kernel["language"]) == ("python3", "python")

    def test_it_has_one_parameters_cell_and_then_its_own_bench(self, notebook, path):
        tags = [tag for cell in notebook["cells"] for tag in cell["metadata"].get("tags", ())]
        assert tags.count("parameters") == 1 and "injected-parameters" not in tags
        usual = {"scale": "paper", "trials": None, "seed": 0, "out": "runs"}
        assert {name: defaults(path).get(name, "absent") for name in usual} == usual
        code = "\n".join("".join(c["source"]) for c in notebook["cells"] if "outputs" in c)
        assert re.search(rf'Lab\(\s*"{path.stem}"', code) and "lab.finish(" in code

    def test_papermill_sees_every_parameter(self, path):
        assert papermill.inspect_notebook(path).keys() == defaults(path).keys()

    def test_it_imports_only_what_the_folders_export(self, notebook):
        cells = ["".join(c["source"]) for c in notebook["cells"] if "outputs" in c]
        for node in ast.walk(ast.parse("\n".join(cells))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("gravlab"):
                face = importlib.import_module(node.module)
                if node.module not in ("gravlab.checks", "gravlab.resources"):
                    assert hasattr(face, "__path__"), f"{node.module} is no folder"
                    assert {alias.name for alias in node.names} <= set(face.__all__)

    def test_it_holds_the_static_outputs_of_one_whole_run(self, notebook):
        cells = [cell for cell in notebook["cells"] if "outputs" in cell]
        assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1)), SAVED
        outputs = [output for cell in cells for output in cell["outputs"]]
        assert "error" not in {output["output_type"] for output in outputs}
        kinds = {kind for output in outputs for kind in output.get("data", ())}
        assert kinds & {"image/png", "image/gif"} and not any("widget" in kind for kind in kinds)
        assert not {"widgets", "papermill"} & notebook["metadata"].keys()

    def test_its_first_output_says_that_it_is_the_default_run(self, notebook):
        first = next(output for cell in notebook["cells"] for output in cell.get("outputs", ()))
        assert "paper scale (the full protocol), with the default parameters" in str(first), SAVED

    def test_it_holds_no_local_path_and_is_small(self, path):
        text = re.sub(r"[\w+/=]{200,}", "", path.read_text(encoding="utf-8"))  # without images
        assert not LOCAL_PATH.search(text.replace("\\n", " "))
        assert path.stat().st_size < 1_100_000
