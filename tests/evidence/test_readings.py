"""Readings: how they are drawn, judged and summed up."""

import itertools

import numpy as np
import pandas as pd
import pytest

from gravlab import Variant, problem
from gravlab.display import Lab
from gravlab.evidence import readings
from gravlab.evidence.readings import Between, OneOf


def test_few_choices_give_every_combination():
    found = readings.sample({"a": OneOf([1, 2, 3], 1), "b": OneOf("xy", "x")})
    assert [(r["a"], r["b"]) for r in found] == list(itertools.product([1, 2, 3], "xy"))


def test_ranges_are_covered_evenly():
    choices = {"r": Between(1e-8, 1, 1e-3, log=True), "n": Between(2, 5, 3, whole=True)}
    found = pd.DataFrame(readings.sample(choices))
    assert found.n.value_counts().to_dict() == {2: 16, 3: 16, 4: 16, 5: 16}
    assert np.histogram(np.log10(found.r), 8, (-8, 0))[0].tolist() == [8] * 8


def test_no_two_choices_move_together():
    found = pd.DataFrame(readings.sample({f"c{k}": OneOf([0, 1], 0) for k in range(16)}))
    assert np.allclose(found.corr(), np.eye(16))


@pytest.mark.parametrize(
    "make",
    [
        lambda: OneOf([1], 1),
        lambda: OneOf([1, 2], 3),
        lambda: Between(0, 1, 2),
        lambda: Between(0, 1, 0.5, log=True),
        lambda: readings.sample({"a": [1, 2]}),
    ],
)
def test_a_choice_that_makes_no_sense_is_refused(make):
    with pytest.raises(ValueError):
        make()


@pytest.mark.parametrize(
    ("pairs", "answer"),
    [
        ([(1, 2), (1, 2), (1, 1)], "yes"),
        ([(1, 2), (1e-9, 1e-30), (1e-9, 0)], "yes"),  # two solvers tie
        ([(1, 1)], "too close"),
        ([(1, 1)] * 40, "no"),  # the interval ends below 56%
        ([(2, 1)], "no"),
    ],
)
def test_a_win_is_ruled_out_only_by_its_interval(pairs, answer):
    runs = pd.DataFrame(
        {"problem": k, "method": method, "error": level * (1 + trial / 100)}
        for k, pair in enumerate(pairs)
        for method, level in zip("AB", pair, strict=True)
        for trial in range(6)
    )
    assert readings.wins(runs, "A", "B").answer == answer


def test_the_hardest_rival_decides():
    runs = pd.DataFrame({"method": list("BAC") * 6, "problem": "p", "error": [1, 2, 3] * 6})
    assert readings.wins(runs, "A", "C").holds
    effect = readings.wins(runs, "A", "B", "C")
    assert (effect.size, effect.answer) == (0, "no")


def test_a_claim_of_ones_own_is_drawn_under_each_reading(tmp_path):
    lab = Lab("99_own", {"out": tmp_path, "jobs": 1}, paper="own")

    def protocol(full, g0, decay):
        methods = [Variant("GSA", "gsa", {"g0": g0, "decay": decay}), "random"]
        return lab.study(methods, problem("sphere", 5), 8 if full else 5, max_evals=500)

    def rule(runs):
        return readings.wins(runs, "GSA", "random")

    # With next to no gravity the agents stay where they began.
    choices = {"g0": OneOf([1e-9, 100.0], 1e-9), "decay": OneOf([4.0, 5.0], 5.0)}
    (found,) = lab.readings(choices, protocol, {"GSA beats <chance>": rule})
    assert found.table().groupby("g0").holds.sum().to_dict() == {1e-9: 0, 100: 2}
    assert b"<svg" in (tmp_path / "figures" / "99_readings.svg").read_bytes()
