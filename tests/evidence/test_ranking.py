"""ECDFs, ranks and their tests, against counts and formulas worked out here."""

import math

import numpy as np
import pandas as pd
import pytest

from gravlab import Problem, run_trials
from gravlab.evidence import ranking


def hits(*evaluations):
    return np.r_[evaluations, np.full(51 - len(evaluations), np.inf)]


def test_the_ecdf_counts_run_and_target_pairs_by_evaluations_per_variable():
    runs = pd.DataFrame(
        {
            "method": ["a", "a", "b"],
            "dim": [2, 10, 2],
            "hits": [hits(2, 20, 200), hits(10, 100), hits()],
        }
    ).assign(problem="p", fun=1.0, error=1.0)
    shares = ranking.ecdf(runs, [0.5, 1, 9.9, 10, 100, 1e9])
    assert (shares.a * 102).tolist() == pytest.approx([0, 2, 2, 4, 5, 5])
    assert shares.b.tolist() == [0] * 6
    assert (ranking.reached(runs) * 51).tolist() == pytest.approx([3, 2, 0])


def test_hits_are_the_evaluations_at_which_the_objective_first_met_each_target():
    seen = []

    def bowl(x):
        seen.append(float(1e3 * x @ x) + 7)
        return seen[-1]

    mine = Problem("bowl", bowl, [(-1, 2)] * 2, optimum=7)
    runs = run_trials("pso", mine, 1, max_evals=300, jobs=1, store=None, details=["hits"])
    targets = [10 ** (2 - k / 5) for k in range(51)]
    first = [next((n for n, f in enumerate(seen, 1) if f - 7 <= t), np.inf) for t in targets]
    assert 10 < np.isfinite(first).sum() < 51
    assert ranking.hit_times(runs)[0].tolist() == first


def ranks_of(samples):
    rows = [(method, "p", error) for method, errors in samples.items() for error in errors]
    runs = pd.DataFrame(rows, columns=["method", "problem", "error"])
    return ranking.mean_ranks(ranking.scores(runs)).to_dict()


def test_scores_tie_near_zero_keep_negative_values_in_order_and_put_failures_last():
    errors = {"a": [-90], "b": [-3], "c": [1e-9], "d": [-1e-13], "e": [1e5], "f": [np.inf]}
    assert ranks_of(errors) == {"a": 1, "b": 2, "c": 3.5, "d": 3.5, "e": 5, "f": 6}


def test_neither_one_failed_run_nor_the_number_of_runs_decides_a_rank():
    errors = {"a": [0.3] * 29 + [np.inf], "b": [0.3] * 51, "c": [5] * 30}
    assert ranks_of(errors) == {"a": 1.5, "b": 1.5, "c": 3}


def test_friedman_and_holm_on_a_table_worked_out_by_hand():
    # a is always first; b is second in 5 of 8 rows. The rank sums are 8, 19 and 21.
    b = np.arange(10.0, 18)
    table = pd.DataFrame({"c": b + [1, 2, 3, 4, 8, -5, -6, -7], "a": -10 * b, "b": b})
    result = ranking.rank(table)
    assert list(result.mean_ranks.items()) == [("a", 1), ("b", 19 / 8), ("c", 21 / 8)]
    statistic = 12 / (8 * 3 * 4) * (8**2 + 19**2 + 21**2) - 3 * 8 * 4
    assert result.friedman_p == pytest.approx(math.exp(-statistic / 2))  # χ², 2 degrees of freedom
    # Eight wins of eight have p = 2/256. The first of three is tripled, and carries the second.
    assert result.p.loc["a", ["b", "c"]].tolist() == pytest.approx([6 / 256] * 2)
    assert result.p.loc["c", "b"] == 1  # the signed ranks sum to 18 on either side
    assert (result.effect.loc["a", "b"], result.effect.loc["b", "a"]) == (-1, 1)
    assert ranking.alike(result) == [(1, 2)]


def test_holm_steps_down_and_never_decreases():
    assert ranking.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert ranking.holm([0.6, 0.7]).tolist() == [1, 1]


def test_a_stretch_ends_at_any_pair_that_differs():
    p = np.ones((5, 5))
    for i, j in (0, 2), (1, 4), (2, 4):
        p[i, j] = p[j, i] = 0.01
    result = ranking.Ranking(pd.Series(range(5)), 9, 0.0, pd.DataFrame(p), pd.DataFrame(p))
    assert ranking.alike(result) == [(0, 1), (1, 3), (3, 4)]


def test_two_methods_get_the_sign_test_and_equal_ones_do_not_differ():
    table = pd.DataFrame({"a": np.arange(6.0), "b": np.arange(6.0) * 2 + 1})
    assert ranking.rank(table).friedman_p == pytest.approx(2 / 64)
    for same in (table[["a"]], table.assign(b=table.a, c=table.a)):
        result = ranking.rank(same)
        assert result.friedman_p == 1 and (result.p == 1).all(axis=None)


def test_what_cannot_be_ranked_is_named():
    runs = pd.DataFrame({"method": ["a", "b", "a"], "problem": ["p", "p", "q"]})
    runs = runs.assign(dim=2, fun=1.0, error=1.0)
    with pytest.raises(ValueError, match="Incomplete: b"):
        ranking.scores(runs)
    with pytest.raises(ValueError, match="a on q, in row 3 .* known optimum"):
        ranking.scores(runs.assign(error=[1, 1, np.nan]))
    with pytest.raises(ValueError, match=r'details=\["hits"\]'):
        ranking.ecdf(runs, [1])
