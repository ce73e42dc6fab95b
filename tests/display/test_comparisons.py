"""The figures of notebooks 07 and 08 show the numbers that they are given."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from gravlab import minimize, problem
from gravlab.display.figures import comparisons, illustrations
from gravlab.evidence.spirals import Episode


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def table(levels):
    """Five trials for each (method, problem), whose median is its level."""
    return pd.DataFrame(
        {"method": method, "problem": name, "dim": 2, "error": level * factor}
        for (method, name), level in levels.items()
        for factor in (0.8, 0.9, 1.0, 1.1, 1.2)
    )


def test_a_loss_between_two_solvers_has_no_color():
    levels = {"won": (1e-9, 1), "lost": (1, 1e-9), "solved": (1e-9, 1e-20)}
    runs = table({(m, p): pair[k] for p, pair in levels.items() for k, m in enumerate("ab")})
    (ax,) = comparisons.against(runs, "b").axes
    assert ax.collections[0].get_array()[:, 0].tolist() == [1, -1, 0]


def test_errors_by_budget_are_medians_beside_the_earlier_ones():
    runs = table({("wam", f"Ackley, case 1, {n} evaluations"): 1 / n for n in (10, 200)})
    (ax,) = comparisons.by_budget(runs, runs.assign(error=3 * runs.error)).axes
    _, now, before = (line.get_xydata() for line in ax.lines)  # the first is for the legend
    assert ax.get_title() == "Ackley, case 1"
    assert now == pytest.approx(np.array([(10, 0.1), (200, 0.005)]))
    assert before[:, 1] == pytest.approx([0.3, 0.015])


def test_an_explosion_shows_its_dust_apart_from_the_centers():
    plane = problem("ackley", 2)
    run = minimize(plane, method="egfa", population=100, max_iter=100, record=True, rng=0)
    frames = run.history.frames
    t = next(t for t, f in enumerate(frames) if any("explosion" in m.label for m in f.marks))
    after = illustrations.explosion(plane, *frames[t : t + 2]).axes[1]
    radii = np.linalg.norm(after.collections[0].get_offsets(), axis=1)
    assert ((radii > 0.1) & (radii <= 1)).sum() == 97  # all but the three centers


def test_the_featured_spiral_has_many_wide_turns():
    def run(turns):
        t = np.linspace(0, 1, 21)[:, None]
        z = np.exp(-t + 2j * np.pi * t * np.array(turns))
        return Episode(np.stack([z.real, z.imag], axis=-1), np.zeros((21, 2)))

    runs = [run([0.55, 1.25]), run([-3, 2])]
    axes = illustrations.spirals(dict.fromkeys("ab", (problem("sphere", 2), runs))).axes
    for usual, clear, shares in (axes[:3], axes[3:]):  # one rule chooses on both functions
        assert usual.lines[0].get_xydata() == pytest.approx(runs[1].paths[:, 1])
        assert clear.lines[0].get_xydata() == pytest.approx(runs[1].paths[:, 0])
        assert shares.texts[0].get_text() == "75%"
