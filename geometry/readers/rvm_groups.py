"""The names, layers and colours that parts take from RVM's hierarchy of groups."""

import re

from PIL import ImageColor

from ...core.arrays import Floats
from ..parts import STEEL_GREY, Colour, Part
from .rvm_chunks import Chunks

# A name that a designer gave starts with a slash, so a room called /INSULATION-STORE stays.
_VOLUME_GROUP = re.compile(r"(obstruction|insulation)( volumes?)?( \d+)?( of .*)?", re.IGNORECASE)
_PATH_LEVELS = 8
# PDMS's colours as rvmparser lists them, each by the nearest web colour. Black would hide the shading.
_FIRST_COLOURS = """
    dimgrey red orange yellow limegreen cyan mediumblue magenta brown white salmon silver darkgrey plum
    whitesmoke maroon springgreen wheat gold royalblue palegoldenrod deeppink forestgreen orange ivory
    chocolate steelblue white midnightblue navy pink indianred
"""
_LAST_COLOURS = """
    dimgrey white whitesmoke ivory darkgrey silver slategrey darkslategrey red red indianred tomato plum
    deeppink pink salmon orange orange orangered maroon yellow gold lightyellow palegoldenrod yellowgreen
    springgreen limegreen forestgreen darkgreen cyan darkturquoise aquamarine mediumblue royalblue navy
    powderblue midnightblue steelblue indigo rebeccapurple violet magenta beige wheat tan sandybrown brown
    darkkhaki chocolate saddlebrown
"""


def _palette() -> dict[int, Colour]:
    palette = {}
    for first, names in ((1, _FIRST_COLOURS), (33, _FIRST_COLOURS), (206, _LAST_COLOURS)):
        for index, name in enumerate(names.split(), first):
            red, green, blue, *_ = ImageColor.getrgb(name)
            palette[index] = (red, green, blue)
    return palette


def volume_reasons(chunks: Chunks) -> list[str]:
    """For each group, why it is left out as an obstruction or insulation volume, or "" if it is not."""
    reasons: list[str] = []
    for group in chunks.groups:
        if group.parent < 0:
            reasons.append("")
        else:
            match = _VOLUME_GROUP.fullmatch(group.name)
            reasons.append(reasons[group.parent] or (f"{match[1].lower()} volumes" if match else ""))
    return reasons


class Hierarchy:
    def __init__(self, chunks: Chunks) -> None:
        self._groups = chunks.groups
        self._colours = _palette() | chunks.colours
        self._inherited: dict[int, tuple[str, ...]] = {-1: ()}
        # Such as /SITE/ZONE. Only groups with a name of their own, near the top, have one.
        self._paths: list[str] = []
        for name, parent, depth, _ in self._groups:
            above = self._paths[parent] if depth > 1 else ""
            if not 0 < depth <= _PATH_LEVELS or (depth > 1 and not above) or " of " in name:
                self._paths.append("")
            else:
                self._paths.append(name if name.startswith(f"{above}/") else f"{above}/{name.lstrip('/')}")

    def part(self, index: int, triangles: Floats) -> Part:
        """Its layers are its ancestors from the top down, and then other spellings of them and of itself."""
        name, parent, _, material = self._groups[index]
        if parent not in self._inherited:
            self._inherited[parent] = self._lineage(parent)
        layers = self._inherited[parent] + self._spellings(index)
        return Part(name, triangles, layers, self._colours.get(material, STEEL_GREY))

    def _lineage(self, index: int) -> tuple[str, ...]:
        line = []
        while index >= 0:
            line.append(index)
            index = self._groups[index].parent
        line.reverse()
        names = [self._groups[member].name for member in line]
        return tuple(dict.fromkeys(names + [other for member in line for other in self._spellings(member)]))

    def _spellings(self, index: int) -> tuple[str, ...]:
        name, path = self._groups[index].name, self._paths[index]
        others = dict.fromkeys((name.removeprefix("/"), path, path[1:]))
        return tuple(other for other in others if other and other != name)
