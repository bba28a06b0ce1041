"""The results of a finished muster."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Records
from ..journey import Journey
from ..muster import Muster
from ..walker import State
from .manning import moves_from_log

_AREA_TIMES = np.dtype(
    [("area", "i8")]
    + [(name, "f8") for name in ("persons", "first_muster_s", "muster_s", "walking_s", "distance_m")]
    + [("station", "i8"), ("not_mustered", "f8")]
)
_NO_STATION = -1


def moves_of(muster: Muster) -> Records:
    return moves_from_log(muster.journal.log(), np.array([person.walker.weight for person in muster.people]))


def muster_time_s(muster: Muster) -> float:
    """Return the time of the last arrival at a station, in s. It is NaN if nobody arrives."""
    return max((person.muster_s for person in muster.people if person.station), default=math.nan)


def persons_in(muster: Muster, *states: State) -> float:
    return _persons([person for person in muster.people if person.state in states])


def area_times(muster: Muster) -> Records:
    """A row for each place in which people start.

    `station` and `walking_s` are those of the last to arrive.
    """
    places = muster.site.places
    origins = dict.fromkeys(person.walker.origin for person in muster.people)
    rows = np.zeros(len(origins), _AREA_TIMES)
    rows[["first_muster_s", "muster_s", "walking_s", "distance_m"]] = math.nan
    rows["station"] = _NO_STATION
    for row, origin in zip(rows, origins, strict=True):
        people = [person for person in muster.people if person.walker.origin == origin]
        row["area"] = places.index(origin)
        row["persons"] = _persons(people)
        row["not_mustered"] = _persons([person for person in people if not person.station])
        arrived = sorted((person for person in people if person.station), key=lambda person: person.muster_s)
        if arrived and (last := arrived[-1]).station:
            row["first_muster_s"] = arrived[0].muster_s
            row["muster_s"] = last.muster_s
            row["walking_s"] = last.muster_s - min(last.start_s, last.muster_s)
            row["distance_m"] = max(person.body["distance"] for person in arrived)
            row["station"] = places.index(last.station.tag)
    return rows


def _persons(people: Sequence[Journey]) -> float:
    return math.fsum(person.walker.weight for person in people)
