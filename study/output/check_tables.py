"""Whether everyone has a way to a station, and where the model is broken if not."""

import math
from collections.abc import Sequence

import pandas as pd

from ...agents.escape_routes import Routes
from ...agents.walker import Walker
from ...core.text import point_text
from ..convert.installation import Installation
from .results import Results

_SMALLEST_LISTED_M2 = 4.0
# An area's cut-off floor is worth a warning from this share of its reachable floor.
_NOTABLE_SHARE = 0.15


def cut_off_floor(installation: Installation) -> dict[str, float]:
    """People are placed only where there is a route, which would hide a deck whose stair is missing."""
    site, areas = installation.site, installation.navmesh.polygons["area"]
    found = {}
    for number, area in enumerate(installation.study.areas):
        own = site.place_of == number
        reachable = areas[own & site.connected].sum()
        least = max(_SMALLEST_LISTED_M2, _NOTABLE_SHARE * reachable)
        if (
            reachable
            and areas[own].sum() - reachable >= least
            and (lost := areas[own & installation.cut_off].sum()) >= least
        ):
            found[area.tag] = float(lost)
    return found


def check_layout(installation: Installation, walkers: Sequence[Walker]) -> Results:
    site, navmesh = installation.site, installation.navmesh
    routes, areas = Routes(installation.site, []), navmesh.polygons["area"]
    rows, faults = [], []
    for number, area in enumerate(installation.study.areas):
        own, route = site.place_of == number, installation.primary_route(routes, area.tag)
        station = site.places[site.place_of[route.goal_polygon]] if route else ""
        lengths = (route.length_m, route.time_s) if route else (math.nan, math.nan)
        rows.append(
            (
                area.tag,
                areas[own & site.connected].sum(),
                areas[own & installation.cut_off].sum(),
                station,
                *lengths,
            )
        )
        if route is None:
            faults.append(f"Area {area.tag} has no route to any station.")
        elif not any(one.tag == station for one in site.choices()[0]) and station != area.station:
            faults.append(
                f"Area {area.tag} has no route to a {site.choices()[0][0].role} station, only to {station}."
            )
    lost = [
        (number, walker)
        for number, walker in enumerate(walkers, start=1)
        if not site.connected[walker.polygon]
    ]
    faults += [
        f"Person {number} in {walker.origin} at {point_text(walker.at)} has no route to any station."
        for number, walker in lost[:10]
    ]
    persons, seats = (
        sum(walker.weight for walker in walkers),
        sum(station.capacity for station in site.stations),
    )
    if persons > seats + 1e-9:
        faults.append(f"The stations hold {seats:g} persons, and {persons:g} are on board.")
    occupied = {walker.polygon for _, walker in lost}
    islands = [
        (
            island.area_m2,
            site.places[site.place_of[island.polygons[areas[island.polygons].argmax()]]],
            math.dist(island.near, island.far),
            *island.near,
            *island.far,
        )
        for island in installation.islands
        if (island.kind == "floor" and island.area_m2 >= _SMALLEST_LISTED_M2)
        or occupied.intersection(island.polygons.tolist())
    ]
    summary = {
        "faults": faults,
        "partly_cut_off": list(cut_off_floor(installation)),
        "triangles": sum(len(part.triangles) for part in installation.model.parts),
        "polygons": len(navmesh),
        "connected_floor_m2": round(float(areas[site.connected].sum()), 1),
        "persons_on_board": round(persons, 9),
        "warnings": [],
    }
    tables = {
        "reachability": pd.DataFrame(
            rows, columns=["area", "floor_m2", "cut_off_m2", "station", "farthest_m", "farthest_s"]
        ),
        "disconnected": pd.DataFrame(
            islands, columns=["floor_m2", "area", "gap_m", "x", "y", "z", "to_x", "to_y", "to_z"]
        ),
    }
    return Results(summary, {name: table.round(2) for name, table in tables.items()})
