"""With nothing but a problem and a budget, the answer is right."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from gravlab import Optimizer, minimize, problem

pytestmark = pytest.mark.filterwarnings("error")


def test_the_pressure_vessel_is_solved():
    def cost(x):
        s, h, r, length = x
        return (0.6224 * r + 3.1661 * s) * s * length + 1.7781 * h * r**2 + 19.84 * s**2 * r

    def margins(x):
        s, h, r, length = x
        return [s - 0.0193 * r, h - 0.00954 * r, np.pi * r**2 * (length + 4 * r / 3) - 1_296_000]

    box = [(0.0625, 6.1875)] * 2 + [(10, 200)] * 2
    found = minimize(cost, box, constraints=NonlinearConstraint(margins, 0, np.inf), rng=0)
    assert found.method == Optimizer(box).result.method == "tidal"
    assert found.success and found.fun == pytest.approx(5885.33, rel=1e-3)


@pytest.mark.parametrize("method", ["pso", "cma-es"])
def test_a_large_objective_does_not_outweigh_an_equality(method):
    circle = {"type": "eq", "fun": lambda x: x @ x - 1}
    settings = {"constraints": circle, "max_evals": 3000, "rng": 0}
    found = minimize(lambda x: 1e9 * ((x - 3) ** 2).sum(), [(-10, 10)] * 2, method, **settings)
    assert found.success and found.fun == pytest.approx(1e9 * (18**0.5 - 1) ** 2, rel=0.01)


@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1, 1e7])
def test_an_equality_is_met_in_any_unit(unit):
    total = LinearConstraint([1, 1], 0.2 * unit, 0.2 * unit)
    found = minimize(lambda x: x @ x, [(0, unit)] * 2, constraints=total, max_evals=3000, rng=0)
    assert found.success and abs(found.x.sum() - 0.2 * unit) <= min(2e-8 * unit, 1e-4)
    assert found.x == pytest.approx([0.1 * unit] * 2, rel=0.05)


@pytest.mark.parametrize("count", [1, 30])
@pytest.mark.parametrize("method", ["tidal", "async-gsa"])
def test_starting_points_that_meet_an_equality_do_not_narrow_its_tolerance(method, count):
    x0 = np.linspace([0.1, 0.2 + 1e-12], [0.2, 0.1 + 1e-12], count)
    total = {"type": "eq", "fun": lambda x: x.sum() - 0.3}
    settings = {"constraints": total, "x0": x0, "population": 10, "max_evals": 40, "rng": 0}
    found = minimize(lambda x: x[0], [(0, 1)] * 2, method, **settings)
    assert found.success and found.fun <= 0.1


def test_a_steep_equality_is_not_met_where_it_is_merely_flat():
    diode = {"type": "eq", "fun": lambda x: 1e-12 * (np.exp(x[0] / 0.026) - 1) - 1e-6}
    runs = [minimize(np.sum, [(0, 2)], constraints=diode, max_evals=1000, rng=k) for k in range(4)]
    voltages = [found.x[0] for found in runs if found.success]
    assert voltages and voltages == pytest.approx([0.026 * np.log(1e6 + 1)] * len(voltages), 1e-3)


def test_an_equality_that_is_missed_names_its_tolerance():
    steps = {"type": "eq", "fun": lambda x: np.floor(100 * x[0]) + 0.5}
    found = minimize(np.sum, [(-1, 1)], constraints=steps, max_evals=100, rng=0)
    assert not found.success and "equality_tolerance is" in found.message


def test_the_papers_problems_carry_their_tolerance():
    default, named = (
        minimize(problem("g4"), max_evals=600, rng=0, **given)
        for given in ({}, {"equality_tolerance": 1e-4})
    )
    assert default.x.tolist() == named.x.tolist() and default.success


@pytest.mark.parametrize("method", ["gsa", "wam", "tidal"])
@pytest.mark.parametrize(
    ("near", "far"),
    [({"max_evals": 3000}, {"max_iter": 10**5}), ({"max_iter": 150}, {"max_evals": 10**8})],
)
def test_the_nearer_limit_paces_the_run(method, near, far):
    settings = {"method": method, "population": 10, "rng": 0}
    alone, both = (minimize(problem("step", 2), **settings, **near, **more) for more in ({}, far))
    assert (both.x.tolist(), both.nit) == (alone.x.tolist(), alone.nit)


def test_bounds_too_wide_to_resolve_the_answer_give_no_success():
    def run(**settings):
        return minimize(lambda x: abs(x[0] - 3), [(0, 1e20)], max_evals=2000, rng=0, **settings)

    with pytest.warns(UserWarning, match="so wide"):
        coarse = run()
    assert coarse.fun > 1 and not coarse.success and "rescale=False" in coarse.message
    fine = run(rescale=False)
    assert fine.success and fine.fun < 1e-6


def test_lows_and_highs_are_refused_unless_they_come_as_bounds():
    with pytest.raises(ValueError, match=r"Bounds\(\[0.0, 0.0\], \[5.0, 5.0\]\)"):
        minimize(np.sum, ([0, 0], [5, 5]))
    with pytest.raises(ValueError, match="For lows and highs"):
        minimize(np.sum, ([0, 0], [5, 10]))
    assert minimize(np.sum, [(0, 0), (5, 10)], max_evals=9).x[0] == 0
    assert minimize(np.sum, Bounds([0, 5], [0, 5]), max_evals=9).x.tolist() == [0, 5]
