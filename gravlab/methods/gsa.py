"""The gravitational search algorithm (Rashedi, Nezamabadi-pour and Saryazdi, 2009).

Notebook 01 builds the same method in plain NumPy, a few lines at a time. Equation numbers are those
of Ab Aziz et al. (2014), and `gravity.py` holds the equations themselves.

The defaults follow "the original code", which is the widely copied MATLAB program of GSA. In it,
only the best agents attract, a set called Kbest that shrinks during the run. For the equations as
Ab Aziz et al. print them, use kbest_end=1, own_mass="divide" and force_rand="pair".
"""

from typing import Literal

import numpy as np

from gravlab.methods.gravity import ForceRand, Gravity, OwnMass, Strays, move
from gravlab.methods.gravity_marks import show_forces
from gravlab.methods.in_turn import Turns, show_turns
from gravlab.methods.options import NonNegative, Positive, Share
from gravlab.methods.run import Run, Search


def gsa(
    run: Run,
    *,
    g0: Positive = 100.0,
    decay: NonNegative = 20.0,
    exponent: NonNegative = 1.0,
    kbest_end: Share = 0.02,
    update: Literal["together", "one-by-one"] = "together",
    own_mass: OwnMass = "cancel",
    force_rand: ForceRand = "coordinate",
    strays: Strays = "redraw",
) -> Search:
    """Agents attract each other with masses that grow with fitness. Notebook 01 shows it plainly.

    >>> from gravlab import minimize, problem
    >>> minimize(problem("sphere", 30), method="gsa", options={"g0": 50}, rng=0).fun < 1e-15
    True

    g0: G₀, the first gravitational constant (the value of Ab Aziz et al., and of Ali, 2015).
    decay: α or β, how fast G falls (their value too).
    exponent: p in R^p. Their 1 makes the force ignore distance; 3 is Newton's law.
    kbest_end: the share of agents that still attract at the end (assumed). 1 turns Kbest off,
        as in Eq. 9 of Ab Aziz et al.
    update: "one-by-one" keeps the masses for a whole iteration, but lets each agent see where
        the ones before it went. It is the other reading of "synchronous".
    own_mass: "cancel" drops an agent's own mass from the force and from the acceleration, as the
        original code does. "divide" keeps it in both, as Ab Aziz et al. (2014) print Eq. 6 and 10.
        Then the worst agent gets 0/0: its velocity stays NaN, and it is a stray from then on.
    force_rand: a random weight for each pair and coordinate, as in the original code, or one for
        each pair, as Eq. 9 prints it.
    strays: a coordinate that leaves the box is redrawn, as in the original code, or clamped.
    """
    gravity = Gravity(g0, decay, exponent, kbest_end, own_mass, force_rand)
    if update == "one-by-one":
        yield from one_by_one(run, gravity, strays)
        return
    x = run.box.sample(run.rng, run.population)  # Eq. 1
    v = np.zeros_like(x)
    for progress in run.iterations():
        fitness = yield x
        a = gravity.acceleration(run, x, fitness, progress)  # Eq. 2-10
        move(run, x, v, a, strays, allow_nan=own_mass == "divide")  # Eq. 11-12
        show_forces(run, gravity, v)


def one_by_one(run: Run, gravity: Gravity, strays: Strays) -> Search:
    """All agents are evaluated, and then each moves, pulled from where the others are by then."""
    x = run.box.sample(run.rng, run.population)  # Eq. 1
    turns = Turns(run, gravity, x, strays)
    for progress in run.iterations():
        scores = yield from run.score(x)
        turns.begin(progress)  # Eq. 8
        turns.move(first=0, scores=scores, new_scores=scores)  # Eq. 2-7 and 9-12, agent by agent
        show_turns(turns, scores)
