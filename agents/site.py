"""The installation as people know it: its network, its named places and its stations."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..geometry.arrays import Flags, Ints, Records
from ..geometry.fields import FIELD
from ..geometry.routing import Closure, Field, Network

Role = Literal["primary", "secondary", "sea"]
ROLES: tuple[Role, ...] = ("primary", "secondary", "sea")
_KEPT_FIELD_BYTES = 150_000_000


@dataclass(frozen=True, eq=False)
class Goal:
    tag: str
    polygons: Flags


@dataclass(frozen=True, eq=False)
class Station(Goal):
    role: Role = "primary"
    capacity: float = np.inf


class Fields:
    """Travel-time fields, solved on first use and stacked so that one kernel can follow them all."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._slots: dict[tuple[tuple[Goal, ...], frozenset[Closure]], int] = {}
        self.ways: Records = np.empty((4, len(network.nodes)), FIELD)
        self.pace = np.empty((4, len(network.navmesh)))
        self.goal: Flags = np.empty((4, len(network.navmesh)), np.bool_)

    def slot(self, goals: tuple[Goal, ...], closures: frozenset[Closure] = frozenset()) -> int:
        """Where the field to the nearest of `goals` is. With no goals, it leads out of the closures."""
        key = goals, closures
        if key not in self._slots:
            slot = len(self._slots)
            if slot == len(self.ways):
                self.ways, self.pace, self.goal = (
                    np.resize(stack, (2 * slot, stack.shape[1]))
                    for stack in (self.ways, self.pace, self.goal)
                )
            polygons = [goal.polygons for goal in goals] or [np.ones(len(self._network.navmesh), np.bool_)]
            solved = self._network.field(np.logical_or.reduce(polygons), list(closures))
            self.ways[slot], self.pace[slot], self.goal[slot] = solved.ways, solved.pace, solved.goal
            self._slots[key] = slot
        return self._slots[key]

    def to(self, goals: tuple[Goal, ...], closures: frozenset[Closure] = frozenset()) -> Field:
        slot = self.slot(goals, closures)
        return Field(self.ways[slot].copy(), self.pace[slot].copy(), self.goal[slot].copy())

    def leads_from(self, slot: int, polygon: int) -> bool:
        first, end = self._network.first_nodes[polygon : polygon + 2]
        return bool(self.goal[slot, polygon] or (self.ways[slot, first:end]["time"] < np.inf).any())

    def trim(self) -> None:
        """Forget all fields once they take much memory. Only between runs: slots are handed out anew."""
        if len(self._slots) * self.ways[0].nbytes > _KEPT_FIELD_BYTES:
            self._slots.clear()

    def __reduce__(self) -> tuple[type["Fields"], tuple[Network]]:
        # Solving again is quicker than sending.
        return Fields, (self._network,)


@dataclass(eq=False)
class Site:
    network: Network
    places: Sequence[str]  # areas, then stations
    place_of: Ints  # for each polygon; len(places) where it is in none
    stations: Sequence[Station]
    fields: Fields = field(init=False)
    ladders: Closure = field(init=False)

    def __post_init__(self) -> None:
        self.fields = Fields(self.network)
        self.ladders = Closure(np.empty(0, np.int64), self.network.ladder_edges)

    def choices(self, assigned: Station | None = None) -> list[tuple[Station, ...]]:
        """Groups of stations, best first. Within a group one takes the quickest."""
        groups = [tuple(station for station in self.stations if station.role == role) for role in ROLES]
        return [group for group in [(assigned,) if assigned else (), *groups] if group]
