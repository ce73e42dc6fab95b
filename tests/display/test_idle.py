"""Work that waits for the end of Run All."""

import threading
from types import SimpleNamespace

from IPython.core.events import EventManager, available_events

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
