"""The Python examples of the README and the docs run in a kernel, as they would in JupyterLab."""

import re
import shutil
from pathlib import Path

import pytest
from jupyter_client.manager import start_new_kernel

from gravlab.cli.notebooks import own_kernel
from gravlab.clustering import dataset

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
# Every expression is displayed. Studies are cut to one trial, in a store of the test's own, and a
# sweep to one run.
SETUP = """
import gravlab, papermill

def shortened(run_trials):
    import inspect

    def run(*arguments, **keywords):
        given = inspect.signature(run_trials).bind(*arguments, **keywords)
        given.arguments.update(trials=1, jobs=1)
        given.arguments.setdefault("store", "trials.sqlite")
        return run_trials(*given.args, **given.kwargs)

    return run

gravlab.run_trials = shortened(gravlab.run_trials)

def only_once(execute, done=[]):
    return lambda *arguments: done or done.append(execute(*arguments))

papermill.execute_notebook = only_once(papermill.execute_notebook)
get_ipython().ast_node_interactivity = "all"
"""


def examples(page):
    found = re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text(encoding="utf-8"))
    return [code for code in found if "scheduler=" not in code]  # those need a cluster


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if examples(page)]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs code in a kernel, and returns the kinds of what it displayed."""
    folder = tmp_path_factory.mktemp("reader")
    measurements, species = dataset("iris")
    measurements.assign(species=species).to_excel(folder / "flowers.xlsx", index=False)
    shutil.copytree(ROOT / "notebooks", folder / "notebooks")
    with own_kernel():
        manager, client = start_new_kernel(300, "python3", cwd=folder)

    def execute(code):
        heard = []
        # By allowing input, a front end says that a person is there, and gets live widgets.
        client.execute_interactive(code, allow_stdin=True, output_hook=heard.append, timeout=600)
        # A failure to display is such a message too, though the cell then counts as a success.
        errors = [m["content"]["traceback"] for m in heard if m["msg_type"] == "error"]
        assert not errors, "\n".join([code, *errors[0]])
        shown = (m for m in heard if m["msg_type"] in ("execute_result", "display_data"))
        return {kind for message in shown for kind in message["content"]["data"]}

    try:
        execute(SETUP)
        yield execute
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run_in_order(page, run):
    run("%reset -f\nimport gravlab")
    for code in examples(page):
        shown = run(code)
        if re.search(r"(?m)^(play|explore)\(", code):
            assert "application/vnd.jupyter.widget-view+json" in shown
