"""The explorer: the player, with controls that run the method again."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import ipywidgets
import numpy as np

from gravlab.checks import is_number, require, unknown, whole_number
from gravlab.display.controls.knobs import in_use, knobs
from gravlab.display.controls.panel import (
    Changes,
    Choice,
    Control,
    Interactive,
    Panel,
    Slider,
    validate,
)
from gravlab.display.mistakes import briefly
from gravlab.display.player import page
from gravlab.display.player.chart import Seeds, seeds_of
from gravlab.display.player.landscape import Landscape, Terrain
from gravlab.display.player.packing import pack
from gravlab.display.player.show import Show, check_playback, stage, title_of
from gravlab.display.player.stills import filmstrip
from gravlab.display.player.widget import Player
from gravlab.methods import METHODS, resolve
from gravlab.optimize.minimizing import minimize
from gravlab.problems import Problem
from gravlab.trials.trial import Variant

Entrant = str | Callable[..., Any] | Variant

LANDSCAPES = (
    *("sphere", "rastrigin", "ackley", "rosenbrock", "griewank", "levy", "zakharov", "step"),
    *("schwefel-2.21", "schwefel-2.26", "six-hump-camel"),
)
SEATS = ("method", "versus")
MOST_SHIFT = 0.4
QUICK_SECONDS = 0.15  # a picture that comes this fast follows a slider while it is dragged


def explore(
    method: Entrant = "gsa",
    landscape: Terrain = "rastrigin",
    *,
    versus: Entrant | None = None,
    bounds: Any = None,
    options: Mapping[str, Any] | None = None,
    population: int = 20,
    max_iter: int = 150,
    shift: float = 0.0,
    seed: int = 0,
    controls: Sequence[str] | None = None,
    speed: float = 5.0,
    follow: bool = True,
    seeds: int = 0,
    keep: str | Mapping[str, Sequence[Any]] | None = None,
) -> Interactive | page.Recording:
    """Watch a method search a landscape, and change either while it plays.

    >>> explore("egfa", "ackley", versus="pso", shift=0.2)
    >>> explore("wam", lambda x: abs(x[0]) + x[1] ** 2, bounds=[(-3, 3), (-2, 2)])

    method, versus: a method's name, a generator function or a Variant. `versus` races beside it.
    landscape: a test problem's name, a Problem, or a function of a point with its `bounds`.
    options: where the controls of `method` start.
    shift: move a test problem's optimum by this share of each range.
    controls: offer only these, from the names of the arguments above and of the methods' options.
        "versus.g0" offers an option on that side of a race alone.
    speed, follow: as in `play`.
    seeds: draw the curves of so many seeds behind the one that plays, and sum them up.
    keep: the one control that stays in an exported page, as a name or as {name: its values}.

    Make it the last line of a cell. Without a kernel it is a still picture.
    """
    check_playback(speed, follow)
    require(is_number(shift), f"shift must be a number, not {shift!r}.")
    explorer = Explorer(
        _side(method, options),
        None if versus is None else _side(versus, None),
        landscape,
        bounds,
        whole_number("population", population),
        whole_number("max_iter", max_iter),
        float(shift),
        whole_number("seed", seed, 0),
        controls,
    )
    seeds = whole_number("seeds", seeds, 0)
    control, takes = _kept(explorer.controls({}), keep)
    with briefly():
        if page.exporting():
            shows = [explorer.view(take, seeds).show for take in takes]
            return page.Recording(shows, speed, follow, control)
        first = explorer.view({}, seeds)
    validate(first.controls, lambda changes: pack(explorer.view(changes).show))

    def build() -> ipywidgets.Widget:
        def redraw(changes: Changes) -> None:
            began = time.perf_counter()
            panel.controls = explorer.controls(changes)  # also when the run then fails
            view = explorer.view(changes, seeds)
            player.present(view.show)
            panel.code = view.code
            panel.while_dragging = time.perf_counter() - began < QUICK_SECONDS

        player = Player(first.show, speed, follow)
        panel = Panel(redraw, controls=first.controls, code=first.code)
        panel.while_dragging = isinstance(landscape, str)
        return ipywidgets.VBox([player, panel])

    return Interactive(first.show.caption, filmstrip(first.show, follow), build)


@dataclass(frozen=True, eq=False)
class Side:
    """A method on the menu, and where its options start."""

    title: str
    method: str | Callable[..., Any]
    options: dict[str, Any]
    own: Collection[str] = ()  # the options that its title stands for, which Reset must keep
    population: int | None = None  # a Variant's own, in place of the control's


@dataclass(frozen=True)
class Outcome:
    controls: list[Control]
    show: Show
    code: str


class Explorer:
    """Turns what a person has changed into controls, runs, and the code that repeats them."""

    def __init__(
        self,
        first: Side,
        rival: Side | None,
        terrain: Terrain,
        bounds: Any,
        population: int,
        max_iter: int,
        shift: float,
        seed: int,
        only: Sequence[str] | None,
    ) -> None:
        self._bounds, self._shift, self._only = bounds, shift, only
        self._landscape = lru_cache(8)(self._survey)
        self._knobs = lru_cache(_knobs)
        self._seeds: dict[tuple[str, int], Seeds] = {}
        others = [name for name in LANDSCAPES if name != terrain]
        self._terrains = [terrain, *others]
        names = [self._landscape(0, shift).name, *others]
        methods = _menu(first)
        rivals = [None, *_menu(rival)]
        titles = [side.title if side else "nobody" for side in rivals]
        self._general = [
            Control("method", Choice("method", [m.title for m in methods], methods)),
            Control("versus", Choice("racing against", titles, rivals, int(rival is not None))),
            Control("landscape", Choice("landscape", names, range(len(names)))),
            Control("seed", _whole_slider("seed", 0, 30, seed)),
            Control("population", _whole_slider("agents", 10, 200, population), "N"),
            Control("max_iter", _whole_slider("iterations", 10, 300, max_iter), "T"),
        ]
        if only is not None:
            require(not isinstance(only, str), f"controls must be a list of names, not {only!r}.")
            seated = zip(SEATS, (first, rival), strict=True)
            named = [(seat, name) for seat, side in seated if side for name in side.options]
            options = [*(name for _, name in named), *map(".".join, named)]
            valid = [*(control.name for control in self._general), "shift", *options]
            for name in only:
                if name not in valid:
                    raise unknown("control", name, valid)

    def controls(self, changes: Changes) -> list[Control]:
        general = [*self._general, *self._shift_control(changes)]
        shown = [control for control in general if self._offers(control.name)]
        sides = self._sides(changes)
        for seat, side in enumerate(sides):
            working = in_use(side.method, self._options(seat, side, changes))
            offered = [
                control
                for name, control in self._knobs(seat, side).items()
                if name in working and self._offers(name, f"{SEATS[seat]}.{name}")
            ]
            everything = self._only is None
            section = side.title if everything or len(sides) > 1 else ""
            shown += [
                replace(control, section=section, folded=everything and control.folded)
                for control in offered
            ]
        return shown

    def view(self, changes: Changes, seeds: int = 0) -> Outcome:
        given = {c.name: c.read(changes) for c in self._general + self._shift_control(changes)}
        shift = given.get("shift", 0.0)
        landscape = self._landscape(given["landscape"], shift)
        objective = self._objective_code(given["landscape"], landscape, shift)
        runs, lines, others = [], ["import gravlab"], []
        for seat, side in enumerate(self._sides(changes)):
            population = side.population or given["population"]
            sizes = {"population": population, "max_iter": given["max_iter"]}
            options = self._options(seat, side, changes)
            same_moves = side.method == "async-gsa" and not landscape.problem.noisy
            quick = options | ({"batched": True} if same_moves else {})
            run = partial(minimize, landscape.problem, method=side.method, options=quick, **sizes)
            runs.append(
                (side.title, resolve(side.method).name, run(rng=given["seed"], record=True))
            )
            lines.append(_call(objective, side.method, sizes | {"rng": given["seed"]}, options))
            setting = f"{side.title} {given['landscape']} {shift} {sizes} {options}", seat
            if seeds and setting not in self._seeds:
                results = [run(rng=seed) for seed in range(seeds)]
                self._seeds[setting] = seeds_of(results, landscape.problem)
            others.append(self._seeds[setting] if seeds else None)
        return Outcome(self.controls(changes), stage(landscape, runs, others), "\n".join(lines))

    def _offers(self, *names: str) -> bool:
        return self._only is None or any(name in self._only for name in names)

    def _options(self, seat: int, side: Side, changes: Changes) -> dict[str, Any]:
        return side.options | {name: c.read(changes) for name, c in self._knobs(seat, side).items()}

    def _sides(self, changes: Changes) -> list[Side]:
        return [side for control in self._general[:2] if (side := control.read(changes))]

    def _survey(self, number: int, shift: float) -> Landscape:
        return Landscape(self._terrains[number], None if number else self._bounds, shift)

    def _shift_control(self, changes: Changes) -> list[Control]:
        """As far as the optimum can go in its box. Outside Schwefel 2.26's lie lower values."""
        number = self._general[2].read(changes)
        terrain = self._terrains[number]
        if not isinstance(terrain, str) or terrain == "schwefel-2.26":
            return []
        if (argmin := self._landscape(number, 0.0).argmin) is None:
            return []
        room = np.array([argmin.min(), 1 - argmin.max()])
        back, forth = np.clip(np.floor(100 * room - 1e-9) / 100, 0, MOST_SHIFT).tolist()
        low, high = 0 - back, forth
        if number == 0:
            low, high = min(low, self._shift), max(high, self._shift)
        if low == high:
            return []
        slider = Slider("shift of the optimum", low, high, min(max(self._shift, low), high))
        return [Control("shift", slider)]

    def _objective_code(self, number: int, landscape: Landscape, shift: float) -> str:
        terrain = self._terrains[number]
        box = [tuple(pair) for pair in landscape.problem.bounds.tolist()]
        boxed = number == 0 and self._bounds is not None
        if isinstance(terrain, str):
            arguments = [repr(terrain), "2"]
            if boxed:
                arguments.append(f"bounds={box}")
            if shift:
                arguments.append(f"shift={shift}")
            return f"gravlab.problem({', '.join(arguments)})"
        name = "problem" if isinstance(terrain, Problem) else landscape.name
        return f"{name}, {box}" if boxed else name


def _side(entrant: Entrant, options: Mapping[str, Any] | None) -> Side:
    variant = entrant if isinstance(entrant, Variant) else None
    method = entrant.method if isinstance(entrant, Variant) else entrant
    entry = resolve(method)
    if variant:
        require(options is None, "A Variant brings its own options.")
        checked = entry.check_options(variant.options)
        population = variant.population_for(dim=2, max_evals=None)
        return Side(variant.label, method, checked, [*variant.options], population)
    yours = "Your " if callable(method) and entry.name in METHODS else ""
    return Side(yours + title_of(entry.name), method, entry.check_options(options))


def _knobs(seat: int, side: Side) -> dict[str, Control]:
    found = knobs(resolve(side.method), side.options)
    for name in found.keys() & side.own:
        found[name] = replace(found[name], default=found[name].input.value)
    return {
        name: replace(c, name=f"{SEATS[seat]}.{side.title}.{name}") for name, c in found.items()
    }


def _kept(controls: Sequence[Control], keep: Any) -> tuple[dict[str, Any] | None, list[Changes]]:
    """The control of an exported page, and the changes to record for it. Both sides obey it."""
    if keep is None:
        return None, [{}]
    pairs = [*keep.items()] if isinstance(keep, Mapping) else [(keep, None)]
    require(len(pairs) == 1, f"keep takes one control, not {keep!r}.")
    name, values = pairs[0]
    offered = {control.name: control.name.rpartition(".")[2] for control in controls}
    if not (moved := [control for control in controls if offered[control.name] == name]):
        raise unknown("control to keep:", name, offered.values())
    given = moved[-1].input
    if isinstance(given, Choice):
        asked = given.names[:4] if values is None else values
        for text in asked:
            if text not in given.names:
                raise unknown(f"{name} to keep:", text, given.names)
        stops = sorted({given.value, *map(given.names.index, asked)})
        names = [given.names[stop] for stop in stops]
    else:
        asked = (given.low, given.high) if values is None else values
        inside = all(is_number(value) and given.low <= value <= given.high for value in asked)
        require(inside, f"keep needs numbers from {given.low:g} to {given.high:g} for {name}.")
        stops = sorted({given.value, *asked})
        names = [f"{stop:g}".replace("e-0", "e-") for stop in stops]
    kept = {"symbol": moved[-1].symbol, "label": given.label, "names": names}
    takes: list[Changes] = [{control.name: stop for control in moved} for stop in stops]
    first = stops.index(given.value)
    takes[first] = {}
    return kept | {"value": first}, takes


def _menu(given: Side | None) -> list[Side]:
    standard = [_side(name, None) for name in METHODS if resolve(name).installed]
    return [given, *(side for side in standard if side.title != given.title)] if given else standard


def _whole_slider(label: str, low: int, high: int, value: int) -> Slider:
    return Slider(label, min(low, value), max(high, value), value)


def _call(objective: str, method: Any, sizes: dict[str, int], options: dict[str, Any]) -> str:
    defaults = resolve(method).defaults
    changed = [
        f"{name!r}: {_code(value)}"
        for name, value in options.items()
        if name not in defaults or not np.array_equal(value, defaults[name])
    ]
    parts = [objective, f"method={_code(method)}", *(f"{k}={v}" for k, v in sizes.items())]
    if changed:
        parts.append(f"options={{{', '.join(changed)}}}")
    return f"gravlab.minimize({', '.join(parts)})"


def _code(value: Any) -> str:
    return getattr(value, "__name__", "f") if callable(value) else repr(value)
