"""A weak rival would make every verdict worthless, so each solves what it is known to solve."""

import numpy as np
import pytest

from gravlab import minimize, problem
from gravlab.methods import resolve

LIBRARIES = ["de", "cma-es", "l-shade"]


def require_library(method):
    pytest.importorskip(resolve(method).library or "numpy")


def solves(method, landscape, error, max_evals):
    """Whether two of three seeds get under `error`. The third runs only to break a tie."""
    require_library(method)
    target = landscape.optimum + error

    def solved(seed):
        result = minimize(landscape, method=method, rng=seed, max_evals=max_evals, target=target)
        assert result.success
        return result.fun <= target

    first = solved(0)
    return first if solved(1) == first else solved(2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "name", "dim", "max_evals", "error"),
    [
        ("pso", "sphere", 30, 50_000, 1e-8),
        ("pso", "rosenbrock", 2, 50_000, 1e-8),
        ("pso", "ackley", 10, 50_000, 1e-8),
        ("ga", "sphere", 30, 50_000, 1e-4),
        ("ga", "ackley", 10, 50_000, 1e-3),
        ("ga", "rastrigin", 5, 50_000, 1e-4),
        ("rga", "sphere", 30, 50_000, 0.1),
        ("rga", "rastrigin", 2, 50_000, 1e-4),
        ("bea", "sphere", 10, 100_000, 1e-8),
        ("bea", "rastrigin", 10, 100_000, 1e-6),
        ("de", "sphere", 30, 50_000, 1e-6),
        ("de", "rosenbrock", 5, 50_000, 1e-8),
        ("de", "rastrigin", 5, 50_000, 1e-8),
        ("cma-es", "rosenbrock", 10, 30_000, 1e-8),
        ("cma-es", "cec2014-f1", 10, 15_000, 1e-8),
        ("l-shade", "rastrigin", 10, 100_000, 1e-8),
        ("l-shade", "rosenbrock", 10, 100_000, 1e-8),
    ],
)
def test_a_rival_solves_an_off_center_problem(method, name, dim, max_evals, error):
    landscape = problem(name, dim, shift=0 if name.startswith("cec") else 0.1)
    assert solves(method, landscape, error, max_evals)


@pytest.mark.parametrize("method", ["pso", "de", "cma-es", "l-shade"])
def test_a_rival_finds_the_tip_of_a_thin_feasible_region(method):
    assert solves(method, problem("g7"), 1, 20_000)


@pytest.mark.parametrize("method", ["pso", "ga", "rga", "bea", "de", "cma-es", "l-shade"])
def test_a_rival_beats_random_search_on_a_small_budget(method):
    sphere = problem("sphere", 5, shift=0.2)
    blind = [minimize(sphere, method="random", max_evals=1000, rng=s).fun for s in range(3)]
    assert solves(method, sphere, np.median(blind) / 10, 1000)


def test_random_search_finds_what_chance_predicts():
    # max|x| of a uniform point in d dimensions is under 100·r with probability r^d.
    cube = problem("schwefel-2.21", 3)
    best = [minimize(cube, method="random", max_evals=100, rng=s).fun for s in range(400)]
    assert np.median(best) == pytest.approx(100 * (1 - 0.5 ** (1 / 100)) ** (1 / 3), rel=0.08)


def batch_sizes(method, landscape, **settings):
    """The size of every batch that reached the objective, which must add up to nfev."""
    require_library(method)
    sizes = []

    def counted(x):
        sizes.append(len(x))
        return landscape(x)

    result = minimize(counted, landscape.bounds, method, batch=True, rng=0, **settings)
    assert sum(sizes) == result.nfev
    return sizes


def test_de_evaluates_whole_generations_only_so_it_never_polishes():
    # It converges, and restarts, several times within this budget.
    sizes = batch_sizes("de", problem("step", 2), max_evals=6010)
    assert sizes == [30] * 200 + [10]


def restarts(fun, bounds, **settings):
    """How often DE's population leaps from a point back to the whole box."""
    found = minimize(fun, bounds, "de", batch=True, record=True, rng=0, **settings)
    widths = np.array([np.ptp(frame.positions, axis=0).max() for frame in found.history.frames])
    return ((widths[:-1] < 1e-3) & (widths[1:] > 1)).sum()


def bowl(x):
    return ((x - 1) ** 2).sum(axis=1)


@pytest.mark.parametrize("floor", [0.1, -462.09, 1e6 + 0.1])
def test_de_restarts_on_a_flat_population_whose_mean_is_rounded(floor):
    assert np.full(30, floor).std() > 0
    assert restarts(lambda x: bowl(x) + floor, [(-5, 5)] * 2, max_iter=100) >= 1


def asked(method, fun, bounds=((-5, 5),) * 2, **settings):
    """Every point that a run evaluates."""
    require_library(method)
    batches = []

    def noted(x):
        batches.append(x)
        return fun(x)

    minimize(noted, bounds, method, batch=True, rng=0, **settings)
    return np.vstack(batches)


@pytest.mark.parametrize("method", LIBRARIES)
def test_the_units_of_the_objective_change_nothing(method):
    # Powers of two scale without rounding. DE and CMA-ES restart within these iterations.
    usual = asked(method, lambda x: bowl(x) + 1, max_iter=110)
    for unit in 2.0**-700, 2.0**-50, 2.0**50:
        scaled = asked(method, lambda x, unit=unit: unit * (bowl(x) + 1), max_iter=110)
        assert np.array_equal(scaled, usual)


@pytest.mark.parametrize("method", LIBRARIES)
@pytest.mark.parametrize(("offset", "unit"), [(1e9, 1), (-1e9, 1), (0, 1e-15), (0, 1e15)])
def test_an_offset_or_a_box_in_odd_units_costs_no_precision(method, offset, unit):
    settings = {"rescale": False, "max_evals": 3000, "target": offset + 3e-7}
    x = asked(method, lambda x: bowl(x / unit) + offset, [(-5 * unit, 5 * unit)] * 2, **settings)
    assert bowl(x / unit).min() < 5e-7  # floats near 1e9 are 1.2e-7 apart


def test_cma_es_does_not_restart_while_it_still_closes_in():
    x = asked("cma-es", lambda x: np.sqrt(bowl(x)), max_iter=150)
    assert np.sqrt(bowl(x).min()) < 2e-12  # 1e-12·sigma, in a range of 10


def test_l_shade_reaches_an_optimum_in_a_corner():
    x = asked("l-shade", lambda x: x.sum(axis=1), [(0, 1)] * 5, max_evals=10_000, target=1e-8)
    assert x.sum(axis=1).min() <= 1e-8


def test_cma_es_restarts_with_twice_the_population():
    sizes = batch_sizes("cma-es", problem("sphere", 2), max_evals=4000)
    assert list(dict.fromkeys(sizes[:-1]))[:3] == [6, 12, 24]


def test_cma_es_solves_rastrigin_by_its_restarts():
    assert solves("cma-es", problem("rastrigin", 3, shift=0.1), 1e-8, 30_000)


@pytest.mark.parametrize("budget", [{"max_evals": 10_000}, {"max_iter": 300}])
def test_l_shade_shrinks_from_18d_to_4_over_either_budget(budget):
    sizes = batch_sizes("l-shade", problem("rastrigin", 5), **budget)[:-1]
    assert sizes[0] == 90
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[-1] <= 5


def test_an_iteration_of_bea_costs_a_clone_for_each_gene_and_the_infections():
    sizes = batch_sizes("bea", problem("sphere", 3), population=8, max_iter=2)
    assert sizes == [8] + [8 * 4, 8 * 4, 8 * 4, 2] * 2


@pytest.mark.parametrize("method", ["ga", "rga"])
def test_a_genetic_algorithm_never_loses_its_best(method):
    landscape = problem("rastrigin", 5)
    frames = minimize(landscape, method=method, max_iter=50, record=True, rng=0).history.frames
    best = [landscape(frame.positions).min() for frame in frames]
    assert best == sorted(best, reverse=True)
    assert best[-1] < best[0]


@pytest.mark.parametrize(("method", "option"), [("ga", "tournament"), ("cma-es", "sigma")])
def test_an_absurd_option_is_named(method, option):
    with pytest.raises(ValueError, match=f"Option {option}"):
        minimize(problem("sphere", 2), method=method, options={option: 1e9})


@pytest.mark.parametrize("method", ["de", "cma-es", "l-shade"])
def test_a_library_searches_from_the_starting_point(method):
    if method == "l-shade":
        pytest.importorskip("minionpy")
    seen = []

    def needle(x):  # flat but for a small bowl, which only x0 tells of
        seen.append(np.linalg.norm(x - 0.7))
        return min(seen[-1], 0.05)

    options = {"sigma": 0.005} if method == "cma-es" else {}
    settings = {"x0": np.full(6, 0.71), "population": 12, "max_evals": 1500, "options": options}
    result = minimize(needle, [(0, 1)] * 6, method, rng=0, **settings)
    assert result.fun < seen[0] / 2
