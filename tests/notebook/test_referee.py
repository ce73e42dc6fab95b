"""A claim of one's own, from its rule to its three answers."""

import subprocess

import pandas as pd
import pytest

from gravlab import Variant, problem
from gravlab.display import Lab, Referee
from gravlab.evidence import Cell, Contest, MainClaim, Placebo, readings
from gravlab.notebook import record_headlines

PROBLEMS = [problem(name, 4) for name in ("sphere", "ackley", "griewank")]
CELLS = [Cell(made.name, made, 10, 600) for made in PROBLEMS]
MINE, RANDOM = Variant("Mine", "pso"), Variant("random search", "random")


@pytest.fixture
def lab(tmp_path):
    return Lab("99_mine", {"out": tmp_path, "jobs": 1}, paper="mine")


def beats_random(runs):
    return readings.wins(runs, "Mine", "random search")


def protocol_of(lab):
    def protocol(full, **options):
        methods = [Variant("Mine", "pso", options), RANDOM]
        return lab.study(methods, PROBLEMS, 8 if full else 4, population=10, max_evals=600)

    return protocol


def written(lab, kind="headlines"):
    return pd.read_csv(lab.out / f"{kind}.csv", keep_default_na=False).to_dict("records")


@pytest.mark.slow
def test_a_tick_that_the_placebo_gets_too_is_recorded(lab):
    referee, contest = Referee(lab, runs=8), Contest(MINE, [RANDOM], CELLS)
    sound = Placebo(Variant("a plain GA", "ga"), ["Mine"])
    idle = Placebo(Variant("a frozen swarm", "pso", {"max_speed": 1e-9}), ["Mine"])
    both = [
        MainClaim("easy", beats_random, sound, contest),
        MainClaim("hard", beats_random, idle, assumed=["constants"]),
    ]
    referee.judge(protocol_of(lab), both)
    referee.compare(contest)
    referee.conclude()
    easy, hard = written(lab)
    assert (easy["as_described"], easy["placebo_too"], easy["fair_contest"]) == ("yes",) * 3
    assert (hard["as_described"], hard["placebo_too"], hard["fair_contest"]) == ("yes", "no", "")
    assert (easy["basis"], hard["basis"]) == ("as printed", "with our constants")
    (match,) = written(lab, "contests")
    assert (match["method"], match["rival"], match["word"]) == ("Mine", "random search", "better")


def test_answers_come_from_two_pooled_seeds_on_which_nothing_was_chosen(tmp_path):
    seen = []

    def rule(runs):
        seen.append(set(runs.seed))
        return beats_random(runs)

    lab = Lab("99_mine", {"out": tmp_path, "jobs": 1, "seed": 3}, paper="mine")
    referee = Referee(lab, runs=4)
    choices = {"max_speed": readings.OneOf([1e-9, 0.5], printed=1e-9)}
    (verdict,) = referee.judge(protocol_of(lab), [MainClaim("Mine wins", rule)], choices)
    assert seen == [{30}, {30}, {32, 33}]
    assert verdict.as_described.answer == "no"
    assert verdict.finding.table().holds.tolist() == [False, True]
    assert not referee.is_published_run


def test_a_run_that_computed_its_trials_is_not_the_published_one(lab):
    referee = Referee(lab, runs=4)
    referee.run(protocol_of(lab)(False))
    assert lab.seed == 0 and not referee.is_published_run


def test_a_quick_run_writes_no_answers(tmp_path):
    lab = Lab("99_mine", {"out": tmp_path, "jobs": 1, "scale": "quick"}, paper="mine")
    referee = Referee(lab)
    referee.judge(protocol_of(lab), [MainClaim("Mine wins", beats_random)])
    referee.conclude()
    assert referee.runs == 4 and not list(tmp_path.glob("*.csv"))


def test_a_users_text_stays_text(lab, monkeypatch):
    pages = []
    monkeypatch.setattr("gravlab.notebook.referee.show_html", pages.append)
    referee = Referee(lab, runs=4)
    referee.judge(protocol_of(lab), [MainClaim("<x>", beats_random)])
    referee.compare(Contest(MINE, [RANDOM], CELLS, name="<x>"))
    assert all("&lt;x&gt;" in page and "<x>" not in page for page in pages) and len(pages) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("claims", "message"),
    [
        (lambda: ["a text"], "takes MainClaims"),
        (lambda: [MainClaim("c", beats_random, RANDOM)], "must be a Placebo or a rule"),
        (lambda: [MainClaim("c", beats_random, Placebo(RANDOM, "Mine"))], "must be a list"),
        (lambda: [MainClaim("c", beats_random, Placebo(RANDOM, ["Ours"]))], "does not run"),
        (lambda: [MainClaim("c", lambda runs: True)], "must return an Effect"),
    ],
)
def test_a_bad_claim_names_its_fault(lab, claims, message):
    with pytest.raises(ValueError, match=message):
        Referee(lab, runs=4).judge(protocol_of(lab), claims())


def test_with_fresh_a_papers_notebook_runs_its_verdict_notebook_anew(tmp_path, monkeypatch):
    commands = []

    def reproduce(command, **_):
        commands.append(command[3:])
        return subprocess.CompletedProcess(command, len(commands) - 1, "", "a kernel died")

    monkeypatch.setattr("subprocess.run", reproduce)
    parameters = {"out": tmp_path, "jobs": 1, "fresh": True, "seed": 4}
    lab = Lab("05_test", parameters, paper="levy-flight")
    record_headlines(lab)
    options = ["--scale", "paper", "--fresh", f"--out={tmp_path}", "--jobs=1", "-p", "seed", "4"]
    assert commands == [["reproduce", "17_verdict_levy_flight", *options]]
    assert not written(lab)  # so the published rows do not stand in for the new ones
    with pytest.raises(RuntimeError, match="did not finish: a kernel died"):
        record_headlines(lab)
