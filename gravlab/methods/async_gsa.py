"""Asynchronous GSA (Ab Aziz et al., 2014, Fig. 1b).

Its equations are GSA's, in `gravity.py`. `in_turn.py` applies them to one agent after another.
"""

from typing import Literal

from gravlab.methods.gravity import ForceRand, Gravity, OwnMass, Strays
from gravlab.methods.in_turn import Turns, show_turns
from gravlab.methods.options import NonNegative, Positive, Share
from gravlab.methods.run import Run, Search


def async_gsa(
    run: Run,
    *,
    g0: Positive = 100.0,
    decay: NonNegative = 20.0,
    exponent: NonNegative = 1.0,
    kbest_end: Share = 0.02,
    own_mass: OwnMass = "cancel",
    force_rand: ForceRand = "coordinate",
    strays: Strays = "redraw",
    pulls_from: Literal["present", "evaluated"] = "present",
    batched: bool = False,
) -> Search:
    """Each agent in turn is evaluated and moves at once, by the latest fitness of everyone.

    Masses need a fitness for every agent, so the first iteration evaluates them all before any
    moves (assumed).

    pulls_from: every other agent has moved since it was evaluated. Its mass pulls from its present
        place, one step past the one that earned it, or from where it was evaluated.
    batched: evaluate all agents in one call. An agent stays put until its turn, and its value is
        held back until then. So the moves are the same, and come several times as fast.
    The other options are those of `gsa`.
    """
    n = run.population
    at_once = n if batched else 1
    gravity = Gravity(g0, decay, exponent, kbest_end, own_mass, force_rand)
    x = run.box.sample(run.rng, n)  # Eq. 1
    scores = yield from run.score(x)
    turns = Turns(run, gravity, x, strays, from_evaluated=pulls_from == "evaluated")
    for progress in run.iterations():
        turns.begin(progress)  # Eq. 8
        for i in range(0, n, at_once):
            agents = slice(i, i + at_once)
            if run.nit == 0:
                new_scores = scores[agents]  # they have not moved yet
            else:
                new_scores = yield from run.score(x[agents])
            turns.move(i, scores, new_scores)  # Eq. 2-7 and 9-12, for each agent in turn
            scores[agents] = new_scores
        show_turns(turns, scores)
