"""Random numbers that are cheap enough to draw inside compiled loops.

Handing a NumPy generator to compiled code costs more than a whole GSA step. So a kernel takes
one seed from the run's generator and computes its k-th random word directly (SplitMix64). Weights
need no more than 16 bits, so each word of 64 gives four of them.
"""

import numpy as np
from numpy.typing import NDArray

from gravlab.compiled import kernel

Shorts = NDArray[np.uint16]
Words = NDArray[np.uint64]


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
def as_seed(bits: np.uint64) -> int:
    """A random word as a seed, as `Run.seed` makes one."""
    return np.int64(bits >> np.uint64(1))  # type: ignore[return-value]


@kernel
def seed_after(seed: int, count: int) -> int:
    """A further seed, from beyond the first `count` words of this one's stream."""
    return np.int64(word(seed, count + 1))  # type: ignore[return-value]


@kernel
def unit(short: np.uint16) -> float:
    """A 16-bit number as one of 65,536 evenly spaced values in (0, 1), with mean 1/2."""
    return (np.int32(short) + 0.5) * 2.0**-16  # type: ignore[return-value]


@kernel
def blank_table(rows: int, columns: int) -> tuple[Shorts, Words]:
    """A table for 16-bit numbers, and the source through which `draw` fills it."""
    words = np.empty(rows * columns // 4 + 1, np.uint64)
    return words.view(np.uint16)[: rows * columns].reshape(rows, columns), words


@kernel
def draw(words: Words, seed: int, block: int) -> None:
    """Fill `words` with the stream's `block`-th stretch."""
    start = block * len(words)
    for k in range(len(words)):
        words[k] = word(seed, start + k)


@kernel
def random_table(seed: int, rows: int, columns: int) -> Shorts:
    """A table of random 16-bit numbers."""
    table, words = blank_table(rows, columns)
    draw(words, seed, 0)
    return table
