"""Shipped trials: how a notebook's session publishes, reads and verifies them."""

import itertools
import json
import lzma
from dataclasses import replace

import pandas as pd
import pytest

from gravlab import Problem, problem
from gravlab.display import Lab
from gravlab.evidence.verification import verify
from gravlab.trials import shipped
from gravlab.trials.running import plan_study

SPHERE = problem("sphere", 2)
SETTINGS = {"population": 6, "max_evals": 30}
ELSEWHERE = {"cpu": "another"}


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """Makes a Lab with an empty store. What `publish` leaves is shipped to the later ones."""
    monkeypatch.setattr("gravlab.trials.session.TRIALS", tmp_path / "shipped")
    folders = (tmp_path / f"out-{k}" for k in itertools.count())

    def make(**parameters):
        return Lab("99_test", {"out": next(folders), "jobs": 1} | parameters)

    return make


def publish(lab):
    lab.session.publish(lab.out.with_name("shipped"))


def run(lab, trials=10, details=(), problems=SPHERE):
    return lab.run(lab.study("random", problems, trials, details=details, **SETTINGS))


@pytest.fixture
def published(bench, tmp_path):
    lab = bench()
    run(lab, details=["x"])
    run(lab, problems=Problem("a user's, so not shipped", lambda x: x[0], [(0, 1)], version=1))
    publish(lab)
    return tmp_path / "shipped" / "99.jsonl.xz"


def test_the_file_is_json_lines_with_its_platform_and_only_the_details_used(published):
    (line,) = map(json.loads, lzma.decompress(published.read_bytes()).splitlines())
    assert (line["format"], line["method"], line["problem"]) == (1, "random", "sphere")
    assert {"cpu", "python", "numpy"} <= line["platform"].keys() and len(line["trials"]) == 10
    assert "x" in line["trials"][0] and "curve" not in line["trials"][0]


@pytest.mark.parametrize(
    ("parameters", "asked", "read"),
    [
        ({}, {"details": ["x"]}, 10),
        ({}, {"trials": 4}, 4),
        ({}, {"trials": 12}, 10),
        ({}, {"details": ["curve"]}, 0),
        ({"seed": 1}, {}, 0),
        ({"fresh": True}, {}, 0),
        ({"scale": "quick"}, {}, 0),
    ],
)
def test_shipped_trials_are_read_where_they_fit_and_the_rest_computed(
    published, bench, tmp_path, parameters, asked, read
):
    runs = run(bench(**parameters), **asked)
    assert (runs.attrs["shipped"], runs.attrs["computed"]) == (read, len(runs) - read)
    fresh = run(bench(**parameters | {"fresh": True, "out": tmp_path / "fresh"}), **asked)
    timeless = (table.drop(columns=["seconds", "cpu_seconds"]) for table in (runs, fresh))
    pd.testing.assert_frame_equal(*timeless, check_exact=True)


def test_a_detail_that_only_the_first_trials_hold_is_computed_for_the_others(published, bench):
    lab = bench()
    run(lab)
    run(lab, 3, ["curve"])
    publish(lab)
    assert run(bench(), details=["curve"]).attrs == {"shipped": 3, "stored": 0, "computed": 7}


@pytest.mark.parametrize(
    "content", [b"text", lzma.compress(b"{"), lzma.compress(b"1"), lzma.compress(b'{"format":2}')]
)
def test_a_damaged_or_newer_file_is_named(published, bench, content):
    published.write_bytes(content)
    with pytest.raises(ValueError, match="Cannot read the shipped trials in .*99.jsonl.xz"):
        run(bench())


def test_verifying_refuses_to_compute_what_should_have_been_shipped(published, bench):
    lab = bench()
    lab.session.may_compute = False
    with pytest.raises(ValueError, match="No shipped trials match the code of random on ackley"):
        run(lab, problems=problem("ackley", 2))


@pytest.mark.parametrize(
    ("platform", "count", "change", "agrees"),
    [
        (None, 10, lambda fun: fun, True),
        (None, 10, lambda fun: fun * (1 + 1e-15), False),
        (ELSEWHERE, 10, lambda fun: fun * 1.01, True),
        (ELSEWHERE, 10, lambda fun: fun + 1e5, False),
        (ELSEWHERE, 3, lambda fun: fun * (1 + 1e-15), True),
        (ELSEWHERE, 3, lambda fun: fun + 1e5, None),
    ],
)
def test_trials_are_verified_exactly_here_and_by_distribution_elsewhere(
    published, platform, count, change, agrees
):
    (series,) = plan_study("random", SPHERE, 0, None, SETTINGS)
    made = shipped.read(published)[series.key]
    trials = [trial | {"fun": change(trial["fun"])} for trial in made.trials[:count]]
    made = replace(made, trials=trials, platform=platform or made.platform)
    assert [check.agrees for check in verify([(series, made)], 5, 0, 1)] == [agrees]


def test_missing_trials_are_announced_before_they_are_computed(published, bench, capsys):
    run(bench())
    assert capsys.readouterr().err == ""
    run(bench(), problems=problem("ackley", 2))
    said = capsys.readouterr().err
    assert said.startswith("10 trials are not among the shipped ones")


def test_trials_that_a_notebooks_own_file_lacks_come_from_its_papers_other_files(
    published, bench, tmp_path
):
    own = tmp_path / "shipped" / "99.jsonl.xz"
    own.rename(own.with_name("04.jsonl.xz"))
    namespace = {"out": tmp_path / "copy", "jobs": 1}
    assert run(Lab("17_test", dict(namespace), paper="levy-flight")).attrs["shipped"] == 10
    assert (
        run(Lab("04_test", namespace | {"fresh": True}, paper="levy-flight")).attrs["shipped"] == 0
    )
    assert run(Lab("03_test", dict(namespace), paper="sync-vs-async")).attrs["shipped"] == 0
