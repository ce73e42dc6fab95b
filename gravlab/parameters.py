"""A notebook's parameters as papermill hands them over: converted or refused, never misread.

On its command line `false` and `[2,5]` arrive as strings, and `1e3` as a float.
"""

import ast
import json
import math
import re
from collections.abc import Mapping, MutableMapping, Sequence
from pathlib import Path
from typing import Any

from gravlab.checks import is_number, unknown

_INFINITY = re.compile(r"(math\.|np\.|numpy\.)?inf|float\('-?(?i:inf|infinity)'\)")


def assigned(source: str, otherwise: Any = None) -> dict[str, Any]:
    """The names that a cell sets, with their values where these are literals, or `otherwise`."""
    try:
        statements = ast.parse(source).body
    except SyntaxError:
        return {}
    return {
        target.id: _literal(statement.value, otherwise)
        for statement in statements
        if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value
        for target in (
            statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        )
        if isinstance(target, ast.Name)
    }


def cells_of(notebook: Path) -> list[tuple[list[str], str]]:
    """The tags and the text of each cell. There are none if the file is no notebook."""
    try:
        cells = json.loads(notebook.read_bytes())["cells"]
        return [(cell["metadata"].get("tags", []), "".join(cell["source"])) for cell in cells]
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return []


def saved_in(notebook: Path, tag: str = "parameters", otherwise: Any = None) -> dict[str, Any]:
    """The names and values in a notebook's parameters cell."""
    tagged = [source for tags, source in cells_of(notebook) if tag in tags]
    return assigned(tagged[0], otherwise) if tagged else {}


def cells_run(namespace: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """What the kernel's last parameters cell set, and what papermill's cell set after it."""
    defaults: dict[str, Any] = {}
    injected: dict[str, Any] = {}
    for source in namespace.get("In", ()):
        names = assigned(source)
        if source.startswith("# Parameters\n") and defaults:
            injected = names
        elif {"scale", "trials", "seed"} <= names.keys():
            defaults = names
            injected = {}
    return defaults, injected


def convert_injected(namespace: MutableMapping[str, Any]) -> None:
    """If papermill's cell ran after the parameters cell, check and convert what it set."""
    defaults, injected = cells_run(namespace)
    for name in injected:
        namespace[name] = converted(name, namespace[name], defaults)


def converted(name: str, value: Any, defaults: Mapping[str, Any]) -> Any:
    """`value` as the kind of thing that the parameter's default is."""
    if name not in defaults:
        raise unknown("parameter", name, defaults)
    return _like(name, value, None if name == "jobs" else defaults[name])  # jobs may be None


def _like(name: str, value: Any, default: Any) -> Any:
    if isinstance(default, str):
        if isinstance(value, str):
            return value
        kind = "text (papermill keeps digits as text after -r, but not after -p)"
    else:
        value = _parsed(value) if isinstance(value, str) else value
        if default is None:
            return _with_tuples(value)
        if isinstance(default, list | tuple):
            items = [] if value is None else _items(value)
            if items:
                return [_like(name, item, _typical(default)) for item in items]
            if not default:
                return []
            kind = "a list that is not empty"
        elif isinstance(default, bool):
            if isinstance(value, bool):
                return value
            kind = "True or False"
        elif isinstance(default, int):
            if is_number(value) and value == int(value):
                return int(value)
            kind = "a whole number"
        elif isinstance(default, float):
            if is_number(value) or (math.isinf(default) and value in (math.inf, -math.inf)):
                return float(value)
            kind = "a finite number"
        elif isinstance(value, type(default)):
            return value
        else:
            kind = f"a {type(default).__name__}"
    raise ValueError(f"The parameter {name} must be {kind}, not {value!r}.")


def _with_tuples(value: Any) -> Any:
    """papermill writes a tuple within a list as text, such as "(0, 1)"."""
    if isinstance(value, list):
        return [_with_tuples(item) for item in value]
    parsed = _literal(value, None) if isinstance(value, str) else None
    return parsed if isinstance(parsed, tuple) and str(parsed) == value else value


def _typical(items: Sequence[Any]) -> Any:
    """One value that stands for a list's kind: a float for [0, 0.5], None for a mixed list."""
    kinds = set(map(type, items))
    if kinds == {int, float}:
        return 0.0
    return items[0] if len(kinds) == 1 else None


def _parsed(text: str) -> Any:
    words = {"true": True, "false": False, "none": None, "null": None}
    return words.get(text.strip().lower(), _literal(text.strip(), text))


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):  # names without quotes, such as [gsa,pso]
        items = (item.strip().strip("'\"") for item in value.strip("[]() ").split(","))
        return [item for item in items if item]
    return list(value) if isinstance(value, list | tuple) else [value]


def _literal(source: str | ast.expr, otherwise: Any) -> Any:
    try:
        tree = ast.parse(source, mode="eval") if isinstance(source, str) else source
        return ast.literal_eval(_Infinities().visit(tree))
    except (ValueError, TypeError, SyntaxError):
        return otherwise


class _Infinities(ast.NodeTransformer):
    """Python has no literal for infinity, so this takes its usual spellings for one."""

    def visit(self, node: ast.AST) -> ast.AST:
        if found := _INFINITY.fullmatch(ast.unparse(node)):
            return ast.Constant(-math.inf if "-" in found[0] else math.inf)
        return self.generic_visit(node)
