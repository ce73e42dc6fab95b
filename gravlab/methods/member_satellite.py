"""The Member-Satellite algorithm (Section 4 of the comparison of MSS-GSA and Member-Satellite).

Its GSA step is in `gravity.py`, which numbers the equations as Ab Aziz et al. (2014) do:

    This paper    2    3    4    5    6    7     8     9
    Ab Aziz       8    2    3    6    9    10    11    12

Our copy of the text has lost Eq. 4, which we take to be GSA's M = m / Σm. Each rand is drawn for
each coordinate, as in `gsa`, though Eq. 6 and 8 print it with a single subscript.
"""

import numpy as np

from gravlab.checks import require_room
from gravlab.compiled import Array, Indices
from gravlab.methods.gravity import Gravity, move
from gravlab.methods.marks import Mark
from gravlab.methods.options import Count, NonNegative, Positive, Share
from gravlab.methods.run import Run, Search, scaled


def member_satellite(
    run: Run,
    *,
    g0: Positive = 50.0,
    decay: NonNegative = 10.0,
    exponent: NonNegative = 1.0,
    kbest_end: Share = 0.02,
    satellites: Count = 5,
    radius: Share = 0.01,
    shrink: bool = True,
) -> Search:
    """Each member scatters satellites, gives way to a better one, then takes a GSA step.

    g0, decay: G₀ and α (the paper's values).
    kbest_end: the paper ends with one member that attracts, as 0.02 does for up to 74 members.
    satellites: M for each member (assumed). An iteration costs N·(M + 1) evaluations.
    radius: how far they go, as a share of each variable's range. They are clipped to the box
        (both assumed).
    shrink: whether the radius falls in step with G (assumed).
    The other options are those of `gsa`.
    """
    n, dim = run.population, run.box.dim
    require_room(n * (satellites + 1), dim)
    gravity = Gravity(g0, decay, exponent, kbest_end)
    x = run.box.sample(run.rng, n)  # Eq. 20
    v = np.zeros_like(x)
    members = np.arange(n)
    for progress in run.iterations():
        reach = radius * run.box.span
        if shrink:
            reach *= gravity.constant(progress) / g0
        orbits = run.box.clip(x + reach * in_unit_ball(run.rng, (satellites, n, dim)))  # Eq. 21
        family = np.concatenate([x[None], orbits])  # members first, so that they win ties
        values = yield family.reshape(-1, dim)
        values = values.reshape(satellites + 1, n)
        winner = values.argmin(axis=0)  # Fig. 4: the best of each family becomes its member
        x = family[winner, members]
        fitness = values[winner, members]
        show_satellites(run, family, winner, x, fitness)
        a = gravity.acceleration(run, x, fitness, progress)  # Eq. 2-7
        move(run, x, v, a)  # Eq. 8-9


def in_unit_ball(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Points uniform in the unit ball; the last axis holds the coordinates."""
    direction = rng.standard_normal(shape)
    length = rng.random(shape[:-1]) ** (1 / shape[-1])
    return direction * (length / np.linalg.norm(direction, axis=-1))[..., None]


def show_satellites(run: Run, family: Array, winner: Indices, x: Array, fitness: Array) -> None:
    if not run.recording:
        return
    members, orbits = family[0], family[1:]
    satellites = orbits.reshape(-1, run.box.dim)
    hubs = np.broadcast_to(members, orbits.shape).reshape(satellites.shape)
    marks = [
        Mark("links", "member to satellite", hubs, satellites),
        Mark("points", "satellites", satellites),
    ]
    if (taken := winner > 0).any():
        marks.append(Mark("event", "a satellite takes over", members[taken], x[taken]))
    run.show(members, sizes=scaled(fitness), marks=marks)
