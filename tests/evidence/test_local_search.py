import pandas as pd
import pytest

from gravlab import Problem, problem
from gravlab.evidence import polish, slsqp_restarts


@pytest.mark.parametrize(("name", "optimum"), [("g5", -30665.539), ("g7", -6961.8139)])
def test_slsqp_reaches_the_optima_of_cec_2006(name, optimum):
    runs = slsqp_restarts(problem(name), 5, 0, 5000, starts=1)
    assert runs.nfev.max() < 500
    assert runs[runs.maxcv == 0].fun.min() == pytest.approx(optimum, rel=1e-6)


def test_an_infeasible_end_is_not_called_feasible():
    beyond = {"type": "ineq", "fun": lambda x: x[0] - 3}
    runs = slsqp_restarts(Problem("p", lambda x: x[0], [(0, 1)], constraints=beyond), 3, 0, 50)
    assert (runs.maxcv >= 2).all()


def test_restarts_spend_exactly_the_budget_and_end_feasible_and_whole():
    calls = []

    def f(x):
        calls.append(x)
        return (x[0] - 1.4) ** 2 + x[1] ** 2

    made = Problem("p", f, [(-3, 3)] * 2, 0.41, {"type": "ineq", "fun": lambda x: x[1] - 0.5})
    runs = slsqp_restarts(made, 2, 0, 150, [True, False])
    assert len(calls) == runs.nfev.sum() == 300 and (runs.maxcv == 0).all()
    for run in runs.itertuples():
        assert run.x[0] == 1 and run.x[1] >= 0.5 and 0 <= run.error < 1e-6
        assert run.curve[-1, 1:].tolist() == [150, run.fun]


def test_polishing_ends_feasible_at_the_limit_and_keeps_whole_numbers():
    above = {"type": "ineq", "fun": lambda x: x[1] - 0.5}
    made = Problem("p", lambda x: 1e4 * (x @ x), [(-3, 3)] * 2, constraints=above)
    rough = pd.DataFrame({"method": ["gsa"], "x": [[2.0, 1.7]]})
    (run,) = polish(made, rough, 100, [True, False]).itertuples()
    assert run.x[0] == 2 and 0.5 <= run.x[1] < 0.5 + 1e-6 and run.maxcv == 0


def test_a_start_whose_value_is_near_zero_does_not_cripple_the_solver():
    runs = slsqp_restarts(problem("g8"), 20, 0, 1000, starts=1)
    assert (runs.maxcv == 0).sum() >= 17
