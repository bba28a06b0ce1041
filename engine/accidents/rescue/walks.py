"""The walks from one station to another, after the muster."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....agents.abandonment.procedure import NOWHERE
from ....agents.hazards import Hazards
from ....agents.walker import Cues
from ....core.arrays import Floats, Ints
from ....core.triples import triple
from ....geometry.routing.network import CLOSED_PACE_FACTOR
from ..people.escape import FRAME_S, NO_STATION, PLACE, Escape
from ..people.personnel import Crew, Personnel

# From a station in the open, the sea is better than this many seconds on floor that heat has closed.
_BEARABLE_S = 60.0


class Leg(NamedTuple):
    """One person's walk to a station, or to NO_STATION if they do not arrive."""

    left_s: float
    arrived_s: float
    station: int


class Walks:
    """The agents walk each leg, and it is added to their track."""

    def __init__(self, personnel: Personnel, crew: Crew, mustered: Escape, floor: Hazards) -> None:
        self._personnel, self._site, self._crew, self._floor = personnel, personnel.site, crew, floor
        self.escape = mustered
        self.station_of: Ints = mustered.station.copy()
        self.legs: dict[int, list[Leg]] = {}  # by person

    def _feet(self, persons: Ints, now_s: float) -> tuple[Ints, Floats]:
        """Polygons and positions. Whoever is off the floor is put on the nearest of their station."""
        positions = np.ascontiguousarray(self.escape.at(now_s, persons)[:, :PLACE])
        navmesh = self._site.network.navmesh
        polygons = navmesh.polygons_at(positions)
        for row in np.flatnonzero(polygons < 0):
            floor = np.flatnonzero(self._site.stations[self.station_of[persons[row]]].polygons)
            polygons[row] = floor[np.linalg.norm(navmesh.centres[floor] - positions[row], axis=1).argmin()]
            positions[row] = navmesh.centres[polygons[row]]
        return polygons, positions

    def ways_s(self, persons: Ints, station: int, now_s: float) -> Floats:
        site = self._site
        closures = frozenset(impairment.closure for impairment in self._floor.closed(now_s))
        field = site.fields.to((site.stations[station],), closures)
        ways_s = site.network.times(field, *self._feet(persons, math.inf))
        can_jump = np.array([not site.stations[here].refuge for here in self.station_of[persons]])
        return np.where(can_jump & (ways_s > _BEARABLE_S * CLOSED_PACE_FACTOR), np.inf, ways_s)

    def walk(self, persons: Ints, stations: Ints, now_s: float) -> tuple[Ints, Floats]:
        """Whoever finds no way to their new station comes back to the old."""
        all_stations, from_s = self._site.stations, math.ceil(now_s / FRAME_S) * FRAME_S
        polygons, positions = self._feet(persons, from_s)
        walkers = [
            replace(
                self._crew.kinds[person],
                polygon=int(polygon),
                at=triple(position),
                start_s=0.0,
                cues=Cues(from_s),
                tasks=(),
                choices=((all_stations[station],), (all_stations[self.station_of[person]],)),
            )
            for person, station, polygon, position in zip(persons, stations, polygons, positions, strict=True)
        ]
        tracks = self._personnel.simulate(walkers, self._floor, from_s=from_s)
        self.escape = self.escape.then(persons, tracks)
        for person, track in zip(persons.tolist(), tracks, strict=True):
            self.legs.setdefault(person, []).append(Leg(from_s, track.muster_s, track.station))
            self.station_of[person] = NOWHERE if track.station == NO_STATION else track.station
        return self.station_of[persons], np.array([track.muster_s for track in tracks])
