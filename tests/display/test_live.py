"""Live figures without a browser: a move is a change to the panel's state."""

import shlex
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest

from gravlab import Variant, problem, run_trials
from gravlab.display import Lab, Slider, plots
from gravlab.evidence import claims
from gravlab.trials import workers
from gravlab.trials.background import Work
from gravlab.trials.store import Store

PROBLEMS = [problem("sphere", 2), problem("sphere", 6)]


def methods(g0):
    return [Variant("GSA", "gsa", {"g0": g0}), "random"]


def until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Bench:
    def __init__(self, folder, monkeypatch, draw=None):
        self.drawn, self.shown = [], []
        monkeypatch.setattr("gravlab.display.controls.live.display", self.shown.append)
        parameters = {"out": folder, "jobs": 1, "seed": 3, "g0": 100.0, "budget": 100}
        self.lab = lab = Lab("99_test", parameters, trials=(4, 5))
        self.live = lab.live(
            lambda g0, budget: lab.study(methods(g0), PROBLEMS, max_evals=budget),
            g0=Slider("G₀", 1, 1000, log=True),
            budget=[100, 200, 100_000],
        )
        self.live.figure("boxes", draw or self.draw, claim=self.judge)

    def draw(self, runs, before):
        self.drawn.append((runs, before, threading.current_thread()))
        return plots.boxplots(runs, by="dim", before=before)

    def judge(self, runs, g0):
        return claims.holds(f"<G₀> is {g0:g}", True, "", trials=len(runs))

    def parts(self, figure=0):
        panel, status, pictures, words = self.shown[figure].widget.children
        return panel, status, pictures.children[0], words

    def wait(self, figure=0):
        panel, status, *_ = self.parts(figure)
        until(lambda: status.value == "All trials are in." or panel.message)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    return Bench(tmp_path, monkeypatch)


@pytest.mark.slow
def test_a_move_runs_the_protocol_for_the_changed_method_and_reset_goes_back(bench):
    bench.live.figure("again", lambda runs: plots.boxplots(runs))
    panel, status, image, words = bench.parts()
    other, _, other_image, _ = bench.parts(1)
    first, other_first = image.value, other_image.value
    panel.changes = {"g0": 5}
    bench.wait(), bench.wait(1)

    runs, before, thread = bench.drawn[-1]
    expected = run_trials(methods(5.0), PROBLEMS, 5, seed=3, jobs=1, store=None, max_evals=100)
    assert runs.fun.tolist() == expected.fun.tolist() and thread is not threading.main_thread()
    assert before.equals(bench.live.runs[bench.live.runs.method == "GSA"])
    assert image.value != first and other_image.value != other_first and other.changes == {"g0": 5}
    assert "&lt;G₀&gt; is 5" in words.value
    assert shlex.split(panel.code)[3:] == ["-p", "seed", "3", "-p", "g0", "5.0"]
    assert (
        bench.lab.run(bench.lab.study(methods(5.0), PROBLEMS, max_evals=100)).attrs["computed"] == 0
    )

    count = len(bench.drawn)
    panel.changes = {"g0": 100.0}
    assert (image.value, status.value, len(bench.drawn)) == (first, "", count)
    assert bench.live.latest is bench.live.runs


def test_a_further_move_cancels_the_work_and_keeps_its_finished_trials(bench, monkeypatch):
    panel, *_ = bench.parts()
    write, first_is_in, moved_on = Store.write, threading.Event(), threading.Event()

    def hold_the_first_trial(*arguments):
        write(*arguments)
        first_is_in.set()
        assert moved_on.wait(300)

    monkeypatch.setattr(Store, "write", hold_the_first_trial)
    panel.changes = {"budget": 2}
    slow = bench.live._work
    assert first_is_in.wait(300)
    panel.changes = {"budget": 1}
    moved_on.set()
    bench.wait()
    assert slow.finished.wait(300) and 0 < slow.done < slow.missing
    assert set(bench.drawn[-1][0].nfev) == {200}
    again = type(slow)(slow.session, slow.study, lambda series: 1.0)
    again.cancelled.set()
    again.run()
    assert again.missing == slow.missing - slow.done


def test_stop_keeps_the_picture_so_far_and_save_writes_it(tmp_path, monkeypatch):
    bench = Bench(tmp_path, monkeypatch)
    panel, status, _, words = bench.parts()
    write = Store.write

    def press_stop_after_a_trial(*arguments):
        write(*arguments)
        panel.press("Stop")
        said.append(status.value)

    said = []
    monkeypatch.setattr(Store, "write", press_stop_after_a_trial)
    assert panel.buttons == ["Save"]
    panel.changes = {"budget": 1}
    until(lambda: status.value.startswith("Stopped after") and panel.buttons == ["Save"])
    drawn = bench.live.latest.dropna(subset="fun")
    assert 0 < len(drawn) < 20 and set(drawn.nfev) == {200}
    assert said[0] == "Stopping…" and "no test case has runs of every method" in words.value

    panel.press("Save")
    (folder,) = (tmp_path / "saved").iterdir()
    assert str(folder) in panel.notice and (folder / "99_boxes.svg").exists()
    assert pd.read_csv(folder / "trials.csv").fun.tolist() == pytest.approx(drawn.fun.tolist())
    comment, command = (folder / "command.txt").read_text().splitlines()
    assert comment.startswith("# The picture has only some of the trials") and command == panel.code

    shutil.rmtree(folder)
    bench.live._move(bench.live._views[0], {})  # as a move under another figure does
    assert panel.notice == ""
    panel.press("Save")
    (folder,) = (tmp_path / "saved").iterdir()
    assert (folder / "command.txt").read_text().strip() == panel.code


def test_save_writes_what_the_figure_draws_with_its_curves(tmp_path, monkeypatch):
    def draw(runs):
        curves = [np.array([[1, 10, 5.0], [2, 20, 3.0]])] * len(runs)
        return plots.convergence(runs.assign(score=0.5, curve=curves))

    panel, *_ = Bench(tmp_path, monkeypatch, draw).parts()
    panel.press("Save")
    (folder,) = (tmp_path / "saved").iterdir()
    assert set(pd.read_csv(folder / "trials.csv").score) == {0.5}
    assert pd.read_csv(folder / "curves.csv").fun.tolist() == [5, 3] * 20


def test_running_a_figures_cell_again_ends_its_job_and_drops_its_view(bench, tmp_path, monkeypatch):
    panel, *_ = bench.parts()
    panel.changes = {"budget": 2}
    slow = bench.live._work
    Bench(tmp_path, monkeypatch)
    assert slow.cancelled.is_set() and bench.live._views == []


def test_every_series_gets_five_trials_before_any_gets_more(bench):
    study = bench.lab.study(methods(7.0), PROBLEMS, 9, max_evals=50)
    work = Work(bench.live.session, study, lambda series: 1000.0**series.problem.dim)
    tasks = [(series, trial) for series in work.series for trial in range(9)]
    estimates = []
    order = []
    for index, _ in work._compute(tasks):
        order.append(tasks[index][1])
        estimates.append(work.seconds_left())
    assert order[:4] == [0] * 4 and max(order[:20]) == 4
    assert set(estimates[:20]) == {None} and work.seconds_left() == 0


@pytest.mark.slow
def test_workers_end_when_their_kernel_is_killed():
    script = """
import os, time
from gravlab.trials.workers import on_this_machine
with on_this_machine(1, background=True) as workers:
    print(workers.submit(os.getpid).result(), flush=True)
time.sleep(300)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as kernel:
        worker = psutil.Process(int(kernel.stdout.readline()))
        kernel.kill()

    def ended():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(ended)


def test_a_value_that_a_slider_cannot_take_is_refused_by_name(tmp_path):
    lab = Lab("99_test", {"out": tmp_path, "radius": -1.0})
    with pytest.raises(ValueError, match="The parameter radius must be above 0"):
        lab.live(lambda radius: None, radius=Slider("reach", 0.1, 1.0, log=True))


def fragile(runs, g0):
    if g0 > 500:
        raise ValueError("too heavy")
    return plots.boxplots(runs)


def test_a_failure_is_shown_beside_the_controls(tmp_path, monkeypatch):
    bench = Bench(tmp_path, monkeypatch, fragile)
    panel, _, image, _ = bench.parts()
    first = image.value
    panel.changes = {"g0": 900}
    bench.wait()
    assert panel.message == "ValueError: too heavy" and image.value == first


def test_validation_fails_on_a_broken_slider(tmp_path, monkeypatch):
    monkeypatch.setenv("GRAVLAB_VALIDATE", "1")
    with pytest.raises(RuntimeError, match="fails at g0 = 1000.0: ValueError: too heavy"):
        Bench(tmp_path, monkeypatch, fragile)


def test_a_control_must_be_a_parameter_that_papermill_can_set(bench):
    with pytest.raises(ValueError, match="decay is no parameter of this notebook"):
        bench.lab.live(lambda decay: None, decay=Slider("β", 0, 40))


def test_figures_that_start_together_share_one_pool_of_workers(monkeypatch):
    made = []

    def slow_pool(count, **_):
        made.append(count)
        time.sleep(0.1)
        return SimpleNamespace(submit=lambda *_: None)

    monkeypatch.setattr(workers, "ProcessPoolExecutor", slow_pool)
    monkeypatch.setattr(workers, "_POOLS", {})
    with ThreadPoolExecutor(4) as threads, workers.on_this_machine(2, background=True) as pool:
        list(threads.map(pool.submit, [print] * 4))
    assert made == [2]
