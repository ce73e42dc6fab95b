"""A control for each option of a method, under the symbol that it has in the equations."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args, get_origin

from gravlab.checks import is_number
from gravlab.display.controls.panel import Choice, Control, Slider
from gravlab.methods import METHODS, Method, resolve
from gravlab.methods.options import Count, Share


@dataclass(frozen=True)
class Knob:
    symbol: str
    label: str
    low: float = 0.0
    high: float = 1.0
    log: bool = False
    paper: bool = False  # the default is the paper's value, and not assumed


_GRAVITY = {
    "g0": Knob("G_0", "first gravity", 0.1, 1000.0, log=True, paper=True),
    "decay": Knob("α", "decay of gravity", 0.0, 40.0, paper=True),
    "exponent": Knob("p", "distance exponent", 0.0, 3.0, paper=True),
    "kbest_end": Knob("K_T", "last Kbest"),
}
_KNOBS = {
    "gsa": _GRAVITY,
    "async-gsa": _GRAVITY,
    "hgslf": _GRAVITY
    | {
        "threshold": Knob("ξ", "too close", 1e-6, 30.0, log=True, paper=True),
        "step": Knob("s", "Lévy step", 1e-4, 50.0, log=True),
        "index": Knob("λ", "Lévy index", 0.3, 1.99),
    },
    "mss-gsa": _GRAVITY
    | {
        "spring_start": Knob("K_0", "first spring constant", 0.01, 200.0, log=True, paper=True),
        "spring_end": Knob("K_T", "last spring constant", 1e-6, 200.0, log=True, paper=True),
    },
    "member-satellite": _GRAVITY
    | {"satellites": Knob("M", "satellites", 1, 12), "radius": Knob("r", "their reach", 0.0, 0.3)},
    "gfa": {
        "groups": Knob("G", "groups", 1, 6, paper=True),
        "pace": Knob("m", "pace", 0.01, 1.0, log=True),
        "absorb_radius": Knob("ρ", "absorption radius", 1e-9, 0.1, log=True),
        "push": Knob("s", "longest push"),
        "rotation_growth": Knob("ΔRF", "its growth", 0.0, 0.3),
        "rotation_max": Knob("RF", "chance of a push"),
    },
    "egfa": {
        "groups": Knob("G", "groups", 1, 6, paper=True),
        "sampling_rounds": Knob("", "sampling rounds ÷ d", 1, 20),
        "sampling_dust": Knob("", "points in a round ÷ d", 0.0, 100.0),
        "top": Knob("", "share that sets the box", 0.05, 1.0, paper=True),
        "inside": Knob("", "share drawn inside it", paper=True),
        "center_weight": Knob("w_1", "toward the center", 0.0, 2.0),
        "best_weight": Knob("w_2", "along the best’s step", 0.0, 2.0),
        "random_weight": Knob("w_3", "at random", 0.0, 2.0),
        "reposition": Knob("F", "reposition", 1e-5, 1.0, log=True, paper=True),
        "absorb_radius": Knob("ρ", "absorption radius", 1e-9, 0.1, log=True),
        "patience": Knob("", "patience, share of T", 0.01, 1.0),
        "min_dust": Knob("", "least share of dust"),
        "blast_mean": Knob("μ", "mean of a blast", 0.0, 0.5, paper=True),
        "blast_deviation": Knob("σ", "deviation of a blast", paper=True),
        "smallest_blast": Knob("c_min", "smallest blast", 1e-12, 1.0, log=True),
    },
    "wam": {
        "power": Knob("k", "power of attraction", 0.25, 32.0, log=True),
        "repulsion": Knob("−w(0)", "repulsion", 0.0, 0.5),
        "old_weight": Knob("u", "old direction", 0.0, 10.0),
        "new_weight": Knob("v", "new direction", 0.1, 10.0),
        "closeness": Knob("δ", "gathered within", 1e-9, 0.1, log=True),
        "scatter": Knob("α", "scatter", 0.0, 0.5),
    },
}
# The controls that are in sight. A method that is not listed shows its first four.
_IN_SIGHT = {
    "hgslf": ("g0", "decay", "threshold", "step"),
    "member-satellite": ("g0", "decay", "satellites", "radius"),
    "egfa": ("groups", "sampling", "explosions", "patience"),
    "wam": ("attraction", "power", "closeness", "scatter"),
}
# The first needs max_evals, where the explorer counts iterations. The second only saves time.
_IDLE = {"sampling_share", "batched"}
# An option, the values with which it switches a part off, and the options of that part.
_SWITCHES: dict[str, list[tuple[str, tuple[Any, ...], str]]] = {
    "hgslf": [("threshold", (0,), "step index step_scale random_per flights")],
    "gfa": [("push", (0,), "rotation_growth rotation_max")],
    "egfa": [
        ("sampling", (False,), "sampling_rounds sampling_dust top inside absorb_within"),
        ("explosions", (False,), "patience min_dust blast_mean blast_deviation smallest_blast"),
    ],
    "wam": [
        ("attraction", ("linear",), "power"),
        ("attraction", ("linear", "power"), "repulsion"),
        ("scatter", (0,), "scatter_range"),
    ],
}


def in_use(method: Any, options: Mapping[str, Any]) -> set[str]:
    """The options that have an effect, given the values of the others."""
    switches = _SWITCHES.get(method, []) if isinstance(method, str) else []
    idle = [part.split() for name, off, part in switches if options[name] in off]
    return set(options).difference(*idle)


def knobs(method: Method, options: Mapping[str, Any]) -> dict[str, Control]:
    """Controls that start at `options` and reset to the defaults, by option name.

    An option outside the table gets its range from its type and value, so that a method of your
    own has controls too. One that is neither a number nor a choice gets none. Your version of a
    method, under its name, has the same symbols and ranges.
    """
    ours = method.name in METHODS and method.function is resolve(method.name).function
    table = _KNOBS.get(method.name, {})
    hints = inspect.signature(method.function).parameters
    controls = {}
    for name, value in options.items():
        default = method.defaults.get(name, value)
        hint = hints[name].annotation
        label = name.replace("_", " ")
        if ours and name in _IDLE:
            continue
        if choices := _choices(hint, value):
            names = [{"True": "on", "False": "off"}.get(text, text) for text in map(_name, choices)]
            usual = choices.index(default) if default in choices else None
            choice = Choice(label, names, choices, choices.index(value))
            controls[name] = Control(name, choice, default=usual)
        elif is_number(value):
            default = default if is_number(default) else value
            knob = table.get(name) or _guess(label, hint, default)
            low, high = min(knob.low, value, default), max(knob.high, value, default)
            slider = Slider(knob.label, low, high, value, log=knob.log and low > 0)
            source = "paper" if knob.paper else "assumed"
            if not (ours and table):
                source = "default"
            note = f"{source}: {default:g}".replace("e-0", "e-")
            controls[name] = Control(name, slider, knob.symbol, note, default)
    in_sight = _IN_SIGHT.get(method.name, [*controls][:4])
    return {name: replace(c, folded=name not in in_sight) for name, c in controls.items()}


def _choices(hint: Any, value: Any) -> list[Any]:
    if isinstance(value, bool):
        return [True, False]
    for part in (hint, *get_args(hint)):
        if get_origin(part) is Literal:
            choices = [*get_args(part)]
            return choices if value in choices else [*choices, value]
    return []


def _name(value: Any) -> str:
    return getattr(value, "__name__", str(value))


def _guess(label: str, hint: Any, value: float) -> Knob:
    if hint is Share or value == 0:
        return Knob("", label, 0, 10) if isinstance(value, int) else Knob("", label)
    if hint is Count or (isinstance(value, int) and value > 0 and hint is not float):
        return Knob("", label, 1, 3 * int(value))
    low, high = sorted([value / 4, value * 4.0])
    return Knob("", label, low, min(high, 1.0) if value < 1 else high)
