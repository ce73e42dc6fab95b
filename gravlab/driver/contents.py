"""A checksum of what any object holds, which is the same in every process that builds it alike."""

import copyreg
import hashlib
import random
import threading
from collections.abc import Iterator, Mapping, MappingView
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from gravlab.driver.packing import is_library

LARGEST_CHOSEN_SEED = 2**64  # a larger one came from the operating system
_LOCKS = type(threading.Lock()), type(threading.RLock())  # they hold nothing to compare


@dataclass
class _Walk:
    # The objects met so far, with their digests. Holding them keeps their ids unique.
    known: dict[int, tuple[Any, bytes]] = field(default_factory=dict)
    unread: set[str] = field(default_factory=set)


def checksum(thing: Any) -> str:
    return read(thing)[0]


def read(thing: Any) -> tuple[str, set[str]]:
    """The checksum, and the names of the types whose contents it could not cover."""
    walk = _Walk()
    try:
        return _digest(thing, walk).hex()[:16], walk.unread
    except RecursionError:
        return type(thing).__name__, {"deeply nested object"}


def _digest(thing: Any, walk: _Walk) -> bytes:
    # `isinstance` would ask the thing for its class, and some things then raise an error.
    if thing is None or issubclass(type(thing), int | float | complex | str):
        text = ascii(thing).encode()
        if attributes := _added_attributes(thing):
            text += _digest(attributes, walk)
        return hashlib.sha256(text).digest()
    if issubclass(type(thing), bytes):
        return hashlib.sha256(thing).digest()
    if id(thing) not in walk.known:
        walk.known[id(thing)] = thing, b"itself"  # in case it holds itself
        digests = [_digest(part, walk) for part in _parts_or_type(thing, walk)]
        if issubclass(type(thing), set | frozenset):
            digests.sort()
        walk.known[id(thing)] = thing, hashlib.sha256(b"".join(digests)).digest()
    return walk.known[id(thing)][1]


def _parts_or_type(thing: Any, walk: _Walk) -> list[Any]:
    """An object that will not show its parts stands for its type, and a file also has a name."""
    try:
        return _parts(thing)
    except RecursionError:
        raise
    except Exception:  # objects refuse with errors of every kind
        if hasattr(thing, "read"):
            return [type(thing), getattr(thing, "name", None)]
        if type(thing) not in _LOCKS:
            walk.unread.add(type(thing).__name__)
        return [type(thing), None]


def _parts(thing: Any) -> list[Any]:
    if type(thing) in (list, tuple) or isinstance(thing, set | frozenset | MappingView):
        return list(thing)
    if type(thing) in (dict, MappingProxyType, np.lib.npyio.NpzFile):
        return list(thing.items())
    if type(thing) in (np.ndarray, memoryview) and not np.asarray(thing).dtype.hasobject:
        return _of_array(np.asarray(thing))
    if isinstance(thing, np.ndarray):
        return [*_as_pickled(thing), _added_attributes(thing)]

    # This is slow to import, and the plain arguments above do not need it.
    from scipy.interpolate import UnivariateSpline

    if isinstance(thing, UnivariateSpline):  # it also keeps work arrays that were never filled
        return [type(thing), thing.get_knots(), thing.get_coeffs(), thing.ext]
    if isinstance(thing, SuperLU):  # a factorized matrix, which cannot be pickled
        return [thing.L, thing.U, thing.perm_r, thing.perm_c]
    if sparse.issparse(thing):  # its attributes change as it is used
        entries = thing.tocoo(copy=True)
        entries.sum_duplicates()
        return [entries.shape, entries.coords, entries.data]
    if isinstance(thing, pd.DataFrame):  # its layout in memory depends on how it was built
        return [*thing.items(), *thing.attrs.items()]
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


def _of_array(array: np.ndarray) -> list[Any]:
    """Records and long doubles have bytes of padding, which may hold anything."""
    values: Any
    if array.dtype.names:
        values = [array[name] for name in array.dtype.names]
    elif array.dtype.type in (np.longdouble, np.clongdouble):
        values = array.astype(complex)
    else:
        values = array.tobytes()
    return [str(array.dtype), array.shape, values]


def _added_attributes(thing: Any) -> dict[str, Any]:
    """What a subclass of a number or an array holds besides, such as a unit."""
    return {name: value for name, value in getattr(thing, "__dict__", {}).items() if name[0] != "_"}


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
    registered = copyreg.dispatch_table.get(type(thing))
    recipe = registered(thing) if registered else thing.__reduce_ex__(4)
    if isinstance(recipe, str):
        return [recipe]
    parts = [list(part) if isinstance(part, Iterator) else part for part in recipe]
    if len(parts) > 2 and isinstance(parts[2], Mapping):  # its attributes, but no cached ones
        state = parts[2].items()
        parts[2] = {key: value for key, value in state if not _is_cached(type(thing), key)} or None
    return parts


def _is_cached(kind: type, name: object) -> bool:
    return isinstance(getattr(kind, str(name), None), cached_property)
