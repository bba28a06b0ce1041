"""The ways over a navmesh: its network with the doors and ladders, the stations, and the tasks."""

import math
from collections.abc import Iterator

import numpy as np

from ...agents.movement.flow_limits import FLOWS, OwnDoor
from ...agents.records.manning import UNASSIGNED
from ...agents.site import Goal, Site, Station
from ...core.arrays import Flags, Floats, Ints
from ...geometry.navmesh.body import DUCK, STEEP, STEP_OVER
from ...geometry.navmesh.mesh import NavMesh
from ...geometry.routing.network import Closure, Ladder, Network
from ...geometry.zones import Zone, in_any
from ..input.defaults import boat_of, seats_of
from ..input.schema.muster_keys import Door
from ..input.schema.spreads import nominal
from ..input.schema.study_file import StudyFile
from .places import PlacedFloor
from .shapes import Shapes, off_the_floor

_LADDER_REACH_M = 1.0
# People walk this many metres on a designated route to avoid one beside it. Assumed.
_OFF_ROUTE_DETOUR = 20.0
# A one-way door lets people in and out only through sides that face its way at least this much.
_ONE_WAY_COSINE = 0.1


def build_network(
    study: StudyFile,
    shapes: Shapes,
    navmesh: NavMesh,
    problems: list[str],
    *,
    zone_labels: Ints,
    coarse: Flags | None = None,
) -> Network:
    """`zone_labels` and `coarse` say where routes need their nodes. See `Network`."""
    muster = study.muster
    network = Network(
        navmesh,
        speed_m_s=nominal(muster.speed_m_s),
        stair_speed_m_s=nominal(muster.stair_speed_m_s),
        hurdle_speeds_m_s={
            STEEP: muster.ship_stair_speed_m_s,
            STEP_OVER: muster.step_over_speed_m_s,
            DUCK: muster.duck_speed_m_s,
        },
        ladders=list(_ladders(study, navmesh, problems)),
        zone_labels=zone_labels,
        coarse=coarse,
    )
    for door in study.doors:
        within = shapes.obstruction(door).contains(navmesh.centres)
        if not within.any():
            problems.append(shapes.has_no_floor(door, navmesh))
        _bar_door(network, door, within)
    return network


def _ladders(study: StudyFile, navmesh: NavMesh, problems: list[str]) -> Iterator[Ladder]:
    for ladder in study.ladders:
        bottom = navmesh.locate(ladder.bottom, reach_m=_LADDER_REACH_M)
        top = navmesh.locate(ladder.top, reach_m=_LADDER_REACH_M)
        if bottom is None:
            problems.append(off_the_floor(navmesh, ladder.location, "its bottom", ladder.bottom))
        elif top is None:
            problems.append(off_the_floor(navmesh, ladder.location, "its top", ladder.top))
        else:
            (bottom_polygon, bottom_at), (top_polygon, top_at) = bottom, top
            if bottom_polygon == top_polygon:
                problems.append(f"{ladder.location}: both ends are on the same floor. Move one.")
            else:
                yield Ladder((bottom_polygon, top_polygon), np.array([bottom_at, top_at]), ladder.speed_m_s)


def _bar_door(network: Network, door: Door, within: Flags) -> None:
    """A closed door bars every edge into or out of its floor, and a one-way door those against its way."""
    edges = network.edges
    crosses = within[edges["beyond"]] != within[edges["polygon"]]
    if door.state == "closed":
        network.toll[crosses] = np.inf
    elif door.direction:
        x, y = np.divide(door.direction, math.hypot(*door.direction))
        forward = x * edges["dy"] - y * edges["dx"] > _ONE_WAY_COSINE * np.hypot(edges["dx"], edges["dy"])
        network.toll[crosses & ~forward] = np.inf


def build_site(
    study: StudyFile,
    shapes: Shapes,
    floor: PlacedFloor,
    network: Network,
    problems: list[str],
    *,
    necks: Floats,
) -> Site:
    tags = [place.tag for place in study.places]
    stations = [
        Station(
            station.tag,
            floor.place_of == tags.index(station.tag),
            station.role,
            math.inf if station.capacity is None else station.capacity,
            boat_of(station, study),
            seats_of(station),
            station.refuge,
        )
        for station in study.muster_stations
    ]
    doors = [
        OwnDoor(shapes.obstruction(door), door.flow_persons_s or math.inf, door.opening_s)
        for door in timed_doors(study)
    ]
    return Site(
        network,
        [*tags, UNASSIGNED],
        floor.place_of,
        stations,
        shapes.radius_m,
        necks,
        in_any(shapes.lasting, floor.navmesh.centres),
        FLOWS[study.muster.flow]._replace(doors=doors),
        _off_routes(study, shapes, floor, problems),
    )


def timed_doors(study: StudyFile) -> list[Door]:
    """Those with a flow or an opening time of their own."""
    return [
        door for door in study.doors if door.state != "closed" and (door.flow_persons_s or door.opening_s)
    ]


def _off_routes(
    study: StudyFile, shapes: Shapes, floor: PlacedFloor, problems: list[str]
) -> frozenset[Closure]:
    if not study.escape_routes:
        return frozenset()
    designated = floor.at_station.copy()
    for route, zone in zip(study.escape_routes, shapes.escape_routes, strict=True):
        on_route = zone.contains(floor.navmesh.centres)
        designated |= on_route
        if not on_route.any():
            problems.append(shapes.has_no_floor(route, floor.navmesh))
    return frozenset([Closure(np.flatnonzero(~designated), soft=True, harm=_OFF_ROUTE_DETOUR)])


def task_goals(tasks: dict[str, Zone], navmesh: NavMesh) -> dict[str, Goal]:
    return {tag: Goal(tag, _task_floor(zone, navmesh)) for tag, zone in tasks.items()}


def _task_floor(zone: Zone, navmesh: NavMesh) -> Flags:
    """Not the floor behind a wall."""
    floor = zone.contains(navmesh.centres)
    found = navmesh.locate((*zone.footprint.centroid.coords[0], (zone.bottom_m + zone.top_m) / 2))
    if found is None:
        return floor
    middle, _ = found
    pieces = navmesh.components(floor[navmesh.edges["polygon"]] & floor[navmesh.edges["beyond"]])
    return floor & (pieces == pieces[middle]) if floor[middle] else floor
