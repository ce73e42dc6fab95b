"""The parts of `tidal` against answers from elsewhere, and the whole on problems that need them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gravlab import minimize, problem
from gravlab.display.figures import ladder
from gravlab.methods import resolve
from gravlab.methods.tidal import algebra
from gravlab.methods.tidal.adaptation import lehmer_mean
from gravlab.methods.tidal.covariance import NO_AXES, adapt
from gravlab.methods.tidal.surrogate import least_squares, newton_step, predict, rank_correlation
from gravlab.methods.tidal.variation import vary

pytestmark = pytest.mark.filterwarnings("error")

OFF = {name: 1 if name == "foresight" else False for name in resolve("tidal").defaults}


def tidal(fun, bounds=None, **settings):
    return minimize(fun, bounds, "tidal", rng=0, **settings)


def valley(dim):
    """A rotated bowl that is 100 times as long as it is wide, with its bottom at x = 1."""
    turn = stats.ortho_group.rvs(dim, random_state=0) * np.geomspace(1, 100, dim)
    return lambda x: (((x - 1) @ turn) ** 2).sum(axis=-1)


def test_the_algebra_is_numpys():
    rows = np.random.default_rng(0).normal(size=(71, 7))
    r = algebra.cholesky(algebra.products(rows))
    assert r == pytest.approx(np.linalg.cholesky(rows.T @ rows).T)
    assert algebra.in_axes(rows, rows[0], r).T @ r == pytest.approx(rows - rows[0])
    assert algebra.solve(r, rows[1]) == pytest.approx(np.linalg.solve(r, rows[1]))


def test_the_well_of_a_quadratic_has_its_bottom_and_its_order():
    x, f = np.random.default_rng(0).normal(size=(30, 4)), valley(4)
    center, axes = x[f(x).argmin()], np.triu(np.ones((4, 4)))
    found = least_squares(algebra.in_axes(x, center, axes), f(x), np.median(f(x)), True)
    assert newton_step(100.0, center, axes, *found) == pytest.approx(np.ones(4), abs=1e-4)
    assert stats.pearsonr(predict(2 * x, center, axes, *found), f(2 * x))[0] == pytest.approx(1)
    short = newton_step(0.1, center, axes, *found)
    assert 0 < np.linalg.norm(np.linalg.solve(axes.T, short - center)) <= 0.1
    assert f(short) < f(center)


def test_the_rank_correlation_is_kendalls_tau():
    a, b = np.random.default_rng(0).random((2, 9))
    assert rank_correlation(a, b) == pytest.approx(stats.kendalltau(a, b)[0])


def test_a_move_is_a_spring_plus_a_gap_and_stops_halfway_to_a_wall():
    x, walls = np.array([[0.0], [4.0]]), np.array([[-1.0], [9.0]])
    f_and_cr = np.tile([0.5, 1.0], (40, 1))
    spring, both = (
        vary(x, 0 * x, np.arange(1), tide, NO_AXES, f_and_cr, walls, 0) for tide in (False, True)
    )
    assert spring.ravel().tolist() == [0, 2] * 20
    assert set(both[0::2, 0]) == {-0.5, 2} and set(both[1::2, 0]) == {0, 4}


def test_f_and_cr_follow_the_moves_that_gained_by_their_length():
    mean, f_and_cr = np.zeros(2), np.array([[0.5, 1.0], [1.0, 0.5], [0.1, 0.1]])
    y = np.array([[3.0, 4], [0, 10], [7, 7]])
    lehmer_mean(mean, f_and_cr, 0 * y, y, np.array([True, True, False]))
    assert mean == pytest.approx([(1.25 + 10) / (2.5 + 10), (5 + 2.5) / (5 + 5)])


def test_the_wake_of_a_resting_swarm_is_its_covariance():
    x = np.random.default_rng(0).multivariate_normal([5, 5], [[9, 2.7], [2.7, 1]], 4000)
    shape, trail = np.eye(2), np.zeros(2)
    for _ in range(40):
        axes = adapt(shape, trail, x)
    found = axes.T @ axes
    assert found / found[1, 1] == pytest.approx(np.array([[9, 2.7], [2.7, 1]]), rel=0.1)


@pytest.mark.parametrize("name", OFF)
def test_each_switch_matters_and_keeps_the_points_inside(name):
    def points(**options):
        seen = []

        def fun(x):
            seen.append(x.copy())
            return np.round(((x - 4) ** 2).sum(axis=1), 4)

        tidal(fun, [(-5, 5)] * 3, batch=True, max_evals=600, population=12, options=options)
        return np.concatenate(seen)

    without = points(**{name: OFF[name]})
    assert not np.array_equal(without, points())
    assert (np.abs(without) <= 5).all()


def test_the_well_solves_a_narrow_valley_long_before_the_swarm_would():
    settings = {"batch": True, "max_evals": 600}
    assert tidal(valley(8), [(-5, 5)] * 8, **settings).fun < 1e-10
    options = {"well": False, "foresight": 1}
    assert tidal(valley(8), [(-5, 5)] * 8, options=options, **settings).fun > 1


@pytest.mark.parametrize(("dim", "max_evals", "share"), [(60, 2000, 1e-12), (301, 2000, 0.5)])
def test_many_variables_get_a_plainer_well_or_none(dim, max_evals, share):
    history = tidal(problem("sphere", dim, shift=0.2), max_evals=max_evals).history
    assert history.fun[-1] < share * history.fun[0]


def test_the_units_of_objective_and_constraint_change_nothing():
    def solve(a, b):
        limit = {"type": "ineq", "fun": lambda x: b * (x - 0.6)}
        return tidal(lambda x: a * x.sum(), [(0, 1)] * 3, constraints=limit, max_evals=1000)

    plain, scaled = solve(1, 1), solve(1e6, 1e-7)
    assert plain.success and plain.fun == pytest.approx(1.8, rel=1e-3)
    assert np.array_equal(plain.x, scaled.x)


def test_explosions_grow_the_swarm_only_under_a_budget_of_evaluations():
    def sizes(**budget):
        return set(
            np.diff(tidal(lambda x: 0.0, [(0, 1)], population=6, **budget).history.nfev[:-1])
        )

    assert sizes(max_iter=30) == {6} and {6, 12, 24} <= sizes(max_evals=3000)


def test_the_player_is_told_of_each_part():
    frames = tidal(problem("sphere", 2, shift=0.2), max_iter=200, record=True).history.frames
    labels = {mark.label for frame in frames for mark in frame.marks}
    assert labels == {"heavy bodies", "moves tried", "bottom of the well", "explosion"}
    assert all(len(set(frame.ids)) == len(frame.positions) for frame in frames)


def test_a_gain_has_the_interval_of_a_paired_t_test():
    a, b = np.random.default_rng(0).random((2, 6))
    runs = pd.DataFrame({"method": ["a"] * 6 + ["b"] * 6, "function": [*range(6)] * 2})
    found = ladder.gains(runs.assign(share=[*a, *b]), {"step": ("a", "b")}).loc["step"]
    interval = stats.ttest_rel(100 * b, 100 * a).confidence_interval()
    assert (found.gain - found.margin, found.gain + found.margin) == pytest.approx(interval)
