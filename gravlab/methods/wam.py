"""The weighted attraction method (Section 2.2 of its paper).

Eq. 1 states the problem, which is the objective, bounds and constraints of `minimize`.

The paper repeats Steps 2-4. Here a swarm that has gathered explodes (Step 4) in place of that
iteration's move (Step 3), and positions are clipped to the box. Both are assumed.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

from gravlab.checks import require
from gravlab.compiled import Array, kernel
from gravlab.methods.marks import Mark
from gravlab.methods.options import NonNegative, Positive, Share
from gravlab.methods.run import Run, Search, scaled

Attraction = Literal["linear", "power", "repelling"] | Callable[[Array], Array]


def wam(
    run: Run,
    *,
    attraction: Attraction = "power",
    power: Positive = 4.0,
    repulsion: NonNegative = 0.05,
    old_weight: NonNegative = 1.0,
    new_weight: Positive = 2.0,
    random_per: Literal["coordinate", "particle"] = "coordinate",
    closeness: Share = 1e-6,
    scatter: NonNegative = 0.1,
    scatter_range: Literal["bounds", "swarm"] = "bounds",
    pull: NonNegative = 1.0,
    momentum: NonNegative = 1.0,
    scaling: Literal["value", "rank"] = "value",
) -> Search:
    """Particles head for their weighted center of mass, and scatter once they have gathered.

    The paper states no values, so all are assumed.
    attraction: w, which turns scaled fitness s into weight. s is the paper's F′, 1 for the best
        and 0 for the worst. w is s, s^power, the same lowered to w(0) = −repulsion, or your
        function of an array of s.
    old_weight, new_weight: u and v, the memory of directions in Eq. 7.
    random_per: whether φa and φb are drawn for each coordinate or once for a particle.
    closeness: explode when the positions' deviation is under this share of the box, and the
        spread of fitness under this share of its first spread.
    scatter: α, the deviation of an explosion as a share of the range. NumPy's normal numbers take
        the place of Algorithm 1's polar method.
    scatter_range: the prose takes that range from the bounds, the pseudo-code from the swarm.
    pull, momentum: φa and φb are uniform from 0 to these.
    scaling: s is proportional to a particle's value, or to its place once they are sorted.
    """
    box, span = run.box, run.box.span
    weigh = attraction_function(attraction, power, repulsion)
    x = box.sample(run.rng, run.population)  # Step 1, Eq. 2-3
    old = np.zeros_like(x)  # each particle's earlier direction
    first_spread = 0.0
    draws = (2, len(x), box.dim if random_per == "coordinate" else 1)
    for _ in run.iterations():
        fitness = yield x
        weights = weigh(scaled(fitness if scaling == "value" else ranks(fitness)))  # Step 2
        center = center_of_mass(x, weights)  # Eq. 4
        spread = finite_spread(fitness)
        first_spread = first_spread or spread
        gathered = spread <= closeness * first_spread and deviation(x, span) < closeness
        show_center(run, x, weights, center, gathered)
        if gathered:  # Step 4
            reach = span if scatter_range == "bounds" else np.ptp(x, axis=0)
            x = box.clip(x + scatter * reach * run.rng.standard_normal(x.shape))  # Algorithm 1
        else:  # Step 3
            new = center - x  # Eq. 5
            phi_a, phi_b = run.rng.random(draws)
            x = box.clip(x + pull * phi_a * new + momentum * phi_b * old)  # Eq. 6
            old = (old_weight * old + new_weight * new) / (old_weight + new_weight)  # Eq. 7


def show_center(run: Run, x: Array, weights: Array, center: Array, exploding: bool) -> None:
    if not run.recording:
        return
    marks = [
        Mark("points", "center of mass", center[None]),
        Mark("links", "pull toward it", x, np.broadcast_to(center, x.shape)),
    ]
    if exploding:
        marks.append(Mark("event", "explosion", center[None]))
    run.show(x, sizes=np.clip(weights, 0, 1), marks=marks)


def attraction_function(
    attraction: Attraction, power: float, repulsion: float
) -> Callable[[Array], Array]:
    if attraction == "linear":
        return lambda s: s
    if isinstance(attraction, str):
        dip = repulsion if attraction == "repelling" else 0.0
        return lambda s: (1 + dip) * s**power - dip

    def checked(s: Array) -> Array:
        weights = np.asarray(attraction(s), dtype=float)
        require(
            weights.shape == s.shape and bool(np.isfinite(weights).all()),
            f"attraction must map an array of shape {s.shape} to as many finite weights.",
        )
        return weights

    return checked


def ranks(fitness: Array) -> Array:
    """For each value, how many are better."""
    return np.sort(fitness).searchsorted(fitness).astype(float)


@kernel
def center_of_mass(x: Array, weights: Array) -> Array:
    """Eq. 4. If the weights sum to zero or less, repulsion is dropped; if none attracts, all do."""
    n, dim = x.shape
    if weights.sum() <= 1e-12 * np.abs(weights).sum():
        weights = np.maximum(weights, 0.0) if weights.max() > 0 else np.ones(n)
    center = np.zeros(dim)
    total = weights.sum()
    for i in range(n):
        for d in range(dim):
            center[d] += weights[i] / total * x[i, d]
    return center


@kernel
def finite_spread(fitness: Array) -> float:
    """Half the range of the finite values, which cannot overflow."""
    low, high = np.inf, -np.inf
    for f in fitness:
        if np.isfinite(f):
            low, high = min(low, f), max(high, f)
    return max(high / 2 - low / 2, 0.0)


def deviation(x: Array, span: Array) -> float:
    """The largest standard deviation of a coordinate, as a share of its range."""
    return float((x.std(axis=0) / span).max())
