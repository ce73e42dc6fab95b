"""A claim of one's own, from its rule to its three answers and its summary."""

import subprocess

import pandas as pd
import pytest

from gravlab import Variant, problem
from gravlab.display import Lab, Referee
from gravlab.evidence import Cell, Contest, MainClaim, Placebo, cells, conclusions, readings
from gravlab.evidence.answers import Answer, ask
from gravlab.evidence.claims import HEADLINE_COLUMNS
from gravlab.evidence.headlines import Headline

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
def test_a_tick_that_the_placebo_gets_too_is_called_no_evidence(lab):
    referee, contest = Referee(lab, runs=8), Contest(MINE, [RANDOM], CELLS)
    sound = Placebo(Variant("a plain GA", "ga"), ["Mine"])
    idle = Placebo(Variant("a frozen swarm", "pso", {"max_speed": 1e-9}), ["Mine"])
    both = [
        MainClaim("easy", beats_random, sound, contest, in_summary="its easy lead"),
        MainClaim("hard", beats_random, idle, assumed=["constants"], in_summary="its hard lead"),
    ]
    referee.judge(protocol_of(lab), both)
    referee.compare(contest)
    referee.conclude()
    easy, hard = written(lab)
    assert tuple(easy)[:8] == HEADLINE_COLUMNS
    assert (easy["as_described"], easy["placebo_too"], easy["fair_contest"]) == ("yes",) * 3
    assert (hard["as_described"], hard["placebo_too"], hard["fair_contest"]) == ("yes", "no", "")
    assert (easy["basis"], hard["basis"]) == ("as printed", "with our constants")
    (summary,) = written(lab, "summary")
    assert summary["replication"] == (
        "Replicated with our constants: we got its easy lead "
        "(no evidence, since a plain GA gets it too) and its hard lead."
    )
    assert summary["better"] == "Better: in a fair contest, Mine beats random search."


@pytest.mark.slow
def test_a_claim_that_holds_only_under_another_reading_gets_its_placebo_there(lab):
    referee = Referee(lab, runs=8)
    choices = {"max_speed": readings.OneOf([1e-9, 0.5], printed=1e-9)}
    placebo = Placebo(Variant("older", "pso", {"form": "inertia"}), ["Mine"], keeps=["max_speed"])
    claim = MainClaim("Mine wins", beats_random, placebo)
    referee.judge(protocol_of(lab), [claim], choices)
    referee.conclude()
    (row,) = written(lab)
    assert (row["as_described"], row["placebo_too"]) == ("no", "yes")
    assert row["placebo"] == "older, under the most favorable reading"
    assert (row["readings"], row["holds"], row["verdict"]) == (2, 1, "depends")
    shares = referee.shares(claim, by=["max_speed"]).droplevel("claim").iloc[:, 0]
    assert shares.to_dict() == {"max speed = 1e-09": "0 of 1", "max speed = 0.5": "1 of 1"}


def test_answers_come_from_seeds_on_which_nothing_was_chosen(tmp_path):
    seen = []

    def rule(runs, study):
        seen.append(study.seed)
        return readings.Effect(1.0, study.seed != 33, "")

    lab = Lab("99_mine", {"out": tmp_path, "jobs": 1, "seed": 3}, paper="mine")
    referee = Referee(lab, runs=4)
    choices = {"max_speed": readings.OneOf([0.4, 0.5], 0.5)}
    referee.judge(protocol_of(lab), [MainClaim("depends on the seed", rule)], choices)
    referee.conclude()
    assert seen == [30, 30, 31, 31, 32, 33]
    assert written(lab)[0]["as_described"] == "too close"


def test_a_quick_run_writes_no_answers(tmp_path):
    lab = Lab("99_mine", {"out": tmp_path, "jobs": 1, "scale": "quick"}, paper="mine")
    referee = Referee(lab)
    referee.judge(protocol_of(lab), [MainClaim("Mine wins", beats_random)])
    referee.conclude()
    assert referee.runs == 4 and not list(tmp_path.glob("*.csv"))


def test_a_win_that_turns_on_the_solved_cells_is_too_close(lab):
    levels = {"open": (1.0, 9.0), "solved": (1e-9, 1e-20), "solved too": (1e-9, 1e-20)}
    runs = pd.DataFrame(
        {"problem": name, "dim": 2, "method": method, "error": level * (1 + k / 10)}
        for name, pair in levels.items()
        for method, level in zip(("Mine", "random search"), pair, strict=True)
        for k in range(6)
    )
    runs["fun"] = runs.error
    assert beats_random(runs).holds
    answer = ask(protocol_of(lab)(True), beats_random, lambda *s: [runs] * len(s), (2, 3), {})
    assert answer.word == "too close" and "1 won, 0 tied, 2 lost" in answer.measured


@pytest.mark.slow
def test_our_own_runs_pass_as_a_paper_and_those_of_a_slightly_worse_method_do_not(tmp_path):
    def runs_of(seed, evaluations):
        lab = Lab("99_mine", {"out": tmp_path, "jobs": 1, "seed": seed})
        problems = [problem(f"cec2014-f{k}", 10) for k in (1, 2, 4, 8)]
        return lab.run_trials("random", problems, 50, max_evals=evaluations)

    def printed(runs):
        return runs.groupby(["problem", "method"]).fun.mean().map("{:.4E}".format)

    paper = printed(runs_of(0, 200))
    passed = [cells.same_means(runs_of(seed, 200), paper, 50).holds for seed in range(1, 5)]
    assert sum(passed) >= 3  # each fails by chance one time in twenty
    worse = runs_of(1, 50)
    assert cells.share(cells.values(worse, paper, "mean").values(), "").holds  # a factor of 3
    assert not cells.same_means(worse, paper, 50).holds


def test_a_gap_is_the_difference_over_both_samples_errors_beyond_rounding():
    runs = pd.DataFrame({"problem": "F", "method": "A", "fun": [8.0, 12.0, 8.0, 12.0]})
    # The deviation is 4/√3, so two samples of four have a standard error of √(8/3).
    table = cells.standard_errors(runs, pd.Series({("F", "A"): "4"}), paper_runs=4)
    assert table.gap.item() == pytest.approx((10 - 4.5) / (8 / 3) ** 0.5)
    assert table.p.item() == pytest.approx(0.0435, abs=1e-4)  # t with 3 degrees of freedom


@pytest.mark.parametrize(
    ("words", "sentence"),
    [
        (["no", "no"], "Not replicated as printed: we did not get a or b."),
        (["yes", "no"], "Partly replicated as printed: we got a; we did not get b."),
        (
            ["no", "too close"],
            "Not replicated as printed: we did not get a; we cannot tell about b.",
        ),
        (["too close"], "Too close to call as printed: we cannot tell about a."),
    ],
)
def test_the_summary_says_we_cannot_tell_only_of_what_is_too_close(words, sentence):
    found = [
        Headline(MainClaim(name, print, in_summary=name), None, Answer(word), Answer())
        for name, word in zip("ab", words, strict=False)
    ]
    assert conclusions.replication(found) == sentence


def test_results_that_the_placebo_gets_too_confirm_nothing():
    claim = MainClaim("a", print, placebo=print, in_summary="a")
    found = [Headline(claim, None, Answer("yes"), Answer("yes"))]
    assert conclusions.replication(found).startswith("Not confirmed as printed: we got a (no ")


def test_the_summary_tells_a_loss_from_a_tie(lab):
    referee = Referee(lab, runs=8)
    twin = Variant("its twin", "random")
    referee.compare(Contest(RANDOM, [twin, MINE], CELLS))
    referee.conclude()
    (summary,) = written(lab, "summary")
    assert summary["better"].endswith("random search does not beat its twin and loses to Mine.")


def test_a_users_text_stays_text(lab, monkeypatch):
    pages = []
    monkeypatch.setattr("gravlab.display.referee.display", lambda page: pages.append(page.data))
    referee = Referee(lab, runs=4)
    referee.judge(protocol_of(lab), [MainClaim("<x>", beats_random, in_summary="<x>")])
    referee.conclude()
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
        (lambda: [MainClaim(c, beats_random, in_summary=c) for c in "abcde"], "4 claims at most"),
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
    lab.record_headlines()
    options = ["--scale", "paper", "--fresh", f"--out={tmp_path}", "--jobs=1", "-p", "seed", "4"]
    assert commands == [["reproduce", "17_verdict_levy_flight", *options]]
    assert not written(lab)  # so the published rows do not stand in for the new ones
    with pytest.raises(RuntimeError, match="did not finish: a kernel died"):
        lab.record_headlines()
