"""The results of a finished muster."""

import math

import numpy as np

from ...core.arrays import Records
from ..model import MusterModel
from ..walker import State
from .manning import moves_from_log

_AREA_TIMES = np.dtype(
    [("area", "i8")]
    + [(name, "f8") for name in ("persons", "first_muster_s", "muster_s", "walking_s", "distance_m")]
    + [("station", "i8"), ("not_mustered", "f8")]
)


def moves_of(model: MusterModel) -> Records:
    return moves_from_log(model.journal.log(), np.array([person.walker.weight for person in model.people]))


def muster_time_s(model: MusterModel) -> float:
    """Return the time of the last arrival at a station, in s. It is NaN if nobody arrives."""
    return max((person.muster_s for person in model.people if person.station), default=math.nan)


def persons_in(model: MusterModel, *states: State) -> float:
    return math.fsum(person.walker.weight for person in model.people if person.state in states)


def area_times(model: MusterModel) -> Records:
    """A row for each place in which people start.

    `station` and `walking_s` are those of the last to arrive.
    """
    site, rows = model.site, []
    for origin in dict.fromkeys(person.walker.origin for person in model.people):
        own = [person for person in model.people if person.walker.origin == origin]
        arrived = sorted((person for person in own if person.station), key=lambda person: person.muster_s)
        times: tuple[float, ...] = (math.nan, math.nan, math.nan, math.nan, -1)
        if arrived and (last := arrived[-1]).station:
            farthest_m = max(float(person.body["distance"]) for person in arrived)
            walking_s = last.muster_s - min(last.start_s, last.muster_s)
            times = (
                arrived[0].muster_s,
                last.muster_s,
                walking_s,
                farthest_m,
                site.places.index(last.station.tag),
            )
        persons, missing = (
            math.fsum(person.walker.weight for person in some)
            for some in (own, [one for one in own if not one.station])
        )
        rows.append((site.places.index(origin), persons, *times, missing))
    return np.array(rows, _AREA_TIMES)
