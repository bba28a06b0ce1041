"""Escape routes from a starting floor, and the parts of the layout that have only one way out."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Ints
from ...geometry.routing.network import Closure, Route
from ..site import Site, Station

# The cost of crossing a cross-section of the primary route. It is far longer than any walk, so that a
# secondary route shares as few as it can.
_SHARING_TOLL_S = 1e5
# A vessel on an open deck has dozens of wide cross-sections. They must not outweigh one narrow walkway.
_WIDE_M, _WIDE_WEIGHT = 3.5, 0.01
_SAME_DECK_M = 2.0
_AT_START_M = 3.0
# A ladder costs a secondary route less than one shared cross-section, but more than any walk.
_LADDER_TOLL_S = _SHARING_TOLL_S / 100
_NO_CROSS_SECTION = -1
_ROUNDING_M = 1e-9


class _Crossing(NamedTuple):
    """A cross-section of a passage. A passage that has none is crossed at its bottleneck, with no width."""

    passage: int
    edges: Ints
    width_m: float
    middle: Floats


def _crossings(site: Site) -> Iterator[_Crossing]:
    for number, passage in enumerate(site.passages.all):
        for section in passage.cross_sections:
            clear_width_m = section.width_m + 2 * site.radius_m
            yield _Crossing(number, np.array(section.edges), clear_width_m, np.array(section.middle))
        if not passage.cross_sections:
            yield _Crossing(number, np.array(passage.bottleneck), math.nan, np.array(passage.bottleneck_at))


class Routes:
    """Escape routes for one person who walks alone at the study's speeds, with `closures` closed."""

    def __init__(self, site: Site, closures: Sequence[Closure]) -> None:
        self._site = site
        self._closures = frozenset(closures) | site.off_routes
        network = site.network
        crossings = list(_crossings(site))
        self._passage_of = [crossing.passage for crossing in crossings]
        self.widths_m = [crossing.width_m for crossing in crossings]
        self.middles = np.array([crossing.middle for crossing in crossings]).reshape(-1, 3)
        self._toll = network.tolls(self._closures)
        self._closed = network.inside(closures)
        self._stations = np.zeros_like(site.at_station)
        for station in site.stations:
            if station.capacity > 0:
                self._stations |= station.polygons & ~self._closed
        self._cross_section_of = np.full(len(network.edges), _NO_CROSS_SECTION)
        for number, crossing in enumerate(crossings):
            self._cross_section_of[crossing.edges] = number
            self._cross_section_of[network.edges["twin"][crossing.edges]] = number

    def _with_seats(self, assigned: Station | None) -> list[tuple[Station, ...]]:
        groups = (
            tuple(station for station in group if station.capacity > 0)
            for group in self._site.choices(assigned)
        )
        return [group for group in groups if group]

    def time_s(self, route: Route) -> float:
        """With the time to open its doors."""
        return route.time_s + float(self._site.flow_limits["opening_s"][route.edges].sum())

    def primary(self, polygons: Ints, positions: Floats, assigned: Station | None) -> Route | None:
        """Return the quickest route to the best kind of station, from the first position that is not
        closed.
        """
        start = int(self._closed[polygons].argmin())
        for stations, closures in product(
            self._with_seats(assigned), self._site.ladders_last(self._closures)
        ):
            field = self._site.fields.to(stations, closures)
            if route := self._site.network.route(field, int(polygons[start]), positions[start]):
                return route
        return None

    def secondary(self, primary: Route, assigned: Station | None) -> Route | None:
        """The route that shares least with the primary, to the best station that allows it."""
        used = self.cross_sections(primary)
        if not used:
            return None
        network = self._site.network
        # The last entry is for edges that are in no cross-section.
        weights = np.zeros(len(self.middles) + 1)
        for section in used:
            weights[section] = _WIDE_WEIGHT if self.widths_m[section] > _WIDE_M else 1.0
        toll = _SHARING_TOLL_S * weights[self._cross_section_of]
        toll[network.ladder_edges] += _LADDER_TOLL_S
        goals = (
            np.logical_or.reduce([station.polygons for station in group])
            for group in self._with_seats(assigned)
        )
        found = (
            network.route(
                network.field(goal, self._closures, toll), int(primary.polygons[0]), primary.points[0]
            )
            for goal in goals
        )
        best = min(filter(None, found), key=lambda route: weights[list(self.cross_sections(route))].sum())
        return None if self.cross_sections(best) >= used else best

    def cross_sections(self, route: Route) -> set[int]:
        return set(self._cross_section_of[route.edges].tolist()) - {_NO_CROSS_SECTION}

    def passages(self, cross_sections: set[int]) -> list[int]:
        return sorted({self._passage_of[cross_section] for cross_section in cross_sections})

    def narrowest_m(self, route: Route) -> float:
        """Return the clear width of the route's bottleneck, in m. It is NaN if there is no cross-section."""
        return min(
            (
                self.widths_m[cross_section]
                for cross_section in self.cross_sections(route)
                if not math.isnan(self.widths_m[cross_section])
            ),
            default=math.nan,
        )

    def _still_out(self, cross_sections: Ints) -> Flags:
        """The polygons from which a station can be reached without crossing these."""
        closed = np.zeros(len(self.middles) + 1, np.bool_)
        closed[cross_sections] = True
        return self._site.network.reaching(
            self._stations, np.where(closed[self._cross_section_of], np.inf, self._toll)
        )

    def shared(self, primary: Route, secondary: Route | None, size_m: float) -> set[int]:
        """The cross-sections at which one blockage, `size_m` across, stops both routes."""
        both = self.cross_sections(primary) & self.cross_sections(secondary or primary)
        # A wide line across the corner in which the routes start is no bottleneck.
        wide = {section for section in both if self.widths_m[section] > size_m and secondary}
        corner = {
            section
            for section in wide
            if math.dist(self.middles[section], primary.points[0]) <= self.widths_m[section]
        }
        return both - corner | self._closed_together(primary, size_m)

    def _closed_together(self, route: Route, size_m: float) -> set[int]:
        """The cross-sections of all regions, `size_m` across, that each alone cut the route's start off."""
        found: set[int] = set()
        for section in sorted(self.cross_sections(route)):
            # A region right at the start would close any number of routes.
            if (
                math.dist(self.middles[section], route.points[0]) <= _AT_START_M
                or self.widths_m[section] > size_m
            ):
                continue
            offsets = self.middles - self.middles[section]
            near = np.flatnonzero(
                (np.hypot(*offsets[:, :2].T) <= size_m) & (np.abs(offsets[:, 2]) < _SAME_DECK_M)
            )
            if self._still_out(near)[route.polygons[0]]:
                continue
            # A region holds this cross-section and another, and all that lie between the two.
            for other in near:
                within = near[
                    np.hypot(*(offsets[near] - offsets[other] / 2)[:, :2].T) <= size_m / 2 + _ROUNDING_M
                ]
                if not self._still_out(within)[route.polygons[0]]:
                    found.add(section)
                    break
        return found

    def dead_ends(self) -> Iterator[tuple[int, Flags]]:
        """Yield each passage that is the only way out of some floor, with the polygons of that floor."""
        passage_of = np.array(self._passage_of)
        before = self._still_out(np.empty(0, np.int64))
        for number, passage in enumerate(self._site.passages.all):
            behind = before & ~self._still_out(np.flatnonzero(passage_of == number))
            beyond = behind.copy()
            beyond[passage.polygons] = False
            if beyond.any():
                yield number, behind
