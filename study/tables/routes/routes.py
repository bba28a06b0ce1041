"""The tables of escape routes and dead ends."""

import math

import numpy as np
import pandas as pd

from ....agents.choice.escape_routes import Routes
from ....core.arrays import Flags
from ....geometry.routing.necks import WIDEST_NECK_M
from ...site.installation import Installation
from ...storage.results import Results
from .breaches import breach_table
from .hurdles import hurdle_table, hurdles_on

_SHORTEST_DEAD_END_M = 1.0
_ROUTE_COLUMNS = [
    "area",
    "route",
    "station",
    "length_m",
    "time_s",
    "narrowest_m",
    "independent",
    "one_way_out",
    "via",
    "shared",
    "hurdles",
]


def add_routes(results: Results, installation: Installation, routes: Routes, names: pd.DataFrame) -> None:
    site, areas = installation.site, installation.floor.navmesh.polygons["area"]
    dead_ends, widest_m = list(routes.dead_ends()), WIDEST_NECK_M + 2 * site.radius_m
    rows, points, walked, unassessed, rules = [], [], [], [], installation.study.escape_rules
    for area in (area.tag for area in installation.study.areas):
        floor = installation.workplaces.of_area(area)
        one_way = any(areas[floor & behind].sum() > areas[floor].sum() / 2 for _, behind in dead_ends)
        primary = installation.workplaces.primary_route(routes, area)
        if primary is None:
            rows.append((area, "none", "", math.nan, math.nan, math.nan, False, False, "", "", ""))
            continue
        secondary = routes.secondary(primary, installation.workplaces.assigned_station(area))
        shared = routes.passages(routes.shared(primary, secondary, rules.blockage_size_m))
        if not routes.cross_sections(primary):
            unassessed.append(area)
        independent = bool(secondary) and not shared and not one_way and rules.blockage_size_m <= widest_m
        walked += [(area, route) for route in (primary, secondary) if route]
        for label, route in (("primary", primary), ("secondary", secondary)):
            if route is not None:
                via = dict.fromkeys(
                    site.places[place] for place in site.place_of[route.polygons[route.polygons >= 0]]
                )
                station = site.places[site.place_of[route.goal_polygon]]
                figures = route.length_m, routes.time_s(route), routes.narrowest_m(route)
                rows.append(
                    (
                        area,
                        label,
                        station,
                        *figures,
                        independent,
                        one_way,
                        " > ".join(via),
                        "; ".join(names["passage"][shared]),
                        hurdles_on(installation, route),
                    )
                )
                points += [(area, label, *point) for point in route.points.tolist()]
    for number, group in enumerate(installation.study.people, start=1):
        if own := installation.workplaces.primary_route_of(routes, group):
            walked.append((f"people {number}", own))
    results.tables["routes"] = pd.DataFrame(rows, columns=_ROUTE_COLUMNS).round(3)
    results.tables["route_points"] = pd.DataFrame(points, columns=["area", "route", "x", "y", "z"]).round(3)
    results.tables["dead_ends"] = _dead_end_table(installation, dead_ends, names)
    results.tables["hurdles"] = hurdle_table(installation, walked)
    table = results.tables["routes"]
    results.tables["breaches"] = breach_table(installation, routes, names, walked, results)
    if rules.blockage_size_m > widest_m:
        results.summary["warnings"].append(
            f"A blockage of over {widest_m:g} m could close openings that are not assessed. "
            "So no routes count as independent."
        )
    if unassessed:
        results.summary["warnings"].append(
            f"The way from {', '.join(unassessed)} passes nothing narrower than {widest_m:g} m. "
            "A second route is "
            "not assessed there, and `independent` is false. Judge it from the plan."
        )
    results.summary["areas_with_one_way_out"] = list(
        dict.fromkeys(table["area"][table["one_way_out"].astype(bool)])
    )


def _dead_end_table(
    installation: Installation, dead_ends: list[tuple[int, Flags]], names: pd.DataFrame
) -> pd.DataFrame:
    """Only the outermost: a cabin off a dead-end corridor is part of the corridor's."""
    navmesh, network = installation.floor.navmesh, installation.site.network
    taken = np.zeros(len(navmesh), np.bool_)
    rows = []
    for number, behind in sorted(dead_ends, key=lambda one: -int(one[1].sum())):
        if (taken & behind).any():
            continue
        taken |= behind
        way_out = network.field(installation.site.connected & ~behind)
        edges = np.flatnonzero(behind[navmesh.edges["polygon"]])
        polygons = navmesh.edges["polygon"][edges]
        corners = 0.999 * navmesh.vertices[navmesh.corners[edges]] + 0.001 * navmesh.centres[polygons]
        far = int(np.nan_to_num(network.times(way_out, polygons, corners), posinf=0.0).argmax())
        route = network.route(way_out, int(polygons[far]), corners[far])
        if route and route.length_m >= _SHORTEST_DEAD_END_M:
            rows.append(
                {
                    **names.iloc[number][["passage", "part", "area", "x", "y", "z"]],
                    "depth_m": route.length_m,
                    "floor_m2": navmesh.polygons["area"][behind].sum(),
                }
            )
    table = pd.DataFrame(
        rows, columns=["passage", "part", "area", "x", "y", "z", "depth_m", "floor_m2"]
    ).round(2)
    return table.sort_values("depth_m", ascending=False, kind="stable", ignore_index=True)
