"""Keep Python's collector of cyclic garbage from searching where there is none.

Libraries, figures and trials are many small objects that all stay in use. By default, Python
searches them again and again.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

NEW_OBJECTS = 50_000  # between two searches, where Python's default is 700 to 2,000


@contextmanager
def collector_paused() -> Iterator[None]:
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


@cache
def collect_seldom() -> None:
    """For the rest of this process, which should be a notebook's kernel that has just begun.

    What it has imported is never searched again, not even when the process ends.
    """
    gc.freeze()
    gc.set_threshold(NEW_OBJECTS)
