"""From a study's stations to refuges, boats and the rules for abandoning the installation."""

import math
from dataclasses import replace

import numpy as np
import shapely

from ...core.arrays import Floats
from ...core.text import point_text
from ...engine.accidents.plant import Plant
from ...engine.accidents.rescue.limits import Limits
from ...engine.accidents.rescue.provisions import Boats, Rescue, Sea
from ...engine.accidents.rescue.refuge import Refuge
from ...engine.accidents.rescue.stations import StationSite
from ...engine.accidents.sources.detection import spread_detectors
from ...engine.accidents.topsides import HEAD_M
from ...geometry.sight import Sight
from ...geometry.surfacing import Surfacing
from ...geometry.zones import Zone
from ..input import defaults
from ..input.schema.muster_keys import Station
from ..input.schema.study_file import StudyFile
from ..site.boats import procedure_of
from ..site.installation import Installation
from .keyed import from_keys

_POINTS_ON_FLOOR, _SPOTS = 4, 64
_APART_M, _MOST_ROUND, _MOST_LEVELS = 4.0, 24, 4
# A wall or roof is looked for from this far inside the shape to this far outside it.
_FROM_INSIDE_M, _WALL_WITHIN_M, _ROOF_WITHIN_M = 0.5, 1.5, 3.0
_OFF_WALL_M = 0.3
_LEAST_WALLED_SHARE = 0.6


def build_rescue(
    study: StudyFile, patched: Installation, plant: Plant, surfacing: Surfacing, warnings: list[str]
) -> Rescue:
    """`study` may differ from that of the installation in what its stations are like."""
    evacuation, written = study.evacuation, study.muster_stations
    success = {
        "davit": evacuation.davit_success,
        "free-fall": evacuation.free_fall_success,
        "raft": evacuation.raft_success,
    }
    by_boat = [defaults.fatality_by_boat(station, study) for station in written]
    by_sea = [defaults.fatality_by_sea(station, study) for station in written]
    return Rescue(
        stations=[
            replace(built, boat=defaults.boat_of(station, study), seats=defaults.seats_of(station))
            for built, station in zip(patched.site.stations, written, strict=True)
        ],
        sites=[_site(patched, station, plant, surfacing, warnings) for station in written],
        limits=from_keys(Limits, study.impairment, evacuation),
        procedure=procedure_of(study),
        boats=from_keys(Boats, evacuation, success=success, given_fatality=by_boat),
        sea=from_keys(Sea, evacuation, given_fatality=[*by_sea, study.accidents.sea_fatality_probability]),
        breached_refuge_s=evacuation.breached_refuge_s,
    )


def _site(
    patched: Installation, station: Station, plant: Plant, surfacing: Surfacing, warnings: list[str]
) -> StationSite:
    place = patched.site.places.index(station.tag)
    floor = patched.workplaces.within(patched.site.place_of == place)
    polygons, spots = patched.floor.navmesh.random_positions(floor, _SPOTS, np.random.default_rng(0))
    rows = np.column_stack([spots, np.full(_SPOTS, place), plant.topsides.sectors.of_polygon[polygons]])
    if not station.refuge:
        points = plant.topsides.dispersion.locate(spread_detectors(spots, _POINTS_ON_FLOOR) + HEAD_M)
        return StationSite(place, points, rows, station.endurance_s, None)
    box = station.envelope
    walls, walled = _outside(
        Zone.box(box.min, box.max) if box else patched.shapes.zones[station.tag], plant.topsides.shields
    )
    if walled < _LEAST_WALLED_SHARE:
        warnings.append(
            f"{station.location}: the model has walls round only {walled:.0%} of this refuge. Its air is "
            "worked out as if it were closed, but nothing shields it from heat. "
            "Draw its walls, or give their "
            "box as envelope."
        )
    if box and not Zone.box(box.min, box.max).contains(spots).all():
        warnings.append(
            f"{station.location}: its floor, near {point_text(spots[0])}, is not all inside its envelope."
        )
    if (
        followed_s := min(plant.durations.after_ignition_s, plant.durations.unignited_s)
    ) < station.endurance_s:
        warnings.append(
            f"{station.location}: accidents are followed for {followed_s:g} s, which is less than its "
            "endurance. So its loss is undercounted. Raise accidents.duration_s."
        )
    if plant.topsides.dispersion.name == "module":
        warnings.append(
            f"{station.location}: the module model keeps gas inside the area that leaks, so no gas reaches "
            'a refuge elsewhere. Set accidents.dispersion = "mesh".'
        )
    intakes = surfacing.off_steel(np.array(station.intakes, np.float64).reshape(-1, 3))
    refuge = Refuge(
        plant.topsides.dispersion.locate(intakes),
        station.air_changes_per_hour,
        station.ventilation_per_hour,
        station.damper_s,
        station.damper_failure,
        station.dampers_shut_on == "alarm",
    )
    return StationSite(place, plant.topsides.dispersion.locate(walls), rows, station.endurance_s, refuge)


def _outside(zone: Zone, steel: Sight) -> tuple[Floats, float]:
    """Points just outside the walls and the roof, and the share of the sides at which a wall was found."""
    ring = shapely.orient_polygons(zone.footprint).exterior
    count = int(np.clip(ring.length / _APART_M, 8, _MOST_ROUND))
    along_m = (np.arange(count) + 0.37) / count * ring.length
    at, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(ring, along_m + more)) for more in (0, 1e-3)
    )
    outward = np.pad((ahead - at)[:, ::-1] * [1, -1], ((0, 0), (0, 1)))
    outward /= np.linalg.norm(outward, axis=1)[:, None]
    height_m = zone.top_m - zone.bottom_m
    levels = min(_MOST_LEVELS, math.ceil(height_m / _APART_M))
    sides = [
        _past_steel(
            steel, np.append(xy, zone.bottom_m + (level + 0.55) * height_m / levels), way, _WALL_WITHIN_M
        )
        for level in range(levels)
        for xy, way in zip(at, outward, strict=True)
    ]
    middle = np.array(zone.footprint.representative_point().coords[0])
    roof = [
        _past_steel(
            steel, np.append((xy + middle) / 2, zone.top_m), np.array([0.0, 0.0, 1.0]), _ROOF_WITHIN_M
        )
        for xy in at[:: count // 4]
    ]
    return np.array([point for point, _ in (*sides, *roof)]), float(np.mean([hit for _, hit in sides]))


def _past_steel(steel: Sight, on_shape: Floats, way: Floats, reach_m: float) -> tuple[Floats, bool]:
    """Just beyond the first wall, which may have two faces and a gap between them."""
    start, end, hit = on_shape - _FROM_INSIDE_M * way, on_shape + reach_m * way, False
    while (share := steel.first_hit(start, end)[0]) < 1:
        start, hit = start + share * (end - start) + 1e-3 * way, True
        end = start + (_FROM_INSIDE_M + _OFF_WALL_M) * way if (start - on_shape) @ way >= -0.1 else end
    point = start if hit and (start - on_shape) @ way > 0 else on_shape
    return point + _OFF_WALL_M * way, hit
