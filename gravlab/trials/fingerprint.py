"""A digest of what an object does: its code, and all the code and data that this reaches."""

import dis
import hashlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from numba.extending import is_jitted
from scipy.optimize import LinearConstraint, NonlinearConstraint

from gravlab.driver.packing import is_library, location
from gravlab.trials.source import definition

_DEPENDENCIES = ("numpy", "scipy", "numba", "cmaes", "minionpy", "ioh")
_ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD")
_BY_TEXT = ("eval", "exec", "globals", "__import__", "import_module")


class Opaque(Exception):
    """An object whose state cannot be read, so that a change to it would go unseen."""


@dataclass(frozen=True)
class Fingerprint:
    digest: str
    portable: bool  # it holds no user's code, whose bytecode differs between Python versions


@dataclass(frozen=True)
class StandIn:
    """Takes the place of a function or class of gravlab's, with the parts that it is to have."""

    name: str
    parts: Callable[[], Iterable[Any]]


def fingerprint(*things: Any, stand_in: Callable[[Any], Any] = lambda thing: thing) -> Fingerprint:
    """stand_in: for each object that is met, that object or a `StandIn`."""
    walk = _Walk(stand_in)
    digest = hashlib.sha256()
    try:
        for token in walk.tokens(things):
            data = token if isinstance(token, bytes) else token.encode(errors="surrogatepass")
            digest.update(b"%d:%b" % (len(data), data))
    except Exception as error:  # objects refuse to give their state with errors of every kind
        raise Opaque(str(error)) from error
    return Fingerprint(digest.hexdigest()[:32], walk.portable)


class _Walk:
    def __init__(self, stand_in: Callable[[Any], Any]) -> None:
        self.portable = True
        self._stand_in = stand_in
        self._seen: dict[int | str, tuple[int, Any]] = {}  # holding each object keeps its id unique

    def tokens(self, thing: Any) -> Iterator[str | bytes]:
        if thing is None or isinstance(thing, bool | str | bytes | complex):
            yield repr(thing)
        elif isinstance(thing, Integral):
            yield str(thing)
        elif isinstance(thing, float):
            yield thing.hex()
        elif isinstance(thing, np.ndarray | np.generic) and not thing.dtype.hasobject:
            yield f"{thing.dtype}{thing.shape}"
            yield thing.tobytes()
        else:
            parts = list(self._parts(thing))
            yield f"[{len(parts)}"
            for part in parts:
                yield from self.tokens(part)

    def _parts(self, thing: Any) -> Iterable[Any]:
        if type(thing) in (tuple, list):
            return thing
        if type(thing) is dict:
            return thing.items()
        if isinstance(thing, set | frozenset):
            return sorted(fingerprint(item, stand_in=self._stand_in).digest for item in thing)
        if isinstance(thing, NonlinearConstraint):
            return "nonlinear", thing.fun, thing.lb, thing.ub
        if isinstance(thing, LinearConstraint):
            return "linear", thing.A, thing.lb, thing.ub
        if isinstance(thing, partial):
            return thing.func, thing.args, thing.keywords
        if isinstance(thing, MethodType):
            return thing.__self__, thing.__func__
        if isinstance(thing, ModuleType) and not _is_users(thing):
            return thing.__name__, self._installation(thing.__name__)
        thing = self._stand_in(thing)
        identity = _identity(thing)
        if identity in self._seen:
            return "again", self._seen[identity][0]
        self._seen[identity] = len(self._seen), thing
        if isinstance(thing, StandIn):
            return thing.parts()
        if isinstance(thing, ModuleType):  # handed around whole, so any part may be used
            self.portable = False
            return [item for item in vars(thing).items() if not item[0].startswith("__")]
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if isinstance(thing, type):
            return self._class(thing)
        if isinstance(thing, CodeType):
            return _instructions(thing)
        if isinstance(thing, property):
            return thing.fget, thing.fset
        for wrapped in ("__wrapped__", "func"):  # numba's functions, and functools' caches
            if type(thing).__module__.startswith(("numba", "functools", "builtins")) and (
                inner := getattr(thing, wrapped, None)
            ):
                return (inner,)
        if _is_ours(type(thing)) and hasattr(thing, "__dict__"):
            return type(thing), vars(thing)
        if isinstance(thing, np.ufunc):
            if thing.__name__.endswith("(vectorized)"):
                raise Opaque("np.frompyfunc hides its function")
            return (thing.__name__,)
        state = thing.__reduce_ex__(4)
        if isinstance(state, str):
            return getattr(thing, "__module__", ""), state
        return [list(part) if isinstance(part, Iterator) else part for part in state]

    def _function(self, function: FunctionType) -> Iterable[Any]:
        code, scope = function.__code__, function.__globals__
        cells = [_content(cell) for cell in function.__closure__ or ()]
        if _is_ours(function):
            found = definition(function.__module__, code.co_name, code.co_firstlineno)
            return found.text, cells, _reached(scope, found.names, found.attributes)
        module = function.__module__
        borrowed = _is_library(scope.get("__name__"))
        if borrowed and _is_library(module) and "<" not in code.co_qualname:
            return module, function.__qualname__, self._installation(module)
        self.portable = False
        names = sorted(_names(code))
        reached = {} if borrowed else _reached(scope, names, names) | dict(_indirect(code, scope))
        return code, function.__defaults__, function.__kwdefaults__, cells, reached, vars(function)

    def _class(self, cls: type) -> Iterable[Any]:
        if _is_ours(cls):
            found = definition(cls.__module__, cls.__name__, None)
            scope = vars(sys.modules[cls.__module__])
            return found.text, _reached(scope, found.names, found.attributes)
        if _is_library(cls.__module__):
            return cls.__qualname__, self._installation(cls.__module__)
        self.portable = False
        members = {
            name: member
            for name, member in vars(cls).items()
            if (isinstance(member, FunctionType) or not name.startswith(("__", "_abc_")))
            and not type(member).__name__.endswith("_descriptor")
            and not name.startswith("__annotate")  # from Python 3.14, annotations are a function
        }
        return cls.__bases__, members

    def _installation(self, module: str) -> int | None:
        installed = _installation(module)
        self.portable &= installed is None
        return installed


def _identity(thing: Any) -> int | str:
    """gravlab's functions and classes go by name, since a `StandIn` may mention them too."""
    if isinstance(thing, StandIn):
        return thing.name
    plain = isinstance(thing, FunctionType | type)
    wrapped = is_jitted(thing) or hasattr(type(thing), "cache_info")
    if not (plain or wrapped) or not _is_ours(thing) or "<" in thing.__qualname__:
        return id(thing)
    name = f"{thing.__module__}.{thing.__qualname__}"
    return name if plain else f"{name} (wrapped)"


def _reached(scope: Mapping[str, Any], names: Iterable[str], attributes: Iterable[str]) -> Any:
    """The globals that some code mentions, and what it may take from modules that can change."""
    reached: dict[str, Any] = {}
    pending = [(name, scope[name]) for name in names if name in scope]
    visited = set()
    while pending:
        name, value = pending.pop()
        if not isinstance(value, ModuleType):
            reached[name] = value
        elif not _is_library(value.__name__) and value not in visited:
            visited.add(value)
            pending += [(f"{name}.{a}", vars(value)[a]) for a in attributes if a in vars(value)]
    return reached


def _indirect(code: CodeType, scope: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """What a user's code reaches without naming it: whole modules, and imports of its own."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for k, step in enumerate(steps):
        name = step.argval
        if isinstance(name, CodeType):
            yield from _indirect(name, scope)
        elif step.opname == "IMPORT_NAME":
            if steps[k - 2].argval or not _is_library(name):  # the level of a relative import
                raise Opaque(f"{code.co_name} imports {name} only when it runs")
            yield f"import {name}", _installation(name)
        elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            value = scope.get(name)
            for after in steps[k + 1 :]:
                if not isinstance(value, ModuleType) or after.opname not in _ATTRIBUTE:
                    break
                name = after.argval
                value = vars(value).get(after.argval)
            if name in _BY_TEXT:
                raise Opaque(f"{code.co_name} uses {name}")
            if isinstance(value, ModuleType) and _is_users(value):
                yield f"all of {value.__name__}", value


def _instructions(code: CodeType) -> Iterator[Any]:
    """Bytecode with constants by value, so that a docstring or a moved line changes nothing."""
    yield sys.version_info[:2], code.co_varnames, code.co_argcount, code.co_exceptiontable
    for step in dis.get_instructions(code):
        yield step.opname, step.argval if step.opcode in dis.hasconst else step.argrepr or step.arg


def _names(code: CodeType) -> set[str]:
    inner = (_names(const) for const in code.co_consts if isinstance(const, CodeType))
    return set(code.co_names).union(*inner)


def _content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # not assigned yet
        return None


def _is_ours(thing: Any) -> bool:
    return str(thing.__module__).partition(".")[0] == "gravlab"


def _is_users(module: ModuleType) -> bool:
    return module.__name__.partition(".")[0] != "gravlab" and not _is_library(module.__name__)


def _is_library(module: str | None) -> bool:
    return str(module).partition(".")[0] in _DEPENDENCIES or is_library(module)


def _installation(module: str) -> int | None:
    """When a package was installed. It may hold the user's objective, so an upgrade counts."""
    top = module.partition(".")[0]
    if top in _DEPENDENCIES or top in sys.stdlib_module_names or not _is_library(top):
        return None
    return os.stat(location(top)).st_mtime_ns
