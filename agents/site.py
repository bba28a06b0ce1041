"""The installation as people know it: its network, its named places and its stations."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from ..core.arrays import Flags, Floats, Ints, Record, Records
from ..geometry.routing.fields import FIELD
from ..geometry.routing.network import CLOSED_PACE_FACTOR, Closure, Field, Network
from ..geometry.routing.passages import Passages, find_passages
from .movement.flow_limits import Flows, flow_limits_by_edge, lanes_by_edge

Role = Literal["primary", "secondary", "sea"]
ROLES: tuple[Role, ...] = ("primary", "secondary", "sea")
_KEPT_FIELDS = 24
_FIRST_SLOTS = 4
# Someone who avoids an area walks this many metres elsewhere to save one in it.
_AVOIDED_DETOUR = 100.0


@dataclass(frozen=True, eq=False)
class Goal:
    """Floor that people make for."""

    tag: str
    polygons: Flags


@dataclass(frozen=True, eq=False)
class Station(Goal):
    """A muster station. `capacity` is the room at it, and `seats` the room in its boat."""

    role: Role = "primary"
    capacity: float = np.inf
    boat: str = ""  # its kind, if there is one
    seats: float = np.inf
    refuge: bool = False


class _Key(NamedTuple):
    goals: tuple[Goal, ...]
    closures: frozenset[Closure]
    only_while_closed: bool  # there is no such field without the closures


class RouteFields:
    """Travel-time fields, solved on first use and stacked so that one kernel can follow them all."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._slots: dict[_Key, int] = {}
        self._free: list[int] = []
        self.ways: Records = np.empty((_FIRST_SLOTS, len(network.nodes)), FIELD)
        self.pace = np.empty((_FIRST_SLOTS, len(network.navmesh)))
        self.goal: Flags = np.empty((_FIRST_SLOTS, len(network.navmesh)), np.bool_)

    def slot(self, goals: tuple[Goal, ...], closures: frozenset[Closure] = frozenset()) -> int:
        """Return the index of the field that leads to the nearest of `goals`."""
        return self._slot(
            _Key(goals, closures, only_while_closed=False),
            lambda: np.logical_or.reduce([goal.polygons for goal in goals]),
        )

    def way_out(self, goals: tuple[Goal, ...], closures: frozenset[Closure]) -> int:
        """Return the index of the field that leads out of the closures.

        It leads to floor that has a route to `goals`. If there are no goals, it leads to any open floor.
        """

        def outside() -> Flags:
            return self._network.reaches(self.to(goals, closures)) if goals else np.ones_like(self.goal[0])

        return self._slot(_Key(goals, closures, only_while_closed=True), outside)

    def passing(self, goal: Goal, closures: frozenset[Closure]) -> int:
        """Return the index of the field to a goal that is needed only while these closures last."""
        return self._slot(_Key((goal,), closures, only_while_closed=True), lambda: goal.polygons)

    def _slot(self, key: _Key, goal: Callable[[], Flags]) -> int:
        if key not in self._slots:
            unclosed = self.to(key.goals) if key.closures and not key.only_while_closed else None
            solved = self._network.field(goal(), key.closures, unclosed=unclosed)
            slot = self._slots[key] = self._free.pop() if self._free else len(self._slots)
            if slot == len(self.ways):
                self.ways = np.concatenate([self.ways, self.ways])
                self.pace = np.concatenate([self.pace, self.pace])
                self.goal = np.concatenate([self.goal, self.goal])
            self.ways[slot].view(np.uint8)[:] = solved.ways.view(np.uint8)
            self.pace[slot], self.goal[slot] = solved.pace, solved.goal
        return self._slots[key]

    def to(self, goals: tuple[Goal, ...], closures: frozenset[Closure] = frozenset()) -> Field:
        """Return the field to `goals`. It is valid only until the next run, which may reuse its memory."""
        slot = self.slot(goals, closures)
        return Field(self.ways[slot], self.pace[slot], self.goal[slot])

    def leads_from(self, slot: int, polygon: int) -> bool:
        first, end = self._network.first_nodes[polygon : polygon + 2]
        return bool(self.goal[slot, polygon] or (self.ways[slot, first:end]["time"] < np.inf).any())

    def exposure_s(self, slot: int, body: Record) -> float:
        """The time on closed floor along a way out, weighted by its harm."""
        field = Field(self.ways[slot], self.pace[slot], self.goal[slot])
        at = np.array([[body["x"], body["y"], body["z"]]])
        return float(self._network.times(field, np.array([body["polygon"]]), at)[0]) / CLOSED_PACE_FACTOR

    def trim(self) -> None:
        """Forget the fields with closures, once there are many.

        Call this only between runs, because people hold slots and the freed slots are reused.
        """
        if len(self._slots) > _KEPT_FIELDS:
            self._free += [slot for key, slot in self._slots.items() if key.closures]
            self._slots = {key: slot for key, slot in self._slots.items() if not key.closures}

    def __reduce__(self) -> tuple[type["RouteFields"], tuple[Network]]:
        # The fields are not pickled. Another process solves them faster than it could receive them.
        return RouteFields, (self._network,)


@dataclass(eq=False)
class Site:
    """The floor that people walk on, with its names, and the routes that have been found on it."""

    network: Network
    places: Sequence[str]  # areas, then stations, and last the floor that is in neither
    place_of: Ints  # for each polygon
    stations: Sequence[Station]
    radius_m: float
    necks: Floats  # along which the navmesh is cut
    walled_off: Flags  # by closed doors, and by blockages that stand throughout
    flows: Flows
    off_routes: frozenset[Closure]  # shuns the floor beside the designated routes, if there are any
    fields: RouteFields = field(init=False)
    ladders: Closure = field(init=False)

    def __post_init__(self) -> None:
        self.fields = RouteFields(self.network)
        self.ladders = Closure(np.empty(0, np.int64), self.network.ladder_edges)
        # Route fields are kept by the identity of their goals and closures, so each of these is made once.
        self._floors: dict[str, Goal] = {}
        self._avoided: dict[str, Closure] = {}

    def for_one_muster(self) -> "Site":
        """The same site with route fields of its own, for a muster that pauses while others run."""
        site = copy.copy(self)
        site.fields = RouteFields(self.network)
        site.flow_limits, site.lanes = self.flow_limits, self.lanes
        return site

    def floor_of(self, place: str) -> Goal:
        if place not in self._floors:
            self._floors[place] = Goal(place, self.place_of == self.places.index(place))
        return self._floors[place]

    def avoiding(self, place: str) -> Closure:
        if place not in self._avoided:
            polygons = np.flatnonzero(self.floor_of(place).polygons)
            self._avoided[place] = Closure(polygons, soft=True, harm=_AVOIDED_DETOUR)
        return self._avoided[place]

    @cached_property
    def connected(self) -> Flags:
        """The polygons from which some station can be reached, before any blockage."""
        return self.network.reaches(self.fields.to(tuple(self.stations)))

    @cached_property
    def piece_of(self) -> Ints:
        """For each polygon, the number of the unbroken piece of floor that it is in."""
        return self.network.navmesh.components()

    @cached_property
    def at_station(self) -> Flags:
        return np.asarray(np.logical_or.reduce([station.polygons for station in self.stations]))

    @cached_property
    def passages(self) -> Passages:
        return find_passages(
            self.network, self.necks, self.connected & ~self.walled_off, self.at_station, self.radius_m
        )

    @cached_property
    def flow_limits(self) -> Records:
        return flow_limits_by_edge(
            self.network, self.passages.all, self.radius_m, self.flows, self.at_station
        )

    @cached_property
    def lanes(self) -> Records:
        return lanes_by_edge(self.network, self.passages.all)

    def ladders_last(self, closures: frozenset[Closure], climbs: bool = True) -> list[frozenset[Closure]]:
        """The closures with which to look for a way, in turn.

        A ladder is taken only where nothing else leads.
        """
        if not self.network.ladders:
            return [closures]
        without_ladders = closures | {self.ladders}
        return [without_ladders, closures] if climbs else [without_ladders]

    def times_to_muster_s(
        self,
        polygons: Ints,
        positions: Floats,
        closures: frozenset[Closure] = frozenset(),
        assigned: Station | None = None,
    ) -> Floats:
        """Return a lone walker's time to the best kind of station within reach; infinite with no route."""
        times_s = np.full(len(polygons), np.inf)
        for stations, closed in product(self.choices(assigned), self.ladders_last(closures)):
            if (left := np.isinf(times_s)).any():
                times_s[left] = self.network.times(
                    self.fields.to(stations, closed), polygons[left], positions[left]
                )
        return times_s

    def choices(self, assigned: Station | None = None) -> list[tuple[Station, ...]]:
        """Return groups of stations, best first. Within a group, a person takes the quickest to reach."""
        return [(assigned,), *self._by_role] if assigned else self._by_role

    def station_at(self, polygon: int) -> Station | None:
        return self.stations_by_tag.get(self.places[self.place_of[polygon]])

    @cached_property
    def _by_role(self) -> list[tuple[Station, ...]]:
        groups = (tuple(station for station in self.stations if station.role == role) for role in ROLES)
        return [group for group in groups if group]

    @cached_property
    def stations_by_tag(self) -> dict[str, Station]:
        return {station.tag: station for station in self.stations}
