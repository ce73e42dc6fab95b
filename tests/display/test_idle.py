"""Work that waits for the end of Run All."""

import threading
from types import SimpleNamespace

import pytest
from IPython.core.events import EventManager, available_events
from jupyter_client.manager import start_new_kernel

from gravlab.cli.notebooks import own_kernel
from gravlab.display.controls import idle


def test_a_job_waits_while_cells_follow_each_other_and_then_runs_once(monkeypatch):
    events = EventManager(None, available_events)
    monkeypatch.setattr(idle, "get_ipython", lambda: SimpleNamespace(events=events))
    done = threading.Event()
    idle.when_idle(done.set)

    events.trigger("post_run_cell", None)
    events.trigger("pre_run_cell", None)
    assert not done.wait(2 * idle.PAUSE)

    events.trigger("post_run_cell", None)
    assert done.wait(60)
    assert not any(events.callbacks.values())


def test_outside_a_notebook_it_runs_at_once(monkeypatch):
    monkeypatch.setattr(idle, "get_ipython", lambda: None)
    done = threading.Event()
    idle.when_idle(done.set)
    assert done.is_set()


# As ipykernel 7.0 to 7.3 do, another thread delivers a move and a click while a cell runs.
INTERRUPTED_CELL = """
import threading
from gravlab.display.controls.panel import Panel

threads = []
note = lambda *_: threads.append(threading.current_thread())
panel = Panel(note, {"Save": note})

def deliver():
    panel.set_state({"changes": {"g0": 1}})
    panel._handle_custom_msg({"button": "Save"}, [])

other = threading.Thread(target=deliver)
other.start()
other.join()
assert threads == []
"""


@pytest.mark.slow
def test_a_controls_work_never_runs_beside_a_cell():
    with own_kernel():
        manager, client = start_new_kernel(300, "python3")
    try:
        for cell in (INTERRUPTED_CELL, "assert threads == [threading.main_thread()] * 2"):
            assert client.execute_interactive(cell, timeout=300)["content"]["status"] == "ok"
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
