"""The numba decorator for hot loops, and random numbers cheap enough to draw inside them.

Handing a NumPy generator to compiled code costs more than a whole GSA step. So a kernel takes
one seed from the run's generator and computes its k-th random word directly (SplitMix64).
"""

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


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use and cache on disk. Without fastmath, sums keep their order."""
    compiled = numba.njit(error_model="numpy")(function)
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


@kernel
def word(seed: int, k: int) -> np.uint64:
    """The k-th 64-bit word of the stream that starts at `seed`."""
    z = np.uint64(seed) + np.uint64(k + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def uniform(seed: int, k: int) -> float:
    """The k-th word as a number in [0, 1), with all 53 bits random."""
    return np.int64(word(seed, k) >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]


@kernel
def draw_shorts(words: NDArray[np.uint64], seed: int, block: int) -> None:
    """Fill `words` with the stream's `block`-th stretch: four 16-bit numbers to a word."""
    start = block * len(words)
    for k in range(len(words)):
        words[k] = word(seed, start + k)


@kernel
def unit(short: np.uint16) -> float:
    """A 16-bit number as one of 65,536 evenly spaced values in (0, 1), with mean 1/2."""
    return (np.int32(short) + 0.5) * 2.0**-16  # type: ignore[return-value]


@kernel
def shorts(seed: int, count: int) -> NDArray[np.uint16]:
    """At least `count` random 16-bit numbers, for weights that need no more resolution."""
    words = np.empty(count // 4 + 1, np.uint64)
    draw_shorts(words, seed, 0)
    return words.view(np.uint16)
