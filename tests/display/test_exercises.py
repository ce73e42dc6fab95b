"""Notebooks 01 and 02: their algorithms against the package's, and the numbers in their text.

Runs are chaotic, so another platform draws other samples. "About" allows for that.
"""

import re
from itertools import takewhile

import numpy as np
import pytest
from lessons import AGENTS, DUST, arguments, cells, median_error, near, runs
from scipy import stats

import gravlab
from gravlab.methods import gravity
from gravlab.methods.box import Box

FRESH = range(100, 200)


def finished(name):
    if name == "gsa":
        return arguments(AGENTS, "kbest")["method"]
    return arguments(DUST, "rotation")["method"].method


class FixedDraws(np.random.Generator):
    """A uniform number is 0.02, which is under the first chance of a push."""

    def random(self, size):
        return np.full(size, 0.02)

    def standard_normal(self, size):
        return np.broadcast_to([3.0, -4.0], size)

    def integers(self, high, size):
        return np.arange(size) % high


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("gsa", {"g0": 500, "decay": 2}),
        ("gsa", {"g0": 5000, "decay": 2, "exponent": 2}),
        ("gfa", {"groups": 2, "pace": 0.3, "push": 1, "absorb_radius": 0.1}),
    ],
)
def test_with_the_random_factors_fixed_the_cell_steps_as_the_package(name, options, monkeypatch):
    start = np.random.default_rng(1).uniform(-60, 60, (9, 2))
    monkeypatch.setattr(Box, "sample", lambda *_: start.copy())
    monkeypatch.setattr(gravity, "unit", lambda short: 0.02)
    for kernel in ("pull", "advance"):
        monkeypatch.setattr(gravity, kernel, getattr(gravity, kernel).py_func)
    bowl, same = gravlab.problem("sphere", 2, shift=0.1), {"population": 9, "max_iter": 4}
    cell, package = (
        gravlab.minimize(
            bowl, method=m, options=options, rng=FixedDraws(np.random.PCG64(0)), record=True, **same
        ).history.frames
        for m in (finished(name), name)
    )
    assert len(cell) == 4 and np.abs(cell[1].positions[:2] - start[:2]).max() > 0.01
    assert name == "gsa" or len(cell[-1].positions) < 9, "no dust was absorbed"
    for ours, theirs in zip(cell, package, strict=True):
        np.testing.assert_allclose(ours.positions, theirs.positions, rtol=0, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "other"),
    [("gsa", {"decay": 10}, {"kbest_end": 1}), ("gfa", {"push": 0.5}, {"pace": 0.2})],
)
def test_the_cells_final_errors_are_distributed_as_the_packages(name, options, other):
    bowl, sizes = gravlab.problem("sphere", 2, shift=0.1), {"population": 12, "max_iter": 60}
    cell, package, altered = (
        [gravlab.minimize(bowl, method=m, options=o, rng=s, **sizes).fun for s in range(60)]
        for m, o in [(finished(name), options), (name, options), (name, options | other)]
    )
    assert stats.ks_2samp(cell, package).pvalue > 0.001 > stats.ks_2samp(cell, altered).pvalue


def text_under(notebook, cell_id):
    """The prose between a figure and the next cell of code."""
    later = list(cells(notebook).values())[list(cells(notebook)).index(cell_id) + 1 :]
    return "\n".join(c.source for c in takewhile(lambda c: c.cell_type == "markdown", later))


def numbers_under(notebook, cell_id):
    return re.findall(r"(?<= )\d+(?:\.\d+)?(?:e-?\d+)?\b", text_under(notebook, cell_id))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("notebook", "cell", "changes", "about"),
    [
        (AGENTS, "fading", {"decay": 0}, "0.3"),
        (AGENTS, "fading", {}, "4e-8"),
        (AGENTS, "fading", {"decay": 40}, "10"),
        (AGENTS, "fading", {"line": "g = g0 * (1 - progress)"}, "0.01"),
        (AGENTS, "kbest", {}, "4e-9"),
        (AGENTS, "kbest", {"line": "k = len(x)"}, "4e-8"),
        (AGENTS, "exponent", {"side": "versus"}, "1000"),
        (AGENTS, "exponent", {"side": "versus", "g0": 1000}, "1000"),
        (AGENTS, "async", {}, "20"),
        (AGENTS, "async", {"side": "versus"}, "0.003"),
        (AGENTS, "springs", {}, "0.01"),
        (AGENTS, "springs", {"spring_end": 0.001}, "2e-6"),
        (AGENTS, "satellites", {}, "1e-5"),
        (AGENTS, "satellites", {"side": "versus"}, "0.7"),
        (DUST, "one-group", {}, "1"),
        (DUST, "one-group", {"pace": 0.3}, "1e-15"),
        (DUST, "one-group", {"pace": 1}, "600"),
        (DUST, "one-group", {"line": "pull = 1.5 * (x[center] - x)"}, "1e-33"),
        (DUST, "absorption", {}, "10"),
        (DUST, "absorption", {"absorb_radius": 0.003}, "0.1"),
        (DUST, "move", {}, "1e-5"),
        (DUST, "move", {"side": "versus"}, "1"),
        (DUST, "move", {"side": "versus", "pace": 0.15}, "1e-5"),
        (DUST, "sampling", {}, "1e-5"),
        (DUST, "sampling", {"top": 0.05}, "0.1"),
        (DUST, "sampling", {"top": 0.5}, "0.03"),
    ],
)
def test_median_errors(notebook, cell, changes, about):
    assert about in numbers_under(notebook, cell)
    if "line" in changes:
        assert changes["line"] in text_under(notebook, cell)
    assert float(about) / 3 < median_error(notebook, cell, **changes) < float(about) * 3


@pytest.mark.parametrize(
    ("cell", "changes", "low", "high"),
    [
        ("fading", {"decay": 40, "max_iter": 300, "seeds": range(5)}, 0, 1e-20),
        ("kbest", {"line": "k = 1"}, 0.1, 10),
        ("async", {"pulls_from": "evaluated"}, 0.02, 2),
        ("satellites", {"side": "versus", "population": 36}, 0, 0.01),
    ],
)
def test_median_errors_that_vary_more(cell, changes, low, high):
    assert low <= median_error(AGENTS, cell, **changes) < high


@pytest.mark.slow
@pytest.mark.parametrize(
    ("notebook", "cell", "changes", "about"),
    [
        (AGENTS, "shifted", {"shift": 0}, 16),
        (AGENTS, "shifted", {}, 0),
        (AGENTS, "shifted", {"side": "versus", "shift": 0}, 26),
        (AGENTS, "shifted", {"side": "versus"}, 24),
        (AGENTS, "levy", {"side": "versus", "step": 0.01}, 7),
        (AGENTS, "levy", {"seeds": FRESH}, 29),
        (AGENTS, "levy", {"side": "versus", "seeds": FRESH}, 70),
        (AGENTS, "wam", {"scatter": 0.05}, 6),
        (AGENTS, "wam", {"scatter": 0, "seeds": FRESH}, 8),
        (AGENTS, "wam", {"seeds": FRESH}, 38),
        (DUST, "groups", {"groups": 1}, 5),
        (DUST, "groups", {"groups": 6}, 7),
        (DUST, "rotation", {"side": "versus", "push": 0.06}, 11),
        (DUST, "rotation", {"seeds": FRESH}, 29),
        (DUST, "rotation", {"side": "versus", "seeds": FRESH}, 86),
        (DUST, "explosions", {"side": "versus", "smallest_blast": 1e-8}, 11),
        (DUST, "explosions", {"seeds": FRESH}, 26),
        (DUST, "explosions", {"side": "versus", "seeds": FRESH}, 90),
    ],
)
def test_runs_that_end_near_the_minimum(notebook, cell, changes, about):
    if "seeds" in changes:  # these counts stand above the figure
        prose = "\n".join(c.source for c in cells(notebook).values())
        assert re.search(rf"On 100 other seeds[^.]* {about} times", prose)
    else:
        assert str(about) in numbers_under(notebook, cell)
    leeway = 12 if "seeds" in changes else 5
    assert near(notebook, cell, **changes) == pytest.approx(about, abs=leeway)


def last_swarms(cell, line=None):
    if line:
        assert line in text_under(AGENTS, cell)
    bowl, results = runs(AGENTS, cell, line=line, seeds=range(10), record=True)
    return bowl, np.array([result.history.frames[-1].positions for result in results])


def test_with_the_masses_reversed_the_swarm_climbs():
    bowl, up = last_swarms("pull", "m = (f - f.min() + TINY) / (np.ptp(f) + TINY)")
    down = last_swarms("pull")[1]
    assert min(bowl(x).mean() for x in up) > 10 * max(bowl(x).mean() for x in down)


def test_without_friction_the_swarm_stays_ten_times_as_wide():
    free, damped = (last_swarms("momentum", line)[1].std(axis=1) for line in ("kept = v", None))
    assert 5 < np.median(free) / np.median(damped) < 20


def test_the_race_against_newton_plays_no_function_that_an_exercise_edits():
    race = arguments(AGENTS, "exponent")
    assert race["method"].method == race["versus"].method == "gsa"
