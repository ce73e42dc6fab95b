"""Tidal search: GSA with its flaws mended, one option for each. It is ours, and no paper's.

It claims no new principle. With all options on, it is a form of differential evolution: a close
relative of L-SHADE (Tanabe and Fukunaga, 2014), with a covariance as in CMA-ES and a quadratic
surrogate as in lq-CMA-ES (Hansen, 2019).

Start with `search.py`, whose loop has six numbered steps. They use these files:

    swarm.py        population reduction, selection and restarts
    variation.py    mutation and crossover
    adaptation.py   the success history of F and CR
    covariance.py   the shape of the swarm's recent path
    surrogate.py    a quadratic model, which proposes a point and screens the others
    algebra.py      the triangular matrices that the last two need
"""

from gravlab.methods.tidal.search import tidal

__all__ = ["tidal"]
