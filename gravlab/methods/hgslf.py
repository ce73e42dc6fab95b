"""Hybrid gravitational search with Lévy flight (Ali, 2015, Algorithm 2).

Its GSA step is in `gravity.py`, which numbers the equations as Ab Aziz et al. (2014) do:

    Ali        3    10 (4, 6)   11   12   13   14 (5, 7)   8    9
    Ab Aziz    8    6           9    2    3    10          11   12

In brackets are Newton's general laws. Eq. 4 and 6 divide by R², but the method uses Eq. 10, with R.

The code departs from the print in four places:

- Eq. 9 repeats the velocity by mistake, and is read as x + v.
- Lines 10-17 of Algorithm 2 move an agent once for each later agent. We follow Steps 3.3-3.7, which
  sum the forces first and move each agent once.
- Each rand is drawn for each coordinate, as in `gsa`, though Eq. 8 and 11 print a single subscript.
- An agent flies at most once in an iteration, after all have moved (assumed). Lines 18-21 of
  Algorithm 2 let it fly once for each close pair, and so does `flights="pair"`.

The best agent takes no part in a flight. We take that to be the best of the present population, as
the abstract says (assumed). Step 2 of Section 4 calls it the global best.

Eq. 1-2 state the problem, which is the objective, bounds and constraints of `minimize`. Constraints
are the driver's work. Eq. 17, which takes the place of the simpler Eq. 16, is `penalized` in
`optimize/rules.py`, and Eq. 18 is `penalty` in `optimize/constraints.py`.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from gravlab.compiled import Array, Indices, kernel
from gravlab.methods.box import bring_back
from gravlab.methods.gravity import Gravity, Strays, move
from gravlab.methods.gravity_marks import show_forces
from gravlab.methods.marks import Mark
from gravlab.methods.options import NonNegative, Positive, Requirement, Share
from gravlab.methods.run import Run, Search

LevyIndex = Annotated[float, Requirement("a number from 0.3 to 1.99", lambda v: 0.3 <= v <= 1.99)]
StepScale = Literal["none", "best", "position", "product"]
NONE, BEST, POSITION, PRODUCT = range(4)  # compiled code takes these numbers for the names
_FORMS = {"none": NONE, "best": BEST, "position": POSITION, "product": PRODUCT}


def hgslf(
    run: Run,
    *,
    g0: Positive = 100.0,
    decay: NonNegative = 20.0,
    exponent: NonNegative = 1.0,
    kbest_end: Share = 0.02,
    threshold: NonNegative = 1e-3,
    step: NonNegative = 0.01,
    index: LevyIndex = 1.5,
    step_scale: StepScale = "none",
    random_per: Literal["coordinate", "agent"] = "coordinate",
    flights: Literal["agent", "pair"] = "agent",
    strays: Strays = "redraw",
) -> Search:
    """GSA, in which one of two agents that come too close takes a Lévy flight.

    threshold: ξ, the distance that is too close (the paper's value).
    step: α in Eq. 15 (assumed). The α of Eq. 3 and Table 1 is `decay`.
    index: λ, the index of the Lévy distribution (assumed).
    step_scale: "none" is Eq. 15 as printed. "best" multiplies the step by x − best, as cuckoo
        search does, and "position" by x itself. "product" takes the sign ⊕ for the whole update,
        x ← α·L·x, which shrinks x toward the origin unless α is large.
    random_per: a Lévy number for each coordinate, as Eq. 15's entry-wise product suggests, or one
        for the agent. With "position" and a step of 1, one near −1 throws the agent at the origin.
    flights: at most one for an agent in an iteration, or one for each close pair, where
        Algorithm 2 places it.
    The other options are those of `gsa`.
    """
    gravity = Gravity(g0, decay, exponent, kbest_end)
    draws = run.box.dim if random_per == "coordinate" else 1
    flight = Flight(threshold, step, index, draws, _FORMS[step_scale])
    take_flights = flight.once_each if flights == "agent" else flight.for_each_pair
    x = run.box.sample(run.rng, run.population)
    v = np.zeros_like(x)
    for progress in run.iterations():
        fitness = yield x
        best = int(fitness.argmin())
        leader = x[best].copy()
        a = gravity.acceleration(run, x, fitness, progress)  # Eq. 3 and 10-14
        move(run, x, v, a, strays)  # Eq. 8-9
        # Those closer than ξ to another (lines 18-19), but not the best (Step 2 of Section 4).
        jumpers = crowded(x, best, threshold)
        takeoff = x[jumpers]
        if len(jumpers) > 0:
            take_flights(run.rng, x, jumpers, best, leader)  # Eq. 15
            bring_back(x, run.box.low, run.box.high, run.seed(), strays == "clamp")
        show_flights(run, gravity, x, v, jumpers, takeoff)


@dataclass(frozen=True)
class Flight:
    """Eq. 15, for the two values of `flights`. `leader` is where the best agent was evaluated.

    The two take their random numbers in another order, so one loop cannot serve both.
    """

    threshold: float
    step: float
    index: float
    draws: int  # Lévy numbers for one flight
    form: int  # NONE, BEST, POSITION or PRODUCT

    def once_each(
        self, rng: np.random.Generator, x: Array, jumpers: Indices, best: int, leader: Array
    ) -> None:
        steps = self.step * levy_steps(rng, (len(jumpers), self.draws), self.index)
        fly(x, jumpers, steps, leader, self.form)

    def for_each_pair(
        self, rng: np.random.Generator, x: Array, jumpers: Indices, best: int, leader: Array
    ) -> None:
        size = self.step * mantegna(self.index)
        fly_per_pair(
            x, jumpers, best, leader, self.threshold, size, self.index, self.draws, self.form, rng
        )


def levy_steps(rng: np.random.Generator, shape: tuple[int, ...], index: float) -> Array:
    """Heavy-tailed steps by Mantegna's generator (assumed): u / |v|^(1/λ) for normal u and v."""
    u = mantegna(index) * rng.standard_normal(shape)
    return u / np.abs(rng.standard_normal(shape)) ** (1 / index)


def mantegna(index: float) -> float:
    """The deviation of u in Mantegna's generator."""
    spread = math.gamma(1 + index) * math.sin(math.pi * index / 2)
    spread /= math.gamma((1 + index) / 2) * index * 2 ** ((index - 1) / 2)
    return float(spread ** (1 / index))


def show_flights(
    run: Run, gravity: Gravity, x: Array, v: Array, jumpers: Indices, takeoff: Array
) -> None:
    if run.recording:
        flights = [Mark("event", "Lévy flight", takeoff, x[jumpers])] if len(jumpers) else []
        show_forces(run, gravity, v, *flights)


@kernel
def crowded(x: Array, best: int, threshold: float) -> Indices:
    """Each agent i that has a later agent j within the threshold, where neither is the best."""
    n = len(x)
    found = np.empty(n, np.intp)
    count = 0
    for i in range(n):
        for j in range(i + 1, n):
            if i != best and j != best and close(x, i, j, threshold):
                found[count] = i
                count += 1
                break
    return found[:count]


@kernel
def close(x: Array, i: int, j: int, threshold: float) -> bool:
    squared = 0.0
    for d in range(x.shape[1]):
        squared += (x[i, d] - x[j, d]) ** 2
        if squared >= threshold**2:
            break
    return squared < threshold**2


@kernel
def landing(x: float, step: float, best: float, form: int) -> float:
    """Eq. 15 for one coordinate, where `step` is α·L."""
    if form == PRODUCT:
        return step * x
    if form == NONE:
        scale = 1.0
    elif form == BEST:
        scale = x - best
    else:
        scale = x
    return x + step * scale


@kernel
def fly(x: Array, jumpers: Indices, steps: Array, leader: Array, form: int) -> None:
    """One flight for each jumper. A row of `steps` holds one number, or one for each coordinate."""
    last = steps.shape[1] - 1
    for k, i in enumerate(jumpers):
        for d in range(x.shape[1]):
            x[i, d] = landing(x[i, d], steps[k, min(d, last)], leader[d], form)


@kernel
def fly_per_pair(
    x: Array,
    jumpers: Indices,
    best: int,
    leader: Array,
    threshold: float,
    size: float,
    index: float,
    draws: int,
    form: int,
    rng: np.random.Generator,
) -> None:
    """Lines 18-21 of Algorithm 2: an agent flies whenever a later one is close to it."""
    step = 0.0
    for i in jumpers:
        for j in range(i + 1, len(x)):
            if j != best and close(x, i, j, threshold):
                for d in range(x.shape[1]):
                    if d < draws:
                        u, v = rng.standard_normal(), rng.standard_normal()
                        step = size * u / abs(v) ** (1 / index)  # as in `levy_steps`
                    x[i, d] = landing(x[i, d], step, leader[d], form)
