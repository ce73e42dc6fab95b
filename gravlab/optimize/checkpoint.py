"""A log of the seed and the told values. Runs are deterministic, so replaying it resumes one.

Format 1 is ASCII text that starts with `gravlab-checkpoint 1 `. Then each line holds a CRC-32 and
the text that it covers. In the first line that is a JSON object with the settings and the
generator's state. In each further line it is one batch: the CRC-32 of the points that were asked,
and a JSON list of their values. In place of the list, `true` or `false` says whether an
Optimizer's constraints were confirmed at that one point.
"""

import json
import os
import time
import zlib
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np

from gravlab.checks import require
from gravlab.compiled import Array
from gravlab.methods import METHODS
from gravlab.optimize.settings import Settings

MAGIC = b"gravlab-checkpoint "
VERSION = 1
MENDS = 2  # counts the changes to the driver's rules; old_checkpoints.py has the earlier rules
SYNC_SECONDS = 1.0
LEFT = "It was left as it is."

# A run may itself change its `args`, as when a list counts its calls. For each file, this process
# keeps two checksums of them: as logged, and after its run.
_LEFT_AS: dict[Path, tuple[str, str]] = {}


class Checkpoint:
    """Reads the log, if there is one. `logged` holds its settings, or None for a new run."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().resolve()
        self._batches: deque[tuple[bytes, bytes]] = deque()
        self._confirmed: dict[bytes, bool] = {}
        self._synced = 0.0
        content = self._read()
        self._size = len(content)  # of the file, as this run last saw it
        self._length = 0  # of its sound part
        first, complete, rest = content.partition(b"\n")
        self.logged = self._read_header(first, bool(complete))
        if self.logged is not None:
            self._length = len(first) + 1 + self._read_batches(rest)

    def match(
        self, settings: Settings, rng: np.random.Generator, seeded: bool, objective: dict[str, Any]
    ) -> None:
        """Refuse a run that is not the logged one. A run without a seed takes the logged one."""
        self._args = objective.get("args")
        self._header = header = _described(settings, objective, rng)
        if (logged := self.logged) is None:
            return
        if not seeded and logged["rng"]["bit_generator"] == header["rng"]["bit_generator"]:
            rng.bit_generator.state = header["rng"] = logged["rng"]
        if _LEFT_AS.get(self.path) == (logged.get("args"), header.get("args")):
            header["args"] = logged["args"]
        self._compare(logged)

    def open(self) -> None:
        """Log the seed before any point is handed out, which also shows that the path works."""
        if self._length == 0:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.touch()
            self._write(b"%s%d %s" % (MAGIC, VERSION, _sealed(json.dumps(self._header).encode())))

    def close(self) -> None:
        if self._args is not None:
            _LEFT_AS[self.path] = self._header["args"], _checksum_of_args(self._args)

    def replay(self, z: Array) -> Array | None:
        """The logged values of these points, or None when the log has run out."""
        if not self._batches:
            return None
        asked, values = self._batches.popleft()
        require(
            asked == _checksum(z),
            f"{self.path} logs other points than this run asks for: the method, the constraints "
            "or the platform have changed, or a constraint reads what the objective last "
            f"computed, which a replay does not call. {LEFT}",
        )
        return np.array(json.loads(values), dtype=float)

    def append(self, z: Array, values: Array) -> None:
        self._write(_sealed(b"%s %s" % (_checksum(z), json.dumps(values.tolist()).encode())))

    def confirmed(self, z: Array) -> bool | None:
        """Whether the constraints were confirmed at this point, or None if it was never tried."""
        return self._confirmed.get(_checksum(z))

    def note_confirmed(self, z: Array, holds: bool) -> None:
        self._write(_sealed(b"%s %s" % (_checksum(z), json.dumps(holds).encode())))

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
            require(MAGIC.startswith(start), f"{self.path} is not a gravlab checkpoint. {LEFT}")
            return start + file.read()

    def _read_header(self, line: bytes, complete: bool) -> dict[str, Any] | None:
        """The logged settings, or None if the first write never ended."""
        version, _, sealed = line[len(MAGIC) :].partition(b" ")
        require(
            not version.isdigit() or int(version) <= VERSION,
            f"{self.path} comes from a newer gravlab (checkpoint format "
            f"{version.decode(errors='replace')}). Upgrade gravlab to resume it. {LEFT}",
        )
        if not complete and line.decode("latin-1").isprintable():
            return None
        text = _unsealed(sealed) if version.isdigit() else None
        if text is None:
            raise ValueError(f"{self.path} is damaged in line 1. {LEFT}")
        return json.loads(text)

    def _compare(self, logged: dict[str, Any]) -> None:
        # A name on one side only is an option that one version lacks, or the objective, which
        # an Optimizer does not know. The points' checksums still guard the replay.
        changed = [name for name, now in self._header.items() if logged.get(name, now) != now]
        if not changed:
            return
        if "method" in changed:  # another method has another population and other options
            changed = [name for name in changed if not name.startswith(("population", "option"))]
        named = []
        for name in changed:
            both = f"{name} ({logged[name]!r}, now {self._header[name]!r})"
            named.append(name if name in ("rng", "args") or len(both) > 120 else both)
        raise ValueError(
            f"{self.path} was started with other settings: {'; '.join(named)}. "
            f"Use the same ones{_keywords(logged, changed)}, or another file."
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
                    f"{self.path} is damaged in line {k + 2}. {LEFT} "
                    "A copy of the lines before that one will resume.",
                )
                break
            asked, _, values = batch.partition(b" ")
            if values in (b"true", b"false"):
                self._confirmed[asked] = values == b"true"
            else:
                self._batches.append((asked, values))
            length += len(line) + 1
        return length


def _checksum(data: bytes | Array) -> bytes:
    return b"%08x" % zlib.crc32(data if isinstance(data, bytes) else data.astype("<f8").tobytes())


def _sealed(text: bytes) -> bytes:
    return b"%s %s\n" % (_checksum(text), text)


def _unsealed(line: bytes) -> bytes | None:
    checksum, _, text = line.partition(b" ")
    return text if checksum == _checksum(text) else None


def _described(
    settings: Settings, objective: dict[str, Any], rng: np.random.Generator
) -> dict[str, Any]:
    names = ("bounds", "population", "max_iter", "max_evals", "target", "stall", "rescale", "x0")
    described = {
        "method": settings.method.name,
        **{name: getattr(settings, name) for name in names},
        "integrality": settings.integers,
        "constraints": [[c.low, c.high] for c in settings.constraints],
        "constraint_rule": settings.constraint_rule,
        "equality_tolerance": settings.equality_tolerance,
        **{f"option {name}": value for name, value in settings.options.items()},
        "mends": MENDS,
        **objective,
        "rng": rng.bit_generator.state,
    }
    if objective:
        described["args"] = _checksum_of_args(objective["args"])
    return _plain(described)


def _checksum_of_args(args: tuple[Any, ...]) -> str:
    """They may be large or private, so the file holds nothing else of them."""
    return _checksum(json.dumps(_plain(args)).encode()).decode()


def _keywords(logged: dict[str, Any], changed: list[str]) -> str:
    """What to write, for the settings that a person may never have named."""
    words = []
    if "method" in changed and logged["method"] in METHODS:
        words.append(f'method="{logged["method"]}"')
    if "constraint_rule" in changed:
        words.append(f'constraint_rule="{logged["constraint_rule"]}"')
    if "equality_tolerance" in changed:
        words.append(f"equality_tolerance={logged['equality_tolerance']}")
    return f" ({', '.join(words)})" if words else ""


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
