"""Claims for whole tables, on trials whose verdicts can be seen at a glance."""

import numpy as np
import pandas as pd
import pytest

from gravlab import Problem
from gravlab.evidence import cells
from gravlab.evidence.readings import Effect

LOW, HIGH = np.arange(1.0, 6), np.arange(11.0, 16)


def table(samples, optimum=100.0):
    return pd.DataFrame(
        {"problem": name, "method": method, "error": error, "fun": optimum + error, "maxcv": 0.0}
        for (name, method), errors in samples.items()
        for error in errors
    )


RUNS = table(
    {("P", "A"): LOW, ("P", "B"): HIGH, ("Q", "A"): HIGH, ("Q", "B"): LOW, ("R", "A"): LOW}
)


def test_each_problem_that_both_methods_ran_gets_a_claim():
    found = {claim.claim: claim.verdict for claim in cells.beats(RUNS, "A", "B")}
    assert found == {"A beats B on P": "replicated", "A beats B on Q": "not replicated"}
    assert [claim.claim for claim in cells.beats(RUNS, "B", "A", on=["Q"])] == ["B beats A on Q"]


def test_times_are_compared_without_an_optimum():
    (claim,) = cells.beats(
        RUNS.assign(seconds=1 / RUNS.error), "B", "A", on=["P"], column="seconds"
    )
    assert (claim.verdict, claim.both_solved) == ("replicated", None)


def test_a_variant_stands_beside_its_familys_column_and_errors_decide_the_mark():
    runs = table({("P", "A"): LOW, ("P", "A, slow"): HIGH, ("P", "unprinted"): LOW})
    shown, marked = cells.beside(runs, pd.Series({("P", "A"): "102.0"}), "mean")
    assert shown.loc["P", "A"].to_dict() == {"paper": 102, "ours": 103, "slow": 113}
    assert marked.loc["P", "A"].to_dict() == {"ours": True, "slow": False}


@pytest.mark.parametrize(
    ("on", "every", "holds"),
    [("PQ", False, False), ("PPQ", False, True), ("PPQ", True, False), ("PP", True, True)],
)
def test_a_share_holds_above_one_half_or_with_every_claim(on, every, holds):
    effect = cells.share(cells.beats(RUNS, "A", "B", on=on), "share", every)
    assert (effect.size, effect.holds) == (on.count("P") / len(on), holds)


def test_the_harder_rival_decides():
    effect = cells.weakest({"B": Effect(1, True, "2 won"), "C": Effect(0.5, False, "1 won")})
    assert (effect.size, effect.holds, effect.measured) == (0.5, False, "B: 2 won. C: 1 won")


def test_only_a_feasible_run_can_be_near_the_optimum():
    problems = {name: Problem(name, sum, [(0, 1)], optimum=-200) for name in "PQR"}
    runs = table({("P", "A"): [1, 50], ("Q", "A"): [-9, 4], ("R", "A"): [0]}, optimum=-200)
    runs["maxcv"] = [0, 0, 1, 0, 1]
    found = cells.near_optimum(runs, problems, 0.01, "{method} on {problem}")
    assert [(claim.verdict, claim.measured) for claim in found] == [
        ("replicated", "best gap 0.005; 100% of runs feasible"),
        ("not replicated", "best gap 0.02; 50% of runs feasible"),
        ("not replicated", "no feasible run"),
    ]


def test_each_dimension_of_a_problem_is_a_cell_of_its_own():
    wins = {("P", "A"): LOW, ("P", "B"): HIGH}
    loses = {("P", "A"): HIGH, ("P", "B"): LOW}
    runs = pd.concat([table(t).assign(dim=d) for d, t in ((2, wins), (5, wins), (10, loses))])
    found = {claim.claim: claim.verdict for claim in cells.beats(runs, "A", "B", on=["P"])}
    assert found == {
        "A beats B on P, d = 2": "replicated",
        "A beats B on P, d = 5": "replicated",
        "A beats B on P, d = 10": "not replicated",
    }
    printed = pd.Series({("P", "A"): "103.0"})
    shown, marked = cells.beside(runs, printed, "mean")
    assert shown["A", "ours"].to_dict() == {"P, d = 2": 103, "P, d = 5": 103, "P, d = 10": 113}
    assert marked["A", "ours"].tolist() == [True, True, False]
    assert (cells.standard_errors(runs, printed, 5).gap > 0).tolist() == [False, False, True]


def test_without_an_optimum_a_value_is_untestable_and_a_win_goes_by_the_values():
    runs = RUNS.assign(error=np.nan)
    (claim,) = cells.values(runs, pd.Series({("P", "A"): "103"}), "mean").values()
    assert claim.verdict == "untestable" and "optimum is unknown" in claim.measured
    assert [c.verdict for c in cells.beats(runs, "A", "B")] == ["replicated", "not replicated"]
