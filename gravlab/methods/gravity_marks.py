"""What the player draws of a GSA step. Nothing here changes a run."""

from functools import partial

import numpy as np

from gravlab.compiled import Array
from gravlab.methods.gravity import Forces, Gravity, pull
from gravlab.methods.marks import Mark, why
from gravlab.methods.run import Run, scaled


def show_forces(run: Run, gravity: Gravity, v: Array, *more: Mark) -> None:
    """Draw the last acceleration, and the velocity `v` to which it led."""
    if gravity.last:
        forces = gravity.last
        marks = [*force_marks(gravity, forces, v), *more]
        run.show(forces.x, sizes=scaled(forces.fitness), marks=marks)


def force_marks(gravity: Gravity, forces: Forces, v: Array) -> list[Mark]:
    x, a = forces.x, forces.a
    if gravity.own_mass == "divide":
        a = np.where(np.isnan(a), 0, a)
    marks = []
    if gravity.kbest_end < 1:
        marks.append(Mark("points", "Kbest: the agents that attract", x[forces.kbest]))
    marks.append(Mark("arrows", "acceleration", x, x + a))
    if x.shape[1] == 2:  # only then can an agent be clicked
        pulls = a if forces.seed is None else partial(_each_pull, gravity, forces)
        marks.append(why(x, mass=forces.mass, G=forces.g, kept_velocity=v - a, pulls=pulls))
    return marks


def _each_pull(gravity: Gravity, forces: Forces) -> Array:
    """The terms that `pull` adds up: [i, j] is that on agent i from agent j."""
    x, mass, g = forces.x, forces.mass, forces.g
    per_pair = gravity.force_rand == "pair"
    pulls = np.zeros((len(x), *x.shape))
    for j in forces.kbest:
        pulls[:, j] = pull(x, x, mass, np.array([j]), g, gravity.exponent, forces.seed, per_pair)
    return pulls
