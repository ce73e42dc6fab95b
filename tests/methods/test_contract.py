"""What every method promises. A new line in the table of methods is covered at once."""

import inspect
import itertools
import random
import tracemalloc

import numpy as np
import pytest
from scipy.optimize import Bounds

from gravlab import METHODS, Optimizer, minimize
from gravlab.methods import resolve

pytestmark = pytest.mark.filterwarnings("error")

BOX = [(-5.0, 5.0)] * 3
# What the driver settles alone is tried with one loop of ours and one of a library's.
of_the_driver = pytest.mark.parametrize("method", ["gsa", "de"])
LARGEST = np.finfo(float).max


@pytest.fixture(params=list(METHODS))
def method(request):
    if library := resolve(request.param).library:
        pytest.importorskip(library)
    return request.param


def bowl(x):
    return ((x - 1) ** 2).sum(axis=-1)


class Watched:
    """An objective that keeps its own account, to check the driver's against."""

    def __init__(self, fun=bowl):
        self.fun, self.points, self.values = fun, [], []

    def __call__(self, x):
        self.points.append(x.copy())
        self.values.append(self.fun(x))
        return self.values[-1]

    def stayed_in(self, bounds):
        low, high = np.array(bounds, dtype=float).T
        return bool(self.points) and ((low <= self.points) & (self.points <= high)).all()


def solve(fun, method, bounds=BOX, **settings):
    return minimize(fun, bounds, method, **{"rng": 0, "max_evals": 400} | settings)


def same(a, b):
    return (
        (a.fun, a.nfev, a.nit) == (b.fun, b.nfev, b.nit)
        and np.array_equal(a.x, b.x)
        and np.array_equal(a.history.fun, b.history.fun)
    )


@pytest.mark.parametrize("fun", [lambda x: 7.0, lambda x: np.floor(bowl(x) / 30)])
def test_plateaus_give_no_warning_and_only_finite_points(method, fun):
    f = Watched(fun)
    result = solve(f, method, max_evals=1000)
    assert result.success and result.fun == min(f.values)
    assert f.stayed_in(BOX)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_the_finite_minimum_is_found_when_half_the_box_fails(method, bad):
    f = Watched(lambda x: bad if x[0] < 0 else bowl(x))
    result = solve(f, method, BOX[:2], max_evals=2000)
    assert result.success and result.x[0] >= 0
    assert result.fun == np.nanmin(f.values) < 0.25
    assert f.stayed_in(BOX[:2])


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_no_finite_value_is_a_failure_that_says_so(method, bad):
    f = Watched(lambda x: bad)
    result = solve(f, method)
    assert not result.success and "NaN or +inf everywhere" in result.message
    assert f.stayed_in(BOX)


@of_the_driver
def test_minus_infinity_ends_the_run_as_a_failure(method):
    result = solve(lambda x: -np.inf if x[0] > 0 else bowl(x), method)
    assert not result.success and "-inf" in result.message
    assert result.x[0] > 0


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: x[0] / 5 * LARGEST,
        lambda x: (0.5 + bowl(x) / 250) * LARGEST,
        lambda x: LARGEST if x[0] < 0 else bowl(x),
        lambda x: bowl(x) * 5e-324,
    ],
    ids=["both signs", "all huge", "as a penalty", "subnormal"],
)
def test_values_at_the_ends_of_the_floats_do_not_overflow(method, fun):
    f = Watched(lambda x: float(fun(x)))
    result = solve(f, method)
    assert result.success and result.fun == min(f.values)
    assert f.stayed_in(BOX)


@pytest.mark.parametrize("method", ["gsa", "de", "l-shade"], indirect=True)  # the last runs in C++
def test_an_error_arrives_unchanged_and_the_checkpoint_survives(method, tmp_path):
    kinds, calls = [ValueError, TypeError, StopIteration, KeyboardInterrupt], itertools.count()

    def failing(x):
        if next(calls) >= 250:
            raise error
        return bowl(x)

    for kind in kinds:
        error = kind("the simulator fell over")
        with pytest.raises(kind) as caught:
            solve(Watched(failing), method, checkpoint=tmp_path / "log")
        assert caught.value is error and error.__context__ is None
    rest, whole = Watched(), solve(bowl, method)
    assert same(solve(rest, method, checkpoint=tmp_path / "log"), whole)
    assert 0 < len(rest.values) < whole.nfev - 150


@of_the_driver
def test_an_error_in_the_callback_arrives_unchanged(method):
    error = KeyError("mine")

    def callback(_):
        raise error

    with pytest.raises(KeyError) as caught:
        solve(bowl, method, callback=callback)
    assert caught.value is error


@pytest.mark.parametrize("batch", [False, True])
@of_the_driver
def test_an_objective_may_overwrite_its_argument(method, batch):
    def vandal(x):
        value = bowl(x)
        x[...] = np.nan
        return value

    assert same(solve(vandal, method, batch=batch), solve(bowl, method))


@of_the_driver
def test_kept_arrays_never_change_later(method):
    kept = []

    def hoarder(x):
        values = bowl(x)
        kept.extend([(x, x.copy()), (values, values.copy())])
        return values

    solve(hoarder, method, batch=True, callback=lambda r: kept.append((r.x, r.x.copy())))
    assert kept and all(np.array_equal(array, copy) for array, copy in kept)


@of_the_driver
def test_a_callback_sees_each_iteration_and_cannot_disturb_the_run(method):
    seen = []

    def callback(so_far):
        seen.append(so_far.nit)
        so_far.x[:] = np.nan

    result = solve(bowl, method, callback=callback)
    assert same(result, solve(bowl, method))
    assert seen == list(range(1, result.nit + 1))


@pytest.mark.parametrize("answer", [None, "1.5", [1.0, 2.0], np.ones((2, 2)), 1j])
@of_the_driver
def test_a_wrong_answer_names_the_expected_shape(method, answer):
    with pytest.raises(ValueError, match=r"one number, shape \(\)"):
        solve(lambda x: answer, method)
    with pytest.raises(ValueError, match=r"shape \(\d+,\)"):
        solve(lambda x: answer, method, batch=True)


@pytest.mark.parametrize("rescale", [True, False])
def test_a_minimum_in_a_corner_draws_no_point_outside(method, rescale):
    bounds, f = [(0.1, 0.7), (-3.3, 1e-3), (1e5, 1e5 + 1)], Watched(np.sum)
    options = {"g0": 1e9} if "g0" in resolve(method).defaults else {}
    solve(f, method, bounds, rescale=rescale, options=options)
    assert f.stayed_in(bounds)


@pytest.mark.parametrize(
    "bounds", [[(-LARGEST, LARGEST)] * 2, [(0, 5e-324), (1, np.nextafter(1, 2))]]
)
@of_the_driver
def test_the_widest_and_narrowest_boxes_work(method, bounds):
    f = Watched(lambda x: abs(x[0]))
    assert solve(f, method, bounds).success and f.stayed_in(bounds)


@pytest.mark.parametrize("rescale", [True, False])
@of_the_driver
def test_equal_bounds_fix_a_variable_exactly(method, rescale):
    f, bounds = Watched(), [(-5, 5), (0.1, 0.1), (-5, 5)]
    assert solve(f, method, bounds, rescale=rescale).x[1] == 0.1 and f.stayed_in(bounds)
    result = solve(bowl, method, Bounds([0, 1], [0, 1]), rescale=rescale, max_evals=100)
    assert result.x.tolist() == [0, 1]


@pytest.mark.parametrize("count", [1, 3, 14])
def test_starting_points_come_first_and_exactly(method, count):
    x0, f = np.linspace(1, 0.1, count)[:, None] * [1, 1, 1], Watched()
    result = solve(f, method, [(-3.3, 70)] * 3, x0=x0, population=10, max_evals=60)
    assert np.array_equal(f.points[:count], x0) and len(f.points) == result.nfev == 60
    assert result.fun == 0 and result.x.tolist() == [1, 1, 1]


@pytest.mark.parametrize("rescale", [True, False])
@of_the_driver
def test_integer_variables_are_whole_wherever_they_are_seen(method, rescale):
    f, g, bounds = Watched(), Watched(), [(-2.7, 3.9), (-5, 5), (0.5, 1.5)]
    settings = {"integrality": [1, 0, 1], "constraints": {"type": "ineq", "fun": g}}
    result = solve(f, method, bounds, rescale=rescale, max_evals=200, **settings)
    seen = np.array([*f.points, *g.points, result.x])
    assert set(seen[:, 0]) <= {-2, -1, 0, 1, 2, 3} and set(seen[:, 2]) == {1}
    assert (seen[:, 1] % 1).any() and f.fun(result.x) == result.fun


@pytest.mark.parametrize("pair", [(1, -1), (np.nan, 1), (0, np.inf), (None, 1), (), (0, 10**400)])
def test_bad_bounds_name_the_variable(pair):
    with pytest.raises(ValueError, match="variable 1"):
        solve(bowl, "gsa", [(0, 1), pair])


def test_empty_bounds_are_refused():
    with pytest.raises(ValueError, match="bounds is empty"):
        solve(bowl, "gsa", [])


@pytest.mark.parametrize("rescale", [True, False])
@of_the_driver
def test_integer_bounds_are_float_bounds(method, rescale):
    whole = solve(bowl, method, np.array(BOX, dtype=int), rescale=rescale)
    assert same(whole, solve(bowl, method, rescale=rescale))


def test_one_variable(method):
    result = solve(bowl, method, [(-5, 5)])
    assert result.x.shape == (1,) and result.fun < 0.1


@pytest.mark.parametrize("population", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("budget", [{"max_evals": 200}, {"max_evals": None, "max_iter": 20}])
def test_a_tiny_population_works_or_names_the_minimum(method, population, budget):
    f = Watched()
    try:
        result = solve(f, method, population=population, **budget)
    except ValueError as error:
        minimum = int(str(error).split("at least ")[1].split(",")[0])
        assert minimum > population and not f.values
    else:
        assert result.fun == min(f.values) and f.stayed_in(BOX)


@pytest.mark.parametrize("name", [m for m in METHODS if "groups" in resolve(m).defaults])
def test_more_groups_than_dust_names_the_minimum(name):
    with pytest.raises(ValueError, match="at least 21"):
        solve(bowl, name, population=10, options={"groups": 20})


@pytest.mark.parametrize(
    "options", [{"top": 0, "inside": 1}, {"top": 1, "inside": 0}], ids=["a point", "the whole box"]
)
def test_a_degenerate_sampled_subspace_stays_finite(options):
    f, options = Watched(), options | {"sampling_rounds": 60}
    result = solve(f, "egfa", population=10, max_evals=None, max_iter=30, options=options)
    assert result.nit == 30 and f.stayed_in(BOX)


@pytest.mark.parametrize("max_evals", [1, 10, 37])
def test_the_budget_is_exact(method, max_evals):
    f = Watched()
    result = solve(f, method, population=10, max_evals=max_evals)
    assert len(f.values) == result.nfev == max_evals


def test_max_iter_counts_iterations(method):
    result = solve(bowl, method, max_evals=None, max_iter=7)
    assert result.nit == result.history.nit[-1] == 7


@of_the_driver
def test_the_result_is_the_lowest_value_returned(method):
    f = Watched(lambda x: bowl(x) + 3 * np.sin(5 * x).sum())
    result = solve(f, method)
    assert f.fun(result.x) == result.fun == min(f.values)
    lowest = np.minimum.accumulate(f.values)
    assert np.array_equal(result.history.fun, lowest[result.history.nfev - 1])


@of_the_driver
def test_a_target_stops_the_run(method):
    result = solve(bowl, method, target=5, max_evals=5000)
    assert result.fun <= 5 and result.nfev < 5000 and "target" in result.message


def test_a_seed_repeats_and_global_generators_are_untouched(method):
    def states():
        legacy = np.random.get_state()  # noqa: NPY002
        return random.getstate(), legacy[1].tolist(), legacy[2:]

    before, first = states(), solve(bowl, method)
    assert states() == before
    assert same(first, solve(bowl, method))
    assert not same(first, solve(bowl, method, rng=1))


def test_recording_changes_nothing(method):
    recorded = solve(bowl, method, record=True)
    assert same(recorded, solve(bowl, method))
    assert len(recorded.history.frames) == len(recorded.history)
    assert all((np.abs(frame.positions) <= 5 + 1e-9).all() for frame in recorded.history.frames)


def test_ask_and_tell_is_minimize_or_says_why_not(method):
    if not resolve(method).yields:
        with pytest.raises(ValueError, match="no ask and tell"):
            Optimizer(BOX, method)
        return
    optimizer = Optimizer(BOX, method, rng=0, max_evals=400)
    while not optimizer.done:
        optimizer.tell(bowl(optimizer.ask()))
    assert same(optimizer.result, solve(bowl, method))


@of_the_driver
def test_mistyped_names_get_the_nearest_valid_one(method):
    with pytest.raises(ValueError, match=f"Did you mean '{method}'"):
        solve(bowl, method.upper() + "_")
    for option in resolve(method).defaults:
        with pytest.raises(ValueError, match=f"Did you mean '{option}'"):
            solve(bowl, method, options={option + "x": 1})


def test_a_bad_option_value_is_refused_by_name_before_any_work(method):
    f = Watched()
    for option, value in itertools.product(resolve(method).defaults, [np.nan, "plenty", None]):
        with pytest.raises(ValueError, match=option):
            solve(f, method, options={option: value})
    assert not f.values


@pytest.mark.parametrize(
    "sizes",
    [
        {"population": 10**9},
        {"population": 1000, "bounds": np.tile([0.0, 1.0], (50_000, 1))},
        {"record": True, "max_evals": None, "max_iter": 10**8},
        {"record": True, "max_evals": 10**9, "population": 10**5},
    ],
)
@of_the_driver
def test_sizes_past_the_limits_are_refused_before_allocating(method, sizes):
    f = Watched()
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"limits? (of|are) [\d,]+"):
            solve(f, method, **sizes)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 20e6 and not f.values


def test_a_method_whose_gravity_fades_gets_its_population_by_the_rule_of_gsa(method):
    entry = resolve(method)
    source = inspect.getsource(entry.function)
    if "Gravity(" in source:
        assert entry.fading_cost, "Add fading_cost=1 to its line, or it meets GSA on unequal terms."
