"""GSA's step for agents that move one after another, each seeing where the others went."""

import numpy as np

from gravlab.compiled import Array, Indices, kernel
from gravlab.methods.gravity import Forces, Gravity, Strays, advance, masses, pull
from gravlab.methods.gravity_marks import force_marks
from gravlab.methods.random_bits import Words, as_seed
from gravlab.methods.run import Run, scaled


class Turns:
    """Moves the agents at `x` in place.

    from_evaluated: a mass pulls from where its agent was last evaluated, and not from where it is.
    """

    def __init__(
        self, run: Run, gravity: Gravity, x: Array, strays: Strays, from_evaluated: bool = False
    ) -> None:
        self.run, self.gravity = run, gravity
        self.x = x
        self.v = np.zeros_like(x)
        self.a = np.zeros_like(x)
        sources = x.copy() if from_evaluated else x
        order = np.arange(len(x))  # of the agents, best first
        self._swarm = x, self.v, self.a, sources, order, run.box.low, run.box.high
        self._reading = (
            gravity.own_mass == "divide",
            gravity.force_rand == "pair",
            strays == "clamp",
        )

    def begin(self, progress: float) -> None:
        """Start an iteration, with its G and its number of agents that attract."""
        g = self.gravity.constant(progress)
        kbest = self.gravity.count(len(self.x), progress)
        self._arguments = *self._swarm, g, self.gravity.exponent, kbest, *self._reading
        if self.run.recording:
            self.start = self.x.copy()
            self.progress = progress

    def move(self, first: int, scores: Array, new_scores: Array) -> None:
        """Move the agents from `first` on, one for each of `new_scores`.

        scores: every agent's latest. An agent's new score takes its place when its turn comes.
        """
        run = self.run
        words = run.rng.bit_generator.random_raw(2 * len(new_scores))  # two seeds for each agent
        take_turns(first, run.fitness(scores), run.fitness(new_scores), words, *self._arguments)


def show_turns(turns: Turns, scores: Array) -> None:
    run = turns.run
    if run.recording:
        gravity, fitness = turns.gravity, run.fitness(scores)
        kbest = gravity.kbest(fitness, turns.progress)
        g = gravity.constant(turns.progress)
        forces = Forces(turns.start, fitness, masses(fitness), kbest, g, turns.a)
        marks = force_marks(gravity, forces, turns.v)
        run.show(turns.start, sizes=scaled(fitness), marks=marks, in_turn=True)


@kernel
def take_turns(
    first: int,
    old_fitness: Array,
    new_fitness: Array,
    words: Words,
    x: Array,
    v: Array,
    a: Array,
    sources: Array,
    order: Indices,
    low: Array,
    high: Array,
    g: float,
    exponent: float,
    kbest: int,
    divide: bool,
    per_pair: bool,
    clamp: bool,
) -> None:
    """GSA's step for the agents from `first` on, each by the masses and places of its moment.

    words: two random words for each agent that moves.
    x to high: the swarm, as `Turns` holds it. g, exponent, kbest: this iteration's law.
    divide, per_pair, clamp: the options own_mass, force_rand and strays of `gsa`.
    """
    dim = x.shape[1]
    fitness = old_fitness.copy()
    for k in range(len(new_fitness)):
        i = first + k
        fitness[i] = new_fitness[k]
        sort_again(order, fitness)
        for d in range(dim):
            sources[i, d] = x[i, d]
        mass = masses(fitness)  # Eq. 2-5 and 7
        seed = as_seed(words[2 * k])
        pulled = pull(x[i : i + 1], sources, mass, order[:kbest], g, exponent, seed, per_pair)
        for d in range(dim):
            a[i, d] = np.nan if divide and mass[i] == 0 else pulled[0, d]  # Eq. 6, 9 and 10
        seed = as_seed(words[2 * k + 1])
        advance(x[i : i + 1], v[i : i + 1], a[i : i + 1], low, high, seed, clamp)  # Eq. 11-12


@kernel
def sort_again(order: Indices, fitness: Array) -> None:
    """Mend a nearly sorted order by insertion. Ties go by index, as in a stable sort."""
    for k in range(1, len(order)):
        while k and (fitness[order[k]], order[k]) < (fitness[order[k - 1]], order[k - 1]):
            order[k], order[k - 1] = order[k - 1], order[k]
            k -= 1
