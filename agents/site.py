"""The installation as people know it: its network, its named places and its stations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Literal

import numpy as np

from ..core.arrays import Flags, Floats, Ints, Record, Records
from ..geometry.routing.fields import FIELD
from ..geometry.routing.network import CLOSED_PACE_FACTOR, Closure, Field, Network
from ..geometry.routing.passages import Passages, find_passages
from .movement.flow_limits import Flows, flow_limits_by_edge, lanes_by_edge

Role = Literal["primary", "secondary", "sea"]
ROLES: tuple[Role, ...] = ("primary", "secondary", "sea")
_KEPT_FIELDS = 24


@dataclass(frozen=True, eq=False)
class Goal:
    tag: str
    polygons: Flags


@dataclass(frozen=True, eq=False)
class Station(Goal):
    role: Role = "primary"
    capacity: float = np.inf
    boat: str = ""  # its kind, if there is one
    seats: float = np.inf
    refuge: bool = False


_Key = tuple[tuple[Goal, ...], frozenset[Closure], bool]


class Fields:
    """Travel-time fields, solved on first use and stacked so that one kernel can follow them all."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._slots: dict[_Key, int] = {}
        self._free: list[int] = []
        self.ways: Records = np.empty((4, len(network.nodes)), FIELD)
        self.pace = np.empty((4, len(network.navmesh)))
        self.goal: Flags = np.empty((4, len(network.navmesh)), np.bool_)

    def slot(self, goals: tuple[Goal, ...], closures: frozenset[Closure] = frozenset()) -> int:
        """Return the index of the field that leads to the nearest of `goals`."""
        return self._slot(
            (goals, closures, False), lambda: np.logical_or.reduce([goal.polygons for goal in goals])
        )

    def way_out(self, goals: tuple[Goal, ...], closures: frozenset[Closure]) -> int:
        """Return the index of the field that leads out of the closures.

        It leads to floor that has a route to `goals`. If there are no goals, it leads to any open floor.
        """

        def outside() -> Flags:
            return self._network.reaches(self.to(goals, closures)) if goals else np.ones_like(self.goal[0])

        return self._slot((goals, closures, True), outside)

    def passing(self, goal: Goal, closures: frozenset[Closure]) -> int:
        """Return the index of the field to a goal that is needed only while these closures last."""
        return self._slot(((goal,), closures, True), lambda: goal.polygons)

    def _slot(self, key: _Key, goal: Callable[[], Flags]) -> int:
        if key not in self._slots:
            goals, closures, leads_out = key
            unclosed = self.to(goals) if closures and not leads_out else None
            solved = self._network.field(goal(), closures, unclosed=unclosed)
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
            self._free += [slot for key, slot in self._slots.items() if key[1]]
            self._slots = {key: slot for key, slot in self._slots.items() if not key[1]}

    def __reduce__(self) -> tuple[type["Fields"], tuple[Network]]:
        # The fields are not pickled. Another process solves them faster than it could receive them.
        return Fields, (self._network,)


@dataclass(eq=False)
class Site:
    network: Network
    places: Sequence[str]  # areas, then stations
    place_of: Ints  # for each polygon; len(places) where it is in none
    stations: Sequence[Station]
    radius_m: float
    necks: Floats  # along which the navmesh is cut
    walled_off: Flags  # by closed doors, and by blockages that stand throughout
    flows: Flows
    off_routes: frozenset[Closure]  # shuns the floor beside the designated routes, if there are any
    fields: Fields = field(init=False)
    ladders: Closure = field(init=False)

    def __post_init__(self) -> None:
        self.fields = Fields(self.network)
        self.ladders = Closure(np.empty(0, np.int64), self.network.ladder_edges)

    @cached_property
    def connected(self) -> Flags:
        """The polygons from which some station can be reached, before any blockage."""
        return self.network.reaches(self.fields.to(tuple(self.stations)))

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
        return [closures | {self.ladders}, *[closures] * climbs] if self.network.ladders else [closures]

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
        return self._by_tag.get(self.places[self.place_of[polygon]])

    @cached_property
    def _by_role(self) -> list[tuple[Station, ...]]:
        groups = (tuple(station for station in self.stations if station.role == role) for role in ROLES)
        return [group for group in groups if group]

    @cached_property
    def _by_tag(self) -> dict[str, Station]:
        return {station.tag: station for station in self.stations}
