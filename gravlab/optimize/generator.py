"""A method as a running generator. The mistakes of a person's method are shown at their line."""

from functools import partial
from typing import Any

import numpy as np

from gravlab.compiled import Array
from gravlab.methods import own_method
from gravlab.methods.run import Run
from gravlab.optimize.settings import Settings


class MethodGenerator:
    def __init__(self, settings: Settings, run: Run) -> None:
        self._method, self._run = settings.method, run
        self._begin = partial(settings.method.function, run, **settings.options)
        self._search: Any = self._begin() if settings.method.yields else None
        self._put_back: list[Any] = []

    def send(self, fitness: Array | None) -> Any:
        """What the method yields next. StopIteration says that it has ended."""
        if self._put_back:
            return self._put_back.pop()
        try:
            return self._search.send(fitness)
        except StopIteration:
            if not self._run.nfev and self._method.is_own:
                place = own_method.at_its_definition(self._method.function)
                raise ValueError(f"The method ended, and never yielded. {place}") from None
            raise
        except Exception as error:
            if self._method.is_own:
                place = own_method.where_it_raised(error.__traceback__, self._method.function)
                error.add_note(place)
            raise

    def begin_anew(self) -> Any:
        """Start the method again, and return what it yields first."""
        self.close()
        self._search = self._begin()
        return next(self._search)

    def put_back(self, yielded: Any) -> None:
        """Have the next `send` give this once more, without resuming the method."""
        self._put_back.append(yielded)

    def close(self) -> None:
        self._search.close()

    def mistake(self, message: str) -> ValueError:
        if self._method.is_own:
            message += f" {own_method.at_its_yield(self._search)}"
        return ValueError(message.strip())


def as_positions(yielded: Any, dim: int) -> Array:
    try:
        z = np.ascontiguousarray(yielded, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"A method must yield numbers, not {repr(yielded)[:60]}.") from None
    if z.ndim != 2 or len(z) == 0 or z.shape[1] != dim:
        raise ValueError(f"A method must yield positions of shape (n, {dim}), not {z.shape}.")
    return z
