"""The table of methods. A new method is one file, its import here, and one line of the table."""

import importlib.util
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

from gravlab.checks import require, unknown
from gravlab.methods import async_gsa, egfa, gfa, gsa, hgslf, member_satellite, mss_gsa, tidal, wam
from gravlab.methods.baselines import bea, genetic, libraries, pso, random_search
from gravlab.methods.gravity import Gravity, masses, move
from gravlab.methods.marks import Mark, why
from gravlab.methods.options import checked
from gravlab.methods.own_method import at_its_definition
from gravlab.methods.wam import attraction_function

__all__ = [
    "METHODS",
    "Gravity",
    "Mark",
    "Method",
    "attraction_function",
    "gfa",
    "hgslf",
    "masses",
    "move",
    "resolve",
    "why",
]


@dataclass(frozen=True)
class Method:
    name: str
    function: Callable[..., Any]
    description: str
    population: int | Callable[[int], int] = 50  # a number, or a library's rule for d variables
    min_population: int = 2
    library: str | None = None
    # For a method whose gravity fades as in GSA: an agent's evaluations in an iteration. Under
    # max_evals, such a method gets a smaller population, as `default_population` explains.
    fading_cost: int = 0

    @cached_property
    def yields(self) -> bool:
        return inspect.isgeneratorfunction(self.function)

    @cached_property
    def _options(self) -> dict[str, inspect.Parameter]:
        parameters = list(inspect.signature(self.function).parameters.values())
        named = (inspect.Parameter.KEYWORD_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
        given_by_driver = 1 if self.yields else 2  # the run, and for a library's loop the objective
        return {p.name: p for p in parameters[given_by_driver:] if p.kind in named}

    @property
    def defaults(self) -> dict[str, Any]:
        return {name: p.default for name, p in self._options.items() if p.default is not p.empty}

    @property
    def is_own(self) -> bool:
        """Whether it is a person's, and not from the table."""
        return _BY_NAME.get(self.name) is not self

    @property
    def installed(self) -> bool:
        return self.library is None or importlib.util.find_spec(self.library) is not None

    def check_options(self, options: Mapping[str, Any] | None) -> dict[str, Any]:
        """Every option's value, the defaults included."""
        options = {} if options is None else options
        require(isinstance(options, Mapping), f"options must be a dict, not {options!r}.")
        values = self.defaults
        for name, value in options.items():
            if name not in self._options:
                raise unknown(f"option for {self.name}:", name, self._options)
            values[name] = checked(name, value, self._options[name].annotation)
        missing = ", ".join(name for name in self._options if name not in values)
        require(not missing, f"{self.name} needs a value in options for: {missing}.")
        return values

    def default_population(self, dim: int, max_evals: int | None) -> int:
        """Under a small budget a swarm shrinks, down to 10, to leave about 100 iterations.

        Under fading gravity an agent can travel only about G₀·T/α in all, while distances grow
        as √d. Such a swarm shrinks, down to 5, to leave 150·√d iterations.
        """
        usual = self.population(dim) if callable(self.population) else self.population
        if not max_evals:
            return usual
        if self.fading_cost:
            return min(usual, max(5, int(max_evals / (150 * math.sqrt(dim) * self.fading_cost))))
        return min(usual, max(10, max_evals // 100))


_TABLE = [
    Method("gsa", gsa.gsa, "Gravitational search algorithm", fading_cost=1),
    Method("async-gsa", async_gsa.async_gsa, "GSA with asynchronous updates", fading_cost=1),
    Method("hgslf", hgslf.hgslf, "GSA with Lévy flights", fading_cost=1),
    Method("mss-gsa", mss_gsa.mss_gsa, "GSA with a mass-spring system", 25),
    Method(
        "member-satellite",
        member_satellite.member_satellite,
        "GSA with satellites",
        25,
        fading_cost=6,
    ),
    Method("gfa", gfa.gfa, "Gravitation field algorithm"),
    Method("egfa", egfa.egfa, "Explosion gravitation field algorithm"),
    Method("wam", wam.wam, "Weighted attraction method"),
    Method("tidal", tidal.tidal, "Our own: GSA, repaired", lambda d: round(12 * math.sqrt(d)), 4),
    Method("pso", pso.pso, "Rival: particle swarm optimization"),
    Method("ga", genetic.ga, "Rival: genetic algorithm with tournaments and blend crossover"),
    Method("rga", genetic.rga, "Rival: genetic algorithm with roulette and arithmetic crossover"),
    Method("bea", bea.bea, "Rival: bacterial evolutionary algorithm", 10),
    Method("random", random_search.random_search, "Rival: random search", min_population=1),
    Method(
        "de", libraries.de, "Rival: differential evolution", lambda d: min(15 * d, 100), 5, "scipy"
    ),
    Method(
        "cma-es",
        libraries.cma_es,
        "Rival: CMA-ES with restarts",
        lambda d: 4 + int(3 * math.log(d)),
        4,
        "cmaes",
    ),
    Method("l-shade", libraries.l_shade, "Rival: L-SHADE", lambda d: 18 * d, 5, "minionpy"),
]
_BY_NAME = {method.name: method for method in _TABLE}

METHODS: Mapping[str, str] = MappingProxyType({m.name: m.description for m in _TABLE})


def resolve(method: str | Callable[..., Any]) -> Method:
    """The table's entry for a name, or an entry for a user's generator function."""
    if callable(method):
        if not inspect.isgeneratorfunction(method):
            raise ValueError(
                "A method of your own must be a generator function: `fitness = yield positions`. "
                f"This one never yields. {at_its_definition(method)}"
            )
        name = getattr(method, "__name__", "your method")
        return Method(name, method, inspect.getdoc(method) or name, min_population=1)
    if not isinstance(method, str) or method not in _BY_NAME:
        raise unknown("method", method, _BY_NAME)
    return _BY_NAME[method]
