"""Trials on a real Dask scheduler and worker processes, which these tests start on loopback."""

import json
import os
import socket
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import numpy as np
import pandas as pd
import pytest

from gravlab import Problem, Variant, problem, run_trials
from gravlab.trials import dispatch
from gravlab.trials import on_dask as cluster

pytestmark = pytest.mark.slow

pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
TIMES = ["seconds", "cpu_seconds"]


def until(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return found


@contextmanager
def dask(folder, *arguments):
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
    command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
    with (folder / "dask.log").open("a") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, env=environment, cwd=folder)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@contextmanager
def scheduler(folder):
    file = folder / "scheduler.json"
    with dask(folder, "scheduler", "--port", "0", "--scheduler-file", str(file)) as process:
        until(lambda: file.exists() and file.read_text().strip().endswith("}"), "the scheduler")
        yield json.loads(file.read_text())["address"], process


def worker(folder, address, threads=1):
    return dask(folder, "worker", address, "--no-nanny", "--nthreads", str(threads))


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with scheduler(tmp_path_factory.mktemp("dask")) as (address, _):
        yield address


def stored(path):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("SELECT count(*) FROM trials").fetchone()[0]


@pytest.mark.filterwarnings("ignore:The Dask scheduler")
def test_a_worker_killed_halfway_changes_no_result(address, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "QUEUED", 4)  # so that trials are sent in several rounds
    monkeypatch.setattr(dispatch, "BATCH_SECONDS", 1e-9)  # and one by one
    marks, go, home = tmp_path / "marks", tmp_path / "go", os.getpid()
    marks.mkdir()

    def held(run):
        """On a worker, each trial after its eighth waits, so that the kill finds it at work."""
        if os.getpid() != home:
            (marks / f"{os.getpid()}-{time.monotonic_ns()}").touch()
            while len(list(marks.glob(f"{os.getpid()}-*"))) > 8 and not go.exists():
                time.sleep(0.02)
        for _ in run.iterations():
            yield run.box.sample(run.rng, 10)

    def waiting(process):
        return len(list(marks.glob(f"{process.pid}-*"))) > 8

    study = (
        ["gsa", Variant("held", held, version=1)],
        [problem("sphere", 3), problem("ackley", 3)],
        16,
    )
    settings = {"max_evals": 300, "population": 10, "details": ("x", "curve", "hits")}
    serial = run_trials(*study, jobs=1, store=None, **settings)
    store = tmp_path / "trials.sqlite"
    with (
        ThreadPoolExecutor(1) as pool,
        worker(tmp_path, address) as victim,
        worker(tmp_path, address) as survivor,
    ):
        running = pool.submit(run_trials, *study, scheduler=address, store=store, **settings)
        until(lambda: running.done() or (waiting(victim) and waiting(survivor)), "both workers")
        assert not running.done(), running.result()
        until(lambda: stored(store) >= 16, "the first trials to be stored")
        assert stored(store) < len(serial)
        victim.kill()
        victim.wait()
        go.touch()
        remote = running.result(timeout=120)

        class Down(OSError):
            def __init__(self, what, code):
                super().__init__(f"the {what} is down")

        def broken(x):
            raise Down("simulator", 7)

        def on_the_cluster(f):
            mine = Problem("mine", f, [(0, 1)])
            return run_trials("gsa", mine, 3, max_evals=9, scheduler=address, store=None)

        noise = np.random.default_rng(0)
        assert on_the_cluster(lambda x: noise.normal()).fun.nunique() == 3
        with pytest.raises(Down, match="^the simulator is down$"):
            on_the_cluster(broken)

    pd.testing.assert_frame_equal(
        remote.drop(columns=TIMES), serial.drop(columns=TIMES), check_exact=True
    )
    assert stored(store) == len(serial)
    assert len(list(marks.iterdir())) > 32  # the victim's unfinished trial ran twice


def test_a_worker_with_threads_runs_one_trial_at_a_time(address, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "LOOK_SECONDS", 0.05)
    busy = tmp_path / "busy"

    def exclusive(x):
        busy.touch(exist_ok=False)
        time.sleep(0.02)
        busy.unlink()
        return x[:, 0]

    mine = Problem("mine", exclusive, [(0, 1)], batch=True)
    with worker(tmp_path, address, threads=3), pytest.warns(UserWarning) as said:
        runs = run_trials("random", mine, 9, max_iter=2, scheduler=address, recheck=False)
    assert len(runs) == 9
    assert any("--nthreads 1" in str(warning.message) for warning in said)


def test_a_scheduler_without_workers_says_so_and_then_gives_up(address, monkeypatch):
    monkeypatch.setattr(cluster, "LOOK_SECONDS", 0.05)
    monkeypatch.setattr(cluster, "WORKERLESS_SECONDS", 2)
    with (
        pytest.warns(UserWarning, match="no workers. Waiting"),
        pytest.raises(ConnectionError, match="no workers. Start some with `dask worker"),
    ):
        run_trials("gsa", "sphere", 2, scheduler=address, store=None)


@pytest.mark.filterwarnings("ignore:The Dask scheduler")
def test_a_scheduler_that_dies_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 3)
    with scheduler(tmp_path) as (address, process):
        monkeypatch.setattr(cluster._Census, "_say", lambda *_: process.kill())
        with pytest.raises(ConnectionError, match="is gone"):
            run_trials("gsa", "sphere", 2, scheduler=address, store=None)


@pytest.mark.parametrize("listening", [False, True], ids=["refusing", "silent"])
def test_an_unreachable_scheduler_is_a_clear_error(listening, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if listening:
            held.listen()
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"No Dask scheduler answers at {address}"):
            run_trials("gsa", "sphere", 2, scheduler=address, store=None)


def test_an_empty_address_is_refused():
    with pytest.raises(ValueError, match="scheduler is empty"):
        run_trials("gsa", "sphere", 2, scheduler=" ", store=None)


def test_without_dask_it_says_what_to_install(address, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[cluster\]"'):
        run_trials("gsa", "sphere", 2, scheduler=address, store=None)
