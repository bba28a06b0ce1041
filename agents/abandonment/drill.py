"""Abandonment after a plain muster: nothing burns, everyone is ordered away, and every launch succeeds."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.triples import triple
from ..model import simulate_muster
from ..muster import Muster
from ..site import Station
from ..walker import Cues, State
from .outlook import Outlook
from .procedure import NOWHERE, Abandonment, Procedure


def drill(muster: Muster, procedure: Procedure) -> Abandonment:
    stations = muster.site.stations
    at, arrived_s = _arrivals(muster)
    outlooks = [Outlook.calm()] * len(stations)
    world = _Drill(muster, at)
    last_change_s = 0.0
    while (change_s := muster.hazards.next_change_s(last_change_s)) < math.inf:
        last_change_s = change_s
    abandonment = Abandonment(stations, outlooks, procedure, world, drill=True, over_s=last_change_s)
    weights = np.array([person.walker.weight for person in muster.people])
    abandonment.run(at, arrived_s, weights, death_s=np.full(len(at), np.inf), alarm_s=0.0)
    return abandonment


def _arrivals(muster: Muster) -> tuple[Ints, Floats]:
    """The station at which each person arrived, or NOWHERE, and when."""
    stations = muster.site.stations
    at = [stations.index(person.station) if person.station else NOWHERE for person in muster.people]
    arrived_s = [person.muster_s if person.station else math.inf for person in muster.people]
    return np.array(at, np.int64), np.array(arrived_s)


def usable_seats(muster: Muster) -> dict[Station, float]:
    """Of each lifeboat; 0 if lasting blockages keep everyone who musters from it. Rafts do not count."""
    site = muster.site
    lasting = [impairment.closure for impairment in muster.hazards.closed(np.finfo(float).max)]
    mustered = muster.bodies["polygon"][[person.state == State.MUSTERED for person in muster.people]]
    toll, closed = site.network.tolls(lasting), site.network.inside(lasting)
    seats = {}
    for station in site.stations:
        if station.boat not in ("", "raft"):
            reached = site.network.reaching(station.polygons & ~closed, toll)[mustered].any()
            seats[station] = station.seats if reached or not len(mustered) else 0.0
    return seats


class _Drill:
    def __init__(self, muster: Muster, at: Ints) -> None:
        self._muster, self._site, self._at = muster, muster.site, at.copy()

    def _spots(self, persons: Ints) -> tuple[Ints, Floats]:
        """People who wait at a station spread over its floor."""
        polygons, positions = np.empty(len(persons), np.int64), np.empty((len(persons), 3))
        for number in np.unique(self._at[persons]):
            here = self._at[persons] == number
            floor = self._site.stations[number].polygons
            # Not over a part of the station that they could not have walked to.
            pieces = self._site.piece_of
            floor = floor & np.isin(pieces, pieces[self._muster.bodies["polygon"][persons[here]]])
            floor = floor if floor.any() else self._site.stations[number].polygons
            polygons[here], positions[here] = self._site.network.navmesh.random_positions(
                floor, int(here.sum()), np.random.default_rng(0)
            )
        return polygons, positions

    def ways_s(self, persons: Ints, station: int, now_s: float) -> Floats:
        closures = frozenset(impairment.closure for impairment in self._muster.hazards.closed(now_s))
        field = self._site.fields.to((self._site.stations[station],), closures)
        return self._site.network.times(field, *self._spots(persons))

    def walk(self, persons: Ints, stations: Ints, now_s: float) -> tuple[Ints, Floats]:
        every = self._site.stations
        walkers = [
            replace(
                self._muster.people[person].walker,
                polygon=int(polygon), at=triple(position), start_s=0.0, cues=Cues(now_s), tasks=(),
                choices=((every[station],), (every[self._at[person]],)),
            )
            for person, station, polygon, position in zip(
                persons, stations, *self._spots(persons), strict=True
            )
        ]  # fmt: skip
        clock = replace(
            self._muster.clock, frame_s=0.0, from_s=now_s, limit_s=now_s + self._muster.clock.limit_s
        )
        walked = simulate_muster(self._site, walkers, self._muster.hazards, clock)
        self._at[persons], arrived_s = _arrivals(walked)
        return self._at[persons], arrived_s

    def launches(self, station: int, now_s: float) -> bool:
        return True

    def survives_failed_launch(self, person: int, station: int) -> bool:
        return True
