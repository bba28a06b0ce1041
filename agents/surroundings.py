"""What the people of one muster share: the site, the clock, the seats and the record."""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Records
from .choice.queues import QueueChoice
from .choice.shade import Shade
from .hazards import Impairment
from .movement.bodies import BODY, STANDING
from .movement.ground import Ticks
from .records.journal import Journal
from .site import Site, Station
from .walker import Walker

_ROUNDING = 1e-9


class Seats:
    """The room that is left at each station."""

    def __init__(self, stations: Sequence[Station], largest_party: float) -> None:
        self._taken = dict.fromkeys(stations, 0.0)
        self._largest_party = largest_party
        self._limited = any(station.capacity < math.inf for station in stations)
        self.newly_full = False

    def has_room(self, station: Station, persons: float) -> bool:
        room = station.capacity - self._taken[station]
        if persons <= room + _ROUNDING or room <= _ROUNDING:
            return persons <= room + _ROUNDING
        # Fractions of persons are averages. So the fractions of seats that they leave over add up.
        left_over = (one.capacity - taken for one, taken in self._taken.items())
        return room < 1 and persons <= sum(one for one in left_over if one < 1) + _ROUNDING

    def with_room(self, stations: tuple[Station, ...], persons: float) -> tuple[Station, ...]:
        return tuple(one for one in stations if self.has_room(one, persons)) if self._limited else stations

    def take(self, station: Station, persons: float) -> None:
        self._taken[station] += persons
        self.newly_full |= station.capacity - self._taken[station] + _ROUNDING < self._largest_party


class Surroundings:
    def __init__(self, site: Site, walkers: Sequence[Walker], ticks: Ticks) -> None:
        self.site = site
        self.tick = 0
        self.bodies = _bodies(site, walkers)
        self.journal = Journal(self.bodies, ticks)
        self.seats = Seats(site.stations, max((walker.weight for walker in walkers), default=0.0))
        self.queue_choice = QueueChoice(site) if ticks.steering else None
        self.shade = Shade(site)
        self.closed: frozenset[Impairment] = frozenset()
        self.wakings: list[tuple[float, int]] = []  # a heap of times and persons

    def wake(self, person: int, time_s: float) -> None:
        heapq.heappush(self.wakings, (time_s, person))

    def impairments_at(self, edge: int) -> frozenset[Impairment]:
        return frozenset(one for one in self.closed if edge in self.site.network.rim(one.closure))


def _bodies(site: Site, walkers: Sequence[Walker]) -> Records:
    bodies = np.zeros(len(walkers), BODY)
    if walkers:
        columns = zip(
            *((*w.at, w.polygon, w.radius_m, w.speed_m_s, w.up_speed_m_s, w.down_speed_m_s) for w in walkers),
            strict=True,
        )
        for name, values in zip(
            ("x", "y", "z", "polygon", "radius", "speed", "speed_up", "speed_down"), columns, strict=True
        ):
            bodies[name] = values
    bodies["turn"] = [min(1.0, walker.weight) for walker in walkers]
    bodies["place"], bodies["mode"], bodies["heading_x"] = site.place_of[bodies["polygon"]], STANDING, 1.0
    return bodies
