"""Work that can wait until the notebook's cells have run, so that it does not slow them down."""

import threading
from collections.abc import Callable

from IPython import get_ipython

PAUSE = 0.5  # seconds. Under Run All, the next cell starts far sooner than this.


def when_idle(job: Callable[[], None]) -> None:
    """Call `job` once, in a thread, when a cell has ended and no other has followed it.

    Outside a notebook it is called at once.
    """
    shell = get_ipython()
    if shell is None:
        job()
        return
    timer: threading.Timer | None = None

    def cell_begins(_: object) -> None:
        if timer:
            timer.cancel()

    def cell_ends(_: object) -> None:
        nonlocal timer
        timer = threading.Timer(PAUSE, begin)
        timer.daemon = True
        timer.start()

    def begin() -> None:
        shell.events.unregister("post_run_cell", cell_ends)
        shell.events.unregister("pre_run_cell", cell_begins)
        job()

    shell.events.register("pre_run_cell", cell_begins)
    shell.events.register("post_run_cell", cell_ends)
