"""Where people may start, and the route from the farthest of those spots."""

from functools import cached_property

import numpy as np

from ...agents.choice.escape_routes import Routes
from ...agents.choice.placement import by_time_to_muster
from ...agents.hazards import Blockages
from ...agents.site import Site, Station
from ...core.arrays import Flags, Floats, Ints
from ...geometry.routing.network import Closure, Route
from ..input.schema.muster_keys import People
from ..input.schema.study_file import StudyFile
from .floor_account import FloorAccount
from .shapes import box_of

_LARGEST_LANDING_M2 = 15.0


class Workplaces:
    """The floor of one site on which each area's manning, and each group of people, may start."""

    def __init__(self, study: StudyFile, site: Site, account: FloorAccount, blockages: Blockages) -> None:
        """`blockages` are those of the whole study, and not of a scenario."""
        self._study = study
        self._site = site
        self._navmesh = site.network.navmesh
        self._account = account
        self._blockages = blockages
        self._farthest: dict[tuple[str, frozenset[Closure]], tuple[Ints, Floats]] = {}

    def __getstate__(self) -> dict[str, object]:
        """The account holds the triangles, which workers do not need. They get what it found."""
        return {**vars(self), "_cut_off": self._cut_off, "_account": None}

    @cached_property
    def _cut_off(self) -> Flags:
        return self._account.cut_off

    @cached_property
    def _stairways(self) -> Flags:
        """Stairs, and the small landings between two flights."""
        navmesh, edges = self._navmesh, self._navmesh.edges
        alike = navmesh.stair[edges["polygon"]] == navmesh.stair[edges["beyond"]]
        patch = navmesh.components(alike)
        joints = edges[(edges["twin"] >= 0) & ~alike]
        pairs = np.unique(np.column_stack([patch[joints["polygon"]], patch[joints["beyond"]]]), axis=0)
        flights = np.bincount(pairs[:, 0], minlength=patch.max() + 1)
        small = np.bincount(patch, navmesh.polygons["area"]) < _LARGEST_LANDING_M2
        return np.asarray(navmesh.stair | (small & (flights >= 2))[patch])

    def within(self, floor: Flags) -> Flags:
        """Where on some floor people may start: the part with a route, if there is any."""
        if (reachable := floor & self._site.connected).any():
            return reachable
        cut_off = floor & self._cut_off
        return cut_off if cut_off.any() else floor

    def of_area(self, tag: str) -> Flags:
        """Off the stairs, if the area has other floor."""
        floor = self.within(self._site.place_of == self._site.places.index(tag))
        level = floor & ~self._stairways
        return level if level.any() else floor

    def of_group(self, group: People) -> Flags:
        """For people who are given a box."""
        return self.within(box_of(group).contains(self._navmesh.centres))

    def farthest(self, tag: str, blockages: Blockages | None = None) -> tuple[Ints, Floats]:
        """Spots all over an area, the farthest from its station first, given what is blocked at the start."""
        closed = frozenset(impairment.closure for impairment in (blockages or self._blockages).closed(0.0))
        if (tag, closed) not in self._farthest:
            station = self.assigned_station(tag)
            self._farthest[tag, closed] = by_time_to_muster(self._site, self.of_area(tag), station, closed)
        return self._farthest[tag, closed]

    def assigned_station(self, tag: str) -> Station | None:
        return self._station(next(place.station for place in self._study.places if place.tag == tag))

    def _station(self, tag: str | None) -> Station | None:
        return next((station for station in self._site.stations if station.tag == tag), None)

    def primary_route(self, routes: Routes, tag: str) -> Route | None:
        """From an area's farthest point."""
        if not self.of_area(tag).any():
            return None
        return routes.primary(*self.farthest(tag), self.assigned_station(tag))

    def primary_route_of(self, routes: Routes, group: People) -> Route | None:
        """From their position, or from the farthest point of their box."""
        station = self._station(group.station)
        if group.at:
            if (found := self._navmesh.locate(group.at)) is None:
                return None
            polygon, at = found
            return routes.primary(np.array([polygon]), at[None], station)
        if not (floor := self.of_group(group)).any():
            return None
        return routes.primary(*by_time_to_muster(self._site, floor, station, frozenset()), station)
