"""Our trials against a paper's numbers, in cases whose verdicts can be seen at a glance."""

import numpy as np
import pandas as pd
import pytest

from gravlab import Problem, problem, run_trials
from gravlab.evidence import claims, printed

YES, NO, UNTESTABLE = "replicated", "not replicated", "untestable"
LOW, HIGH = np.arange(1.0, 6), np.arange(11.0, 16)


def table(samples, optimum=100.0):
    return pd.DataFrame(
        {"problem": name, "method": method, "error": error, "fun": optimum + error, "maxcv": 0.0}
        for (name, method), errors in samples.items()
        for error in errors
    )


def median_claim(errors, theirs, optimum=0.0):
    runs = table({("P", "A"): errors}, optimum)
    return printed.medians(runs, pd.Series({("P", "A"): theirs}))["P", "A"]


@pytest.mark.parametrize("optimum", [0, -12569.5])
@pytest.mark.parametrize(("error", "verdict"), [(1.9, YES), (2.1, YES), (17.9, YES), (18.1, NO)])
def test_a_median_may_be_three_times_the_printed_error(optimum, error, verdict):
    found = median_claim([error], f"{optimum + 6:.3f}", optimum)
    assert found.verdict == verdict
    assert ("better than reported" in found.measured) == (error < 2)


@pytest.mark.parametrize(
    ("ours", "theirs", "verdict"),
    [(19.4, "6", YES), (19.6, "6", NO), (19.4, "6.0", NO), (0, "0", YES), (1e-30, "0", NO)],
)
def test_a_printed_median_is_taken_with_its_rounding(ours, theirs, verdict):
    assert median_claim([ours], theirs).verdict == verdict


@pytest.mark.parametrize(
    ("errors", "verdict"),
    [([1, 50, 60, 70, 80, 90], UNTESTABLE), ([50, 60, 70, 90], UNTESTABLE), ([50, 60] * 3, NO)],
)
def test_a_small_study_refutes_a_median_only_with_six_runs_on_one_side(errors, verdict):
    assert claims.unless_underpowered(median_claim(errors, "1.0")).verdict == verdict


def test_without_an_optimum_a_median_is_untestable():
    runs = table({("P", "A"): LOW}).assign(error=np.nan)
    (claim,) = printed.medians(runs, pd.Series({("P", "A"): "103"})).values()
    assert claim.verdict == UNTESTABLE and "optimum is unknown" in claim.measured


def test_a_gap_is_the_difference_over_both_samples_errors_beyond_rounding():
    runs = pd.DataFrame({"problem": "F", "method": "A", "fun": [8.0, 12.0, 8.0, 12.0]})
    # The deviation is 4/√3, so two samples of four have a standard error of √(8/3).
    found = printed.standard_errors(runs, pd.Series({("F", "A"): "4"}), paper_runs=4)
    assert found.gap.item() == pytest.approx((10 - 4.5) / (8 / 3) ** 0.5)
    assert found.p.item() == pytest.approx(0.0435, abs=1e-4)  # t with 3 degrees of freedom


@pytest.mark.parametrize(("theirs", "verdict"), [("0.705", YES), ("0.720", NO)])
def test_a_mean_without_spread_is_a_tie_only_within_the_margin(theirs, verdict):
    runs = pd.DataFrame({"problem": "P", "method": "A", "ari": [0.7] * 5})
    found = printed.means(runs, pd.Series({("P", "A"): theirs}), 30, column="ari", tie=0.01)
    assert found["P", "A"].verdict == verdict


@pytest.mark.slow
def test_our_own_runs_pass_as_a_paper_and_those_of_a_slightly_worse_method_do_not():
    problems = [problem(f"cec2014-f{k}", 10) for k in (1, 2, 4, 8)]

    def runs_of(seed, evaluations):
        return run_trials("random", problems, 50, seed=seed, max_evals=evaluations, store=None)

    paper = runs_of(0, 200).groupby(["problem", "method"]).fun.mean().map("{:.4E}".format)

    def passes(runs):
        return printed.share(printed.means(runs, paper, 50).values(), "", every=True).holds

    assert sum(passes(runs_of(seed, 200)) for seed in range(1, 5)) >= 3  # one in twenty fails
    assert not passes(runs_of(1, 50))


def test_a_variant_stands_beside_its_familys_column():
    runs = table({("P", "A"): LOW, ("P", "A, slow"): HIGH, ("P", "unprinted"): LOW})
    found = printed.means(runs, pd.Series({("P", "A"): "102.0"}), 5)
    shown, marked = printed.beside(runs, found, "mean")
    assert shown.loc["P", "A"].to_dict() == {"paper": 102, "ours": 103, "slow": 113}
    assert marked.loc["P", "A"].to_dict() == {"ours": True, "slow": False}


def test_each_dimension_of_a_problem_stands_apart():
    errors = {2: LOW, 5: LOW, 10: HIGH}
    runs = pd.concat(table({("P", "A"): errors[d]}).assign(dim=d) for d in errors)
    found = printed.means(runs, pd.Series({("P", "A"): "103.0"}), 5)
    shown, marked = printed.beside(runs, found, "mean")
    assert shown["A", "ours"].to_dict() == {"P, d = 2": 103, "P, d = 5": 103, "P, d = 10": 113}
    assert marked["A", "ours"].tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("held", "every", "holds"),
    [([1, 0], False, False), ([1, 1, 0], False, True), ([1, 1, 0], True, False), ([1], True, True)],
)
def test_a_share_holds_above_one_half_or_with_every_claim(held, every, holds):
    effect = printed.share([claims.holds("", one, "", trials=5) for one in held], "share", every)
    assert (effect.size, effect.holds) == (sum(held) / len(held), holds)


def test_only_a_feasible_run_can_be_near_the_optimum():
    problems = {name: Problem(name, sum, [(0, 1)], optimum=-200) for name in "PQR"}
    runs = table({("P", "A"): [1, 50], ("Q", "A"): [-9, 4], ("R", "A"): [0]}, optimum=-200)
    runs["maxcv"] = [0, 0, 1, 0, 1]
    found = printed.near_optimum(runs, problems, 0.01, "{method} on {problem}")
    assert [(claim.verdict, claim.measured) for claim in found.values()] == [
        (YES, "best gap 0.005; 100% of runs feasible"),
        (NO, "best gap 0.02; 50% of runs feasible"),
        (NO, "no feasible run"),
    ]


@pytest.mark.parametrize(
    ("text", "half"), [("12", 0.5), ("1.20", 0.005), ("-3.1E-05", 5e-7), ("0.000", 0)]
)
def test_rounding_is_half_the_last_place(text, half):
    assert printed.rounding(text) == pytest.approx(half, abs=0)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (("5.0", "3.9", "1.0", "1.0"), ""),
        (("5.0", "3.8", "1.0", "1.0"), "mean and median are more than one deviation apart"),
        (("5.0", "5.0", "5.04", "2.0"), ""),
        (("5.0", "6.1", "4.0", "2.0"), ""),
        (("5.0", "6.3", "4.0", "2.0"), "the mean is below the midpoint of the best and the median"),
        (("5.0", "6.0", "5.06", "2.0"), "the best is above the mean"),
        (("6.0", "5.0", "5.06", "2.0"), "the best is above the median"),
    ],
)
def test_impossible_statistics_allow_for_rounding(text, reason):
    assert printed.impossible(*text) == reason


def test_the_statistics_of_a_real_sample_are_never_impossible():
    for sample in np.random.default_rng(0).lognormal(0, 4, (300, 5)):
        found = sample.mean(), np.median(sample), sample.min(), sample.std(ddof=1)
        assert printed.impossible(*(f"{value:.1e}" for value in found)) == ""
