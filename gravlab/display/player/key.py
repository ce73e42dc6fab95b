"""How marks look. Within one picture, no two meanings share a shape and a color."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from gravlab.methods.marks import Frame, Mark

# `low` and `high` shade the ground. Marks keep clear of the methods' colors where they can.
THEMES: dict[str, dict[str, Any]] = {
    "light": {
        "low": (174, 183, 194),
        "high": (247, 248, 249),
        "contour": (118, 130, 143),
        "ink": "#14181d",
        "halo": "#ffffff",
        "muted": "#5d6670",
        "spotlight": "#ffd500",
        "zoom": "#00a3a3",
        "groups": ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c613c"],
        "marks": {"plain": "#22272e", "pull": "#8a4b08", "other": "#7b3294", "loud": "#d7191c"},
    },
    "dark": {
        "low": (16, 19, 23),
        "high": (72, 80, 92),
        "contour": (125, 137, 150),
        "ink": "#ffffff",
        "halo": "#14181d",
        "muted": "#aab2bb",
        "spotlight": "#ffd500",
        "zoom": "#00a3a3",
        "groups": ["#4aa8e8", "#f0b030", "#2fc79b", "#e096c0", "#b5e0fa", "#c49a6c"],
        "marks": {"plain": "#eef1f4", "pull": "#e8c48a", "other": "#c9a0ff", "loud": "#ff6b6b"},
    },
}
# For each family of marks: its usual color, and its shapes in the order in which they are taken.
_LOOKS = {
    "points": ("plain", "ring", "square", "triangle"),
    "places": ("plain", "square", "triangle"),  # a few points that lie on no agent
    "specks": ("plain", "speck"),  # many of those
    "arrows": ("pull", "arrow"),
    "links": ("other", "line"),
    "box": ("other", "box"),
    "circles": ("other", "disc"),
    "event": ("loud", "star"),
    "jump": ("loud", "arrow"),
    "thinning": ("other", "plus"),  # an event that only removes agents
}


@dataclass(frozen=True)
class Layer:
    """All marks of one kind and label."""

    kind: str
    label: str
    name: str  # in the key. Events that differ only after a colon share an entry.
    shape: str
    tone: str
    keyed: bool  # an event without a place is only a caption


def layers(runs: Sequence[Sequence[Frame]]) -> dict[tuple[str, str], Layer]:
    families: dict[tuple[str, str], str | None] = {}
    for frames in runs:
        for frame, later in zip_longest(frames, frames[1:], fillvalue=frames[-1]):
            for mark in frame.marks:
                if mark.kind != "why" and not families.get((mark.kind, mark.label)):
                    families[mark.kind, mark.label] = _family(mark, frame, later)
    # What a run ends with has first choice, before what only its prelude shows.
    lasting = {(mark.kind, mark.label) for frames in runs for mark in frames[-1].marks}
    found = {}
    taken: dict[tuple[str, str], tuple[str, str]] = {}
    for (kind, label), family in sorted(families.items(), key=lambda item: item[0] not in lasting):
        name = str(label).partition(":")[0] if kind == "event" else str(label)
        usual, *shapes = _LOOKS[family or kind]
        looks = [(shape, tone) for tone in (usual, *THEMES["light"]["marks"]) for shape in shapes]
        look = next((look for look in looks if look not in taken.values()), looks[0])
        look = taken.setdefault((kind, name), look) if family else look
        found[kind, label] = Layer(kind, str(label), name, *look, keyed=bool(family))
    return found


def _family(mark: Mark, frame: Frame, later: Frame) -> str | None:
    if not len(mark.at):
        return None
    if mark.kind == "points" and not (frame.positions == mark.at[-1]).all(axis=1).any():
        return "specks" if len(mark.at) > 3 else "places"
    if mark.kind == "event" and mark.to is not None:
        return "jump"
    if mark.kind == "event" and len(later.ids) < len(frame.ids):
        return "thinning"
    return mark.kind
