"""A log of the seed and the told values. Runs are deterministic, so replaying it resumes one.

Format 1 is ASCII text that starts with `gravlab-checkpoint 1 `. Then each line holds a CRC-32 and
the text that it covers. In the first line that is a JSON object with the settings and the
generator's state. In each further line it is one batch: the CRC-32 of the points that were asked,
and a JSON list of their values.
"""

import inspect
import json
import os
import time
import zlib
from collections import deque
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from gravlab.checks import require, warn
from gravlab.compiled import Array
from gravlab.driver import contents
from gravlab.driver.settings import MENDS, Settings

MAGIC = b"gravlab-checkpoint "
VERSION = 1
SYNC_SECONDS = 1.0
_LEFT = "It was left as it is."

# Options whose default mends a fault. A log that lacks one was written with the value given here.
BEFORE_MENDING = {
    "de": ("restart", "library"),
    "cma-es": ("restart", "library"),
    "l-shade": ("bound_strategy", "random"),
}

# A run may itself change the arguments that `_held` lists, as when they count its calls. For each
# file and each name in `_held`, this process keeps two checksums: as logged, and after its run.
_LEFT_AS: dict[tuple[Path, str], tuple[str, str]] = {}


class Checkpoint:
    """Reads the log, if there is one. A run without a seed of its own takes the logged one.

    The run must go on with `settings`, in which an older log may have chosen an option.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        settings: Settings,
        rng: np.random.Generator,
        seeded: bool,
        objective: dict[str, Any],
    ) -> None:
        self.path = Path(path).expanduser().resolve()
        self.settings = settings
        self._batches: deque[bytes] = deque()
        self._synced = 0.0
        self._held = _held(objective)
        self._header = _described(settings, objective)
        unread = set()
        # `_described` knows most objects only by their type. Older logs have nothing else.
        for name, value in self._held.items():
            self._header[f"in {name}"], types = contents.read(value)
            unread |= types
        self._header["rng"] = _plain(rng.bit_generator.state)
        content = self._read()
        self._size = len(content)  # of the file, as this run last saw it
        self._length = 0  # of its sound part
        first, complete, rest = content.partition(b"\n")
        logged = self._read_header(first, bool(complete))
        if logged is None:
            return
        if not seeded and logged["rng"]["bit_generator"] == self._header["rng"]["bit_generator"]:
            rng.bit_generator.state = self._header["rng"] = logged["rng"]
        self._keep_unmended(logged)
        for name in self._held:
            key = f"in {name}"
            if _LEFT_AS.get((self.path, name)) == (logged.get(key), self._header[key]):
                self._header[key] = logged[key]
        if "in args" in logged and logged["in args"] == self._header.get("in args"):
            # The contents of `args` agree, so their cruder checksum need not.
            self._header["args"] = logged["args"]
        self._compare(logged)
        if unread:
            warn(
                f"{self.path} cannot tell whether the objective's arguments are the same, since it "
                f"cannot see what a {' or a '.join(sorted(unread))} holds. Its logged values are "
                "used as they are: if that has changed, use another file."
            )
        self._length = len(first) + 1 + self._read_batches(rest)

    def open(self) -> None:
        """Log the seed before any point is handed out, which also shows that the path works."""
        if self._length == 0:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.touch()
            self._write(b"%s%d %s" % (MAGIC, VERSION, _sealed(json.dumps(self._header).encode())))

    def close(self) -> None:
        for name, value in self._held.items():
            _LEFT_AS[self.path, name] = self._header[f"in {name}"], contents.checksum(value)

    def replay(self, z: Array) -> Array | None:
        """The logged values of these points, or None when the log has run out."""
        if not self._batches:
            return None
        asked, _, values = self._batches.popleft().partition(b" ")
        require(
            asked == _checksum(z),
            f"{self.path} logs other points than this run asks for: the method, the constraints "
            "or the platform have changed, or a constraint reads what the objective last "
            f"computed, which a replay does not call. {_LEFT}",
        )
        return np.array(json.loads(values), dtype=float)

    def append(self, z: Array, values: Array) -> None:
        self._write(_sealed(b"%s %s" % (_checksum(z), json.dumps(values.tolist()).encode())))

    def _write(self, line: bytes) -> None:
        """Put a line after the sound part, in place of a torn one."""
        with self.path.open("r+b", buffering=0) as file:
            if file.seek(0, os.SEEK_END) != self._size:
                raise RuntimeError(
                    f"Another run has written to {self.path}. Give each run a file of its own, "
                    "or start this one again to go on from there."
                )
            try:
                if self._size > self._length:
                    file.truncate(self._length)
                written = 0
                file.seek(self._length)
                while written < len(line):
                    written += file.write(line[written:])
            finally:
                self._size = file.tell()  # so that a tell can be repeated after a full disk
            if time.monotonic() - self._synced > SYNC_SECONDS:
                os.fsync(file.fileno())
                self._synced = time.monotonic()
        self._length = self._size

    def _read(self) -> bytes:
        if not self.path.exists():
            return b""
        with self.path.open("rb") as file:
            start = file.read(len(MAGIC))
            require(MAGIC.startswith(start), f"{self.path} is not a gravlab checkpoint. {_LEFT}")
            return start + file.read()

    def _read_header(self, line: bytes, complete: bool) -> dict[str, Any] | None:
        """The logged settings, or None if the first write never ended."""
        version, _, sealed = line[len(MAGIC) :].partition(b" ")
        require(
            not version.isdigit() or int(version) <= VERSION,
            f"{self.path} comes from a newer gravlab (checkpoint format "
            f"{version.decode(errors='replace')}). Upgrade gravlab to resume it. {_LEFT}",
        )
        if not complete and line.decode("latin-1").isprintable():
            return None
        text = _unsealed(sealed) if version.isdigit() else None
        if text is None:
            raise ValueError(f"{self.path} is damaged in line 1. {_LEFT}")
        return json.loads(text)

    def _keep_unmended(self, logged: dict[str, Any]) -> None:
        method, options = self.settings.method, self.settings.options
        name, value = BEFORE_MENDING.get(method.name, ("", ""))
        if not method.is_own and name and f"option {name}" not in logged:
            self.settings = replace(self.settings, options=options | {name: value})
        if "mends" not in logged:
            self.settings = replace(self.settings, mended=False)

    def _compare(self, logged: dict[str, Any]) -> None:
        # A name on one side only is an option that one version lacks, or the objective, which
        # an Optimizer does not know. The points' checksums still guard the replay.
        unused = dict.fromkeys(self.settings.additions)
        logged = unused | logged
        changed = {
            name: f"{name} ({logged[name]!r}, now {value!r})"
            for name, value in (unused | self._header).items()
            if logged.get(name, value) != value
        }
        edited = [changed.pop(name) for name in ("fun", "in fun") if name in changed]
        if changed.pop("in args", None):
            changed["args"] = ""
        named = [
            n if n in ("rng", "args") or len(text) > 120 else text for n, text in changed.items()
        ]
        require(
            not changed,
            f"{self.path} was started with other settings: {'; '.join(named)}. "
            "Use the same ones, or another file.",
        )
        if edited:  # no error, since mending the function that crashed must not cost the run
            warn(
                f"The objective's code has changed since {self.path} was started, or the arguments "
                "bound to it. Its logged values are used as they are: if they no longer hold, use "
                "another file."
            )

    def _read_batches(self, content: bytes) -> int:
        """Load the sound lines and return their length. Only the last one may be torn."""
        *lines, tail = content.split(b"\n")
        length = 0
        for k, line in enumerate(lines):
            batch = _unsealed(line)
            if batch is None:
                require(
                    k == len(lines) - 1 and not tail,
                    f"{self.path} is damaged in line {k + 2}. {_LEFT} "
                    "A copy of the lines before that one will resume.",
                )
                break
            self._batches.append(batch)
            length += len(line) + 1
        return length


def _checksum(data: bytes | Array) -> bytes:
    return b"%08x" % zlib.crc32(data if isinstance(data, bytes) else data.astype("<f8").tobytes())


def _sealed(text: bytes) -> bytes:
    return b"%s %s\n" % (_checksum(text), text)


def _unsealed(line: bytes) -> bytes | None:
    checksum, _, text = line.partition(b" ")
    return text if checksum == _checksum(text) else None


def _described(settings: Settings, objective: dict[str, Any]) -> dict[str, Any]:
    names = ("bounds", "population", "max_iter", "max_evals", "target", "stall", "rescale")
    described = {
        "method": settings.method.name,
        **{name: getattr(settings, name) for name in names},
        "constraints": [[c.low, c.high] for c in settings.constraints],
        **{f"option {name}": value for name, value in settings.options.items()},
        **{name: value for name, value in settings.additions.items() if value is not None},
        "mends": MENDS,
        **objective,
    }
    if objective:  # args may be large or private, so the file holds only their checksum
        for name, value in (("args", _plain(objective["args"])), ("fun", _code(objective["fun"]))):
            described[name] = _checksum(json.dumps(value).encode()).decode()
    return _plain(described)


def _held(objective: dict[str, Any]) -> dict[str, Any]:
    """The arguments that the objective gets: through `args`, `partial` or its own defaults."""
    if not objective:
        return {}
    fun = objective["fun"]
    names = ("args", "keywords") if isinstance(fun, partial) else ("__defaults__", "__kwdefaults__")
    return {"args": objective["args"], "fun": [getattr(fun, name, None) for name in names]}


def _code(fun: Any) -> Any:
    """A function's instructions and constants, without its name, comments or place in a file."""
    if isinstance(fun, partial):
        return [_code(fun.func), _plain(fun.args), _plain(fun.keywords)]
    code = fun if isinstance(fun, CodeType) else getattr(inspect.unwrap(fun), "__code__", None)
    if code is None:
        return type(fun).__name__
    constants = [_code(c) if isinstance(c, CodeType) else _plain(c) for c in code.co_consts]
    return [code.co_code.hex(), code.co_names, constants]


def _plain(value: Any) -> Any:
    """`value` as JSON would give it back. Other objects stand for their type."""
    if hasattr(value, "to_numpy") and not isinstance(value, type):  # a data frame or its column
        value = value.to_numpy()
    if isinstance(value, np.ndarray) and value.size > 10_000 and value.dtype.kind in "fiub":
        return f"array {_checksum(value).decode()}"
    if isinstance(value, np.floating):
        value = float(value)
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if np.isfinite(value) else repr(value)
    return value if isinstance(value, str | int | None) else type(value).__name__
