"""Where people are drawn while they wait at a station."""

from typing import Any

import numpy as np
import shapely

from ...core.arrays import Floats
from ...study.storage.results import Results
from ...study.storage.scene import Scene
from . import meshes
from .playback import STATES, Playback


class Standing:
    """One person can wait at several stations in turn, and has a spot in each."""

    def __init__(self, scene: Scene, results: Results, playback: Playback) -> None:
        self._playback = playback
        waits = playback.states == STATES.index("mustered")
        is_new = np.diff(playback.person, prepend=-1) != 0
        moved = np.zeros(len(waits), np.bool_)
        moved[playback.steps] = True
        starts = waits & (is_new | moved | ~np.roll(waits, 1))
        rows, first = np.flatnonzero(starts), results.people["station"].tolist()
        persons = playback.person[rows]
        stations = [
            _nearest_station(scene, playback.points[row]) if again else first[person]
            for row, person, again in zip(rows, persons, np.diff(persons, prepend=-1) == 0, strict=True)
        ]
        self._spots = meshes.standing_room(scene, stations, playback.points[rows])
        self._spot_of_row = np.where(waits, np.cumsum(starts) - 1, -1)

    def feet(self, time_s: float) -> Floats:
        feet, spots = self._playback.at(time_s)[0], self._spot_of_row[self._playback.rows(time_s)]
        feet[spots >= 0] = self._spots[spots[spots >= 0]]
        return feet


def _nearest_station(scene: Scene, at: Floats) -> str:
    def distance_m(place: dict[str, Any]) -> float:
        across = shapely.Polygon(place["outline"]).distance(shapely.Point(at[:2]))
        return float(np.hypot(across, at[2] - np.clip(at[2], place["z_min"], place["z_max"])))

    return str(min((place for place in scene.places if place["role"]), key=distance_m)["tag"])
