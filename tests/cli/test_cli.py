"""The commands `reproduce`, `verify` and `lab`, and plain papermill, on tiny notebooks."""

import gc
import io
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import gravlab
from gravlab.cli import lab, main, notebooks, seals
from gravlab.cli.in_process import session_of

PARAMETERS = """\
scale = "paper"
trials = None
seed = 0
out = "runs"
jobs = 1
fresh = False
dims = [2]
"""
# A paper's notebook in small. Its slider fails at n = 0, which only seed 13 offers.
PAPER = [
    """\
from gravlab import problem
from gravlab.display import Lab, Slider, sliders
from gravlab.display.figures import plots
from gravlab.evidence import claims
lab = Lab("03_paper", globals(), paper="tiny", trials=(4, 6))""",
    """\
problems = [problem("sphere", dim) for dim in dims]
runs = lab.run(lab.study(["pso", "random"], problems, max_evals=600, details=["curve"]))
lab.save(plots.convergence(runs), "curves")""",
    """\
from matplotlib.figure import Figure
sliders(lambda n: Figure((1, 1 / n)), n=Slider("n", int(seed != 13), 4, 2))""",
    'lab.finish(claims.beats(runs, "pso", "random").values())',
]
posix = pytest.mark.skipif(sys.platform == "win32", reason="It sends POSIX signals.")


def write(path, *sources):
    first = nbformat.v4.new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]})
    notebook = nbformat.v4.new_notebook(cells=[first, *map(nbformat.v4.new_code_cell, sources)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "3", "language": "python"}
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)


def text_of(path):
    outputs = [out for cell in nbformat.read(path, 4).cells for out in cell.get("outputs", ())]
    return "".join(out.get("text") or out.data.get("text/markdown", "") for out in outputs)


def wait_for(condition, process):
    deadline = time.monotonic() + 240
    while not (found := condition()):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.05)
    return found


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """A user in an empty folder, who has another kernel called python3."""
    kernel = tmp_path / "jupyter" / "kernels" / "python3"
    kernel.mkdir(parents=True)
    spec = {"argv": [sys.executable, "-c", "exit(1)"], "display_name": "3", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec))
    for name in ("JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.delenv("GRAVLAB_VALIDATE", raising=False)
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path / "home")


@pytest.fixture
def shelf(tmp_path, monkeypatch):
    """The folder in which the commands find their notebooks."""
    monkeypatch.setattr(notebooks, "NOTEBOOKS", tmp_path / "shelf")
    write(tmp_path / "shelf" / "03_paper.ipynb", *PAPER)
    return tmp_path / "shelf"


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A copy of gravlab laid out as its wheel is, which new processes import."""
    package = shutil.copytree(Path(gravlab.__file__).parent, tmp_path / "site" / "gravlab")
    write(package / "_bundled" / "notebooks" / "03_paper.ipynb", *PAPER)
    monkeypatch.setenv("PYTHONPATH", str(package.parent))
    monkeypatch.setattr(notebooks, "NOTEBOOKS", package / "_bundled" / "notebooks")
    return package


@pytest.mark.slow
def test_reproduce_leaves_its_results_in_any_folder_and_nothing_in_the_install(installed, capsys):
    def files():
        found = (path for path in installed.rglob("*.*") if "__pycache__" not in path.parts)
        return {path: path.stat().st_mtime_ns for path in found}

    before, out = files(), Path("mes résultats {1}")
    assert main(["reproduce", "3", "--out", str(out), "--jobs", "1"]) == 0
    assert "1 of 1 notebooks ran at quick scale" in capsys.readouterr().out
    (row,) = pd.read_csv(out / "claims.csv").itertuples()
    assert (row.paper, row.verdict, row.scale, row.trials) == ("tiny", "replicated", "quick", 4)
    assert (out / "figures" / "03_curves.png").read_bytes().startswith(b"\x89PNG")
    assert "0 shipped and 0 stored trials, and computed 8" in text_of(out / "03_paper.ipynb")
    assert files() == before and os.listdir() == [str(out)]


@pytest.mark.slow
def test_a_broken_slider_fails_the_run_and_withdraws_its_earlier_verdicts(shelf, capsys):
    Path("runs/claims").mkdir(parents=True)
    Path("runs/claims/03_paper.csv").write_text("claim,verdict\nold,replicated\n")
    assert main(["reproduce", "-p", "seed", "13", "--jobs", "1"]) == 1
    error = capsys.readouterr().err
    assert "03_paper" in error and "cell [5]" in error and "fails at n = 0: ZeroDivision" in error
    assert pd.read_csv("runs/claims.csv").empty


@pytest.mark.slow
def test_a_failed_run_leaves_the_finished_one_whole_and_says_so(shelf, capsys):
    assert main(["reproduce", "--jobs", "1"]) == 0
    before = {path: path.read_bytes() for path in Path("runs").glob("**/03_*.*") if path.is_file()}
    assert main(["reproduce", "-p", "seed", "13", "--jobs", "1"]) == 1
    assert "still those of an earlier run" in capsys.readouterr().err
    assert Path("runs/03_paper.ipynb") in before and Path("runs/03_paper.failed.ipynb").exists()
    assert all(path.read_bytes() == content for path, content in before.items())


@pytest.mark.slow
def test_a_file_means_the_persons_copy_and_a_number_warns_of_it(shelf, capsys):
    write(shelf / "06_sound.ipynb", "print('shipped')")
    write(Path("06_sound.ipynb"), "print('edited')")
    write(Path("class/my own.ipynb"), "print(open('beside.txt').read())")
    Path("class/beside.txt").write_text("from its own folder")
    assert main(["reproduce", "06_sound.ipynb", "class/my own.ipynb", "--jobs", "2"]) == 0
    assert text_of("runs/06_sound.ipynb") == "edited\n" and "Warning" not in capsys.readouterr().err
    assert text_of("runs/my own.ipynb") == "from its own folder\n"
    assert main(["reproduce", "06"]) == 0
    assert text_of("runs/06_sound.ipynb") == "shipped\n"
    assert "not the edited copy in this folder" in capsys.readouterr().err


@pytest.mark.slow
def test_a_notebook_that_runs_beside_others_draws_no_bar(shelf):
    write(path := shelf / "04_bar.ipynb", "from tqdm import tqdm\nprint(sum(tqdm([1, 2])))")
    assert notebooks.execute(path, Path("runs"), {}, progress=False) == ""
    assert text_of("runs/04_bar.ipynb") == "3\n"


@pytest.mark.slow
def test_a_run_takes_neither_step_at_which_jupyter_client_can_hang(shelf, monkeypatch):
    write(path := shelf / "04_sound.ipynb", "print('done')")
    gc.collect()  # other tests' contexts
    taken = []
    monkeypatch.setattr("jupyter_client.channels.HBChannel.start", lambda _: taken.append("beat"))
    monkeypatch.setattr("zmq.Context.term", lambda _: taken.append("end of a context"))
    assert notebooks.execute(path, Path("runs"), {}) == ""
    assert text_of("runs/04_sound.ipynb") == "done\n" and taken == []


@pytest.mark.slow
def test_failures_name_notebook_and_cell_and_the_others_still_run(shelf, capsys):
    write(shelf / "04_raises.ipynb", "pass", "{}['key']")
    write(shelf / "05_dies.ipynb", "import os\nos._exit(1)")
    write(shelf / "06_sound.ipynb", "import sys\nprint(sys.executable, scale, fresh, dims, seed)")
    Path("runs").mkdir()
    Path("runs/05_dies.ipynb").write_text('{"cells": [], "metadata": {"papermill": {}}}')
    seals.seal_notebook(Path("runs/05_dies.ipynb"))
    given = ["--scale", "paper", "--fresh", "-p", "dims", "[3,5]", "-p", "seed", "1e3"]
    assert main(["reproduce", "04", "05_dies", "06_sound.ipynb", *given]) == 1
    raises, dies, last = capsys.readouterr().err.splitlines()
    assert "04_raises" in raises and raises.endswith("cell [4] ({}['key']): KeyError: 'key'")
    assert "05_dies" in dies and "cell [3] (import os): The kernel died" in dies
    assert last == "Failed: 04_raises, 05_dies"
    assert text_of("runs/06_sound.ipynb") == f"{sys.executable} paper True [3, 5] 1000\n"
    assert "KeyError" in Path("runs/04_raises.ipynb").read_text(encoding="utf-8")
    assert not Path("runs/05_dies.ipynb").exists()


def add_notes(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    notebook.cells.append(nbformat.v4.new_markdown_cell("my notes"))
    nbformat.write(notebook, path)
    return path.read_bytes()


@pytest.mark.slow
def test_notes_in_an_executed_notebook_are_never_lost(shelf, capsys):
    write(
        shelf / "03_paper.ipynb",
        PAPER[0],
        "lab.finish()",
        "lab.table(claims.table([], '', ''), 'late')",
    )
    assert main(["reproduce"]) == main(["reproduce"]) == 0
    (in_history,) = Path("runs").glob("history/*/*/*.ipynb")
    notes = add_notes(in_view := Path("runs/03_paper.ipynb"))
    assert main(["reproduce"]) == 2 and in_view.read_bytes() == notes
    assert f"{in_view} is not from an earlier run, or was edited" in capsys.readouterr().err
    in_view.unlink()
    notes = add_notes(in_history)
    assert main(["reproduce"]) == 0 and "03_paper.kept-1.ipynb" in capsys.readouterr().err
    assert in_history.with_suffix(".kept-1.ipynb").read_bytes() == notes
    assert in_history.read_bytes() == in_view.read_bytes()


@pytest.mark.slow
def test_a_notebook_that_an_earlier_release_executed_is_set_aside(shelf):
    shutil.copytree(Path(__file__).parents[1] / "fixtures" / "out" / "769075b", "runs")
    old = Path("runs/98_other.ipynb").read_bytes()
    Path("runs/98_other.kept-1.ipynb").write_text("set aside before")
    write(shelf / "98_other.ipynb", "print('new')")
    assert main(["reproduce", "98"]) == 0 and text_of("runs/98_other.ipynb") == "new\n"
    assert Path("runs/98_other.kept-2.ipynb").read_bytes() == old


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["import sys\nsys.exit()", "pass"], "failed in cell [3] (import sys): It called sys.exit"),
        ([PAPER[0], "dims = [3]", "lab.finish()"], "not kept, since the value of dims changed"),
    ],
)
def test_a_notebook_without_an_error_can_still_fail(shelf, capsys, cells, message):
    write(shelf / "03_paper.ipynb", *cells)
    assert main(["reproduce"]) == 1 and message in capsys.readouterr().err


@pytest.mark.slow
def test_values_arrive_as_given_and_again_on_a_rerun_in_a_folder_with_braces(shelf):
    write(mine := Path("a{1}/mine.ipynb"), "print(bounds, limit, jobs)")
    notebook = nbformat.read(mine, 4)
    notebook.cells[0].source += "bounds = None\nlimit = float('inf')\n"
    nbformat.write(notebook, mine)
    given = ["-p", "bounds", "[(-5,5),(0,1)]", "-p", "limit", "inf", "-p", "jobs", "None"]
    assert main(["reproduce", str(mine), *given]) == 0
    assert main(["reproduce", "runs/mine.ipynb", "--out", "again"]) == 0
    assert text_of("again/mine.ipynb") == "[[-5, 5], [0, 1]] inf None\n"


@pytest.mark.parametrize("value", ["2 * 3", "{1, 2}", "{1: 2}"])
def test_a_saved_value_that_papermill_would_change_is_refused(shelf, capsys, value):
    write(mine := Path("mine.ipynb"), f"# Parameters\ntrials = {value}")
    notebook = nbformat.read(mine, 4)
    notebook.cells[1].metadata.tags = ["injected-parameters"]
    nbformat.write(notebook, mine)
    assert main(["reproduce", str(mine)]) == 2
    assert "parameter trials has a value that papermill cannot" in capsys.readouterr().err


def test_a_kernel_that_cannot_start_says_why(shelf, capsys, monkeypatch, tmp_path):
    (tmp_path / "ipykernel_launcher.py").write_text("raise SystemExit('a broken install')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert main(["reproduce"]) == 1
    assert "a broken install" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("reproduce 03 99", "Unknown notebook '99'"),
        ("reproduce -p trails 5", "Unknown parameter 'trails'. Did you mean 'trials'?"),
        ("reproduce -p trials 0", "trials must be a whole number of at least 1"),
        ("reproduce -p seed -1", "seed must be a whole number of at least 0"),
        ("reproduce -p scale papers", "Did you mean 'paper'?"),
        ("reproduce -p dims two", "dims must be a whole number, not 'two'"),
        ("reproduce --jobs 0", "jobs"),
        ("reproduce --out 03_paper.ipynb", "must be a folder"),
        ("reproduce --out .", "03_paper.ipynb is not from an earlier run, or was edited"),
        ("reproduce absent.ipynb", "There is no file absent.ipynb"),
        ("reproduce 03_paper.ipynb --out .", "03_paper.ipynb would be replaced"),
        ("verify --sample 0", "--sample must be"),
        ("lab 03_paper.ipynb", "03_paper.ipynb"),
    ],
)
def test_a_bad_command_is_refused_at_once(shelf, capsys, words, message):
    write(mine := Path("03_paper.ipynb"), "# my own work")
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err
    assert os.listdir() == [mine.name] and "my own work" in mine.read_text()


@pytest.mark.slow
@posix
def test_an_interrupt_ends_the_whole_run(installed):
    shelf = notebooks.NOTEBOOKS
    write(shelf / "01_slow.ipynb", "import time\nopen('started', 'w').close()\ntime.sleep(200)")
    # A test runner in the background ignores SIGINT, and its children would too.
    script = "import signal, runpy; signal.signal(2, signal.default_int_handler); "
    command = [sys.executable, "-c", script + "runpy.run_module('gravlab')", "reproduce"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(Path("started").exists, process)
        finally:
            process.send_signal(signal.SIGINT)
        error = process.stderr.read()
    assert (process.returncode, error) == (130, "Interrupted. Finished trials are kept.\n")
    assert not Path("runs/03_paper.ipynb").exists()


@pytest.mark.slow
def test_plain_papermill_reruns_with_other_parameters_and_one_trial(shelf, monkeypatch):
    monkeypatch.delenv("JUPYTER_PATH")
    monkeypatch.setenv("JUPYTER_PREFER_ENV_PATH", "1")  # as in a virtual environment
    given = [
        "-p",
        "trials",
        "1",
        "-p",
        "dims",
        "[3,5]",
        "-p",
        "fresh",
        "false",
        "-p",
        "seed",
        "1e1",
    ]
    command = [sys.executable, "-m", "papermill", shelf / "03_paper.ipynb", "done.ipynb", *given]
    subprocess.run(command, check=True, capture_output=True)
    rows = pd.read_csv("runs/claims.csv")[["measured", "verdict"]]
    assert rows.to_numpy().tolist() == [["too few trials", "untestable"]] * 2
    assert "computed 4" in text_of("done.ipynb") and Path("runs/figures/03_curves.png").exists()


@pytest.mark.slow
def test_verify_recomputes_shipped_trials_and_notices_a_changed_verdict(
    installed, monkeypatch, capsys
):
    trials, published = installed / "_bundled" / "data" / "trials", Path("runs/claims.csv")
    monkeypatch.setattr("gravlab.cli.verify.TRIALS", trials)
    monkeypatch.setattr("gravlab.results.records.FIGURES", published.parent)
    assert main(["verify"]) == 2 and "No trials are shipped" in capsys.readouterr().err
    session_of(*notebooks.select([]), Path("runs"), may_compute=True).publish(trials)
    monkeypatch.setattr("gravlab.trials.session.TRIALS", trials)
    assert main(["verify"]) == 0
    printed = capsys.readouterr().out
    assert printed.count("exactly") == 2 and "4 checks passed, 0 failed" in printed
    pd.read_csv(published).assign(verdict="not replicated").to_csv(published, index=False)
    assert main(["verify", "03", "--sample", "1"]) == 1
    assert "DIFFERS 0 of 1 claims are as published" in capsys.readouterr().out


@pytest.mark.parametrize(("number", "library"), [("10", "ioh"), ("11", "minionpy")])
def test_verify_names_a_missing_extra_and_blames_no_trials(number, library, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, library, None)
    assert main(["verify", number]) == 2
    printed, error = capsys.readouterr()
    assert printed == "" and library in error and 'pip install ".[arena]"' in error
    assert notebooks.lacking(*notebooks.select(["03"])) == ""


@pytest.mark.slow
@posix
def test_lab_serves_on_loopback_with_a_token_and_never_overwrites_edits(installed, tmp_path):
    write(notebooks.NOTEBOOKS / "00_start.ipynb")
    write(mine := Path(lab.DEFAULT_FOLDER, "03_paper.ipynb"), "# my own work")
    runtime, edited = tmp_path / "jupyter", mine.read_bytes()
    command = [sys.executable, "-m", "gravlab", "lab", "--no-browser", "--port", "0"]
    command.append("--LabApp.extension_manager=readonly")
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: any(runtime.glob("jpserver-*-open.html")), process)
            server = json.loads(next(runtime.glob("jpserver-*.json")).read_text())
            assert server["hostname"] == "127.0.0.1" and len(server["token"]) >= 32
            wait_for(lambda: listening(server["port"]), process)  # it binds after writing these

            def get(what, token=server["token"]):
                address = f"http://127.0.0.1:{server['port']}/api/{what}?token={token}"
                direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                with direct.open(address, timeout=120) as answer:
                    return json.load(answer)

            served = {item["name"] for item in get("contents")["content"]}
            kernel = get("kernelspecs")["kernelspecs"]["python3"]["spec"]
            with pytest.raises(urllib.error.HTTPError, match="403"):
                get("contents", token="")
        finally:
            process.terminate()
    kept = mine.with_suffix(".kept-1.ipynb")
    assert served == {"00_start.ipynb", mine.name, kept.name} and kept.read_bytes() == edited
    assert kernel["argv"][:3] == [sys.executable, "-m", "ipykernel_launcher"]
    assert process.returncode == 0 and os.listdir() == [lab.DEFAULT_FOLDER]


@pytest.mark.parametrize(
    ("words", "folder", "passed"),
    [
        ("--port 8899", None, ["--port=8899"]),
        ("--no-browser mine", "mine", ["--no-browser"]),
        ("--port=8899 mine --ip ::1", "mine", ["--port=8899", "--ip=::1"]),
    ],
)
def test_lab_tells_its_folder_from_jupyters_options(monkeypatch, words, folder, passed):
    seen = []
    monkeypatch.setattr(lab, "run", lambda given: seen.extend([given.folder, given.jupyter]) or 0)
    assert main(["lab", *words.split()]) == 0 and seen == [folder, passed]


def test_no_command_fails_on_a_character(monkeypatch):
    streams = [io.TextIOWrapper(io.BytesIO(), "cp932") for _ in range(2)]
    monkeypatch.setattr(sys, "stdout", streams[0])
    monkeypatch.setattr(sys, "stderr", streams[1])
    monkeypatch.setattr("gravlab.cli.export.run", lambda _: print("Łukasz, Lévy", flush=True) or 0)
    assert main(["export", "--out", "pages"]) == 0
    assert streams[0].buffer.getvalue().startswith(rb"\u0141ukasz, L\xe9vy")
