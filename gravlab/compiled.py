"""The numba decorator for hot loops, and the names of the arrays that they take."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted
from numpy.typing import NDArray

from gravlab.digests import digest, with_imports

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

# No kernel is handed to another as a value, so none needs the time to compile a C wrapper.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use and cache on disk. Without fastmath, sums keep their order."""
    compiled = numba.njit(**_OPTIONS)(function)
    _cache_on_disk(compiled)
    return compiled


def _cache_on_disk(compiled: Any) -> None:
    """Compiled code holds a copy of every kernel and constant that it uses, from whatever file.

    numba renews its cache only when the kernel's own file changes, and it names the cache after
    the function. So while it chooses that name, the function's carries a digest of all those files.
    """
    if not is_jitted(compiled):  # under NUMBA_DISABLE_JIT=1
        return
    function = compiled.py_func
    file = Path(function.__code__.co_filename)
    name = function.__qualname__
    function.__qualname__ = f"{name}_{digest(with_imports(file))}"
    with suppress(RuntimeError):  # with no folder to write to, each process compiles anew
        compiled.enable_caching()
    function.__qualname__ = name
