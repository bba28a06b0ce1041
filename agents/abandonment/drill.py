"""Abandonment after a plain muster: nothing burns, everyone is ordered away, and every launch succeeds."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.triples import triple
from ..model import MusterModel
from ..site import Station
from ..walker import Cues, State
from .outlook import Outlook
from .procedure import NOWHERE, Abandonment, Procedure


def drill(muster: MusterModel, procedure: Procedure) -> Abandonment:
    stations, people = muster.site.stations, muster.people
    at = np.array([stations.index(one.station) if one.station else NOWHERE for one in people], np.int64)
    outlooks, world = [Outlook.calm()] * len(stations), _Drill(muster, at)
    last_change_s = 0.0
    while (change_s := muster.hazards.next_change_s(last_change_s)) < math.inf:
        last_change_s = change_s
    abandonment = Abandonment(stations, outlooks, procedure, world, drill=True, over_s=last_change_s)
    abandonment.run(
        at,
        np.array([one.muster_s if one.station else math.inf for one in people]),
        np.array([one.walker.weight for one in people]),
        np.full(len(people), np.inf),
        0.0,
    )
    return abandonment


def usable_seats(muster: MusterModel) -> dict[Station, float]:
    """Of each lifeboat; 0 if lasting blockages keep everyone who musters from it. Rafts do not count."""
    site = muster.site
    lasting = [one.closure for one in muster.hazards.closed(np.finfo(float).max)]
    mustered = muster.bodies["polygon"][[one.state == State.MUSTERED for one in muster.people]]
    toll, closed = site.network.tolls(lasting), site.network.inside(lasting)
    return {
        one: one.seats
        if site.network.reaching(one.polygons & ~closed, toll)[mustered].any() or not len(mustered)
        else 0.0
        for one in site.stations
        if one.boat not in ("", "raft")
    }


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
