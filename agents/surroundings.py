"""What the people of one muster share: the site, the clock, the seats and the record."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Records
from .agenda import Agenda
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
        left_over = (other.capacity - taken for other, taken in self._taken.items())
        return room < 1 and persons <= sum(seats for seats in left_over if seats < 1) + _ROUNDING

    def with_room(self, stations: tuple[Station, ...], persons: float) -> tuple[Station, ...]:
        if not self._limited:
            return stations
        return tuple(station for station in stations if self.has_room(station, persons))

    def take(self, station: Station, persons: float) -> None:
        self._taken[station] += persons
        self.newly_full |= station.capacity - self._taken[station] + _ROUNDING < self._largest_party


class Surroundings:
    """The state of a muster that belongs to no single person."""

    def __init__(self, site: Site, walkers: Sequence[Walker], ticks: Ticks, first_tick: int) -> None:
        self.site = site
        self.tick = first_tick
        self._step_s = ticks.step_s
        self.bodies = _bodies(site, walkers)
        self.journal = Journal(self.bodies, ticks)
        self.seats = Seats(site.stations, max((walker.weight for walker in walkers), default=0.0))
        self.queue_choice = QueueChoice(site) if ticks.steering else None
        self.shade = Shade(site)
        self.closed: frozenset[Impairment] = frozenset()
        self.wakings = Agenda(len(walkers))  # when each leaves their work, or ends a task
        self.questions = Agenda(len(walkers))  # when each is next asked when to go

    @property
    def horizon_s(self) -> float:
        """What is due before this time falls in the coming tick."""
        return (self.tick + 1) * self._step_s - _ROUNDING

    def impairments_at(self, edge: int) -> frozenset[Impairment]:
        network = self.site.network
        return frozenset(impairment for impairment in self.closed if edge in network.rim(impairment.closure))


def _bodies(site: Site, walkers: Sequence[Walker]) -> Records:
    bodies = np.zeros(len(walkers), BODY)
    bodies["x"], bodies["y"], bodies["z"] = np.array([walker.at for walker in walkers]).reshape(-1, 3).T
    bodies["polygon"] = [walker.polygon for walker in walkers]
    bodies["radius"] = [walker.radius_m for walker in walkers]
    bodies["speed"] = [walker.speed_m_s for walker in walkers]
    bodies["speed_up"] = [walker.up_speed_m_s for walker in walkers]
    bodies["speed_down"] = [walker.down_speed_m_s for walker in walkers]
    bodies["turn"] = [min(1.0, walker.weight) for walker in walkers]
    bodies["place"] = site.place_of[bodies["polygon"]]
    bodies["mode"] = STANDING
    bodies["heading_x"] = 1.0
    return bodies
