"""Abandonment after a plain muster: nothing burns, everyone is ordered away, and every launch succeeds."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.triples import triple
from .abandonment import NOWHERE, Abandonment, Procedure
from .model import MusterModel
from .outlook import Outlook
from .site import Station
from .walker import Cues


def drill(muster: MusterModel, procedure: Procedure) -> Abandonment:
    stations, people = muster.site.stations, muster.people
    at = np.array([stations.index(one.station) if one.station else NOWHERE for one in people], np.int64)
    outlooks, world = [Outlook.calm()] * len(stations), _Drill(muster, at)
    abandonment = Abandonment(stations, outlooks, procedure, world, drill=True)
    abandonment.run(
        at,
        np.array([one.muster_s if one.station else math.inf for one in people]),
        np.array([one.walker.weight for one in people]),
        np.full(len(people), np.inf),
        0.0,
    )
    return abandonment


def seats_without(stations: Sequence[Station], lost: Station | None) -> float:
    """In lifeboats. Rafts do not count."""
    return math.fsum(one.seats for one in stations if one is not lost and one.boat not in ("", "raft"))


class _Drill:
    def __init__(self, muster: MusterModel, at: Ints) -> None:
        self._muster, self._site, self._at = muster, muster.site, at.copy()

    def _spots(self, persons: Ints) -> tuple[Ints, Floats]:
        """People who wait at a station spread over its floor."""
        polygons, positions = np.empty(len(persons), np.int64), np.empty((len(persons), 3))
        for number in np.unique(self._at[persons]):
            own, floor = self._at[persons] == number, self._site.stations[number].polygons
            # Not over a part of the station that they could not have walked to.
            pieces = self._site.network.navmesh.components()
            floor = floor & np.isin(pieces, pieces[self._muster.bodies["polygon"][persons[own]]])
            floor = floor if floor.any() else self._site.stations[number].polygons
            polygons[own], positions[own] = self._site.network.navmesh.random_positions(
                floor, int(own.sum()), np.random.default_rng(0)
            )
        return polygons, positions

    def ways_s(self, persons: Ints, station: int, now_s: float) -> Floats:
        closures = frozenset(one.closure for one in self._muster.hazards.closed(now_s))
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
        model = MusterModel(self._site, walkers, self._muster.hazards, clock)
        model.run()
        self._at[persons] = [every.index(one.station) if one.station else NOWHERE for one in model.people]
        return self._at[persons], np.array(
            [one.muster_s if one.station else math.inf for one in model.people]
        )

    def launches(self, station: int, now_s: float) -> bool:
        return True

    def survives_failed_launch(self, person: int, station: int) -> bool:
        return True
