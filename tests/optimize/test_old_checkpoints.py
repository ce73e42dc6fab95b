"""Checkpoints that earlier releases wrote.

released.py has the runs of each release. Those of the three rivals that have been mended since
commit 769075b stand here: with that commit on PYTHONPATH, running this file writes them.
"""

import importlib.metadata
import json
import platform
import zlib
from pathlib import Path

import numpy as np
import pytest
import released as releases

from gravlab import Optimizer, minimize
from gravlab.methods import resolve

FOLDER = Path(__file__).parents[1] / "fixtures" / "checkpoints"
RESULTS = FOLDER / "unmended.json"
BOUNDS = [(-5, 5)]
# The batches that each log holds, and the settings. The mended method parts ways before its end.
RUNS = {
    "de": (38, {"population": 8, "max_iter": 48}),
    "cma-es": (25, {"max_iter": 35}),
    "l-shade": (6, {"population": 8, "max_iter": 16}),
}


def objective(x):
    return 1e-15 * (0.3 + (x[0] - 4.5) * (x[0] - 4.5))


def account(result):
    return [result.x.tolist(), result.fun, result.nfev, result.history.improvements.tolist()]


def arithmetic(method):
    """What a replay to the last bit depends on."""
    version = importlib.metadata.version(resolve(method).library)
    return [version, platform.system(), zlib.crc32(np.exp(np.linspace(-1, 1, 999)).tobytes())]


@pytest.fixture
def released(method, tmp_path):
    """A copy of the log, and the result of the run when it was not interrupted."""
    pytest.importorskip(resolve(method).library)
    known = json.loads(RESULTS.read_bytes())[method]
    if known["arithmetic"] != arithmetic(method):
        pytest.skip("A checkpoint resumes only with the library and arithmetic that wrote it.")
    log = tmp_path / "run.log"
    log.write_bytes((FOLDER / f"unmended-{method}.log").read_bytes())
    return log, known["result"]


@pytest.mark.parametrize("method", RUNS)
def test_minimize_resumes_to_the_released_result(method, released):
    (log, expected), (batches, settings) = released, RUNS[method]
    for _ in range(2):  # the second time from the log that this version has added to
        result = minimize(objective, BOUNDS, method, checkpoint=log, **settings)
        assert account(result) == expected
    assert len(log.read_bytes().splitlines()) == 1 + settings["max_iter"] > 1 + batches


@pytest.mark.parametrize("method", ["cma-es"])
def test_an_optimizer_resumes_to_the_released_result(method, released):
    (log, expected), (batches, settings) = released, RUNS[method]
    optimizer = Optimizer(BOUNDS, method, checkpoint=log, **settings)
    assert optimizer.result.nit == batches
    while not optimizer.done:
        optimizer.tell([objective(x) for x in optimizer.ask()])
    assert account(optimizer.result) == expected


@pytest.mark.parametrize("method", RUNS)
def test_a_new_checkpoint_keeps_the_mended_method(method, released):
    (old, _), settings = released, RUNS[method][1]
    new = old.with_name("new.log")
    first, again = (
        minimize(objective, BOUNDS, method, rng=0, checkpoint=new, **settings) for _ in range(2)
    )
    assert account(first) == account(again)
    before, now = (log.read_bytes().splitlines()[1:] for log in (old, new))
    assert now[0] == before[0] and now[: len(before)] != before


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release, runs in releases.RUNS.items() for name in runs],
)
def test_a_run_ends_as_its_release_did_once_it_names_the_former_defaults(release, name, tmp_path):
    given, former = releases.RUNS[release][name]
    content = (FOLDER / release / f"{name}.log").read_bytes()
    (log := tmp_path / "run.log").write_bytes(content)
    if former:
        with pytest.raises(ValueError, match="Use the same ones") as caught:
            minimize(**given, checkpoint=log)
        advised = str(caught.value).partition("Use the same ones ")[2].rpartition(",")[0]
        assert eval(f"dict{advised}") == former and log.read_bytes() == content
    expected = json.loads((FOLDER / release / "results.json").read_bytes())[name]
    for _ in range(2):  # the second time from the log that this version has added to
        result = minimize(**given, **former, checkpoint=log)
        assert [*result.x, result.fun, result.maxcv, result.nfev] == expected


@pytest.mark.parametrize("release", releases.RELEASES)
def test_an_old_checkpoint_does_not_answer_for_another_objective(release, tmp_path):
    given, _ = releases.RUNS[release]["plain"]
    (log := tmp_path / "run.log").write_bytes((FOLDER / release / "plain.log").read_bytes())
    with pytest.raises(ValueError, match="other settings: args"):
        minimize(**given | {"args": ([3.0],)}, checkpoint=log)
    with pytest.raises(ValueError, match="logs another objective"):
        minimize(**given | {"fun": lambda x, weights: releases.bowl(x)}, checkpoint=log)


if __name__ == "__main__":
    results = {}
    for name, (kept, budget) in RUNS.items():
        path = FOLDER / f"unmended-{name}.log"
        path.unlink(missing_ok=True)
        whole = minimize(objective, BOUNDS, name, rng=0, checkpoint=path, **budget)
        path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[: 1 + kept]))
        results[name] = {"arithmetic": arithmetic(name), "result": account(whole)}
    RESULTS.write_text(json.dumps(results) + "\n")
