"""Find gravlab's notebooks, and run them in gravlab's own environment."""

import importlib.util
import json
import logging
import os
import re
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from gravlab.checks import require, unknown
from gravlab.cli import copies, seals
from gravlab.parameters import cells_of, saved_in
from gravlab.resources import NOTEBOOKS, TRIALS
from gravlab.trials import shipped

HELP = "a number such as 03, or a FILE.ipynb of your own; all of gravlab's by default"
# The libraries of the extra "arena", and how the labels of trials that need them read.
_ARENA = {"ioh": "bbob", "minionpy": r"l-shade|cec2014-f(9|\d\d)"}


def select(numbers: Sequence[str]) -> list[Path]:
    """gravlab's own notebooks with these numbers or names, or all of them."""
    by_number = {path.name[:2]: path for path in sorted(NOTEBOOKS.glob("[0-9][0-9]_*.ipynb"))}
    require(bool(by_number), f"{NOTEBOOKS} holds no notebooks. Install gravlab again.")
    known = by_number | {name: p for p in by_number.values() for name in (p.stem, p.name)}
    for number in numbers:
        if number.zfill(2) not in known:
            require(not number.endswith(".ipynb"), f"There is no file {number}.")
            raise unknown("notebook", number, by_number)
    return list(dict.fromkeys(known[number.zfill(2)] for number in numbers or by_number))


def named(words: Sequence[str]) -> list[Path]:
    """What a command's arguments name: a person's files, and gravlab's notebooks by number."""
    chosen = []
    for word in words or [path.stem for path in select([])]:
        file = Path(word).expanduser()
        if file.suffix == ".ipynb" and file.is_file():
            require(bool(_sources(file)), f"{file} cannot be read as a notebook.")
            chosen.append(file.resolve())
            continue
        chosen += select([word])
        copy = Path(chosen[-1].name)
        if copy.is_file() and _sources(copy) != _sources(chosen[-1]):
            print(
                f"Warning: this takes gravlab's own notebook {copy.name[:2]}, and not the edited "
                f"copy in this folder. For that, give its name: {copy}",
                file=sys.stderr,
            )
    chosen = list(dict.fromkeys(chosen))
    for name, count in Counter(path.name for path in chosen).items():
        require(count == 1, f"Two of these notebooks are named {name}. Give one at a time.")
    return chosen


def is_shipped(notebook: Path) -> bool:
    return notebook.parent.resolve() == NOTEBOOKS.resolve()


def _sources(notebook: Path) -> list[str]:
    """The text of its cells as a copy has it, apart from papermill's."""
    cells = cells_of(notebook)
    return [copies.relinked(text) for tags, text in cells if "injected-parameters" not in tags]


def defaults(notebook: Path) -> dict[str, Any]:
    """The names and values in a notebook's parameters cell."""
    return saved_in(notebook)


def lacking(notebook: Path) -> str:
    """What the notebook's full protocol needs and this Python lacks, as a message, or ""."""
    if not (NOTEBOOKS / notebook.name).exists():  # a person's own, whatever its number
        return ""
    absent = [name for name in _ARENA if importlib.util.find_spec(name) is None]
    series = shipped.read(TRIALS / f"{notebook.name[:2]}.jsonl.xz").values() if absent else ()
    labels = " ".join(f"{one.method} {one.problem}" for one in series).lower()
    needed = " and ".join(name for name in absent if re.search(_ARENA[name], labels))
    return needed and f'needs {needed}. In a checkout of gravlab, run: pip install ".[arena]"'


def execute(
    notebook: Path,
    out: Path,
    parameters: Mapping[str, Any],
    *,
    validate: bool = False,
    export: bool = False,
    result: Path | None = None,
    progress: bool = True,
) -> str:
    """Run a notebook and leave the result in `out`. Return what went wrong, or "".

    A person's own file runs in its folder, as it does in JupyterLab.
    validate: draw every slider at both ends, unless GRAVLAB_VALIDATE says otherwise.
    export: record each player ahead, for a page without a kernel.
    result: another place for the executed notebook.
    progress: False hides all bars, those of the notebook's own trials too.
    """
    import papermill
    from nbclient.exceptions import DeadKernelError

    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    result, watched = result or out / notebook.name, progress and sys.stderr.isatty()
    folder = None
    if not is_shipped(notebook) and notebook.parent.resolve() != Path.cwd():
        folder = notebook.parent
        out = out.resolve()
    # papermill drops the values of an earlier run of its own, which are part of what was saved.
    parameters = {**saved_in(notebook, "injected-parameters", otherwise=object()), **parameters}
    if "out" in defaults(notebook):
        parameters["out"] = str(out)
    parameters = {name: _for_papermill(name, value) for name, value in parameters.items()}
    seals.require_replaceable(result)
    if needs := lacking(notebook):
        print(f"To run in full, {notebook.stem} {needs}", file=sys.stderr)
    out.mkdir(parents=True, exist_ok=True)
    seals.set_aside(result)
    result.unlink(missing_ok=True)  # after a crash, an earlier result would pass for this one
    usual = {"GRAVLAB_VALIDATE": str(int(validate)), "TQDM_MININTERVAL": "1" if watched else "30"}
    usual["TQDM_LEAVE"] = ""  # a finished bar gives way to the notebook's line
    if not progress:  # or one notebook's bar would run into another's line
        usual["TQDM_DISABLE"] = "1"
    usual = {name: os.environ.get(name, value) for name, value in usual.items()}
    usual["GRAVLAB_EXPORT"] = str(int(export))
    started: list[str] = []
    with own_kernel(), _environment(**usual), tempfile.TemporaryFile() as log:
        try:
            done = papermill.execute_notebook(
                _unformatted(notebook.resolve()),
                _unformatted(result.resolve()),
                parameters,
                cwd=folder,
                kernel_name="python3",
                kernel_manager_class=_kernel_manager(log),
                progress_bar=watched and {"desc": notebook.stem, "leave": False},
                stderr_file=sys.stderr,
                request_save_on_cell_execute=False,
                coalesce_streams=True,
                on_cell_execute=lambda cell, **_: started.append(cell.source),
                extra_arguments=["--IPKernelApp.log_level=ERROR"],
            )
        except papermill.PapermillExecutionError as error:
            cell = _cell(error.exec_count, error.source)
            places = [line for line in error.traceback if line.startswith(("In ", "See line "))]
            return "\n".join([f"failed in {cell}: {error.ename}: {error.evalue}", *places])
        except RuntimeError as error:  # the kernel died, or never started
            where = f" in {_cell(len(started), started[-1])}" if started else ""
            died = isinstance(error, DeadKernelError)
            cause = "The kernel died, perhaps out of memory." if died else error
            log.seek(0)
            return f"failed{where}: {cause}\n{log.read()[-2000:].decode(errors='replace')}".strip()
        finally:
            if cells_of(result):
                seals.seal_notebook(result)
    if any(cell.metadata.papermill.exception for cell in done.cells):  # papermill lets this pass
        return f"failed in {_cell(len(started), started[-1])}: It called sys.exit()."
    return ""


def _kernel_manager(log: IO[bytes]) -> type:
    """A kernel manager for papermill, which differs from Jupyter's in two ways.

    It sends the kernel's own output to `log`, since Ctrl-C would leave pages of it on a terminal.

    It also avoids two steps at which jupyter_client can wait for ever after the last cell. One is
    to end the heartbeat thread, so we start none: a local kernel's death is noticed without it. The
    other is to destroy its ZeroMQ context, so we give it a shared one, which it leaves alone.
    """
    from jupyter_client.asynchronous import AsyncKernelClient
    from jupyter_client.manager import AsyncKernelManager
    from zmq.asyncio import Context

    class Client(AsyncKernelClient):
        def start_channels(self, *_: Any, **keywords: Any) -> None:
            super().start_channels(**keywords, hb=False)

    class Manager(AsyncKernelManager):
        def __init__(self, **keywords: Any) -> None:
            super().__init__(context=Context.instance(), client_factory=Client, **keywords)

        def client(self, **keywords: Any) -> AsyncKernelClient:  # type: ignore[override]
            return super().client(context=self.context, **keywords)

        async def start_kernel(self, **keywords: Any) -> None:  # type: ignore[override]
            await super().start_kernel(stdout=log, stderr=log, **keywords)

    return Manager


def _for_papermill(name: str, value: Any) -> Any:
    """papermill turns all but plain values, lists and dictionaries into text."""
    if isinstance(value, list | tuple):
        return [_for_papermill(name, item) for item in value]
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: _for_papermill(name, item) for key, item in value.items()}
    require(
        isinstance(value, str | int | float | None),
        f"The parameter {name} has a value that papermill cannot pass on. "
        "Set it only in the notebook's parameters cell.",
    )
    return value


def _cell(count: int, source: str) -> str:
    first = source.strip().partition("\n")[0]
    return f"cell [{count}] ({first if len(first) <= 50 else first[:47] + '...'})"


def _unformatted(path: Path) -> str:
    """papermill reads a path as a format string."""
    return str(path).replace("{", "{{").replace("}", "}}")


@contextmanager
def own_kernel() -> Iterator[None]:
    """Make "python3" mean this Python, even if the user has another kernel of that name."""
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": command, "display_name": "Python 3 (gravlab)", "language": "python"}
    with tempfile.TemporaryDirectory() as folder:
        kernel = Path(folder, "kernels", "python3")
        kernel.mkdir(parents=True)
        (kernel / "kernel.json").write_text(json.dumps(spec))
        path = os.pathsep.join(filter(None, [folder, os.environ.get("JUPYTER_PATH")]))
        with _environment(JUPYTER_PATH=path):
            yield


@contextmanager
def _environment(**values: str) -> Iterator[None]:
    before = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            del os.environ[name]
        os.environ.update(before)
