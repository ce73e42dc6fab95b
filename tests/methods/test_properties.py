"""What holds for any box, budget, seed and method."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gravlab import METHODS, Optimizer, minimize
from gravlab.methods import resolve

# The boxes drawn here include the widest ones, of which gravlab rightly warns.
pytestmark = [
    pytest.mark.filterwarnings("ignore:The bounds of variable . are so wide"),
]
seeded = settings(max_examples=120, derandomize=True, database=None, deadline=None)
INSTALLED = [name for name in METHODS if resolve(name).installed]
numbers = st.floats(-1e12, 1e12, allow_subnormal=False)


def runs(methods):
    return st.fixed_dictionaries(
        {
            "bounds": st.lists(st.tuples(numbers, numbers).map(sorted), min_size=1, max_size=4),
            "method": st.sampled_from(methods),
            "rng": st.integers(0, 2**64),
            "population": st.integers(5, 12),
            "max_evals": st.integers(1, 150),
            "max_iter": st.none() | st.integers(1, 12),
            "rescale": st.booleans(),
        }
    )


def rugged(x):
    return float(np.sin(x).sum() + np.abs(x).max() / 1e11)


def watch(fun, run):
    points, values = [], []

    def watched(x):
        points.append(x.copy())
        values.append(fun(x))
        return values[-1]

    return minimize(watched, **run), np.array(points), np.array(values)


@seeded
@given(runs(INSTALLED))
def test_points_stay_in_bounds_and_within_budget(run):
    result, points, _ = watch(rugged, run)
    low, high = np.array(run["bounds"]).T
    assert ((low <= points) & (points <= high)).all()
    assert 1 <= len(points) == result.nfev == result.history.nfev[-1] <= run["max_evals"]
    assert result.nit <= (run["max_iter"] or np.inf)


@seeded
@given(runs(INSTALLED), st.lists(st.floats(), min_size=1, max_size=30))
def test_the_best_point_is_the_first_with_the_lowest_value(run, answers):
    """The objective answers with any floats at all: NaN, infinities and the largest ones."""
    script = iter(answers * 150)
    result, points, values = watch(lambda x: next(script), run)
    ranks = np.where(np.isnan(values), np.inf, values)
    assert np.isfinite(points).all() and result.success == np.isfinite(ranks.min())
    if ranks.min() < np.inf:
        assert result.fun == ranks.min() and np.array_equal(result.x, points[ranks.argmin()])


@seeded
@given(runs([name for name in INSTALLED if resolve(name).yields]))
def test_ask_and_tell_visits_the_points_that_minimize_does(run):
    result, points, _ = watch(rugged, run)
    optimizer, asked = Optimizer(**run), []
    while not optimizer.done:
        asked.append(optimizer.ask())
        optimizer.tell([rugged(x) for x in asked[-1]])
    assert np.array_equal(np.concatenate(asked), points)
    assert (optimizer.result.fun, optimizer.result.nit) == (result.fun, result.nit)


@seeded
@given(runs(INSTALLED), st.integers(-20, 20))
def test_the_units_of_the_variables_do_not_matter(run, power):
    """A power of two scales without rounding, so the runs must agree exactly."""
    unit, bounds = 2.0**power, np.round(run["bounds"], 6)
    plain = minimize(rugged, **run | {"bounds": bounds, "rescale": True})
    scaled = minimize(
        lambda x: rugged(x / unit), **run | {"bounds": bounds * unit, "rescale": True}
    )
    assert scaled.fun == plain.fun and np.array_equal(scaled.x, plain.x * unit)
