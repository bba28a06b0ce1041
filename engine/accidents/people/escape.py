"""Where everyone is at each second of an accident."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....agents.walker import State
from ....core.arrays import Floats, Ints

FRAME_S = 1.0
# Columns of a track, after x, y and z.
PLACE, SECTOR = 3, 4
NO_STATION = -1
_SETTLING_M_S = 1.0
_SAME_FLOOR_M = 0.5


class Track(NamedTuple):
    """One person. They are at the first row until `from_s`, and stay at the last row."""

    rows: Floats
    from_s: float
    start_s: float
    muster_s: float
    station: int
    states: Sequence[tuple[float, State]]  # the times count from `from_s`
    simulated: bool
    dropped_work: bool

    def meets(self, from_s: Floats, until_s: Floats) -> bool:
        """Whether the track is in a sector between that sector's two times."""
        sectors = self.rows[:, SECTOR].astype(np.int64)
        times_s = np.arange(len(self.rows)) * FRAME_S
        return bool(((from_s[sectors] <= times_s) & (times_s < until_s[sectors])).any())

    def starting(self, position: Floats, start_s: float) -> "Track":
        """The same walk, from a position close by and at a later time."""
        mustered = self.muster_s == 0
        rows = (self.rows if start_s < np.inf else self.rows[:1]).copy()
        rows[0, :PLACE] = position
        if mustered:
            return self._replace(rows=rows)
        if start_s == np.inf:
            return self._replace(rows=rows, start_s=start_s, muster_s=np.inf, station=NO_STATION, states=())
        return self._replace(rows=rows, from_s=start_s, start_s=start_s, muster_s=start_s + self.muster_s)


class Escape:
    """All tracks in one table, which kernels can read. Person k has `count[k]` rows from `first[k]`."""

    def __init__(self, tracks: Sequence[Track]) -> None:
        self.tracks = tracks
        self.rows: Floats = np.concatenate([np.empty((0, SECTOR + 1)), *(track.rows for track in tracks)])
        self.count: Ints = np.array([len(track.rows) for track in tracks], np.int64)
        self.first: Ints = np.cumsum(self.count) - self.count
        self.from_s: Floats = np.array([track.from_s for track in tracks], np.float64)
        self.muster_s: Floats = np.array([track.muster_s for track in tracks], np.float64)
        self.station: Ints = np.array([track.station for track in tracks], np.int64)

    def at(self, time_s: float | Floats, persons: Ints | slice = slice(None)) -> Floats:
        """A row for each person. A column of times gives a table of such rows for each time."""
        first, count = self.first[persons], self.count[persons]
        frame = np.clip((time_s - self.from_s[persons]) / FRAME_S, 0, count - 1)
        whole = frame.astype(np.int64)
        here = self.rows[first + whole]
        following = self.rows[first + np.minimum(whole + 1, count - 1)]
        here[..., :PLACE] += (frame - whole)[..., None] * (following - here)[..., :PLACE]
        return np.asarray(here)

    def then(self, persons: Ints, legs: Sequence[Track]) -> "Escape":
        """These persons wait where they are until their leg starts, and then walk it."""
        tracks = list(self.tracks)
        for person, leg in zip(persons.tolist(), legs, strict=True):
            track = tracks[person]
            before = self.at(np.arange(0.0, leg.from_s, FRAME_S)[:, None], np.array([person]))[:, 0]
            states = [(part.from_s + time_s, state) for part in (track, leg) for time_s, state in part.states]
            tracks[person] = track._replace(rows=np.vstack([before, leg.rows]), from_s=0.0, states=states)
        return Escape(tracks)

    def settled(self, station: int, spots: Floats) -> "Escape":
        """Those who arrive at a station go on from its door to one of these rows, on their own floor."""
        tracks = list(self.tracks)
        for person in np.flatnonzero((self.station == station) & (self.count > 1)).tolist():
            rows = tracks[person].rows
            level = spots[np.abs(spots[:, 2] - rows[-1, 2]) < _SAME_FLOOR_M]
            if len(level):
                spot = level[person % len(level)]
                way = spot - rows[-1]
                steps = 1 + int(math.hypot(way[0], way[1]) / (_SETTLING_M_S * FRAME_S))
                inside = rows[-1] + way * np.arange(1, steps + 1)[:, None] / steps
                inside[:, PLACE:] = spot[PLACE:]
                tracks[person] = tracks[person]._replace(rows=np.concatenate([rows, inside]))
        return Escape(tracks)

    def until(self, death_s: Floats) -> "Escape":
        """The dead stay where they die. If that is on their way, they reach no station."""
        tracks = list(self.tracks)
        still_s = np.maximum(self.muster_s, self.from_s + (self.count - 1) * FRAME_S)
        for person in np.flatnonzero(np.isfinite(death_s) & (death_s < still_s)).tolist():
            track = tracks[person]
            lived_s = death_s[person] - track.from_s
            walked = track.rows[: max(0, math.ceil(lived_s / FRAME_S))]
            if death_s[person] < track.muster_s:
                track = track._replace(muster_s=np.inf, station=NO_STATION)
            tracks[person] = track._replace(
                rows=np.vstack([walked, self.at(death_s[person], np.array([person]))]),
                states=[(time_s, state) for time_s, state in track.states if time_s <= lived_s],
            )
        return Escape(tracks) if np.isfinite(death_s).any() else self

    def frames(self) -> tuple[Ints, Floats]:
        """For each row: whose it is, and its time."""
        person = np.repeat(np.arange(len(self.count)), self.count)
        return person, self.from_s[person] + (np.arange(len(person)) - self.first[person]) * FRAME_S
