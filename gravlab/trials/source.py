"""gravlab's own code as text that changes only when its behavior can.

Comments, docstrings, annotations, input checks and all that is drawn for the player are left out.
The text is the same in every Python version, so shipped trials stay valid across them.
"""

import ast
import re
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parent.parent
# Read at import: a file that is edited later is not the code that this process runs.
_SOURCES = {path: path.read_bytes() for path in _PACKAGE.rglob("*.py")}
_NO_BEHAVIOR = ("annotation", "returns", "type_comment", "type_params", "ctx", "kind")
# The fields of Python 3.11's syntax tree. One that came later counts only where code uses it.
_FIELDS = re.compile(
    "arg|args|asname|attr|bases|body|cases|cause|cls|comparators|context_expr|conversion|"
    "decorator_list|defaults|elt|elts|exc|finalbody|format_spec|func|generators|guard|handlers|id|"
    "ifs|is_async|items|iter|key|keys|keywords|kw_defaults|kwarg|kwd_attrs|kwd_patterns|kwonlyargs|"
    "left|level|lower|module|msg|name|names|op|operand|ops|optional_vars|orelse|pattern|patterns|"
    "posonlyargs|rest|right|simple|slice|step|subject|target|targets|test|type|upper|value|values|"
    "vararg"
)


@dataclass(frozen=True)
class Definition:
    text: str
    names: tuple[str, ...]  # the variables that it mentions
    attributes: tuple[str, ...]


@cache
def definition(module: str, name: str, line: int | None) -> Definition:
    """The function that starts on `line` of a module, or else the class with that name."""
    nodes: list[ast.AST] = []
    for node in _definitions(module):
        first = min(part.lineno for part in [node, *getattr(node, "decorator_list", ())])
        if getattr(node, "name", "<lambda>") == name and line in (None, first):
            nodes.append(node)
    if not nodes:
        raise LookupError(f"{module} has no source for {name}")
    names: set[str] = set()
    attributes: set[str] = set()
    text = _text(nodes, names, attributes)
    return Definition(text, tuple(sorted(names)), tuple(sorted(attributes)))


@cache
def _definitions(module: str) -> list[Any]:
    source = _SOURCES.get(Path(sys.modules[module].__file__ or "").resolve(), b"")
    kinds = (ast.FunctionDef, ast.Lambda, ast.ClassDef)
    return [node for node in ast.walk(ast.parse(source)) if isinstance(node, kinds)]


def _text(node: Any, names: set[str], attributes: set[str]) -> str:
    if isinstance(node, list):
        return ",".join(_text(item, names, attributes) for item in node if _matters(item))
    if isinstance(node, ast.JoinedStr):  # only messages use these, and parsers differ on them
        return "message"
    if not isinstance(node, ast.AST):
        return repr(node)
    if isinstance(node, ast.Name):
        names.add(node.id)
    elif isinstance(node, ast.Attribute):
        attributes.add(node.attr)
    fields = (
        value
        for name, value in ast.iter_fields(node)
        if name not in _NO_BEHAVIOR and (value or _FIELDS.fullmatch(name))
    )
    return f"{type(node).__name__}({';'.join(_text(v, names, attributes) for v in fields)})"


def _matters(node: Any) -> bool:
    match node:
        case ast.Expr(ast.Constant()):  # a docstring
            return False
        case ast.Expr(ast.Call(ast.Name("require" | "_cache_on_disk"))):
            return False
        case ast.Expr(ast.Call(ast.Name(name) | ast.Attribute(attr=name))):
            return not name.startswith("show")
        case ast.If(ast.Attribute(attr="recording"), orelse=[]):
            return False
    return True
