"""Escape routes from a starting floor, and the parts of the layout that have only one way out."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..core.arrays import Flags, Floats, Ints
from ..geometry.routing.network import Closure, Route
from .site import Site, Station

# The cost of crossing a cross-section of the primary route. It is far longer than any walk, so that a
# secondary route shares as few as it can.
_SHARING_TOLL_S = 1e5
_OUTSIDE = "outside"


class Routes:
    """Escape routes for one person who walks alone at the study's speeds, with `closures` closed."""

    def __init__(self, site: Site, closures: Sequence[Closure]) -> None:
        self._site, self._closures = site, frozenset(closures)
        network, passages = self._site.network, self._site.passages.all
        # Both directions of each cross-section, and the passage that each cross-section is in.
        crossings = [
            (number, np.array(edges))
            for number, p in enumerate(passages)
            for edges in [g.edges for g in p.cross_sections] or [tuple(p.bottleneck)]
        ]
        self._passage_of = [number for number, _ in crossings]
        self._widths_m = [
            w
            for p in passages
            for w in [g.width_m + 2 * self._site.radius_m for g in p.cross_sections] or [math.nan]
        ]
        self._cross_section_of = np.full(len(network.edges), -1)
        for cross_section, (_, edges) in enumerate(crossings):
            self._cross_section_of[edges] = self._cross_section_of[network.edges["twin"][edges]] = (
                cross_section
            )

    def primary(self, polygons: Ints, positions: Floats, assigned: Station | None) -> Route | None:
        """Return the quickest route to the best kind of station, from the first position that is not
        closed.
        """
        start = int(self._site.network.inside(self._closures)[polygons].argmin())
        fields = (self._site.fields.to(stations, self._closures) for stations in self._site.choices(assigned))
        return next(
            filter(
                None,
                (self._site.network.route(field, int(polygons[start]), positions[start]) for field in fields),
            ),
            None,
        )

    def secondary(self, primary: Route, assigned: Station | None) -> Route | None:
        """The route that shares least with the primary, to the best station that allows it."""
        used = self.cross_sections(primary)
        if not used:
            return None
        network, toll = (
            self._site.network,
            np.where(np.isin(self._cross_section_of, list(used)), _SHARING_TOLL_S, 0.0),
        )
        goals = (
            np.logical_or.reduce([station.polygons for station in group])
            for group in self._site.choices(assigned)
        )
        found = (
            network.route(
                network.field(goal, self._closures, toll), int(primary.polygons[0]), primary.points[0]
            )
            for goal in goals
        )
        best = min(filter(None, found), key=lambda route: len(self.cross_sections(route) & used))
        return None if self.cross_sections(best) >= used else best

    def cross_sections(self, route: Route) -> set[int]:
        return set(self._cross_section_of[route.edges].tolist()) - {-1}

    def passages(self, cross_sections: set[int]) -> list[int]:
        return sorted({self._passage_of[cross_section] for cross_section in cross_sections})

    def narrowest_m(self, route: Route) -> float:
        """Return the clear width of the route's bottleneck, in m. It is NaN if there is no cross-section."""
        return min(
            (
                self._widths_m[cross_section]
                for cross_section in self.cross_sections(route)
                if not math.isnan(self._widths_m[cross_section])
            ),
            default=math.nan,
        )

    def dead_ends(self) -> Iterator[tuple[int, Flags]]:
        """Yield each passage that is the only way out of some floor, with the polygons of that floor."""
        import networkx as nx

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
