"""A run that is killed resumes to exactly the uninterrupted result."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from gravlab import Optimizer, minimize, problem
from gravlab.methods import resolve

pytestmark = pytest.mark.filterwarnings("error")

BOX = [(-5, 5)] * 2
SETTINGS = {"rng": 0, "population": 10, "max_evals": 200}


class Counted:
    def __init__(self):
        self.calls = 0

    def __call__(self, x):
        self.calls += 1
        return float(((x - 1) ** 2).sum())


@pytest.fixture
def log(tmp_path):
    return tmp_path / "résumé runs" / "run.log"


def run(path, method="gsa", bounds=BOX, **settings):
    """The result, and how many points had to be evaluated for it."""
    f = Counted()
    settings = SETTINGS | {"recheck": False} | settings  # which spares two calls
    return minimize(f, bounds, method, checkpoint=path, **settings), f.calls


def account(result):
    history = result.history
    arrays = (result.x, history.nfev, history.fun, history.improvements)
    return result.fun, result.nfev, result.nit, result.message, [a.tolist() for a in arrays]


def keep_batches(path, count):
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[: 1 + count]))


# Each run stops for good inside its 106th evaluation, and is killed there.
VICTIM = """
import sys, threading
from pathlib import Path
import gravlab

folder, settings = Path(sys.argv[1]), dict(rng=0, population=10, max_evals=200)

class Counted:
    calls = 0
    def __init__(self, name):
        self.name = name
    def __call__(self, x):
        self.calls += 1
        if self.calls == 106:
            (folder / f"{self.name}.halfway").touch()
            threading.Event().wait()
        return float(((x - 1) ** 2).sum())

def run(name):
    f, box, path = Counted(name), [(-5, 5)] * 2, folder / name
    if name == "ask-and-tell":
        optimizer = gravlab.Optimizer(box, "gsa", checkpoint=path, **settings)
        while True:
            optimizer.tell([f(x) for x in optimizer.ask()])
    elif name == "unseeded":
        gravlab.minimize(f, box, "gsa", checkpoint=path, **settings | {"rng": None})
    else:
        gravlab.minimize(f, box, name, checkpoint=path, **settings)

for name in sys.argv[2:]:
    threading.Thread(target=run, args=[name], daemon=True).start()
    while not (folder / f"{name}.halfway").exists():
        threading.Event().wait(0.01)
threading.Event().wait()
"""
KILLED = ["gsa", "async-gsa", "egfa", "wam", "de", "cma-es", "l-shade"]


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    """A folder with the checkpoints of a process that was killed with all its runs halfway."""
    folder = tmp_path_factory.mktemp("killed")
    names = [*(m for m in KILLED if resolve(m).installed), "ask-and-tell", "unseeded"]
    with subprocess.Popen([sys.executable, "-c", VICTIM, folder, *names]) as process:
        try:
            deadline = time.monotonic() + 240
            while not (folder / "unseeded.halfway").exists():
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.05)
        finally:
            process.kill()
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("method", KILLED)
def test_a_killed_run_resumes_and_repeats_at_most_one_batch(killed, method):
    if library := resolve(method).library:
        pytest.importorskip(library)
    resumed, calls = run(killed / method, method)
    assert account(resumed) == account(run(None, method)[0])
    assert 0 <= 105 + calls - resumed.nfev < 10


def test_a_killed_optimizer_resumes(killed):
    f = Counted()
    optimizer = Optimizer(BOX, "gsa", checkpoint=killed / "ask-and-tell", **SETTINGS)
    assert optimizer.result.nfev == 100
    while not optimizer.done:
        optimizer.tell([f(x) for x in optimizer.ask()])
    assert f.calls == 100 and account(optimizer.result) == account(run(None)[0])


def test_a_killed_run_without_a_seed_resumes_with_the_one_it_drew(killed, tmp_path):
    restarted = shutil.copy(killed / "unseeded", tmp_path / "from the start")
    keep_batches(restarted, 0)
    resumed, calls = run(killed / "unseeded", rng=None)
    whole, all_calls = run(restarted, rng=None)
    assert (calls, all_calls) == (100, 200) and account(resumed) == account(whole)


def test_a_finished_run_is_read_back_without_evaluating(log):
    first, _ = run(log)
    content = log.read_bytes()
    again, calls = run(log, record=True)
    assert calls == 0 and account(again) == account(first) and log.read_bytes() == content
    assert len(again.history.frames) == 20


@pytest.mark.parametrize("name", ["quartic-noise", "g6"])
def test_noise_and_constraints_replay(log, name):
    whole = minimize(problem(name), checkpoint=log, **SETTINGS)
    keep_batches(log, 7)
    assert account(minimize(problem(name), checkpoint=log, **SETTINGS)) == account(whole)


@pytest.mark.parametrize(
    "make", [np.random.SeedSequence, lambda s: np.random.Generator(np.random.Philox(s))]
)
def test_other_kinds_of_seed_resume(log, make):
    whole, _ = run(log, rng=make(5))
    keep_batches(log, 7)
    resumed, calls = run(log, rng=make(5))
    assert calls == 130 and account(resumed) == account(whole)


@pytest.mark.slow
def test_a_write_torn_at_any_byte_loses_only_its_own_batch(log, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)  # hundreds of them would wait on the disk
    small = {"population": 2, "max_evals": 4}
    whole, _ = run(log, **small)
    content = log.read_bytes()
    for length in range(len(content)):
        log.write_bytes(content[:length])
        resumed, calls = run(log, **small)
        assert account(resumed) == account(whole) and log.read_bytes() == content
        assert calls == 4 - 2 * max(0, content[:length].count(b"\n") - 1)


@pytest.mark.parametrize("debris", [b"\0" * 4096, b"12345678 not a batch\n"])
def test_debris_after_a_power_cut_is_replaced(log, debris):
    run(log)
    content = log.read_bytes()
    keep_batches(log, 19)
    log.write_bytes(log.read_bytes() + debris)
    assert run(log)[1] == 10 and log.read_bytes() == content


def refused(log, match, **settings):
    content = log.read_bytes()
    with pytest.raises(ValueError, match=match) as caught:
        run(log, **settings)
    assert str(log) in str(caught.value) and log.read_bytes() == content


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("method", {"method": "hgslf"}),
        ("bounds", {"bounds": [(-5, 5), (-5, 6)]}),
        ("rng", {"rng": 1}),
        (r"population \(10, now 12\)", {"population": 12}),
        ("max_evals", {"max_evals": 300}),
        ("max_iter", {"max_iter": 20}),
        ("target", {"target": 0}),
        ("stall", {"stall": (5, 0.1)}),
        ("rescale", {"rescale": False}),
        ("option g0", {"options": {"g0": 50}}),
        ("constraints", {"constraints": {"type": "ineq", "fun": np.sum}}),
        ("args", {"args": (2,)}),
    ],
)
def test_other_settings_are_refused_by_name(log, name, change):
    run(log)
    refused(log, f"other settings: {name}", **change)


def test_another_problem_is_refused(log):
    minimize(problem("sphere", 2), checkpoint=log, **SETTINGS)
    for other, name in [
        (problem("step", 2), "problem"),
        (problem("sphere", 2, shift=0.1), "shift"),
    ]:
        with pytest.raises(ValueError, match=f"other settings: {name}"):
            minimize(other, checkpoint=log, **SETTINGS)


def test_args_are_compared_but_not_stored(log):
    def f(x, text, data):
        return x.sum()

    minimize(f, BOX, args=("private", np.zeros(20_000)), checkpoint=log, **SETTINGS)
    assert b"private" not in log.read_bytes()
    with pytest.raises(ValueError, match="other settings: args"):
        minimize(f, BOX, args=("private", np.ones(20_000)), checkpoint=log, **SETTINGS)


def test_an_edited_constraint_is_caught_by_the_points(log):
    run(log, constraints={"type": "ineq", "fun": lambda x: x[0]})
    log.write_bytes(log.read_bytes()[:-5])
    refused(log, "logs other points", constraints={"type": "ineq", "fun": lambda x: x[1]})


@pytest.mark.parametrize("line", [1, 2, 20])
def test_a_damaged_line_is_named(log, line):
    run(log)
    lines = log.read_bytes().split(b"\n")
    lines[line - 1] = lines[line - 1].replace(b".", b".1", 1)
    log.write_bytes(b"\n".join(lines))
    refused(log, f"damaged in line {line}\\.")


@pytest.mark.parametrize("ending", [b"\r\n", b"\r"])
def test_converted_line_ends_count_as_damage(log, ending):
    run(log)
    log.write_bytes(log.read_bytes().replace(b"\n", ending))
    refused(log, "damaged in line 1")


@pytest.mark.parametrize(
    ("content", "match"),
    [
        (b"gravlab-checkpoint 2 anything\nat all\n", "newer gravlab"),
        (b"gravlab-checkpoint 10 on one line", "newer gravlab"),
        (b"x,y\n1,2\n", "not a gravlab checkpoint"),
        (b"my thesis", "not a gravlab checkpoint"),
        (b"\x80\x04\x95\xff", "not a gravlab checkpoint"),
    ],
)
def test_a_newer_or_foreign_file_is_named_and_kept(tmp_path, content, match):
    (tmp_path / "file").write_bytes(content)
    refused(tmp_path / "file", match)


def test_a_bad_path_or_setting_fails_before_any_work_and_leaves_no_file(tmp_path):
    for path in (tmp_path, "", True):
        with pytest.raises(ValueError, match="path of a file"):
            run(path)
    with pytest.raises(ValueError, match="groups"):
        run(tmp_path / "log", "gfa", population=2)
    assert not list(tmp_path.iterdir())


def test_values_can_be_told_to_a_new_optimizer(log):
    """The simulator's job outlives the process that asked, and no seed was given."""
    points = Optimizer(BOX, checkpoint=log).ask()
    later = Optimizer(BOX, checkpoint=log)
    later.tell(points.sum(axis=1))
    assert later.result.x.sum() == later.result.fun == points.sum(axis=1).min()


def test_a_second_writer_is_stopped_before_it_damages_the_log(log):
    first, second = (Optimizer(BOX, checkpoint=log, **SETTINGS) for _ in range(2))
    first.tell(first.ask().sum(axis=1))
    with pytest.raises(RuntimeError, match="Another run has written"):
        second.tell(np.zeros(10))
    assert Optimizer(BOX, checkpoint=log, **SETTINGS).result.fun == first.result.fun


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_tell_can_be_repeated_after_a_full_disk(log):
    import resource

    optimizer = Optimizer(BOX, checkpoint=log, **SETTINGS)
    values, limits = optimizer.ask().sum(axis=1), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (log.stat().st_size + 30, limits[1]))
    try:
        with pytest.raises(OSError):
            optimizer.tell(values)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    optimizer.tell(values)
    assert Optimizer(BOX, checkpoint=log, **SETTINGS).result.fun == values.min()


def test_format_1_still_opens(tmp_path):
    """Never regenerate the file: every release must resume it.

    Random search in the unit square asks for the generator's own numbers, alike on every CPU.
    """
    fixture = Path(__file__).parents[1] / "fixtures" / "checkpoints" / "format-1.log"
    settings = {"population": 3, "max_evals": 12, "rescale": False}
    log = shutil.copy(fixture, tmp_path / "log")
    points = np.random.default_rng(2015).random((12, 2))
    optimizer = Optimizer([(0, 1)] * 2, "random", checkpoint=log, **settings)
    assert optimizer.result.history.improvements.tolist() == [[1, 3], [3, 2.5], [5, -0.125]]
    assert np.array_equal(optimizer.ask(), points[6:9])
    settings["recheck"] = False  # its values were made up
    result = minimize(np.sum, [(0, 1)] * 2, "random", rng=2015, checkpoint=log, **settings)
    assert (result.nfev, result.fun, result.x.tolist()) == (12, -0.125, points[4].tolist())
