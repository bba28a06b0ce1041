"""Each area's escape routes, and the parts of the layout that have only one way out."""

import math
from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np
import pandas as pd

from ...agents.site import Station
from ...geometry.arrays import Flags
from ...geometry.routing import Closure, Route
from ..installation import Installation
from ..results import Results

# Far more than any walk, so that a secondary route shares as little as it can.
_SHARING_TOLL_S = 1e5
_OUTSIDE = "outside"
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
]


class Routes:
    """For a lone walker at the study's speeds, with `closures` shut."""

    def __init__(self, installation: Installation, closures: Sequence[Closure]) -> None:
        self._installation, self._site, self._closures = installation, installation.site, frozenset(closures)
        network, passages = self._site.network, self._site.passages.all
        # Both directions of each gate, and the passage that each gate is in.
        crossings = [
            (number, np.array(edges))
            for number, p in enumerate(passages)
            for edges in [g.edges for g in p.gates] or [tuple(p.neck)]
        ]
        self._passage_of = [number for number, _ in crossings]
        self._widths_m = [
            w for p in passages for w in [g.width_m + 2 * self._site.radius_m for g in p.gates] or [math.nan]
        ]
        self._gate_of = np.full(len(network.edges), -1)
        for gate, (_, edges) in enumerate(crossings):
            self._gate_of[edges] = self._gate_of[network.edges["twin"][edges]] = gate

    def _choices(self, area: str) -> list[tuple[Station, ...]]:
        assigned = next(place.station for place in self._installation.study.places if place.tag == area)
        return self._site.choices(
            next((station for station in self._site.stations if station.tag == assigned), None)
        )

    def primary(self, area: str) -> Route | None:
        """From the area's farthest point outside the closures."""
        if not self._installation.workplaces(area).any():
            return None
        polygons, places = self._installation.farthest(area)
        start = int(self._site.network.inside(self._closures)[polygons].argmin())
        fields = (self._site.fields.to(stations, self._closures) for stations in self._choices(area))
        return next(
            filter(
                None,
                (self._site.network.route(field, int(polygons[start]), places[start]) for field in fields),
            ),
            None,
        )

    def secondary(self, area: str, primary: Route) -> Route | None:
        """The route that shares fewest gates with the primary, to the best station that allows it."""
        used = self.gates(primary)
        if not used:
            return None
        network, toll = self._site.network, np.where(np.isin(self._gate_of, list(used)), _SHARING_TOLL_S, 0.0)
        goals = (
            np.logical_or.reduce([station.polygons for station in group]) for group in self._choices(area)
        )
        found = (
            network.route(
                network.field(goal, self._closures, toll), int(primary.polygons[0]), primary.points[0]
            )
            for goal in goals
        )
        best = min(filter(None, found), key=lambda route: len(self.gates(route) & used))
        return None if self.gates(best) >= used else best

    def gates(self, route: Route) -> set[int]:
        return set(self._gate_of[route.edges].tolist()) - {-1}

    def passages(self, gates: set[int]) -> list[int]:
        return sorted({self._passage_of[gate] for gate in gates})

    def narrowest_m(self, route: Route) -> float:
        """NaN if nothing on the way is narrow enough to have a gate."""
        return min(
            (self._widths_m[gate] for gate in self.gates(route) if not math.isnan(self._widths_m[gate])),
            default=math.nan,
        )

    def dead_ends(self) -> Iterator[tuple[int, Flags]]:
        """Each passage that is the only way out for something, and the polygons that it is that for."""
        site, (passages, cell_of) = self._site, (self._site.passages.all, self._site.passages.cell_of)
        toll, closed = site.network.tolls(self._closures), site.network.inside(self._closures)
        graph = nx.Graph(
            (_OUTSIDE, int(cell)) for station in site.stations for cell in cell_of[station.polygons & ~closed]
        )
        graph.add_node(_OUTSIDE)
        for number, passage in enumerate(passages):
            ways = passage.both_ways(site.network)
            if not (
                closed[passage.polygons].any()
                or closed[site.network.edges["polygon"][ways]].all()
                or np.isinf(toll[ways]).all()
            ):
                graph.add_edges_from(((number,), space) for space in passage.spaces)
        graph = graph.subgraph(nx.node_connected_component(graph, _OUTSIDE)).copy()
        for node in sorted(node for node in nx.articulation_points(graph) if isinstance(node, tuple)):
            rest = nx.restricted_view(graph, [node], [])
            behind = next(
                nx.node_connected_component(rest, space)
                for space in graph[node]
                if not nx.has_path(rest, space, _OUTSIDE)
            )
            polygons = np.isin(cell_of, [one for one in behind if isinstance(one, int)])
            for (number,) in (node, *(one for one in behind if isinstance(one, tuple))):
                polygons[passages[number].polygons] = True
            yield node[0], polygons


def add_routes(results: Results, installation: Installation, routes: Routes, names: pd.DataFrame) -> None:
    site, areas = installation.site, installation.navmesh.polygons["area"]
    dead_ends = list(routes.dead_ends())
    rows, points = [], []
    for area in (area.tag for area in installation.study.areas):
        floor = installation.workplaces(area)
        one_way = any(areas[floor & behind].sum() > areas[floor].sum() / 2 for _, behind in dead_ends)
        primary = routes.primary(area)
        if primary is None:
            rows.append((area, "none", "", math.nan, math.nan, math.nan, False, False, "", ""))
            continue
        secondary = routes.secondary(area, primary)
        shared = routes.passages(routes.gates(primary) & routes.gates(secondary or primary))
        for label, route in (("primary", primary), ("secondary", secondary)):
            if route is not None:
                via = dict.fromkeys(
                    site.places[place] for place in site.place_of[route.polygons[route.polygons >= 0]]
                )
                station = site.places[site.place_of[route.goal_polygon]]
                figures = route.length_m, route.time_s, routes.narrowest_m(route)
                rows.append(
                    (
                        area,
                        label,
                        station,
                        *figures,
                        not shared,
                        one_way,
                        " > ".join(via),
                        "; ".join(names["passage"][shared]),
                    )
                )
                points += [(area, label, *point) for point in route.points.tolist()]
    results.tables["routes"] = pd.DataFrame(rows, columns=_ROUTE_COLUMNS).round(3)
    results.tables["route_points"] = pd.DataFrame(points, columns=["area", "route", "x", "y", "z"]).round(3)
    results.tables["dead_ends"] = _dead_end_table(installation, dead_ends, names)
    table = results.tables["routes"]
    results.summary["areas_with_one_way_out"] = list(
        dict.fromkeys(table["area"][table["one_way_out"].astype(bool)])
    )


def _dead_end_table(
    installation: Installation, dead_ends: list[tuple[int, Flags]], names: pd.DataFrame
) -> pd.DataFrame:
    """Only the outermost: a cabin off a dead-end corridor is part of the corridor's."""
    navmesh, network = installation.navmesh, installation.site.network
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
