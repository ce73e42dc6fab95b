"""The driver's own duties: settings, stopping, history, ask and tell, and users' methods."""

import doctest
import inspect
import pickle
import time
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import Bounds

import gravlab
from gravlab import Optimizer, Problem, minimize, problem

pytestmark = pytest.mark.filterwarnings("error")

BOX = [(-5, 5)] * 2


def bowl(x):
    return ((x - 1) ** 2).sum(axis=-1)


@pytest.mark.parametrize("method", ["gsa", "egfa", "wam"])
def test_defaults_work_in_any_units(method):
    low, width = np.array([2e-3, -3, 1e5]), np.array([1e-3, 1, 1e6])
    best = low + width * [0.23, 0.71, 0.88]

    def f(x):
        return (((x - best) / width) ** 2).sum(axis=1)

    for seed in range(5):
        result = minimize(f, np.c_[low, low + width], method, rng=seed, max_evals=20000, batch=True)
        assert (np.abs(result.x - best) < 1e-3 * width).all()


@pytest.mark.parametrize("module", [gravlab.optimize.minimizing, gravlab.problems.base])
def test_the_examples_in_docstrings_run(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


@pytest.mark.parametrize(
    "setting",
    [
        {"max_iter": 0},
        {"max_iter": 2.5},
        {"max_evals": -1},
        {"max_evals": "100"},
        {"max_evals": np.inf},
        {"population": True},
        {"target": np.nan},
        {"target": "0"},
        {"stall": 5},
        {"stall": (0, 1e-3)},
        {"stall": (5, -1)},
        {"rng": -1},
        {"rng": "seed"},
        {"batch": "false"},
        {"rescale": "false"},
        {"record": None},
        {"callback": 3},
        {"options": [("g0", 1)]},
        {"bounds": None},
        {"bounds": (0, 1)},
        {"bounds": [("0", "1")]},
        {"method": None},
        {"callback": lambda xk, convergence: None},
        {"x0": [0, 6]},
        {"x0": [0, np.nan]},
        {"x0": [0, 0, 0]},
        {"x0": [[0, 0], [0]]},
        {"x0": []},
        {"x0": ["0", "1"]},
        {"x0": [0.5, 0], "integrality": True},
        {"x0": [[0, 0]] * 3, "max_evals": 2},
        {"integrality": [0, 2]},
        {"integrality": [True] * 3},
        {"integrality": "yes"},
        {"integrality": True, "bounds": [(0.2, 0.8)]},
        {"max_seconds": 0},
        {"max_seconds": np.nan},
        {"max_seconds": "1"},
        {"progress": "no"},
        {"constraint_rule": "feasible"},
        {"equality_tolerance": -1},
        {"equality_tolerance": np.nan},
        {"equality_tolerance": "0.1"},
        {"equality_tolerance": [1, 1, 1], "constraints": {"type": "eq", "fun": np.negative}},
    ],
    ids=lambda setting: next(iter(setting)),
)
def test_a_bad_setting_is_named_before_any_work(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        minimize(lambda x: pytest.fail("evaluated"), **{"bounds": BOX} | setting)


def test_an_optimizer_has_the_settings_of_minimize():
    theirs, mine = (dict(inspect.signature(f).parameters) for f in (minimize, Optimizer))
    assert theirs.keys() - mine.keys() == {"fun", "args", "batch", "workers"}
    assert all(theirs[name] == mine[name] for name in mine.keys() - {"bounds"})
    assert theirs["method"].default == "tidal"


def test_a_starting_point_takes_the_place_of_an_agent():
    plain, started = (Optimizer(BOX, rng=0, x0=x0).ask() for x0 in (None, [0.1, 0.2]))
    assert started.tolist() == [[0.1, 0.2], *plain[1:].tolist()]


def test_each_whole_number_is_drawn_equally_often():
    points = Optimizer([(0, 2)], "random", rng=0, population=3000, integrality=True).ask()
    assert np.bincount(points[:, 0].astype(int)) == pytest.approx([1000] * 3, abs=100)
    assert not np.signbit(points).any()


@pytest.mark.parametrize("method", ["gsa", "de"])
def test_a_time_limit_cuts_a_run_short_and_a_checkpoint_takes_it_on(method, monkeypatch, tmp_path):
    now = []
    monkeypatch.setattr(time, "perf_counter", lambda: len(now))

    def run(**more):
        settings = {"rng": 0, "population": 10, "max_iter": 7, "x0": [3, 3]}
        return minimize(lambda x: now.append(x) or bowl(x), BOX, method, **settings, **more)

    whole = run().history
    for nit in (3, 6, 7):
        result = run(max_seconds=25, checkpoint=tmp_path / "log")
        assert np.array_equal(result.history.fun, whole.fun[:nit])
        assert result.success and ("time limit" in result.message) == (nit < 7)


@pytest.mark.parametrize(
    "change",
    [
        {"x0": [0, 0]},
        {"integrality": True},
        {"constraint_rule": "penalty"},
        {"equality_tolerance": 0.1},
    ],
    ids=str,
)
def test_a_checkpoint_notices_a_setting_that_comes_or_goes(change, tmp_path):
    settings = {"rng": 0, "max_iter": 1, "constraints": {"type": "eq", "fun": np.sum}}
    for name, before, after in (("a", {}, change), ("b", change, {})):
        for _ in range(2):
            minimize(bowl, BOX, checkpoint=tmp_path / name, **settings, **before)
        with pytest.raises(ValueError, match=f"other settings: {next(iter(change))}"):
            minimize(bowl, BOX, checkpoint=tmp_path / name, **settings, **after)


@pytest.mark.parametrize("budget", [{"max_evals": 77}, {"max_iter": 77}])
def test_a_bar_shows_the_best_value_only_when_asked(budget, capsys):
    quiet = minimize(bowl, BOX, rng=0, **budget)
    assert capsys.readouterr() == ("", "")
    minimize(bowl, BOX, rng=0, progress=True, **budget)
    last = capsys.readouterr().err.split("\r")[-1]
    assert "77/77" in last and f"best {quiet.fun:.6g}" in last


@pytest.mark.parametrize("bounds", [(-1e3, 1e21), (0, 1e14), (-1e30, 10)])
def test_bounds_too_wide_for_rescaling_are_named(bounds):
    with pytest.warns(UserWarning, match="variable 1 .*rescale=False") as caught:
        minimize(
            lambda x: abs(x[1] - 5), [(0, 1), bounds], "pso", rng=0, max_iter=300, population=20
        )
    assert caught[0].filename == __file__


@pytest.mark.parametrize(("bounds", "best"), [((0, 1), 0), ((0, 1e24), 6e23), ((-1e21, 1e21), 5)])
def test_wide_bounds_that_do_no_harm_pass(bounds, best):
    result = minimize(
        lambda x: abs(x[0] - best), [bounds], "pso", rng=0, max_iter=600, population=10
    )
    assert result.x[0] == pytest.approx(best)


@pytest.mark.parametrize("method", ["gsa", "de"])
@pytest.mark.parametrize("calls", [0, 3, 25])
def test_an_interrupt_carries_the_best_point_so_far(method, calls):
    seen = []

    def f(x):
        if len(seen) == calls:
            raise KeyboardInterrupt
        seen.append(x)
        return -len(seen)

    with pytest.raises(KeyboardInterrupt, match="sys.last_value.result") as caught:
        minimize(f, BOX, method, population=10)
    result = caught.value.result
    assert result.nfev == calls and "interrupted" in result.message
    assert np.array_equal(result.x, seen[-1]) if calls else not result.success


def test_an_optimizer_interrupted_inside_tell_says_how_to_resume(tmp_path):
    interrupts = [KeyboardInterrupt]

    def method(run):
        for _ in run.iterations():
            yield run.box.sample(run.rng, 2)
            if interrupts:
                raise interrupts.pop()

    optimizer = Optimizer(BOX, method, checkpoint=tmp_path / "log")
    with pytest.raises(KeyboardInterrupt):
        optimizer.tell([1, 2])
    assert not optimizer.done and optimizer.result.fun == 1
    with pytest.raises(RuntimeError, match="interrupted.*checkpoint"):
        optimizer.ask()
    resumed = Optimizer(BOX, method, checkpoint=tmp_path / "log")
    assert resumed.result.fun == 1 and len(resumed.ask()) == 2


def test_pickling_an_optimizer_points_to_checkpoints():
    with pytest.raises(TypeError, match="checkpoint"):
        pickle.dumps(Optimizer(BOX))


def test_a_callback_may_take_scipys_keyword_and_only_true_stops():
    def by_name(*, intermediate_result):
        return intermediate_result.nit == 2

    assert minimize(bowl, BOX, max_iter=4, callback=by_name).nit == 2
    assert minimize(bowl, BOX, max_iter=4, callback=lambda xk: xk.nit).nit == 4


@pytest.mark.parametrize(
    "callback", [lambda xk: xk[0], lambda p: p[-1], lambda xk: bowl(xk), lambda x: x.round(2)]
)
def test_a_callback_that_expects_a_point_is_shown_the_form(callback):
    with pytest.raises((TypeError, AttributeError), match=r"def callback\(intermediate_result\)"):
        minimize(bowl, BOX, callback=callback)


def test_a_mistyped_problem_gets_the_nearest_name():
    with pytest.raises(ValueError, match="Did you mean 'rastrigin'"):
        problem("Rastrigen")


@pytest.mark.parametrize(
    "bounds", [Bounds([-5, -5], 5), np.array(BOX), np.array([[-5, -5], [5, 5]]).T, tuple(BOX)]
)
def test_every_form_of_bounds_gives_the_same_run(bounds):
    settings = {"rng": 0, "max_evals": 1e2}
    assert minimize(bowl, bounds, **settings).fun == minimize(bowl, BOX, **settings).fun


def test_the_default_budget_is_a_thousand_iterations():
    result = minimize(bowl, BOX, "gsa", rng=0, batch=True)
    assert (result.nit, result.nfev) == (1000, 50_000)


def test_a_problem_brings_its_box_and_takes_a_narrower_one():
    mine = Problem("bowl", bowl, BOX)
    assert minimize(mine, rng=0, max_evals=3000).x == pytest.approx([1, 1], abs=1e-3)
    assert minimize(mine, [(2, 3)] * 2, rng=0, max_evals=100).x.min() >= 2
    with pytest.raises(ValueError, match="bowl has 2 variables, but bounds has 3"):
        minimize(mine, [(0, 1)] * 3)


@pytest.mark.parametrize(
    "answer",
    [3, np.float32(3), np.array(3.0), np.array([3]), [3.0], Decimal(3), np.array([3], object)],
)
def test_one_number_in_any_wrapping_is_a_value(answer):
    holds = {"type": "ineq", "fun": lambda x: answer}
    assert minimize(lambda x: answer, BOX, max_iter=1, constraints=holds).fun == 3


def test_a_batch_may_hold_exact_numbers_but_no_text():
    optimizer = Optimizer(BOX, "gsa", population=3)
    optimizer.ask()
    with pytest.raises(ValueError, match="one number for each"):
        optimizer.tell(np.array([1, 2, "3"], object))
    optimizer.tell([Decimal("NaN"), Fraction(1, 4), Decimal("0.5")])
    assert optimizer.result.fun == 0.25


@pytest.mark.parametrize("batch", [False, True])
def test_a_masked_value_is_a_failed_evaluation(batch):
    def f(x):
        return np.ma.sqrt(x[..., 0]) + 10

    result = minimize(f, BOX, rng=0, max_iter=5, batch=batch)
    assert result.x[0] >= 0 and result.fun >= 10


def test_an_integer_beyond_the_floats_ranks_worst():
    assert minimize(lambda x: 10**400 if x[0] < 0 else 1, BOX, rng=0, max_iter=2).fun == 1


@pytest.mark.parametrize("method", ["gsa", "de"])
def test_a_callback_stops_the_run_in_either_way(method):
    def raising(so_far):
        if so_far.nit == 3:
            raise StopIteration

    for callback in (raising, lambda so_far: so_far.nit == 3):
        result = minimize(bowl, BOX, method, rng=0, callback=callback)
        assert result.nit == 3 and result.success and "callback" in result.message


@pytest.mark.parametrize(("tolerance", "nit"), [(0, 13), (0.5, 12), (2, 4)])
def test_a_stall_is_a_small_mean_change_over_the_window(tolerance, nit):
    values = iter([9, 8, 7, 6, 5, 4, 3, 2, 1] + [0] * 99)
    result = minimize(lambda x: next(values), BOX, "random", population=1, stall=(3, tolerance))
    assert result.nit == nit and "stalled" in result.message


def test_history_holds_each_iteration_and_each_improvement():
    values = iter([5, 7, np.nan, 6, 4, 1])
    history = minimize(lambda x: next(values), BOX, "random", population=2, max_iter=3).history
    assert history.nfev.tolist() == [2, 4, 6] and history.fun.tolist() == [5, 5, 1]
    assert history.improvements.tolist() == [[1, 5], [5, 4], [6, 1]]
    assert history.frames == ()


def test_frames_are_in_the_users_units():
    seen, bounds = [], [(100, 101), (7, 7), (0, 1e-3)]
    result = minimize(
        lambda x: seen.append(x) or x[0], bounds, "gsa", rng=0, max_iter=4, record=True
    )
    frames = result.history.frames
    assert np.concatenate([frame.positions for frame in frames]) == pytest.approx(np.array(seen))
    assert np.array_equal(frames[-1].best, result.x)


def test_sampling_rounds_count_toward_the_limit_on_recording():
    with pytest.raises(ValueError, match="10,005 frames"):
        minimize(lambda x: pytest.fail("evaluated"), BOX * 500, "egfa", max_iter=5, record=True)


def test_ask_repeats_until_tell_and_a_bad_tell_loses_nothing():
    optimizer = Optimizer(BOX, rng=0, population=4, max_iter=2)
    assert not optimizer.result.success
    with pytest.raises(RuntimeError, match=r"ask\(\) before"):
        optimizer.tell(np.zeros(4))
    points = optimizer.ask()
    optimizer.ask()[:] = 0
    with pytest.raises(ValueError, match=r"shape \(4,\)"):
        optimizer.tell(np.zeros(3))
    assert np.array_equal(optimizer.ask(), points)
    values = np.array([3, np.nan, 1, 2])
    optimizer.tell(values)
    assert np.isnan(values[1]) and np.array_equal(optimizer.result.x, points[2])
    with pytest.raises(RuntimeError, match=r"ask\(\) before"):
        optimizer.tell(values)
    optimizer.tell(bowl(optimizer.ask()))
    assert optimizer.done
    with pytest.raises(RuntimeError, match="done"):
        optimizer.ask()


def test_an_error_in_the_callback_does_not_end_an_optimizer():
    def callback(so_far):
        if so_far.nit == 2:
            raise KeyError("a slip in the plotting code")

    optimizer, errors = Optimizer(BOX, rng=0, max_iter=5, callback=callback), 0
    while not optimizer.done:
        try:
            optimizer.tell(bowl(optimizer.ask()))
        except KeyError:
            errors += 1
    assert errors == 1 and optimizer.result.fun == minimize(bowl, BOX, rng=0, max_iter=5).fun
    assert optimizer.result.nit == 5


def hill_climb(run, *, step=20.0):
    best = run.box.sample(run.rng, 1)[0]
    for progress in run.iterations():
        x = best + step * (1 - progress) ** 4 * run.rng.normal(size=(run.population, run.box.dim))
        best = x[(yield x).argmin()]


def test_a_method_of_ones_own_gets_options_budget_and_bounds():
    assert minimize(bowl, BOX, hill_climb, rng=0, max_evals=1000).fun < 1e-6
    wild = minimize(np.sum, BOX, hill_climb, rng=0, max_evals=37, options={"step": 1e6})
    assert wild.nfev == 37 and wild.x.tolist() == [-5, -5]


def not_a_generator(run):
    return run.box.sample(run.rng, 1)


def flat(run):
    yield np.zeros(run.box.dim)


def undefined(run):
    yield np.full((1, run.box.dim), np.nan)


def clockless(run):
    while True:
        yield run.box.sample(run.rng, 1)


def idle(run):
    for _ in run.iterations():
        yield from ()


@pytest.mark.parametrize(
    ("method", "match"),
    [
        (not_a_generator, "must be a generator"),
        (flat, r"shape \(n, 2\)"),
        (undefined, "NaN"),
        (clockless, r"run.iterations\(\)"),
        (idle, "yield no positions"),
    ],
)
def test_a_faulty_method_gets_an_error_and_never_hangs(method, match):
    with pytest.raises(ValueError, match=match):
        minimize(bowl, BOX, method, max_evals=5000)
