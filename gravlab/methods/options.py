"""Types for the methods' options. The driver checks a user's options against them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import numpy as np

from gravlab.checks import is_number, require, unknown


@dataclass(frozen=True)
class Requirement:
    wording: str
    holds: Callable[[Any], bool]


Number = Annotated[float, Requirement("a finite number", lambda v: True)]
Positive = Annotated[float, Requirement("a number above 0", lambda v: v > 0)]
NonNegative = Annotated[float, Requirement("a number of at least 0", lambda v: v >= 0)]
Share = Annotated[float, Requirement("a number from 0 to 1", lambda v: 0 <= v <= 1)]
Count = Annotated[
    int, Requirement("a whole number of at least 1", lambda v: v >= 1 and v == int(v))
]


def checked(name: str, value: Any, hint: Any) -> Any:
    """`value` as the type that `hint` names, or a ValueError. Other hints check nothing."""
    origin = get_origin(hint)
    parts = get_args(hint)
    if origin is Annotated and isinstance(parts[1], Requirement):
        kind, rule = parts[:2]
        require(
            is_number(value) and rule.holds(value),
            f"Option {name} must be {rule.wording}, not {value!r}.",
        )
        return kind(value)
    if origin is Literal and not (isinstance(value, str | int) and value in parts):
        raise unknown(f"value for option {name}:", value, map(str, parts))
    if origin is Union and get_origin(parts[-1]) is Callable and not callable(value):
        return checked(name, value, parts[0])
    if hint is bool:
        require(
            isinstance(value, bool | np.bool_),
            f"Option {name} must be True or False, not {value!r}.",
        )
        return bool(value)
    return value
