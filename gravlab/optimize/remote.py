"""What a worker does around a user's code, so that a copy behaves as the original would."""

import copyreg
import inspect
import io
import os
import pickle
import platform
import random
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import cloudpickle
import numpy as np

REPEATING = (
    "The objective's noise repeats: its values depend on a state, of which every task in a worker "
    "gets the same copy. Draw from a generator of NumPy's or `random`'s, or use {}=1."
)

Use = Callable[[Any], Any]


def runner() -> Callable[[Any, list[int], Use, Use | None], tuple[Any, bool]]:
    """Returns `run`. Nested functions travel by value, so workers need not import gravlab."""

    def load(packed: Any, salt: list[int]) -> tuple[Any, list[Any], dict[str, Any]]:
        """A copy of the thing, whose generators start afresh from their own state and `salt`."""
        unpickler = pickle.Unpickler(io.BytesIO(packed))
        sender = unpickler.load()
        # Python checks bytecode by a file's size and whole seconds, so after a quick edit the
        # sender's reload could read what a worker had left.
        if not sender["writes_bytecode"]:
            sys.dont_write_bytecode = True
        thing, generators = unpickler.load(), unpickler.load()
        for one in generators:
            if isinstance(one, random.Random):
                one.seed(repr([one.getrandbits(128), salt]))
            elif isinstance(one, np.random.BitGenerator):
                type(one).__init__(one, np.random.SeedSequence([*one.random_raw(4), *salt]))
            elif one.get_state(legacy=False)["has_gauss"]:
                one.standard_normal()  # a RandomState keeps every second one in stock
        return thing, generators, sender

    def seed_global_generators(sender: dict[str, Any], salt: list[int]) -> None:
        if sender["process"] != (platform.node(), os.getpid()):  # the sender's own stay untouched
            seeds = np.random.SeedSequence([sender["numpy"], *salt]).generate_state(4)
            np.random.seed(seeds)  # noqa: NPY002
            random.seed(repr([sender["random"], salt]))

    def state(thing: Any) -> object:
        with suppress(Exception):
            return cloudpickle.dumps(thing)
        return object()

    def run(packed: Any, salt: list[int], use: Use, probe: Use | None) -> tuple[Any, bool]:
        """`use(thing)`, and whether its noise repeats.

        It does if the thing has a state that changes `probe`, and does so alike in each copy.
        """
        thing, generators, sender = load(packed, salt)
        seed_global_generators(sender, salt)
        before = state(thing) if probe and not generators else None
        try:
            answer = use(thing)
            if probe is None or before is None or state(thing) == before:
                return answer, False
            first = probe(load(packed, salt)[0])
            return answer, probe(thing) != first and probe(load(packed, salt)[0]) == first
        except Exception as error:
            # Pickle rebuilds an error by calling its class on `args`, which breaks or garbles
            # one with an __init__ of its own.
            kind = type(error)
            if inspect.isfunction(kind.__init__) and kind.__reduce__ is Exception.__reduce__:
                copyreg.pickle(
                    kind, lambda e: (kind.__new__, (kind, *e.args), vars(e) | {"args": e.args})
                )
            raise

    return run
