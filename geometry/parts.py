"""A 3D model as named parts, and the solid triangles that the navmesh is built from."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase, translate
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import InputError, suggest
from .zones import Zone

MAX_TRIANGLES = 30_000_000
_BATCH = 50_000
Colour = tuple[int, int, int]
STEEL_GREY: Colour = (170, 175, 180)


@dataclass(frozen=True, eq=False)
class Part:
    name: str
    triangles: Floats  # (n, 3, 3)
    layers: tuple[str, ...] = ()  # also groups, blocks, assemblies and IFC classes
    colour: Colour = STEEL_GREY
    passable: bool = False
    is_floor: bool = True  # false where it lies above the crop box

    def matches(self, pattern: str) -> bool:
        wanted = pattern.casefold()
        names = (name.casefold() for name in (self.name, *self.layers))
        return any(name == wanted or fnmatchcase(name, wanted) for name in names)


@dataclass(frozen=True)
class Model:
    """In metres, z up."""

    parts: list[Part]
    spaces: dict[str, list[Zone]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for number, part in enumerate(self.parts):
            for name in (part.name, *part.layers):
                found.setdefault(name.casefold(), []).append(number)
        return found

    def picked(self, *patterns: str) -> set[int]:
        """The numbers of the parts that match any pattern. A plant may have 300,000 parts."""
        names = {pattern.casefold() for pattern in patterns}
        if wild := [translate(name) for name in names if set(name) & set("*?[")]:
            names |= set(filter(re.compile("|".join(wild)).match, self._by_name))
        return {number for name in names for number in self._by_name.get(name, ())}

    def require(self, key: str, patterns: Sequence[str]) -> None:
        """Raise an error if a pattern matches no part. A misspelt pattern would otherwise go unnoticed."""
        for pattern in patterns:
            if not self.picked(pattern):
                names = sorted({name for part in self.parts for name in (part.name, *part.layers)})
                raise InputError(f"{key}: no part or layer matches '{pattern}'. {suggest(pattern, names)}")

    def select(self, include: Sequence[str], exclude: Sequence[str], passable: Sequence[str]) -> "Model":
        for key, patterns in (("include", include), ("exclude", exclude), ("passable", passable)):
            self.require(key, patterns)
        kept = (self.picked(*include) if include else set(range(len(self.parts)))) - self.picked(*exclude)
        opened = self.picked(*passable)
        parts = [
            replace(self.parts[k], passable=True) if k in opened else self.parts[k] for k in sorted(kept)
        ]
        if all(part.passable for part in parts):
            raise InputError("no solid part is left. Loosen include, exclude or passable.")
        return replace(self, parts=parts)

    def solid_triangles(self) -> Floats:
        return self.solids()[0]

    def solids(self, floor: Sequence[str] = (), not_floor: Sequence[str] = ()) -> tuple[Floats, Ints]:
        """The triangles that stop people, and for each 1 if it is in `floor`, -1 if in `not_floor`, or 0.

        A part that is in both follows the pattern that picks fewer parts, and if in doubt is not floor.
        """
        rulings = np.zeros(len(self.parts), np.int8)
        picks = [(1, self.picked(one)) for one in floor] + [(-1, self.picked(one)) for one in not_floor]
        for ruling, picked in sorted(picks, key=lambda pick: -len(pick[1])):
            rulings[list(picked)] = ruling
        rulings[[not part.is_floor for part in self.parts]] = -1
        parts = [part for part in self.parts if not part.passable]
        rulings = rulings[[not part.passable for part in self.parts]]
        triangles = np.concatenate([part.triangles for part in parts])
        rulings = np.repeat(rulings, [len(part.triangles) for part in parts])
        has_area = triangle_areas(triangles) > 1e-12
        return (triangles, rulings) if has_area.all() else (triangles[has_area], rulings[has_area])


def triangle_areas(triangles: Floats) -> Floats:
    areas = np.empty(len(triangles))
    # In batches, since the temporary arrays are larger than the model.
    for start in range(0, len(triangles), _BATCH):
        a, b, c = triangles[start : start + _BATCH].transpose(1, 0, 2)
        areas[start : start + _BATCH] = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
    return areas


def check_size(triangles: int) -> None:
    if triangles > MAX_TRIANGLES:
        raise InputError(
            f"the model has over {MAX_TRIANGLES:,} triangles, which is the limit. "
            "Export it more coarsely, or without small piping, bolts and cables."
        )
