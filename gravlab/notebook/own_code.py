"""A person's problem or method, from a notebook's cell or from the file that a parameter names."""

import runpy
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gravlab.checks import require, unknown
from gravlab.display.mistakes import briefly
from gravlab.methods import METHODS
from gravlab.problems import Problem

EXAMPLES = {"antenna": Path(__file__).with_name("antenna_example.py")}


@dataclass(frozen=True)
class OwnProblem:
    """names: of the variables. draw: makes a figure of a point, if the problem has one."""

    problem: Problem
    names: list[str]
    integrality: Any
    draw: Callable[..., Any] | None


def own_problem(file: str, cell: Mapping[str, Any], version: Any = None) -> OwnProblem:
    """What the file or example of that name defines. Without one, what the cell has defined."""
    with briefly():
        require(
            isinstance(file, str),
            "problem is the parameter that names a file. Call your Problem `mine`.",
        )
        defined = _run("problem", EXAMPLES.get(file, file)) if file else cell
        problem: Any = defined.get("mine")
        require(
            isinstance(problem, Problem),
            f"{file or 'The cell with your problem'} must set mine = Problem(name, cost, bounds).",
        )
        variables = defined.get("variables")
        require(
            variables is None or isinstance(variables, Collection),
            f"variables must hold the names of the variables, not {variables!r}.",
        )
        numbered = [f"x[{i}]" for i in range(problem.dim)]
        names = numbered if variables is None else list(map(str, variables))
        require(
            len(names) == problem.dim,
            f"variables has {len(names)} names, but {problem.name} has {problem.dim} variables.",
        )
        if version is not None:
            problem = replace(problem, version=version)
        return OwnProblem(problem, names, defined.get("integrality"), defined.get("draw_point"))


def own_method(text: str, cell: Mapping[str, Any]) -> Any:
    """The method that FILE:FUNCTION or a name stands for. Without one, the cell's `mine`."""
    with briefly():
        if not text:
            require(
                cell.get("mine") is not None,
                "The cell with your variant must end by naming it, as in mine = my_function.",
            )
            return cell["mine"]
        if text in METHODS:
            return text
        file, colon, function = text.rpartition(":")
        require(bool(colon), f'method must be FILE:FUNCTION, as in "mine.py:better", not {text!r}.')
        found = {key: value for key, value in _run("method", file).items() if callable(value)}
        if function not in found:
            raise unknown(f"function in {Path(file).name}:", function, found)
        return found[function]


def _run(parameter: str, file: str | Path) -> dict[str, Any]:
    path = Path(file).expanduser()
    require(path.is_file(), f"{parameter} names the file {path}, which is not in {Path.cwd()}.")
    if path not in EXAMPLES.values():
        sys.path.insert(0, str(path.resolve().parent))  # for the files that it imports
    return runpy.run_path(str(path))
