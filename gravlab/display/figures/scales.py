"""One way to print a number, and the axis for errors that span many decades."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from gravlab.display.figures.style import pt
from gravlab.evidence.statistics import SOLVED

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SMALLEST, _LARGEST = 1e-3, 1e5  # of the numbers that are written out
_ROUND = [1, 2, 5, 10]


def number(value: float, digits: int = 2, always_power: bool = False) -> str:
    """0.25, 1500 or 2.5×10⁹, as plain text, which is drawn many times faster than a formula."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else str(value).replace("inf", "∞").replace("-", "−")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    rounded = float(f"{mantissa}e{exponent}")
    if rounded == 0 or (_SMALLEST <= abs(rounded) < _LARGEST and not always_power):
        text = f"{rounded:.15g}"
    else:
        text = f"{float(mantissa):.15g}×{power(int(exponent))}".removeprefix("1×")
    return text.replace("-", "−")


def linear_axis(axis: Axis, bins: int = 5) -> None:
    def tick(value: float, _: object) -> str:
        ends = axis.get_view_interval()
        is_zero = abs(value) < 1e-9 * np.ptp(ends)  # but for rounding
        return number(0.0 if is_zero else value, 14, always_power=max(map(abs, ends)) >= _LARGEST)

    axis.set_major_locator(MaxNLocator(bins, steps=_ROUND))
    axis.set_major_formatter(tick)


def log_x(ax: Axes) -> None:
    ax.set_xscale("log")
    low, high = np.log10(ax.get_xlim())
    if math.floor(high) <= math.ceil(low):  # one tick would give no scale
        ax.set_xlim(10.0 ** math.floor(low), 10.0 ** math.ceil(high))
    ax.xaxis.set_major_locator(LogLocator(numticks=5))
    ax.xaxis.set_major_formatter(lambda value, _: power(round(math.log10(value))))
    ax.xaxis.set_minor_locator(NullLocator())


def error_axis(ax: Axes, values: Any, floor: float | None = None, exponents: bool = False) -> float:
    """Scale y for these values, and return the floor on which to draw lower ones.

    The axis is logarithmic, unless the values are negative or span less than a factor of 30.
    Zeros get a marked floor. exponents: the ticks give log₁₀ of the values.
    """
    values = np.asarray(values, dtype=float)
    values = values[np.isfinite(values)]
    positive = values[values > 0]
    has_zeros = floor is None and len(positive) < len(values)
    if floor is None and len(values) and values.min() < -SOLVED:
        linear_axis(ax.yaxis)
        return -np.inf
    if floor is None:
        floor = _below(positive)
    drawn = np.maximum(values, floor) if len(values) else np.ones(1)
    on_floor = bool((values <= floor).any())
    if drawn.max() < 30 * drawn.min() and not (on_floor or exponents):
        linear_axis(ax.yaxis)
        return floor
    low, high = np.log10([drawn.min(), drawn.max()])
    margin = 0.05 * (high - low) if high - low > 0.1 else 0.5
    locator = MaxNLocator(6, integer=True, steps=_ROUND)
    ticks = np.array(locator.tick_values(low - margin, high + margin))
    if not exponents:
        ticks = np.unique(ticks.round())
    lowest = low + 2 * margin if has_zeros else low - margin
    ticks = ticks[(ticks >= lowest) & (ticks <= high + margin)]
    texts = {10.0**k: number(k, 3) if exponents else power(int(k)) for k in ticks}
    if has_zeros:
        texts[floor] = "−∞" if exponents else "0"
    ax.set_yscale("log")
    ax.set_yticks(list(texts), list(texts.values()))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set_ylim(max(10.0 ** (low - margin), 5e-324), 10.0 ** min(high + margin, 308))
    if on_floor:
        text = "exactly 0" if has_zeros else f"{number(floor)} or less"
        ax.axhline(floor, label=f"floor: {text}", color="0.45", linestyle=":", linewidth=pt(0.9))
    return floor


def power(exponent: int) -> str:
    return f"10{str(exponent).translate(_RAISED)}"


def _below(positive: np.ndarray) -> float:
    """Where to draw zeros: clearly under the least of the other values."""
    if len(positive) == 0:
        return 1e-16
    decades = np.log10(positive)
    return max(10.0 ** (math.floor(decades.min()) - max(1, round(np.ptp(decades) / 6))), 1e-320)
