"""Work that waits for the notebook's cells, so that it neither slows nor disturbs them."""

import threading
from collections.abc import Callable

from IPython import get_ipython

PAUSE = 0.5  # seconds. Under Run All, the next cell starts far sooner than this.


def between_cells(job: Callable[[], None]) -> None:
    """Call `job` in the thread that runs the cells: at once from there, or else when it is free.

    With ipykernel 7.0 to 7.3, some front ends have a widget's messages handled in another thread.
    A figure drawn there can spoil one that a cell is drawing, since pyplot is shared.
    """
    loop = getattr(getattr(get_ipython(), "kernel", None), "io_loop", None)
    if loop is None or threading.current_thread() is threading.main_thread():
        job()
    else:
        loop.add_callback(job)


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
