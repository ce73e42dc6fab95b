"""The test for center bias, on methods whose answer is known."""

import numpy as np
import pandas as pd
import pytest

from gravlab import problem, run_trials
from gravlab.evidence import bias


def table(errors):
    rows = [("m", name, e) for name, values in errors.items() for e in values]
    runs = pd.DataFrame(rows, columns=["method", "problem", "error"])
    return runs.assign(dim=2, fun=runs.error)


def test_the_ratio_is_a_geometric_mean_of_ratios_of_floored_means():
    centered = table({"p": [0, 1e-30], "q": [1, 3], "r": [5, 5]})
    shifted = table({"r": [0.5, 0.5], "q": [10, 22], "p": [1e-4, 1e-4]})
    assert bias.ratios(centered, shifted).loc["m"].tolist() == pytest.approx([1e4, 8, 0.1])
    found = bias.center_bias(centered, shifted).loc["m"]
    assert found.ratio == pytest.approx(20) and found.biased
    # Each extreme of q has a chance of 1/16, so the 95% interval spans them.
    assert [found.low**3, found.high**3] == pytest.approx([1e3 * 10 / 3, 1e3 * 22])


@pytest.mark.parametrize(("error", "flagged"), [(9.9, False), (10.1, True), (0.01, False)])
def test_a_ratio_above_ten_is_flagged(error, flagged):
    assert bias.center_bias(table({"p": [1]}), table({"p": [error]})).biased["m"] == flagged


def test_one_stray_run_flags_nothing():
    found = bias.center_bias(table({"p": [0] * 20}), table({"p": [0] * 19 + [1]})).loc["m"]
    assert found.ratio > 1e6 and not found.biased


@pytest.mark.slow
def test_a_method_drawn_to_the_center_is_flagged_and_de_is_not():
    def homesick(run):
        x = run.box.sample(run.rng, run.population)
        for _ in run.iterations():
            best = x[(yield x).argmin()]
            x = run.box.clip(best * run.rng.uniform(0, 1.2, x.shape))

    names = "sphere", "schwefel-2.22", "schwefel-2.21", "ackley", "rosenbrock", "quartic-noise"
    settings = {"max_evals": 3000, "target_error": 1e-8, "jobs": 1, "store": None}
    runs = (
        run_trials([homesick, "de"], [problem(n, 10, shift=s) for n in names], 5, **settings)
        for s in (0, 0.1)
    )
    found = bias.center_bias(*runs)
    assert found.biased.to_dict() == {"homesick": True, "de": False}
    assert found.low["homesick"] > 100
    assert abs(np.log(found.ratio["de"])) < np.log(3)


def test_runs_that_do_not_match_are_refused():
    with pytest.raises(ValueError, match="same methods and problems"):
        bias.center_bias(table({"p": [1]}), table({"q": [1]}))
    mixed = table({"p": [1, 2]}).assign(dim=[2, 3])
    with pytest.raises(ValueError, match="one dimension at a time"):
        bias.center_bias(mixed, mixed)
