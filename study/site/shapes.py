"""The shapes that a study draws, as zones: its areas, stations, doors, blockages and routes."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...core.errors import InputError, refuse, suggest
from ...core.text import point_text
from ...geometry.navmesh.mesh import NavMesh
from ...geometry.zones import Places, Zone
from ..input.schema import muster_keys as schema
from ..input.schema.study_file import StudyFile

_LEAST_BOX_HEIGHT_M = 0.5


class Shapes:
    """They need no floor, so a wrong name is refused before any floor is found."""

    def __init__(self, study: StudyFile, spaces: Mapping[str, list[Zone]], radius_m: float) -> None:
        """`spaces` are the model's rooms, by name. `radius_m` is that of a body."""
        self._spaces = spaces
        self.radius_m = radius_m
        obstacles = [*all_blockages(study), *study.doors]
        self._refuse_unknown_spaces(
            [*study.places, *obstacles, *study.escape_routes, *study.ignored_floor, *study.rooms]
        )
        self.zones = {place.tag: self.zone_of(place) for place in study.places}
        self.obstructions = [self.obstruction(item) for item in obstacles]
        self.escape_routes = [self.zone_of(route) for route in study.escape_routes]
        self.ignored = [self.zone_of(floor) for floor in study.ignored_floor]
        self.lasting = [self.obstruction(item) for item in _shut_throughout(study)]
        self.places = _places(list(self.zones.values()), len(study.areas))

    def _refuse_unknown_spaces(self, items: Sequence[schema.Shaped]) -> None:
        problems = []
        for item in items:
            try:
                self.zone_of(item)
            except InputError as error:
                problems.append(str(error))
        refuse(problems)

    def zone_of(self, item: schema.Shaped) -> Zone:
        if zone := item.zone:
            return zone
        spaces = {name.casefold(): zones for name, zones in self._spaces.items()}
        found = spaces.get(str(item.space).casefold(), [])
        if len(found) == 1:
            return found[0]
        mend = suggest(str(item.space), self._spaces)
        if found:
            mend = f"{len(found)} spaces have that name. Use its own number."
        raise InputError(f"{item.location}, space: no single space is named '{item.space}'. {mend}")

    def obstruction(self, item: schema.Shaped) -> Zone:
        """Where the middle of a body cannot be while the shape is closed."""
        return self.zone_of(item).obstruction(self.radius_m)

    def has_no_floor(self, item: schema.Shaped, navmesh: NavMesh) -> str:
        """The message for a shape that holds no floor."""
        zone = self.zone_of(item)
        middle = (*zone.footprint.centroid.coords[0], zone.bottom_m)
        return off_the_floor(navmesh, item.location, "all of it", middle)


def all_blockages(study: StudyFile) -> list[schema.Blockage]:
    """The study's own, and then those of its scenarios."""
    return [*study.blockages, *(blockage for scenario in study.scenarios for blockage in scenario.blockages)]


def box_of(group: schema.People) -> Zone:
    assert group.min and group.max
    top_m = max(group.max[2], group.min[2] + _LEAST_BOX_HEIGHT_M)
    return Zone.box(group.min, (*group.max[:2], top_m))


def off_the_floor(navmesh: NavMesh, location: str, what: str, near: Sequence[float]) -> str:
    corners = navmesh.vertices
    nearest = corners[np.linalg.norm(corners - near, axis=1).argmin()]
    return (
        f"{location}: {what} is off the navmesh. "
        f"The nearest corner of walkable floor is {point_text(nearest)}; "
        f"floor runs from {point_text(corners.min(axis=0))} to {point_text(corners.max(axis=0))}. "
        "Move it, or check geometry.units and geometry.up."
    )


def _shut_throughout(study: StudyFile) -> list[schema.Shaped]:
    return [
        *(door for door in study.doors if door.state == "closed"),
        *(blockage for blockage in study.blockages if blockage.from_s == 0 and blockage.until_s is None),
    ]


def _places(zones: list[Zone], areas: int) -> Places:
    """Where places overlap, a station wins over an area, and the smaller over the larger."""
    order = sorted(range(len(zones)), key=lambda place: (place >= areas, -zones[place].volume_m3))
    return Places(zones, order)
