"""The loop of `tidal`: differential evolution, with a covariance and a surrogate."""

import numpy as np

from gravlab.compiled import Array, Indices
from gravlab.methods.marks import Mark
from gravlab.methods.options import Count
from gravlab.methods.run import Run, Search, scaled
from gravlab.methods.tidal.adaptation import SuccessHistory
from gravlab.methods.tidal.covariance import Covariance
from gravlab.methods.tidal.surrogate import Surrogate
from gravlab.methods.tidal.swarm import Swarm, reduced_size, restart_size
from gravlab.methods.tidal.variation import Variation

# The covariance and the surrogate keep d × d matrices, and are switched off above this dimension.
MAX_MATRIX_DIM = 300


def tidal(
    run: Run,
    *,
    ranks: bool = True,
    spring: bool = True,
    tide: bool = True,
    greedy: bool = True,
    learning: bool = True,
    crossover: bool = True,
    absorption: bool = True,
    explosions: bool = True,
    wake: bool = True,
    well: bool = True,
    foresight: Count = 20,
) -> Search:
    """Each body tries x + F·(a good body − x + a difference), and stays unless that gains.

    >>> from gravlab import minimize, problem
    >>> minimize(problem("rosenbrock", 5), method="tidal", max_evals=3000, rng=0).fun < 1e-12
    True

    The options have the names of notebook 14, which writes G for the scale factor F.

    ranks: rank-based selection. The good body is one of the best fifth, not drawn by GSA's masses.
    spring: current-to-pbest mutation. Off, GSA's force and inertia act.
    tide: the difference vector, which is the gap between two bodies.
    greedy: one-to-one selection. A body that would get worse stays.
    learning: success-history adaptation. F and CR are drawn around values that gained.
    crossover: binomial crossover. Only the share CR of the variables move.
    absorption: linear population reduction. The worst bodies go as the budget runs out.
    explosions: restarts. A swarm that has collapsed or stalled gives way to a new one, which is
        larger if `max_evals` is the nearer limit.
    wake: covariance adaptation. A body that moves most variables draws its difference from the
        shape of the swarm's recent path.
    well: the surrogate's minimum. The worst body tries the lowest point of a quadratic that is
        fitted to the best points.
    foresight: pre-screening. The most trial points from which a body picks by that quadratic;
        1 turns this off.

    Its constants were chosen on BBOB's instances 101 to 105, which the arena does not use, and its
    way with constraints on the problems of benchmarks/practice.py.
    """
    with_matrices = run.box.dim <= MAX_MATRIX_DIM
    with_surrogate = with_matrices and (well or foresight > 1)
    with_covariance = with_surrogate or (with_matrices and wake)
    variation = Variation(run, ranks, spring, tide, wake)
    size = run.population
    # Both loops read one clock. A new swarm takes an iteration, and so does each of its moves.
    clock = run.iterations()
    for progress_at_start in clock:
        x = run.box.sample(run.rng, size)
        scores = yield from run.score(x)
        swarm = Swarm(run, x, scores)
        history = SuccessHistory(run, crossover)
        covariance = Covariance(run.box, x, with_covariance)
        surrogate = Surrogate(run, x, scores, with_surrogate)
        show_new_swarm(run, swarm)
        for progress in clock:
            age = (progress - progress_at_start) / (1 - progress_at_start)  # from 0 to 1

            # 1. Population reduction. The bodies are then in order, the best first.
            n = reduced_size(size, age) if absorption else size
            swarm.keep_best(n)

            # 2. Model the swarm's shape, and the objective around it.
            axes = covariance.update(swarm.x)
            refitted = surrogate.fit(axes)

            # 3. Mutation and crossover give trial points: row k of y is for body k mod n.
            if not spring:
                variation.accelerate_as_gsa(swarm, age)
            attractors = variation.attractors(swarm)
            f_and_cr = history.draw(n * surrogate.trials_each(foresight, n))
            y = variation.trial_points(swarm, attractors, axes, f_and_cr)

            # 4. The surrogate gives the worst body its minimum, and picks each other body's point.
            probing = well and refitted
            if probing:
                candidates = y.reshape(-1, n, y.shape[1])  # a view: candidate, body, variable
                worst = n - 1
                candidates[:, worst] = surrogate.minimum()
            y, f_and_cr = surrogate.screen(y, f_and_cr, n)

            # 5. Evaluate, learn from the outcome, and select.
            scores = yield from run.score(y)
            before, after = run.fitness(swarm.scores), run.fitness(scores)
            show_trials(run, swarm, y, attractors, probing, ranks)
            surrogate.remember(y, scores, after)
            if learning:
                gained = after < before
                if probing:
                    gained[-1] = False  # the worst body's point owes nothing to its F and CR
                history.learn(f_and_cr, swarm.x, y, gained)
            swarm.select(y, scores, (after <= before).nonzero()[0] if greedy else slice(None))

            # 6. Restart.
            if explosions and swarm.check_convergence():
                break
        size = restart_size(run, size)


def show_new_swarm(run: Run, swarm: Swarm) -> None:
    marks = [Mark("event", "explosion", swarm.x)] if run.nit > 0 else []
    run.show(swarm.x, ids=swarm.ids, marks=marks)


def show_trials(
    run: Run, swarm: Swarm, y: Array, attractors: Indices, probing: bool, ranks: bool
) -> None:
    if not run.recording:
        return
    marks = []
    if len(attractors) > 0:
        marks.append(Mark("points", "heavy bodies", swarm.x[np.unique(attractors)]))
    marks.append(Mark("arrows", "moves tried", swarm.x, y))
    if probing:
        marks.append(Mark("points", "bottom of the well", y[-1:]))
    sizes = np.linspace(1, 0, len(y)) if ranks else scaled(swarm.fitness)
    run.show(swarm.x, ids=swarm.ids, sizes=sizes, marks=marks)
