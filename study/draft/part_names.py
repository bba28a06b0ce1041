"""What the names of parts suggest, checked against their shapes, and the patterns that select them."""

import fnmatch
import re
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from ...core.arrays import Floats
from ...geometry.ladder_finding import Run
from ...geometry.parts import Part, triangle_areas

_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+")
_DOOR = re.compile(r"\b((fire|blast|escape)?door(s|leaf|leaves)?|(safety|swing|closing) gates?)\b")
_NOT_A_LEAF = re.compile(
    r"\b(out door|in door|frames?|jambs?|lintels?|head|header|sills?|thresholds?|coamings?|surround|casing"
    r"|walls?|bulkheads?|cabinets?|cupboards?|lockers?|wardrobes?|fridge|canopy|signs?|posts?|locked|trap)\b"
)
_GRATING = re.compile(r"\b(gratings?|grates?|grtg|open mesh|expanded metal)\b")
_LADDER = re.compile(r"\b(ladders?|ladr)\b")
_NOT_A_LADDER = re.compile(r"\b(cables?|trays?|racks?|cages?|hoops?|platforms?|landings?|gates?)\b")
_TRAY = re.compile(r"\b(cable ?(trays?|ladders?|racks?|ways?)|ducts?|ducting|ceilings?)\b")
_SEA = re.compile(r"\b(sea|ocean|water|seabed|mudline|waves?)\b")
_GROUND = re.compile(r"\b(ground(?! floor)|terrain|soil|topography)\b")
_NOT_A_DOOR = re.compile(r"\b(out door|in door|cabinets?|cupboards?)\b")
_NOT_THE_SEA = re.compile(r"\b(decks?|tanks?|pumps?|pip\w+|lines?|modules?|platforms?|systems?)\b")
_LONGEST_DOOR_EDGE_M = 5.0
_LONGEST_PATTERN = 200
_MOST_SPELT_OUT = 4
_LEAST_BACKDROP_M2 = 400.0


@lru_cache(maxsize=1_000_000)
def words(label: str) -> str:
    """The words of a name, in lower case: FireDoor_01 gives fire door."""
    return " ".join(_WORDS.findall(label)).casefold()


def labels(part: Part) -> tuple[str, ...]:
    """Without the name of its file, which comes last and says little about any one part."""
    return (part.name, *part.layers[:-1])


@lru_cache(maxsize=10_000)
def _say(names: tuple[str, ...], wanted: re.Pattern[str], unwanted: re.Pattern[str] | None) -> bool:
    return any(wanted.search(text) and not (unwanted and unwanted.search(text)) for text in map(words, names))


def _named(part: Part, wanted: re.Pattern[str], unwanted: re.Pattern[str] | None = None) -> bool:
    own = words(part.name)
    found = wanted.search(own) or _say(part.layers[:-1], wanted, unwanted)
    return bool(found and len(part.triangles) and not (unwanted and unwanted.search(own)))


def is_named_door(part: Part) -> bool:
    return _named(part, _DOOR, _NOT_A_DOOR)


def is_door_leaf(part: Part) -> bool:
    if not _named(part, _DOOR, _NOT_A_LEAF):
        return False
    classes = {label for label in part.layers if re.fullmatch(r"Ifc[A-Z]\w+", label)}
    if part.passable or (classes and "IfcBuildingElementProxy" not in classes):
        return False
    if any(re.search(r"\bframes?\b", words(label)) and _DOOR.search(words(label)) for label in labels(part)):
        return False
    sides = part.triangles - np.roll(part.triangles, 1, axis=1)
    area_m2, level_m2 = triangle_areas(part.triangles).sum(), plan_area(part.triangles)
    # A handle is small. A leaf is upright, and smaller than a wall unless it has no other name.
    small = np.linalg.norm(sides, axis=2).max() < _LONGEST_DOOR_EDGE_M or _DOOR.fullmatch(words(part.name))
    return bool(area_m2 < 0.1 or (small and level_m2 < 0.12 * area_m2))


def is_grating(part: Part) -> bool:
    return _named(part, _GRATING)


def is_tray(part: Part) -> bool:
    return _named(part, _TRAY)


def is_sea(part: Part) -> bool:
    """Not a sea water pump, a water tank or a sea deck."""
    return _named(part, _SEA, _NOT_THE_SEA) and plan_area(part.triangles) > _LEAST_BACKDROP_M2


def is_named_backdrop(part: Part) -> bool:
    """By its own name alone, for use before the unit is known."""
    own = words(part.name)
    return bool(_SEA.search(own) or _GROUND.search(own)) and not _NOT_THE_SEA.search(own)


def is_ground(part: Part) -> bool:
    return _named(part, _GROUND) and plan_area(part.triangles) > _LEAST_BACKDROP_M2


def plan_area(triangles: Floats) -> float:
    return float(triangle_areas(triangles * [1, 1, 0]).sum())


def named_ladder(part: Part) -> Run | None:
    """The line of a part that is called a ladder, and is as tall, narrow and steep as one."""
    if not _named(part, _LADDER, _NOT_A_LADDER):
        return None
    corners = part.triangles.reshape(-1, 3)
    low, high = corners[:, 2].min(), corners[:, 2].max()
    ends = corners[corners[:, 2] < low + 0.1], corners[corners[:, 2] > high - 0.1]
    foot, head = ((end.min(axis=0) + end.max(axis=0)) / 2 for end in ends)
    base = np.unique(ends[0][:, :2], axis=0) - foot[:2]
    across, along = np.linalg.eigh(base.T @ base)[1].T
    if high - low < 1.0 or not 0.25 < np.ptp(base @ along) < 1.3:
        return None
    steep = np.hypot(*(head - foot)[:2]) < 0.4 * (high - low)
    return Run(foot, head, np.append(across, 0.0)) if steep else None


def escaped(label: str) -> str:
    """A pattern for this name, in a form that a study accepts. Odd or very long names need a wildcard."""
    pieces = [
        "?" if ord(sign) < 32 or 0xD800 <= ord(sign) < 0xE000 else f"[{sign}]" if sign in "*?[" else sign
        for sign in label
    ]
    for end in (0, -1):
        if pieces and pieces[end].isspace():
            pieces[end] = f"[{pieces[end]}]"
    if sum(map(len, pieces)) > _LONGEST_PATTERN:
        return "".join(pieces[:33]) + "*" + "".join(pieces[max(33, len(pieces) - 33) :])
    return "".join(pieces)


def patterns_for(parts: Sequence[Part], wanted: Callable[[Part], bool]) -> tuple[list[str], int]:
    """Patterns that match wanted parts and no others, and the number of wanted parts that they miss."""
    chosen = [part for part in parts if wanted(part)]
    if not chosen:
        return [], 0
    own = set(chosen)
    rest = [part for part in parts if part not in own]
    taken = {label.casefold() for part in rest for label in (part.name, *part.layers)}
    counts: dict[str, int] = {}
    for part in chosen:
        for label in set(labels(part)):
            counts[label] = counts.get(label, 0) + 1
    patterns: dict[str, None] = {}
    missed = 0
    for part in chosen:
        for label in sorted(labels(part), key=lambda label: -counts[label]):
            if not label or label.casefold() in taken:
                continue
            pattern = escaped(label)
            if (
                not re.search(r"[*?](?!\])", pattern)
                or pattern in patterns
                or not any(one.matches(pattern) for one in rest)
            ):
                patterns[pattern] = None
                break
        else:
            missed += 1
    return _fewer(sorted(patterns), taken), missed


def _fewer(patterns: list[str], taken: set[str]) -> list[str]:
    """One wildcard for many names that differ only in their numbers, if it matches no `taken` name."""
    families: dict[str, list[str]] = {}
    for pattern in patterns:
        families.setdefault(re.sub(r"\d+", "*", pattern), []).append(pattern)
    fewer = []
    for wildcard, family in families.items():
        safe = len(family) > _MOST_SPELT_OUT and not fnmatch.filter(taken, wildcard.casefold())
        fewer += [wildcard] if safe else family
    return fewer
