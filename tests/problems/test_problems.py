"""The test problems against their printed formulas, pygmo and SciPy."""

import pickle

import numpy as np
import pytest
from numpy import cos, e, exp, pi, sin, sqrt
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import gravlab
from gravlab import minimize, problem
from gravlab.problems import Problem


def walls(x, a):
    return sum(100 * (v - a) ** 4 if v > a else 100 * (-v - a) ** 4 if v < -a else 0 for v in x)


def penalized_1(x, i):
    y = 1 + (x + 1) / 4
    chain = sum((y[:-1] - 1) ** 2 * (1 + 10 * sin(pi * y[1:]) ** 2))
    return pi / len(x) * (10 * sin(pi * y[0]) ** 2 + chain + (y[-1] - 1) ** 2) + walls(x, 10)


def penalized_2(x, i):
    chain = sum((x[:-1] - 1) ** 2 * (1 + sin(3 * pi * x[1:]) ** 2))
    last = (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2)
    return 0.1 * (sin(3 * pi * x[0]) ** 2 + chain + last) + walls(x, 5)


def levy(x, i):
    w = 1 + (x - 1) / 4
    chain = sum((w[:-1] - 1) ** 2 * (1 + 10 * sin(pi * w[:-1] + 1) ** 2))
    return sin(pi * w[0]) ** 2 + chain + (w[-1] - 1) ** 2 * (1 + sin(2 * pi * w[-1]) ** 2)


def ackley(x, i):
    return -20 * exp(-0.2 * sqrt(np.mean(x**2))) - exp(np.mean(cos(2 * pi * x))) + 20 + e


def camel(x, i):
    a, b = x
    return 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4


# name: the formula, of a point x and the numbers i = 1 ... d, and the upper bound
FORMULAS = {
    "sphere": (lambda x, i: sum(x**2), 100),
    "schwefel-2.22": (lambda x, i: sum(abs(x)) + np.prod(abs(x)), 10),
    "schwefel-1.2": (lambda x, i: sum(sum(x[:k]) ** 2 for k in i), 100),
    "schwefel-2.21": (lambda x, i: max(abs(x)), 100),
    "rosenbrock": (lambda x, i: optimize.rosen(x), 30),
    "step": (lambda x, i: sum(np.floor(x + 0.5) ** 2), 100),
    "step-without-floor": (lambda x, i: sum((x + 0.5) ** 2), 100),
    "quartic-noise": (lambda x, i: sum(i * x**4), 1.28),
    "schwefel-2.26": (lambda x, i: sum(-x * sin(sqrt(abs(x)))), 500),
    "rastrigin": (lambda x, i: sum(x**2 - 10 * cos(2 * pi * x) + 10), 5.12),
    "ackley": (ackley, 32),
    "griewank": (lambda x, i: sum(x**2) / 4000 - np.prod(cos(x / sqrt(i))) + 1, 600),
    "penalized-1": (penalized_1, 50),
    "penalized-2": (penalized_2, 50),
    "zakharov": (lambda x, i: sum(x**2) + sum(i * x / 2) ** 2 + sum(i * x / 2) ** 4, 10),
    "hyper-ellipsoid": (lambda x, i: sum(sum(x[:k] ** 2) for k in i), 65.536),
    "levy": (levy, 10),
    "six-hump-camel": (camel, 5),
}
CEC_2006 = {"g4": 3, "g5": 4, "g6": 5, "g7": 6, "g8": 8}
CONSTRAINED = [f"g{k}" for k in range(1, 9)]


def small(name, **settings):
    fixed = name == "six-hump-camel" or name in CONSTRAINED
    return problem(name, None if fixed else 10, **settings)


def sample(landscape, n=20):
    """Points all over the box, and near the optimum, where other terms dominate."""
    x = np.random.default_rng(0).uniform(*landscape.bounds.T, (n, landscape.dim))
    if landscape.argmin is None:
        return x
    return np.r_[x, landscape.argmin + (x - landscape.argmin) / 100]


@pytest.mark.parametrize("name", FORMULAS)
def test_a_function_follows_its_formula(name):
    landscape, (formula, high) = small(name), FORMULAS[name]
    x, i = sample(landscape), np.arange(1, landscape.dim + 1)
    assert_allclose(landscape.function(x), [formula(point, i) for point in x], rtol=1e-11)
    assert (landscape.bounds == (-5 if name == "zakharov" else -high, high)).all()


@pytest.mark.parametrize("name", [*FORMULAS, *(f"cec2014-f{k}" for k in range(1, 9))])
def test_the_optimum_is_reached_at_argmin_and_not_undercut(name):
    landscape = small(name)
    at_argmin = landscape.function(landscape.argmin[None])[0]
    assert at_argmin == pytest.approx(landscape.optimum, rel=1e-14, abs=1e-30)
    assert landscape(sample(landscape, 200)).min() >= landscape.optimum


@pytest.mark.parametrize("name", [*FORMULAS, "cec2014-f1", "cec2014-f6", *CONSTRAINED])
def test_a_value_depends_neither_on_its_batch_nor_on_pickling(name):
    landscape = small(name)
    x, copy = sample(landscape), pickle.loads(pickle.dumps(landscape))
    assert_array_equal(landscape.function(x), [copy.function(point[None])[0] for point in x])


def test_the_quartic_has_uniform_noise_that_a_seed_repeats():
    quartic = problem("quartic-noise", 2)
    noise = quartic(np.zeros((5000, 2)))
    assert 0 <= noise.min() < 0.01 < 0.99 < noise.max() < 1
    first, second = (minimize(quartic, max_iter=5, rng=0) for _ in range(2))
    assert first.fun == second.fun > quartic.function(first.x[None])[0]


@pytest.mark.parametrize("dim", [10, 30, 50])
@pytest.mark.parametrize("k", range(1, 31))
def test_cec_2014_agrees_with_pygmo(k, dim):
    pygmo = pytest.importorskip("pygmo")
    if k > 8:
        pytest.importorskip("minionpy")
    ours, theirs = problem(f"cec2014-f{k}", dim), pygmo.problem(pygmo.cec2014(k, dim))
    x = sample(ours, 5)
    assert_allclose(ours(x), [theirs.fitness(point)[0] for point in x], rtol=1e-9)
    assert_array_equal(ours.bounds.T, theirs.get_bounds())
    assert ours.optimum == 100 * k


@pytest.mark.parametrize("name", CEC_2006)
def test_g4_to_g8_agree_with_pygmo(name):
    pygmo = pytest.importorskip("pygmo")
    ours, reference = problem(name), pygmo.cec2006(CEC_2006[name])
    theirs = pygmo.problem(reference)
    equalities = [c.fun for c in ours.constraints if c.lb == c.ub == 0]
    inequalities = [c.fun for c in ours.constraints if (c.lb, c.ub) == (-np.inf, 0)]
    for x in sample(ours):
        value, zero, below = np.split(theirs.fitness(x), [1, 1 + theirs.get_nec()])
        assert_allclose(ours(x), value, rtol=1e-9)
        assert_allclose([v for f in equalities for v in f(x)], zero, rtol=1e-9)
        assert_allclose([v for f in inequalities for v in f(x)], below, rtol=1e-9)
    assert_array_equal(ours.bounds.T, theirs.get_bounds())
    assert ours.optimum == pytest.approx(theirs.fitness(reference.best_known())[0], rel=1e-9)


@pytest.mark.parametrize("name", ["g1", "g2", "g3"])
def test_slsqp_confirms_the_optima_of_g1_to_g3(name):
    landscape = problem(name)
    runs = [
        optimize.minimize(
            lambda x: landscape(x) / abs(landscape.optimum),
            start,
            method="SLSQP",
            bounds=landscape.bounds,
            constraints=landscape.constraints,
            options={"ftol": 1e-15, "maxiter": 300},
        )
        for start in sample(landscape, 10)
    ]
    best = min(landscape(r.x) for r in runs if landscape.constraints[0].fun(r.x).max() < 1e-12)
    assert best == pytest.approx(landscape.optimum, rel=1e-10)


def test_the_optimum_of_g3_is_the_corner_where_two_constraints_bind():
    g3, x1 = problem("g3"), 45 / 1.0425
    corner = [x1, 45, 70, (x1 - 41.63) / 1.25]
    assert g3(corner) == pytest.approx(g3.optimum, rel=1e-13)
    assert_allclose(g3.constraints[0].fun(corner), [0, 0.00035 * 45 * x1 - 1, 0], atol=1e-14)


def test_g8_is_undefined_on_its_left_edge_and_does_not_warn(recwarn):
    assert np.isnan(problem("g8")([0, 3]))
    assert not recwarn


def test_a_shift_moves_the_landscape_by_a_share_of_each_range():
    plain, moved = problem("zakharov", 2), problem("zakharov", 2, shift=(0.1, -0.2))
    x = sample(plain)
    assert_allclose(moved.argmin, (1.5, -3))
    assert_allclose(moved(x + (1.5, -3)), plain(x))
    assert_array_equal(moved.bounds, plain.bounds)


@pytest.mark.parametrize(
    ("name", "bounds", "optimum"),
    [("sphere", (-1, 5), 0), ("sphere", (1, 5), None), ("schwefel-2.26", (-600, 600), None)],
)
def test_another_box_keeps_the_optimum_only_if_it_is_sure_to_hold_it(name, bounds, optimum):
    landscape = problem(name, 3, bounds=bounds)
    assert (landscape.bounds == bounds).all()
    assert landscape.optimum == optimum


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("spere", {}, "sphere"),
        ("sphere", {"dim": 0}, "dim of sphere"),
        ("rosenbrock", {"dim": 1}, "dim of rosenbrock"),
        ("six-hump-camel", {"dim": 30}, "has 2 variables"),
        ("cec2014-f1", {"dim": 20}, "10, 30 and 50"),
        ("sphere", {"dim": 3, "bounds": [(0, 1)] * 2}, "2 pairs for dim 3"),
        ("sphere", {"shift": 0.6}, "out of its box"),
        ("sphere", {"dim": 3, "shift": (0.1, 0.1)}, "one for each of 3"),
        ("schwefel-2.26", {"shift": 0.01}, "cannot be shifted"),
        ("g1", {"shift": 0.1}, "no known optimum"),
    ],
)
def test_bad_settings_are_named(name, settings, message):
    with pytest.raises(ValueError, match=message):
        problem(name, **settings)


def test_a_problem_takes_one_point_or_many_and_no_other_shape():
    mine = Problem("bowl", lambda x: (x**2).sum(), [(-1, 1)] * 3)
    assert mine([1, 1, 0]) == 2
    assert mine([[1, 1, 0], [0, 0, 1]]).tolist() == [2, 1]
    with pytest.raises(ValueError, match=r"takes shape \(3,\)"):
        mine([1, 1])


def test_the_classic_suite_moves_every_optimum_but_that_which_is_off_center():
    centered, moved = gravlab.suite("classic", 4), gravlab.suite("classic", 4, shift=0.2)
    assert list(moved) == [f"F{k}" for k in range(1, 14)] and moved["F9"].name == "rastrigin"
    for name, made in moved.items():
        share = (made.argmin - centered[name].argmin) / np.ptp(made.bounds, axis=1)
        assert share == pytest.approx([0 if name == "F8" else 0.2] * 4)


def test_a_shift_leaves_cec_2014_alone(needs_cec_data):
    needs_cec_data()
    plain, moved = gravlab.suite("cec2014", 10), gravlab.suite("cec2014", 10, shift=0.1)
    assert len(moved) == 30 and all(moved[f](np.ones(10)) == plain[f](np.ones(10)) for f in moved)


def test_a_mistyped_suite_or_shift_is_named():
    with pytest.raises(ValueError, match="Did you mean 'classic'"):
        gravlab.suite("clasic", 10)
    with pytest.raises(ValueError, match="shift must be a number"):
        gravlab.suite("cec2014", 10, shift="far")
