"""A checksum of what any object holds, which is the same in every process that builds it alike."""

import copyreg
import hashlib
import random
from collections.abc import Iterator, Mapping, MappingView
from contextlib import suppress
from functools import cached_property
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from gravlab.driver.packing import is_library

LARGEST_CHOSEN_SEED = 2**64  # a larger one came from the operating system


def checksum(thing: Any) -> str:
    try:
        return _digest(thing, {}).hex()[:16]
    except RecursionError:
        return type(thing).__name__


def _digest(thing: Any, known: dict[int, tuple[Any, bytes]]) -> bytes:
    """known: the objects met so far. Holding them keeps their ids unique."""
    if thing is None or isinstance(thing, int | float | complex | str):
        return hashlib.sha256(ascii(thing).encode()).digest()
    if isinstance(thing, bytes):
        return hashlib.sha256(thing).digest()
    if id(thing) not in known:
        known[id(thing)] = thing, b"itself"  # in case it holds itself
        parts = [_digest(part, known) for part in _parts(thing)]
        if isinstance(thing, set | frozenset):
            parts.sort()
        known[id(thing)] = thing, hashlib.sha256(b"".join(parts)).digest()
    return known[id(thing)][1]


def _parts(thing: Any) -> list[Any]:
    if type(thing) in (list, tuple) or isinstance(thing, set | frozenset | MappingView):
        return list(thing)
    if type(thing) in (dict, MappingProxyType):
        return list(thing.items())
    if type(thing) is np.ndarray and not thing.dtype.hasobject:
        return [str(thing.dtype), thing.shape, thing.tobytes()]
    if sparse.issparse(thing):  # its attributes change as it is used
        entries = thing.tocoo(copy=True)
        entries.sum_duplicates()
        return [entries.shape, entries.coords, entries.data]
    if isinstance(thing, pd.DataFrame):  # its layout in memory depends on how it was built
        return [(name, column) for name, column in thing.items()]
    if isinstance(thing, pd.Series | pd.Index):
        return [thing.name, thing.to_numpy(), getattr(thing, "index", None)]
    if isinstance(thing, type | ModuleType):
        return [thing.__name__, _settings_in(thing)]
    if isinstance(thing, FunctionType):
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, _captured(thing)]
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_names, thing.co_consts]
    if callable(thing) and hasattr(thing, "__wrapped__"):  # cached, or compiled by numba
        return [thing.__wrapped__]
    if isinstance(thing, np.random.Generator | np.random.RandomState | random.Random):
        return [type(thing), _chosen_seed(thing)]
    return _as_pickled(thing)


def _settings_in(thing: type | ModuleType) -> dict[str, Any]:
    """The data that a class or a module of the user's holds."""
    module = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
    if is_library(module) or module.startswith("gravlab"):
        return {}
    return {
        name: value
        for name, value in vars(thing).items()
        if not (name.startswith("_") or callable(value) or isinstance(value, ModuleType))
    }


def _captured(function: FunctionType) -> list[Any]:
    values = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not assigned yet
            values.append(cell.cell_contents)
    return values


def _chosen_seed(generator: Any) -> Any:
    """A source of noise may start anywhere, unless it shows a seed that a person gave it."""
    with suppress(AttributeError, TypeError):
        seeds = generator.bit_generator.seed_seq
        if seeds.entropy < LARGEST_CHOSEN_SEED:
            return int(seeds.entropy), seeds.spawn_key
    return None


def _as_pickled(thing: Any) -> list[Any]:
    try:
        registered = copyreg.dispatch_table.get(type(thing))
        recipe = registered(thing) if registered else thing.__reduce_ex__(4)
    except Exception:  # a lock or a connection stands for its type, and a file has a name
        return [type(thing), getattr(thing, "name", None) if hasattr(thing, "read") else None]
    if isinstance(recipe, str):
        return [recipe]
    parts = [list(part) if isinstance(part, Iterator) else part for part in recipe]
    if len(parts) > 2 and isinstance(parts[2], Mapping):  # its attributes, but no cached ones
        state = parts[2].items()
        parts[2] = {key: value for key, value in state if not _is_cached(type(thing), key)} or None
    return parts


def _is_cached(kind: type, name: object) -> bool:
    return isinstance(getattr(kind, str(name), None), cached_property)
