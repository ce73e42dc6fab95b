"""The parts of GFA, EGFA and WAM, each by itself."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from gravlab import Optimizer, minimize, problem
from gravlab.methods.box import Box
from gravlab.methods.dust import Dust, deal, elect, unabsorbed
from gravlab.methods.dust_sampling import lowest, split_sample
from gravlab.methods.gfa import rotate

BOX = Box(np.array([0.0, -10, 5]), np.array([1.0, 10, 9]))
SUBSPACE = Box(np.array([0.1, -10, 6]), np.array([0.7, 4, 8.5]))


def within(x, low, high):
    return ((low <= x) & (x <= high)).all(axis=1)


def started(method, population=40, max_iter=100, dim=2, **options):
    settings = {"population": population, "max_iter": max_iter, "options": options}
    return Optimizer([(-100, 100)] * dim, method, rng=0, rescale=False, record=True, **settings)


def run(optimizer, objective):
    """Every batch of a whole run."""
    batches = []
    while not optimizer.done:
        batches.append(optimizer.ask())
        optimizer.tell(objective(batches[-1]))
    return batches


def bowl(x):
    return ((x - 30) ** 2).sum(axis=1)


def flat(x):
    return np.zeros(len(x))


def explosions(optimizer):
    """The caption of each explosion, by the number of its frame."""
    frames = enumerate(optimizer.result.history.frames)
    return {t: m.label for t, frame in frames for m in frame.marks if "explosion" in m.label}


def test_the_split_is_eighty_to_twenty():
    x = split_sample(BOX, SUBSPACE, 1000, 0.8, np.random.default_rng(0))
    assert within(x, BOX.low, BOX.high).sum() == 1000
    assert within(x, SUBSPACE.low, SUBSPACE.high).sum() == 800


def test_points_outside_the_subspace_are_spread_as_by_rejection():
    rng = np.random.default_rng(0)
    ours = split_sample(BOX, SUBSPACE, 20_000, 0.0, rng)
    rejected = rng.uniform(BOX.low, BOX.high, (30_000, 3))
    rejected = rejected[~within(rejected, SUBSPACE.low, SUBSPACE.high)]
    for axis in [*np.eye(3), 1 / BOX.span]:
        assert stats.ks_2samp(ours @ axis, rejected @ axis).pvalue > 0.001


@pytest.mark.parametrize(("high", "inside"), [(BOX.high, 100), (BOX.high - 1e-12, 80)])
def test_a_subspace_that_fills_the_box_leaves_no_endless_search_for_room(high, inside):
    x = split_sample(BOX, Box(BOX.low, high), 100, 0.8, np.random.default_rng(0))
    assert within(x, BOX.low, high).sum() == inside


def test_each_round_of_sampling_is_bounded_by_the_best_fifth_of_the_last():
    optimizer = started("egfa", 100, max_iter=1, sampling_rounds=3)
    batches = run(optimizer, bowl)
    inside = []
    for before, after in zip(batches, batches[1:], strict=False):
        best = before[bowl(before).argsort()[:20]]
        inside.append(within(after, best.min(axis=0), best.max(axis=0)).sum())
    assert inside == [80] * 5 + [100]  # 3·d rounds, then all dust starts in the subspace
    assert (optimizer.result.nit, optimizer.result.nfev) == (1, 700)


def test_sampling_takes_at_most_its_share_of_the_budget():
    history = minimize(problem("sphere", 10), method="egfa", max_evals=5000, rng=0).history
    assert history.nfev[history.nit == 0].max() == 1000


def test_a_round_of_sampling_can_grow_with_the_dimension():
    optimizer = started("egfa", 20, max_iter=1, dim=3, sampling_rounds=1, sampling_dust=50)
    assert [len(x) for x in run(optimizer, bowl)] == [150, 150, 150, 20]


def test_the_best_of_a_sample_are_those_that_a_stable_sort_puts_first():
    fitness = np.array([3, 1, np.inf, 1, 0, 1, np.inf])
    for count in range(1, 9):
        assert set(lowest(fitness, count)) == set(fitness.argsort(kind="stable")[:count])


@pytest.mark.parametrize(("within", "absorbed"), [("subspace", False), ("box", True)])
def test_sampling_shrinks_the_absorption_radius_only_if_it_is_relative_to_the_subspace(
    within, absorbed
):
    options = {"absorb_radius": 1e-3, "absorb_within": within, "explosions": False}
    optimizer = started("egfa", 200, max_iter=2, **options)  # the subspace is under 1e-3 of the box
    run(optimizer, bowl)
    assert optimizer.result.nit == (1 if absorbed else 2)


def test_without_sampling_dust_starts_anywhere():
    optimizer = started("egfa", 1000, max_iter=1, sampling=False)
    (x,) = run(optimizer, bowl)
    assert stats.kstest(x.ravel(), stats.uniform(-100, 200).cdf).pvalue > 0.001


def test_no_group_is_dealt_empty():
    for seed in range(20):
        assert set(deal(np.zeros((4, 2)), 3, np.random.default_rng(seed)).group) == {0, 1, 2}


def test_the_best_of_each_group_is_its_center_and_keeps_its_place_on_a_tie():
    centers = np.array([0, 3])
    elect(centers, np.array([0, 1, 0, 1, 0]), np.array([5.0, 1, 3, 1, 4]))
    assert centers.tolist() == [2, 3]


def test_dust_is_absorbed_by_its_own_center_at_a_distance_relative_to_the_box():
    x = np.array([(0.06, 7), (0, 0), (0.08, 7), (0, 0), (0.5, 50), (0.5, 59)])
    dust = Dust(x, np.array([0, 0, 0, 1, 1, 1]), np.arange(6), np.array([1, 4]), 6)
    kept = unabsorbed(x, dust.group, dust.centers, np.array([1.0, 100]), 0.1)
    left = dust.keep(kept)
    assert left.ids.tolist() == [1, 2, 3, 4]
    assert left.ids[left.centers].tolist() == [1, 4]


def test_gfa_ends_when_only_centers_remain():
    optimizer = started("gfa", max_iter=10_000)
    sizes = [len(x) for x in run(optimizer, bowl)]
    assert sizes == sorted(sizes, reverse=True)
    # Without pushes, dust takes log(1e-9) / log(1 − 0.0618) = 325 steps across the whole box.
    assert 290 < optimizer.result.nit < 360


def test_rotation_pushes_its_share_of_dust_in_any_direction_and_not_too_far():
    x = np.r_[[(0.0, 0.0)], np.tile((6.0, 8.0), (10_000, 1))]
    dust = Dust(x, np.zeros(len(x), int), np.arange(len(x)), np.array([0]), len(x))
    push = rotate(dust, 0.3, 0.05, np.random.default_rng(0)) - x
    push = push[push.any(axis=1)]
    assert len(push) == pytest.approx(3000, abs=150)
    assert 0.49 < np.linalg.norm(push, axis=1).max() <= 0.5
    assert stats.kstest(np.arctan2(*push.T), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.001


def test_egfa_explodes_after_a_twentieth_of_the_run_without_progress():
    optimizer = started("egfa", sampling=False, absorb_radius=0)
    run(optimizer, flat)
    assert explosions(optimizer) == dict.fromkeys(range(5, 100, 5), "explosion: no progress")


def test_egfa_explodes_when_under_a_fifth_of_the_dust_remains():
    optimizer = started("egfa", 100, sampling=False, absorb_radius=0.01, patience=1)
    sizes = [len(x) for x in run(optimizer, bowl)]
    t, cause = next(iter(explosions(optimizer).items()))
    (absorbed,) = (m.at for m in optimizer.result.history.frames[t].marks if m.label == "absorbed")
    assert cause == "explosion: little dust left"
    assert sizes[t] - len(absorbed) < 20 <= min(sizes[: t + 1])
    assert sizes[t + 1] == 100


def test_only_the_centers_survive_an_explosion():
    optimizer = started("egfa", 30, sampling=False, absorb_radius=0.01)
    run(optimizer, bowl)
    frames, times = optimizer.result.history.frames, [t for t in explosions(optimizer) if t < 99]
    assert times
    for t in times:
        before, after = frames[t], frames[t + 1]
        values = bowl(before.positions)
        best = [np.where(before.groups == g, values, np.inf).argmin() for g in range(3)]
        assert set(before.ids) & set(after.ids) == set(before.ids[best])
        assert_array_equal(after.positions[:3], before.positions[best])
        assert np.bincount(after.groups).tolist() == [10, 10, 10]


def debris(**options):
    """Offsets from the center in an explosion that follows sampling, as shares of the range."""
    optimizer = started("egfa", 4000, 2, groups=1, sampling_rounds=2, patience=0, **options)
    x = run(optimizer, bowl)[-1]
    return (x[1:] - x[0]) / 200


def test_a_blast_is_a_signed_gaussian_on_the_full_bounds():
    offsets = debris(smallest_blast=1, blast_mean=0.05, blast_deviation=0.01).ravel()
    assert stats.kstest(np.abs(offsets), stats.norm(0.05, 0.01).cdf).pvalue > 0.001
    assert np.mean(offsets > 0) == pytest.approx(0.5, abs=0.02)


def test_each_new_dust_has_one_log_uniform_scale():
    scales = np.abs(debris(blast_mean=0.1, blast_deviation=0)) / 0.1
    assert_allclose(scales[:, 0], scales[:, 1], rtol=1e-6)
    assert stats.kstest(np.log10(scales[:, 0]), stats.uniform(-8, 8).cdf).pvalue > 0.001


def test_without_explosions_dust_only_dwindles():
    optimizer = started("egfa", max_iter=1000, sampling=False, explosions=False)
    sizes = [len(x) for x in run(optimizer, flat)]
    assert not explosions(optimizer)
    assert sizes == sorted(sizes, reverse=True)
    assert len(sizes) < 1000


@pytest.mark.parametrize("scatter_range", ["bounds", "swarm"])
def test_wam_scatters_a_gathered_swarm(scatter_range):
    optimizer = started("wam", 2000, scatter=0.02, scatter_range=scatter_range, closeness=1e-3)
    batches, t = run(optimizer, bowl), min(explosions(optimizer))
    assert batches[t].std(axis=0).max() < 1e-3 * 200
    reach = 200 if scatter_range == "bounds" else np.ptp(batches[t], axis=0)
    noise = (batches[t + 1] - batches[t]) / (0.02 * reach)
    assert stats.kstest(noise.ravel(), "norm").pvalue > 0.001


def test_wam_explodes_only_when_both_positions_and_values_are_close():
    same_values, unequal_values = started("wam"), started("wam")
    spreads = np.array([x.std(axis=0).max() / 200 for x in run(same_values, flat)])
    assert list(explosions(same_values)) == np.flatnonzero(spreads < 1e-6).tolist() != []
    batches = run(unequal_values, lambda x: np.arange(len(x)))
    assert batches[-1].std(axis=0).max() / 200 < 1e-6
    assert not explosions(unequal_values)


@pytest.mark.parametrize(("per", "straight"), [("particle", True), ("coordinate", False)])
def test_one_draw_for_a_particle_sends_it_straight_at_the_center(per, straight):
    x, moved = run(started("wam", max_iter=2, random_per=per), flat)
    shares = (moved - x) / (x.mean(axis=0) - x)
    assert ((shares >= 0) & (shares <= 1)).all()
    assert np.allclose(*shares.T) == straight


@pytest.mark.parametrize("attraction", [lambda s: s[:1], lambda s: s * np.nan, lambda s: 1.0])
def test_a_broken_attraction_function_is_named(attraction):
    with pytest.raises(ValueError, match="attraction must map"):
        run(started("wam", attraction=attraction), bowl)


@pytest.mark.parametrize("method", ["gfa", "egfa"])
def test_groups_need_dust_around_their_centers(method):
    with pytest.raises(ValueError, match="3 groups need a population of at least 4"):
        started(method, population=3)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["gfa", "egfa", "wam"])
@pytest.mark.parametrize("name", ["sphere", "ackley"])
def test_an_optimum_off_center_is_found_as_well(method, name):
    def median_error(shift):
        landscape = problem(name, 2, shift=shift)
        settings = {"method": method, "population": 200, "max_iter": 400}
        return np.median([minimize(landscape, rng=s, **settings).fun for s in range(15)])

    centered, shifted = median_error(0), median_error((0.2, -0.3))
    assert shifted < 1e-4
    assert shifted < 100 * centered


@pytest.mark.parametrize("method", ["gsa", "egfa", "wam"])
def test_defaults_cope_with_variables_of_very_different_widths(method):
    widths, shares = np.array([1e-3, 1, 1e6]), np.array([0.83, 0.17, 0.71])
    for seed in range(5):
        result = minimize(
            lambda x: ((x / widths - shares) ** 2).sum(axis=1),
            [(0, width) for width in widths],
            method,
            batch=True,
            max_evals=20_000,
            rng=seed,
        )
        assert_allclose(result.x / widths, shares, atol=1e-3, rtol=0)
