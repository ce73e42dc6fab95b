"""A small step of each method, worked out from its paper's equations.

The swarm starts on a 3-4-5 triangle, the test chooses the fitness values, every uniform random
number is 1/4 and every normal one is 1.
"""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from gravlab import Optimizer, minimize, problem
from gravlab.methods import egfa, gravity, hgslf, in_turn, member_satellite, mss_gsa
from gravlab.methods.box import Box

TRIANGLE = [(0, 0), (3, 0), (0, 4)]
VALUES = [1, 2, 4]  # scaled: 1, 2/3, 0. Masses: 0.6, 0.4, 0.
RAND = 0.25


class FixedDraws(np.random.Generator):
    def random(self, size):
        return np.full(size, RAND)

    def standard_normal(self, size):
        return np.ones(size)


@pytest.fixture
def start(monkeypatch):
    """Starts a method on given points, with its kernels run as Python on the fixed numbers."""
    for module, kernels in [
        (gravity, ["pull", "advance"]),
        (mss_gsa, ["external_force"]),
        (egfa, ["move_and_rotate"]),
    ]:
        monkeypatch.setattr(module, "unit", lambda short: RAND)
        for name in kernels:
            monkeypatch.setattr(module, name, getattr(module, name).py_func)
    monkeypatch.setattr(in_turn, "take_turns", in_turn.take_turns.py_func)
    for name in ("pull", "advance"):
        monkeypatch.setattr(in_turn, name, getattr(gravity, name))

    def started(method, points=TRIANGLE, max_iter=1000, **options):
        monkeypatch.setattr(Box, "sample", lambda *_: np.array(points, dtype=float))
        return Optimizer(
            [(-100, 100)] * 2,
            method,
            rng=FixedDraws(np.random.PCG64(0)),
            population=len(points),
            max_iter=max_iter,
            rescale=False,
            options=options,
        )

    return started


def seeded(seed):
    """As much of a run as the law of gravity needs."""
    return SimpleNamespace(seed=lambda: seed, recording=False)


def step(optimizer, values):
    optimizer.ask()
    optimizer.tell(values)
    return optimizer.ask()


def assert_at(points, expected):
    assert_allclose(points, expected, rtol=0, atol=1e-12)


def direction(start, end):
    return np.subtract(end, start) / math.dist(start, end)


# G·rand = 5, so the agents gain 5·0.4·(1, 0), 5·0.6·(−1, 0) and 5·(0.6·(0, −1) + 0.4·(0.6, −0.8)).
GSA_STEP = np.array([(2, 0), (0, 0), (1.2, -0.6)])


def test_gsa_first_step(start):
    assert_at(step(start("gsa", g0=20), VALUES), GSA_STEP)


def test_gsa_second_step_has_momentum_a_weaker_g_and_fewer_attractors(start):
    optimizer = start("gsa", max_iter=4, g0=20, decay=4 * math.log(2))
    a, b, c = step(optimizer, VALUES)
    # G is halved, and Kbest = round(3·(1 − 0.98/4)) = 2. The masses are now 0, 0.25 and 0.75.
    pulls = [
        0.25 * direction(a, b) + 0.75 * direction(a, c),
        0.75 * direction(b, c),
        0.25 * direction(c, b),
    ]
    velocity = RAND * (GSA_STEP - TRIANGLE) + 10 * RAND * np.array(pulls)
    assert_at(step(optimizer, [3, 2, 0]), GSA_STEP + velocity)


def test_only_kbest_attracts_but_masses_are_shares_of_all(start):
    law, x = gravity.Gravity(g0=20, decay=0, exponent=1, kbest_end=0.02), np.array(TRIANGLE, float)
    assert_at(
        law.acceleration(seeded(0), x, np.array(VALUES, float), 1.0), [(0, 0), (-3, 0), (0, -3)]
    )


@pytest.mark.parametrize(
    ("n", "end", "progress", "count"),
    [(50, 0.02, 0, 50), (50, 0.02, 0.5, 26), (50, 0.02, 1, 1), (10, 0.02, 1, 1), (10, 1, 1, 10)],
)
def test_kbest_falls_linearly_with_halves_rounded_up(n, end, progress, count):
    chosen = gravity.Gravity(100, 20, 1, end).kbest(-np.arange(n, dtype=float), progress)
    assert chosen.tolist() == list(range(n - 1, n - 1 - count, -1))


def test_exponent_three_is_the_inverse_square_law(start):
    gains = [(2 / 9, 0), (-3 / 9, 0), (2 * 0.6 / 25, -3 / 16 - 2 * 0.8 / 25)]
    assert_at(step(start("gsa", g0=20, exponent=3), VALUES), np.add(TRIANGLE, gains))


def test_equal_values_give_equal_masses(start):
    gains = [(1, 1), (-1 - 0.6, 0.8), (0.6, -1 - 0.8)]  # G·rand·M = 1
    assert_at(step(start("gsa", g0=12), [7, 7, 7]), np.add(TRIANGLE, gains))


def test_gsa_one_by_one_sees_those_that_have_moved(start):
    # G·rand = 10. The first passes the second, which therefore goes right instead of left.
    a, b = (4, 0), (9, 0)
    c = (0, 4) + 6 * direction((0, 4), a) + 4 * direction((0, 4), b)
    assert_at(step(start("gsa", g0=40, update="one-by-one"), VALUES), [a, b, c])


def test_async_gsa_recomputes_masses_after_each_evaluation(start):
    optimizer = start("async-gsa", g0=40, decay=0, kbest_end=1)
    a, b = np.array([4, 0]), np.array([9, 0])  # the first iteration is the one above
    c = (0, 4) + 6 * direction((0, 4), a) + 4 * direction((0, 4), b)
    assert_at(step(optimizer, VALUES), [a])
    assert_at(step(optimizer, [6]), [b])  # values 6, 2, 4: masses 0, 2/3, 1/3
    a = a + RAND * np.array([4, 0]) + 10 * (2 / 3 * direction(a, b) + 1 / 3 * direction(a, c))
    assert_at(step(optimizer, [8]), [c])  # values 6, 8, 4: masses 1/3, 0, 2/3
    b = b + RAND * np.array([6, 0]) + 10 * (1 / 3 * direction(b, a) + 2 / 3 * direction(b, c))
    assert_at(step(optimizer, [0]), [a])
    assert_at(step(optimizer, [0]), [b])


def test_async_gsa_can_pull_from_the_evaluated_places(start):
    # No agent sees another's move before that one is evaluated, so this is the synchronous step.
    optimizer = start("async-gsa", g0=20, pulls_from="evaluated", batched=True)
    assert_at(step(optimizer, VALUES), GSA_STEP)
    # The first now has the worst value: masses 0, 2/3, 1/3, at the other two's old places.
    optimizer = start("async-gsa", g0=20, decay=0, pulls_from="evaluated", batched=True)
    a = step(optimizer, VALUES)[0]
    pull = 2 / 3 * direction(a, TRIANGLE[1]) + 1 / 3 * direction(a, TRIANGLE[2])
    assert_at(step(optimizer, [6, 8, 0])[0], a + RAND * a + 5 * pull)


@pytest.mark.parametrize("name", ["g5", "six-hump-camel"])
def test_async_gsa_makes_the_same_moves_when_evaluated_in_batches(name):
    settings = {"population": 7, "max_iter": 30}
    single, batched = (
        minimize(problem(name), method="async-gsa", rng=0, options={"batched": on}, **settings)
        for on in (False, True)
    )
    assert single.history.improvements.tolist() == batched.history.improvements.tolist()
    assert single.x.tolist() == batched.x.tolist()


@pytest.mark.parametrize(
    ("method", "options"),
    [("gsa", {}), ("gsa", {"update": "one-by-one"}), ("async-gsa", {"batched": True})],
)
def test_dividing_by_its_own_mass_makes_the_worst_agent_a_stray_for_good(start, method, options):
    cancel = step(start(method, g0=20, **options), VALUES)
    redrawn = start(method, g0=20, own_mass="divide", **options)
    assert_at(step(redrawn, VALUES)[:2], cancel[:2])
    # It is the best from now on, and is still redrawn.
    places = np.array([step(redrawn, [1, 2, 0])[2] for _ in range(5)])
    assert 20 < np.abs(places).max() <= 100
    clamped = start(method, g0=20, own_mass="divide", strays="clamp", **options)
    assert_at(step(clamped, VALUES)[2], (-100, -100))
    assert_at(step(clamped, [1, 5, 0])[1:], [(-100, -100)] * 2)


@pytest.mark.parametrize("method", ["gsa", "async-gsa"])
def test_an_agent_with_no_velocity_samples_the_box_uniformly(method):
    points = []
    options = {"own_mass": "divide", "g0": 1e-9}
    settings = {"population": 2, "max_iter": 300, "rng": 0, "options": options, "record": True}
    result = minimize(lambda x: points.append(x[0]) or x[0], [(2, 5)], method, **settings)
    assert stats.kstest(points[-200:], stats.uniform(2, 3).cdf).pvalue > 0.001
    assert all(np.isfinite(mark.to).all() for mark in result.history.frames[-1].marks[-1:])


@pytest.mark.parametrize("method", ["gsa", "hgslf"])
def test_clamped_strays_stop_at_the_wall(start, method):
    # 50 times the usual step: (100, 0), (−150, 0) and (60, −230).
    moved = step(start(method, g0=1000, strays="clamp"), VALUES)
    assert_at(moved, [(100, 0), (-100, 0), (60, -100)])


@pytest.mark.parametrize(
    ("scale", "factor"), [("none", (1, 1)), ("best", (5, 6)), ("position", (15, 26))]
)
def test_hgslf_sends_one_of_a_close_pair_flying(start, scale, factor):
    # Gravity is negligible. The last agent is as close to the best as the middle two are together.
    points = np.array([(10, 20), (15, 26), (15, 26.0009), (10, 20.0009)])
    optimizer = start("hgslf", points, g0=1e-20, step=0.1, step_scale=scale)
    sigma = 0.696574502557697  # Mantegna's, for an index of 1.5
    points[1] += 0.1 * sigma * np.array(factor)
    assert_at(step(optimizer, [0, 1, 2, 3]), points)


def test_hgslf_product_replaces_the_position(start):
    points = np.array([(10, 20), (15, 26), (15, 26.0009)])
    optimizer = start("hgslf", points, g0=1e-20, step=0.1, step_scale="product")
    points[1] *= 0.1 * 0.696574502557697
    assert_at(step(optimizer, [0, 1, 2]), points)


@pytest.mark.parametrize(("threshold", "flights"), [(1e3, [0, 2, 1, 0]), (1e-3, [0, 1, 1, 0])])
def test_hgslf_flies_for_each_pair_that_is_still_close(threshold, flights):
    x, rng = np.full((4, 2), 8.0), FixedDraws(np.random.PCG64(0))
    rng.standard_normal = lambda: 1.0
    jumpers = hgslf.crowded(x, 0, threshold)
    hgslf.fly_per_pair.py_func(x, jumpers, 0, x[0], threshold, 0.5, 1.5, 1, hgslf.PRODUCT, rng)
    assert_at(x, np.outer(8 * 0.5 ** np.array(flights), [1, 1]))


def test_hgslf_is_gsa_while_no_pair_is_close(start):
    assert_at(step(start("hgslf", g0=20), VALUES), GSA_STEP)


def test_hgslf_measures_euclidean_distance_after_the_move(start):
    # After the move the two that are not the best are √1.8 = 1.342 apart; before it, 5.
    assert_at(step(start("hgslf", g0=20, threshold=1.34), VALUES), GSA_STEP)
    moved = step(start("hgslf", g0=20, threshold=1.35), VALUES)
    assert (np.abs(moved - GSA_STEP).max(axis=1) > 1e-3).tolist() == [False, True, False]


@pytest.mark.parametrize("flights", ["agent", "pair"])
@pytest.mark.parametrize(("per", "radial"), [("agent", True), ("coordinate", False)])
def test_one_levy_number_for_an_agent_moves_it_along_its_ray(per, radial, flights):
    options = {"g0": 1e-20, "threshold": 10, "step_scale": "position", "random_per": per}
    options["flights"] = flights
    optimizer = Optimizer(
        [(-1, 1)] * 2, "hgslf", rng=0, population=3, rescale=False, options=options
    )
    before = optimizer.ask()
    ratio = step(optimizer, VALUES)[1] / before[1]
    assert ratio[0] != 1
    assert math.isclose(*ratio, rel_tol=1e-12) == radial


@pytest.mark.parametrize("index", [1.0, 1.5])
def test_levy_steps_have_the_tail_of_a_stable_distribution(index):
    steps = hgslf.levy_steps(np.random.default_rng(0), (1_000_000,), index)
    for far in (10, 30):
        expected = 2 * stats.levy_stable.sf(far, index, 0)
        assert np.mean(np.abs(steps) > far) == pytest.approx(expected, rel=0.07)


# Signs of x[j] − x[i], weighted by m[j] or by m[i].
OUTER = {
    "attractor": np.array([(2 / 3, 0), (-1, 0), (2 / 3, -5 / 3)]),
    "attracted": np.array([(1, 1), (-4 / 3, 2 / 3), (0, 0)]),
}
# The chain is first, second, third, with tensions 1/3 and 2/3.
SPRINGS = np.array([(1 / 3, 0), (-1 / 3 - 2 / 3, 2 / 3), (2 / 3, -2 / 3)])


@pytest.mark.parametrize("mass_of", OUTER)
@pytest.mark.parametrize("order", [[0, 1, 2], [1, 2, 0]])
def test_mss_gsa_first_step(start, mass_of, order):
    points = np.array(TRIANGLE)[order]
    optimizer = start("mss-gsa", points, g0=12, spring_start=6, mass_of=mass_of)
    force = 12 * RAND * OUTER[mass_of] + 6 * SPRINGS
    assert_at(step(optimizer, np.array(VALUES)[order]), points + force[order])


def test_mss_gsa_can_divide_by_the_masses(start):
    force = 12 * RAND * OUTER["attractor"] + 6 * SPRINGS
    moved = step(start("mss-gsa", g0=12, spring_start=6, inertia="mass"), VALUES)
    assert_at(moved[:2], TRIANGLE[:2] + force[:2] / [[0.6], [0.4]])
    assert np.abs(moved[2]).max() < 100  # the weightless one was thrown out, and redrawn


def test_mss_gsa_constants_fall_exponentially(start):
    options = {"g0": 4, "decay": 4 * math.log(2), "spring_start": 16, "spring_end": 1}
    optimizer = start("mss-gsa", [(0, 0), (90, 0)], max_iter=4, **options)
    assert_at(step(optimizer, [0, 1]), [(16, 0), (90 - 16 - 1, 0)])
    # G and K are both halved.
    assert_at(step(optimizer, [0, 1]), [(16 + 4 + 8, 0), (73 - 17 / 4 - 8 - 0.5, 0)])


def test_better_satellites_take_over_before_the_gsa_step(start):
    # A satellite lies at √rand of the radius, on the diagonal: here at (1, 1) from its member.
    members = [(0, 0), (2, -1), (0, 4)]
    optimizer = start("member-satellite", members, g0=20, satellites=1, radius=math.sqrt(2) / 100)
    assert_at(optimizer.ask(), [*members, (1, 1), (3, 0), (1, 5)])
    # The first satellite is worse, the second is better and the third ties: that is the triangle.
    assert_at(step(optimizer, [1, 9, 4, 5, 2, 4])[:3], GSA_STEP)


@pytest.mark.parametrize(("shrink", "reach"), [(True, 0.5), (False, 1)])
def test_the_satellites_radius_falls_with_g(start, shrink, reach):
    options = {"satellites": 1, "radius": math.sqrt(2) / 100, "decay": 4 * math.log(2)}
    points = step(start("member-satellite", max_iter=4, shrink=shrink, **options), VALUES * 2)
    assert_at(points[3:] - points[:3], np.full((3, 2), reach))


def test_satellites_fill_the_ball_evenly():
    points = member_satellite.in_unit_ball(np.random.default_rng(0), (5000, 3))
    assert stats.kstest(np.linalg.norm(points, axis=1) ** 3, "uniform").pvalue > 0.001
    assert np.abs(points.mean(axis=0)).max() < 0.03


def test_gfa_moves_dust_to_its_center_and_evaluates_only_that(start):
    optimizer = start("gfa", groups=1, pace=0.1)
    assert_at(step(optimizer, [2, 1, 4]), [(0.3, 0), (0.3, 3.6)])
    # The third dust becomes the center, so the old center moves.
    assert_at(step(optimizer, [2, 0]), [(0.3, 0.36), (3 - 0.27, 0.36)])


@pytest.mark.parametrize(("limit", "pushed"), [(0.3, True), (0.24, False)])
def test_gfa_pushes_once_the_rotation_factor_has_grown(start, limit, pushed):
    options = {"groups": 1, "pace": 0.5, "push": 0.4, "rotation_growth": 0.2}
    optimizer = start("gfa", [(0, 0), (12, 16)], rotation_max=limit, **options)
    assert_at(step(optimizer, [0, 1]), [(6, 8)])  # RF = 0.2 < rand
    push = 0.4 * RAND * 5 / math.sqrt(2)  # at distance 5, along the diagonal
    assert_at(step(optimizer, [1]), [np.add((3, 4), push * pushed)])


def test_egfa_adds_its_three_terms(start):
    optimizer = start("egfa", groups=1, sampling=False)
    # The center is the first. The spread is (1, 4/3), and u = 2·rand − 1 = −1/2.
    x = np.array(TRIANGLE) * (1 - 0.3 * RAND) - 0.15 * np.array([1, 4 / 3])
    assert_at(step(optimizer, VALUES), x)
    # The second becomes center and best, having improved on the point (0, 0).
    spread = np.array([2 * 3, 4]) * 0.925 / 3
    x = x + 0.3 * RAND * (x[1] - x) + 0.5 * RAND * x[1] - 0.15 * spread
    assert_at(step(optimizer, [1, 0, 4]), x)
    # Without a better best the second term is gone.
    spread = np.abs(x[1] - x).mean(axis=0)
    assert_at(step(optimizer, [1, 0.5, 4]), x + 0.3 * RAND * (x[1] - x) - 0.15 * spread)


def test_egfa_brings_strays_back_near_the_wall(start):
    options = {"groups": 1, "sampling": False, "center_weight": 40, "random_weight": 0}
    optimizer = start("egfa", [(0, 0), (60, -20)], **options)  # to (−540, 180)
    assert_at(step(optimizer, [0, 1]), [(0, 0), (-100 + 0.0005 * 160, 100 - 0.0005 * 120)])


def test_wam_scales_both_of_its_random_numbers(start):
    optimizer = start("wam", attraction="linear", pull=2, momentum=3)
    first = (1.2, 0) - np.array(TRIANGLE)
    x = TRIANGLE + 2 * RAND * first
    assert_at(step(optimizer, VALUES), x)
    assert_at(step(optimizer, [5, 5, 0]), x + 2 * RAND * (x[2] - x) + 3 * RAND * 2 / 3 * first)


def test_wam_remembers_its_directions(start):
    optimizer = start("wam", attraction="linear")
    first = (1.2, 0) - np.array(TRIANGLE)  # weights 1, 2/3, 0
    x = TRIANGLE + RAND * first
    assert_at(step(optimizer, VALUES), x)
    second = x[2] - x  # weights 0, 0, 1
    x = x + RAND * second + RAND * (2 / 3 * first)
    assert_at(step(optimizer, [5, 5, 0]), x)
    memory = (2 / 3 * first + 2 * second) / 3
    assert_at(step(optimizer, [0, 5, 5]), x + RAND * (x[0] - x) + RAND * memory)


@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ({}, [1, 16 / 81, 0]),
        ({"power": 2}, [1, 4 / 9, 0]),
        ({"power": 2, "scaling": "rank"}, [1, 1 / 4, 0]),
        ({"attraction": "repelling", "power": 1, "repulsion": 0.5}, [1, 0.5, -0.5]),
        ({"attraction": lambda s: 1 + 3 * s}, [4, 3, 1]),
        ({"attraction": lambda s: s - 5 / 9}, [4, 1, 0]),  # a sum of zero: repulsion is dropped
        ({"attraction": lambda s: s - 0.9}, [1, 0, 0]),  # a negative sum
        ({"attraction": lambda s: 0 * s}, [1, 1, 1]),  # none attracts, so all do
        ({"attraction": lambda s: -1 - s}, [1, 1, 1]),
    ],
)
def test_wam_heads_for_the_center_of_mass(start, options, weights):
    center = np.average(TRIANGLE, axis=0, weights=weights)
    assert_at(step(start("wam", **options), VALUES), TRIANGLE + RAND * (center - TRIANGLE))


def assert_sums_of_uniforms(draws, terms):
    """Each column of `draws` is its own sum of independent uniforms, weighted by `terms`."""
    terms = terms.reshape(len(terms), -1)
    draws = np.reshape(draws, (len(draws), -1))
    standard = (draws - terms.sum(axis=0) / 2) / np.sqrt((terms**2).sum(axis=0) / 12)
    assert_allclose(standard.mean(axis=0), 0, atol=0.05)
    assert_allclose(np.cov(standard.T), np.eye(terms.shape[1]), atol=0.06)


SEEDS = np.random.default_rng(0).integers(2**63, size=10_000).tolist()
SWARM = np.random.default_rng(1).normal(size=(4, 3))
MASS = np.array([0.1, 0.2, 0.3, 0.4])
GAPS = SWARM[:, None] - SWARM  # [j, i, d]


def test_compiled_gravity_draws_afresh_for_each_pair_and_coordinate():
    terms = 7 * MASS[:, None, None] * GAPS / (np.linalg.norm(GAPS, axis=2, keepdims=True) + 1e-16)
    draws = [gravity.pull(SWARM, SWARM, MASS, np.arange(4), 7.0, 1.0, seed) for seed in SEEDS]
    assert_sums_of_uniforms(draws, terms)


def test_one_rand_for_a_pair_keeps_the_pull_on_the_line_between_them():
    law, fitness = gravity.Gravity(7, 0, 1, 0, force_rand="pair"), np.array([0.0, 1, 1, 1])
    line = 7 * GAPS[0, 1:] / np.linalg.norm(GAPS[0, 1:], axis=1, keepdims=True)
    shares = np.array(
        [law.acceleration(seeded(seed), SWARM, fitness, 1)[1:] / line for seed in SEEDS]
    )
    assert_allclose(shares, shares[..., :1].repeat(3, axis=2))
    assert_sums_of_uniforms(shares[..., 0], np.ones((1, 3)))


def test_compiled_external_force_draws_afresh_for_each_pair_and_coordinate():
    draws = [mss_gsa.external_force(SWARM, MASS, True, seed) for seed in SEEDS]
    assert_sums_of_uniforms(draws, MASS[:, None, None] * np.sign(GAPS))


def test_compiled_dust_move_draws_afresh_for_each_term_and_coordinate():
    x, improvement = SWARM, np.array([1.0, -2.0, 0.5])
    group, centers, weights = np.array([0, 1, 0, 1]), np.array([2, 1]), np.array([0.3, 0.5, 0.7])
    gap = x[[2, 1, 2, 1]] - x
    shake = 0.7 * np.abs(gap).mean(axis=0)
    terms = np.array(np.broadcast_arrays(0.3 * gap, 0.5 * improvement, 2 * shake))
    draws = [egfa.move_and_rotate(x, group, centers, improvement, weights, s) for s in SEEDS]
    assert_sums_of_uniforms(np.array(draws) - x + shake, terms)


def test_a_coordinate_that_leaves_the_box_is_redrawn_uniformly():
    x, v, a = np.zeros((3, 4000, 3))
    a[:] = (50, -50, 0.5)
    gravity.advance(x, v, a, np.array([-1.0, -4, -1]), np.array([3.0, 0, 1]), 1)
    assert stats.kstest(x[:, 0], stats.uniform(-1, 4).cdf).pvalue > 0.001
    assert stats.kstest(x[:, 1], stats.uniform(-4, 4).cdf).pvalue > 0.001
    assert (x[:, 2] == 0.5).all()
