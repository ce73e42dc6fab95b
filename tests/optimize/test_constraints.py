"""Constraints in each of SciPy's forms, for every method."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array

from gravlab import METHODS, Optimizer, minimize, problem
from gravlab.methods import resolve
from gravlab.optimize.constraints import penalty

pytestmark = pytest.mark.filterwarnings("error")

BOX = [(-2, 2)] * 2
# Each says x + y >= 1, where the least of x² + y² is 1/2.
FORMS = [
    LinearConstraint([[1, 1]], lb=1),
    LinearConstraint(csr_array([[-1.0, -1.0]]), ub=-1),
    NonlinearConstraint(lambda x: x[0] + x[1], 1, np.inf),
    NonlinearConstraint(lambda x: [x[0] + x[1], x[0]], [1, -9], 9),
    {"type": "ineq", "fun": lambda x, least: x[0] + x[1] - least, "args": (1,)},
    [Bounds([-9, -9], [9, 9]), {"type": "ineq", "fun": lambda x: x[0] + x[1] - 1}],
]


@pytest.fixture(params=list(METHODS))
def method(request):
    if library := resolve(request.param).library:
        pytest.importorskip(library)
    return request.param


def solve(constraints, method="gsa", max_evals=1500):
    """The result, and every point that was evaluated."""
    seen = []

    def f(x):
        seen.append(x.copy())
        return (x**2).sum(axis=1)

    settings = {"rng": 0, "batch": True, "max_evals": max_evals, "constraints": constraints}
    result = minimize(f, BOX, method, **settings)
    return result, np.concatenate(seen)[:max_evals]  # a further one may confirm the best


def test_the_result_is_the_best_feasible_point(method):
    result, x = solve(FORMS[0], method)
    assert result.success and result.maxcv == 0
    assert 0.5 <= result.fun == (x[x.sum(axis=1) >= 1] ** 2).sum(axis=1).min() < 0.7


@pytest.mark.parametrize("method", ["gsa", "de"])
def test_every_form_gives_the_same_run(method):
    first, *others = (solve(form, method, 200)[1] for form in FORMS)
    assert all(np.array_equal(first, x) for x in others)


def test_an_equality_holds_within_its_tolerance_or_the_run_fails(method):
    result, x = solve({"type": "eq", "fun": lambda x: x[0] + x[1] - 1}, method)
    assert result.success == (np.abs(x.sum(axis=1) - 1).min() <= 1e-4)
    assert result.maxcv == pytest.approx(max(0, abs(result.x.sum() - 1) - 1e-4), abs=1e-12)
    assert result.maxcv < 0.02


@pytest.mark.parametrize(
    "equality", [LinearConstraint([[1, 1]], 1, 1), NonlinearConstraint(np.sum, 1, 1)]
)
def test_an_equality_is_solved(equality):
    result, _ = solve(equality, "de", 3000)
    assert result.success and result.fun == pytest.approx(0.5, abs=1e-3)


def test_without_a_feasible_point_the_least_violating_one_is_returned(method):
    result, x = solve(LinearConstraint([[1, 1]], lb=5), method, 300)
    assert not result.success and "No feasible point" in result.message
    assert result.maxcv == 5 - x.sum(axis=1).max() == 5 - result.x.sum()


@pytest.mark.slow
@pytest.mark.parametrize("bad", [np.nan, -np.inf, -1e200, np.ma.masked])
def test_a_constraint_without_a_usable_value_is_violated(method, bad):
    result, x = solve({"type": "ineq", "fun": lambda x: 1 if x[0] > 0.5 else bad}, method, 300)
    assert result.success and result.x[0] > 0.5 and (np.abs(x) <= 2).all()


def test_a_constraint_may_overwrite_its_argument_and_reuse_its_output():
    out = np.zeros(1)

    def thrifty(x):
        out[0], x[:] = x[0] + x[1] - 1, np.nan
        return out

    assert np.array_equal(solve({"type": "ineq", "fun": thrifty})[1], solve(FORMS[0])[1])


def test_a_target_counts_only_feasible_points():
    result = minimize(lambda x: x @ x, BOX, rng=0, max_evals=500, target=0.4, constraints=FORMS[0])
    assert result.nfev == 500


def test_a_problem_keeps_its_constraints_beside_the_callers():
    g8 = problem("g8")
    result = minimize(g8, rng=0, max_evals=3000, constraints=LinearConstraint([[1, 0]], lb=1.5))
    assert result.success and result.x[0] >= 1.5
    assert all(
        np.all((c.lb <= c.fun(result.x)) & (c.fun(result.x) <= c.ub)) for c in g8.constraints
    )


def test_ask_and_tell_takes_raw_values():
    optimizer = Optimizer(BOX, "gsa", rng=0, max_evals=1500, constraints=FORMS[0])
    while not optimizer.done:
        optimizer.tell((optimizer.ask() ** 2).sum(axis=1))
    assert optimizer.result.fun == solve(FORMS[0])[0].fun


def test_a_penalty_that_ends_infeasible_names_the_rule_that_succeeds():
    def run(rule):
        settings = {"rng": 0, "max_evals": 10_000, "batch": True, "constraints": Bounds(0.6, 1)}
        return minimize(
            lambda x: 1e12 * x.sum(axis=1), [(0, 1)] * 10, "de", constraint_rule=rule, **settings
        )

    assert 'constraint_rule="feasibility"' in run("penalty").message
    assert run("feasibility").fun == pytest.approx(6e12, rel=0.05)


def on_a_circle(method, units=(1, 1, 1), max_evals=400):
    """x + y is least at -7/5, where the circle meets the line x = -3/5."""
    f, h, g = units
    return minimize(
        lambda x: f * x.sum(axis=1),
        BOX,
        method,
        rng=0,
        batch=True,
        max_evals=max_evals,
        constraints=[
            {"type": "eq", "fun": lambda x: h * (x @ x - 1)},
            {"type": "ineq", "fun": lambda x: g * (x[0] + 0.6)},
        ],
        constraint_rule="feasibility",
        equality_tolerance=1e-8 * h,
    )


@pytest.mark.slow
def test_under_feasibility_an_equality_is_reached_and_units_change_nothing(method):
    plain = on_a_circle(method)
    assert plain.success and abs(plain.x @ plain.x - 1) <= 1e-8 and plain.nfev == 400
    scaled = on_a_circle(method, 2.0 ** np.array([-300, 40, -70]))  # these round alike
    assert np.array_equal(scaled.x, plain.x)


@pytest.mark.parametrize("name", ["de", "l-shade", "cma-es", "pso"])
def test_under_feasibility_the_search_moves_along_an_equality(name):
    pytest.importorskip(resolve(name).library or "numpy")
    assert on_a_circle(name, (1e7, 1e-9, 1e3), 3000).x == pytest.approx([-0.6, -0.8], abs=5e-3)


@pytest.mark.parametrize("bad", [np.nan, -1e300])
def test_under_feasibility_extreme_values_keep_their_order(method, bad):
    result = minimize(
        lambda x: -(10.0 ** (150 * x[0])),
        BOX,
        method,
        rng=0,
        max_evals=200,
        constraints={"type": "eq", "fun": lambda x: x[1] - 1 if x[0] < 1 else bad},
        constraint_rule="feasibility",
    )
    assert result.x[0] < 1 and result.fun == -(10.0 ** (150 * result.x[0]))


@pytest.mark.parametrize(("tolerance", "maxcv"), [([0.5, 0.25, 0], 0.75), ([0.5, 0], 0.5)])
def test_each_equality_may_have_its_own_tolerance(tolerance, maxcv):
    rules = [
        NonlinearConstraint(lambda x: [1, 7, -1], [0, 0, 0], [0, 9, 0]),
        {"type": "eq", "fun": lambda x: 0.125},
    ]
    result = minimize(np.sum, BOX, max_iter=1, constraints=rules, equality_tolerance=tolerance)
    assert result.maxcv == maxcv


def test_nan_at_every_feasible_point_is_named():
    result = minimize(
        lambda x: np.nan if x.sum() >= 1 else 0, BOX, rng=0, max_iter=2, constraints=FORMS[0]
    )
    assert not result.success and "NaN" in result.message and "No feasible" not in result.message


def test_the_penalty_follows_its_table():
    q = np.array([[0, 0], [0.0005, 0], [0.05, 0], [0.5, 0], [2, 0.5]])
    assert penalty(q) == pytest.approx([0, 10 * 0.0005, 20 * 0.05, 100 * 0.5, 300 * 2**2 + 50])


@pytest.mark.parametrize(
    ("constraint", "match"),
    [
        (np.sum, "Constraint 0 must be a NonlinearConstraint"),
        ({"type": "ineq"}, "needs a function"),
        ({"type": "inequality", "fun": np.sum}, "Did you mean 'ineq'"),
        ({"type": "eq", "func": np.sum}, "Did you mean 'fun'"),
        ([FORMS[0], LinearConstraint([[1, 1, 1]], 0)], "Constraint 1 has 3 columns"),
        (NonlinearConstraint(np.sum, 1, 0), "reversed"),
        (NonlinearConstraint(np.sum, [0, 0], [1, 1, 1]), "limits of constraint 0"),
        (NonlinearConstraint(lambda x: x, [0, 0, 0], 1), "2 values, but has limits for 3"),
        ({"type": "ineq", "fun": lambda x: None}, "must return numbers"),
        ({"type": "ineq", "fun": lambda x: x[0] > 0}, "must return numbers"),
        ({"type": "ineq", "fun": lambda x: x[: 1 + (x[0] > 0)]}, "equally many"),
        ({"type": "ineq", "fun": lambda x: []}, "must return numbers"),
    ],
)
def test_a_bad_constraint_is_named(constraint, match):
    with pytest.raises(ValueError, match=match):
        minimize(np.sum, BOX, rng=0, max_iter=1, constraints=constraint)
