"""A user's code as bytes for other processes, just as it stands in this one."""

import functools
import importlib.util
import io
import os
import platform
import random
import sys
import sysconfig
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

MAX_MODULE_BYTES = 10_000_000  # a copy is unpacked for every task

_LIBRARY_FOLDERS = (
    os.path.dirname(os.__file__),
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
)


class Pickler(cloudpickle.Pickler):
    """Notes the random generators that it meets, and copies the user's cached functions."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.generators: list[Any] = []

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, np.random.BitGenerator | np.random.RandomState | random.Random):
            self.generators.append(thing)
        # Pickle would send the first by name, and fail on the second's lock. Both start empty.
        if isinstance(thing, functools._lru_cache_wrapper) and _is_users(thing):
            return _cached_copy(), (thing.__wrapped__, thing.cache_parameters())
        if isinstance(thing, functools.cached_property):
            return functools.cached_property, (thing.func,), {"attrname": thing.attrname}
        return super().reducer_override(thing)


def _is_users(function: Any) -> bool:
    module = function.__module__
    return str(module).partition(".")[0] != "gravlab" and not is_library(module)


def _cached_copy() -> Any:
    """A nested function travels by value, so workers need not import gravlab."""

    def copy(function: Any, parameters: dict[str, Any]) -> Any:
        cached = functools.lru_cache(**parameters)(function)
        # A worker pickles the copy to see whether it changes. Pickle imports the module named
        # here, which would run the user's file again.
        cached.__module__ = "__main__"
        return cached

    return copy


def pack(thing: Any, pickler: type[Pickler] = Pickler, holds_users_code: bool = True) -> bytes:
    """Pickle `thing`, with copies of what it uses from the user's own modules.

    Sent by name, these would come from the worker's import, which misses an edit or a reload.
    For `remote.runner`, a pickle before it tells of this process and its global generators, and
    one after it lists the generators in it.
    """

    def dump() -> bytes:
        writer = pickler(buffer := io.BytesIO())
        writer.dump(_sender())
        writer.dump(thing)
        writer.dump(writer.generators.copy())
        return buffer.getvalue()

    by_name = dump()
    if not holds_users_code:
        return by_name
    try:
        with _by_value(_own_modules()):
            whole = dump()
    except Exception as error:
        cause = str(error)
    else:
        if len(whole) <= len(by_name) + MAX_MODULE_BYTES:
            return whole
        cause = f"it holds over {MAX_MODULE_BYTES / 1e6:g} MB"
    warnings.warn(
        f"A module of yours cannot be copied ({cause}), so worker processes import it from its "
        "file. Changes that are not in that file do not reach them.",
        stacklevel=2,
    )
    return by_name


def _sender() -> dict[str, Any]:
    state = np.random.get_state(legacy=False)  # noqa: NPY002
    with np.printoptions(threshold=sys.maxsize):
        numpy = repr(state)
    return {
        "process": (platform.node(), os.getpid()),
        "writes_bytecode": not sys.dont_write_bytecode,
        "numpy": zlib.crc32(numpy.encode()),
        "random": zlib.crc32(repr(random.getstate()).encode()),
    }


def own_module_names() -> list[str]:
    return [module.__name__ for module in _own_modules()]


def edits() -> tuple[object, ...]:
    """Changes with the present folder and the files of the user's modules, which workers keep."""
    own = own_module_names()
    times = []
    for name, module in sorted(sys.modules.copy().items()):
        if name.partition(".")[0] in own:
            with suppress(AttributeError, TypeError, OSError):  # it has no file
                times.append(os.stat(str(module.__file__)).st_mtime_ns)
    return os.getcwd(), *times


def is_library(module: str | None) -> bool:
    """Whether a module came with Python or was installed, and so is not edited in place."""
    top = str(module).partition(".")[0]
    if top == "__main__":
        return False
    file = location(top)
    if file.startswith(_LIBRARY_FOLDERS) or "site-packages" in file or "dist-packages" in file:
        return True
    return top in sys.stdlib_module_names and not file.endswith(".py")


def location(top: str) -> str:
    """A top-level module's file or folder, or "". It is not imported for this."""
    if module := sys.modules.get(top):
        file, folders = vars(module).get("__file__"), vars(module).get("__path__")
    elif top.isidentifier() and (spec := importlib.util.find_spec(top)):
        file, folders = spec.has_location and spec.origin, spec.submodule_search_locations
    else:
        return ""
    return str(file or next(iter(folders or ()), ""))


def _own_modules() -> list[ModuleType]:
    """The user's loaded modules, except packages with compiled parts, which cannot be copied."""
    loaded = {name: m for name, m in sys.modules.copy().items() if type(m) is ModuleType}
    tops = {name for name in loaded if "." not in name} - {"gravlab", "__main__", "__mp_main__"}
    own = {top for top in tops if location(top) and not is_library(top)}
    for name, module in loaded.items():
        top = name.partition(".")[0]
        if top in own and Path(vars(module).get("__file__") or "folder.py").suffix != ".py":
            own.remove(top)
    return [loaded[top] for top in own if loaded[top].__name__ == top]


@contextmanager
def _by_value(modules: list[ModuleType]) -> Iterator[None]:
    already = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in modules if module.__name__ not in already]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
