"""Which area or station each polygon belongs to."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...agents.site import Site
from ...core.arrays import Flags, Floats, Ints
from ...core.text import point_text
from ...geometry.navmesh.mesh import NavMesh
from ...geometry.zones import Places
from ..input.schema.muster_keys import Station
from ..input.schema.spreads import nominal
from ..input.schema.study_file import StudyFile
from .overhangs import find_overhangs
from .shapes import Shapes

_LEAST_TOLD_OVERHANG_M2 = 0.2


class PlacedFloor(NamedTuple):
    """A navmesh, and the place of each of its polygons. Areas are numbered first, and then stations."""

    navmesh: NavMesh
    place_of: Ints
    at_station: Flags
    overhangs: Flags  # within a station's shape, but behind a wall


def place_floor(study: StudyFile, places: Places, navmesh: NavMesh, necks: Floats) -> PlacedFloor:
    place_of = places.of(navmesh.centres)
    overhangs = find_overhangs(navmesh, necks, place_of, len(study.areas), len(study.places))
    return _without_overhangs(study, places, navmesh, place_of, overhangs)


def place_floor_like(study: StudyFile, places: Places, navmesh: NavMesh, first: PlacedFloor) -> PlacedFloor:
    """For a second navmesh of the same floor. Its overhangs are those of the first."""
    place_of = places.of(navmesh.centres)
    overhangs = np.zeros(len(place_of), np.bool_)
    in_shape = _is_station(study, place_of)
    overhangs[in_shape] = first.overhangs[first.navmesh.polygons_at(navmesh.centres[in_shape])]
    return _without_overhangs(study, places, navmesh, place_of, overhangs)


def _without_overhangs(
    study: StudyFile, places: Places, navmesh: NavMesh, place_of: Ints, overhangs: Flags
) -> PlacedFloor:
    """An overhang belongs to the area that it is in."""
    areas = Places(places.zones, [place for place in places.order if place < len(study.areas)])
    place_of[overhangs] = areas.of(navmesh.centres[overhangs])
    return PlacedFloor(navmesh, place_of, _is_station(study, place_of), overhangs)


def _is_station(study: StudyFile, place_of: Ints) -> Flags:
    return (place_of >= len(study.areas)) & (place_of < len(study.places))


def check_places(
    study: StudyFile, shapes: Shapes, floor: PlacedFloor, problems: list[str], warnings: list[str]
) -> None:
    """A place without floor is a problem if anybody has to be in it."""
    for number, place in enumerate(study.places):
        if (floor.place_of == number).any():
            continue
        message = shapes.has_no_floor(place, floor.navmesh)
        if shapes.zones[place.tag].contains(floor.navmesh.centres).any():
            message = (
                f"{place.location}: all its floor belongs to other areas or stations. "
                "Shrink those, or move it."
            )
        needed = isinstance(place, Station) or nominal(place.manning) > 0
        (problems if needed else warnings).append(message)


def overhang_warnings(study: StudyFile, shapes: Shapes, floor: PlacedFloor, site: Site) -> Iterator[str]:
    navmesh = floor.navmesh
    for station in study.muster_stations:
        strip = floor.overhangs & site.connected & shapes.zones[station.tag].contains(navmesh.centres)
        if navmesh.polygons["area"][strip].sum() > _LEAST_TOLD_OVERHANG_M2:
            yield (
                f"{station.location}: its shape overhangs a wall at {point_text(navmesh.centres[strip][0])}. "
                "Nobody musters on that strip. If they should, make it a station of its own."
            )
