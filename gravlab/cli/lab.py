"""`gravlab lab`: open the notebooks in JupyterLab."""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from gravlab.cli import copies, notebooks, precompile
from gravlab.resources import IN_CHECKOUT, NOTEBOOKS, ROOT

DEFAULT_FOLDER = "gravlab-notebooks"
_FLAGS = ("--no-browser", "--allow-root", "--debug", "--help")  # these take no value
_PLACES = ("JUPYTER_DATA_DIR", "JUPYTERLAB_SETTINGS_DIR", "JUPYTERLAB_WORKSPACES_DIR")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        metavar="DIR",
        help=f"where to copy the notebooks and the docs ({DEFAULT_FOLDER} outside a checkout)",
    )
    parser.epilog = "Other options, such as --no-browser or --port 8899, go to JupyterLab."


def joined(words: list[str]) -> list[str]:
    """`--port 8899` as `--port=8899`, so that an option's value is not taken for the folder."""
    result = words[:1]
    for word in words[1:]:
        last = result[-1]
        if last.startswith("--") and "=" not in last and last not in _FLAGS and word[:1] != "-":
            result[-1] += f"={word}"
        else:
            result.append(word)
    return result


def run(arguments: argparse.Namespace) -> int:
    usual = NOTEBOOKS if IN_CHECKOUT else DEFAULT_FOLDER
    folder = Path(arguments.folder or usual).expanduser().resolve()
    first = notebooks.select([])[0].name
    if folder == NOTEBOOKS:  # JupyterLab opens nothing above its folder, and the docs lie there
        folder, first = ROOT, f"{NOTEBOOKS.name}/{first}"
    else:
        print(f"Copied {copy_notebooks(folder)} notebooks to {folder}", flush=True)
    command = [sys.executable, "-m", "jupyterlab"]
    if not any(word.startswith(("--ip=", "--ServerApp.ip=")) for word in arguments.jupyter):
        command.append("--ip=127.0.0.1")  # JupyterLab refuses an option that is given twice
    command.append(f"--LabApp.default_url=/lab/tree/{first}")
    if sys.platform != "win32" and os.geteuid() == 0:  # as is usual in a container
        command.append("--allow-root")
    with notebooks.own_kernel(), tempfile.TemporaryDirectory() as spare:
        homeless = not os.access(os.path.expanduser("~"), os.W_OK)  # as under `docker --user`
        places = {name: os.path.join(spare, name) for name in _PLACES if homeless}
        server = subprocess.Popen(
            [*command, *arguments.jupyter], cwd=folder, env=places | dict(os.environ)
        )
        # Ctrl-C reaches the server too, and it asks before it shuts down.
        signal.signal(signal.SIGINT, lambda *_: None)
        signal.signal(signal.SIGTERM, lambda *_: server.terminate())
        with precompile.in_background():
            return server.wait()


def copy_notebooks(folder: Path) -> int:
    """Bring the folder's notebooks and docs up to date, and count the notebooks that arrived."""
    files = {path.name: copies.of_notebook(path) for path in notebooks.select([])}
    return sum(name.endswith(".ipynb") for name in copies.update(folder, files | copies.of_docs()))
