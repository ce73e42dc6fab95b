"""Whether a function can depend on anything but the point that it is given."""

import builtins
import dis
import re
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

_MATHEMATICS = ("numpy", "math", "random")
_REACHES_OUT = re.compile("eval|globals|open|load.*|.*from(txt|file)|memmap")


def may_read_state(fun: Any, args: tuple[Any, ...]) -> bool:
    """False only for a plain function that uses nothing but its point and mathematics."""
    if not isinstance(fun, FunctionType):
        return True
    if args or fun.__closure__ or fun.__defaults__ or fun.__kwdefaults__:
        return True
    for step in _steps(fun.__code__):
        if step.opname == "IMPORT_NAME" or _REACHES_OUT.fullmatch(str(step.argval)):
            return True
        if step.opname == "LOAD_GLOBAL" and not _is_fixed(step.argval, fun.__globals__):
            return True
    return False


def _is_fixed(name: str, scope: dict[str, Any]) -> bool:
    if name not in scope:  # the objective may yet define it
        return hasattr(builtins, name)
    return isinstance(scope[name], ModuleType) and scope[name].__name__ in _MATHEMATICS


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            yield from _steps(step.argval)
        else:
            yield step
