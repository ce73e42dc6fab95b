"""Results that others have published for the same method and protocol."""

import numpy as np
import pytest

from gravlab import minimize, problem

pytestmark = pytest.mark.slow


# The SGSA medians of Ali (2015), Tables 4 and 5.
@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("sphere", 2.08e-17),
        ("schwefel-2.22", 2.22e-8),
        ("schwefel-1.2", 222.14),
        ("schwefel-2.21", 3.12e-9),
        ("rastrigin", 15.91),
        ("ackley", 3.53e-9),
        ("griewank", 3.89),
    ],
)
def test_gsa_gives_the_published_median_within_a_factor_of_three(name, published):
    protocol = {"method": "gsa", "population": 50, "max_iter": 1000, "rescale": False}
    found = [minimize(problem(name, 30), rng=seed, **protocol).fun for seed in range(9)]
    assert published / 3 < np.median(found) < published * 3


# The A-GSA means of Ab Aziz et al. (2014), Table 4.
@pytest.mark.parametrize(("k", "published"), [(2, 8.0093e10), (8, 1197.9)])
def test_async_gsa_gives_the_published_mean_error_within_a_half(k, published):
    landscape = problem(f"cec2014-f{k}", 30)
    protocol = {"population": 10, "max_iter": 1000, "rescale": False, "options": {"kbest_end": 1}}
    found = [minimize(landscape, method="async-gsa", rng=s, **protocol).fun for s in range(3)]
    assert np.mean(found) - 100 * k == pytest.approx(published - 100 * k, rel=0.5)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_l_shade_solves_the_unimodal_cec_2014_functions(k):
    pytest.importorskip("minionpy")
    landscape = problem(f"cec2014-f{k}", 30)
    target = landscape.optimum + 1e-9
    result = minimize(landscape, method="l-shade", max_evals=300_000, target=target, rng=0)
    assert result.fun - landscape.optimum < 1e-8
