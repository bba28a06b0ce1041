"""The harms that come after the muster. None of them is on the risk map."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....agents.walker import State
from ....core.arrays import Floats
from ..people.escape import NO_STATION, PLACE, Escape, Track
from ..people.personnel import Crew
from .leaving import Departures

_CAUSE_OF_MEANS = {"failed launch": "lifeboat", "raft": "sea"}


class _OffTheMap:
    def chances_by_sector(self) -> float:
        return 0.0


@dataclass(frozen=True)
class LostOnLeaving(_OffTheMap):
    """Whoever dies in a boat or in the sea is counted at the time when they leave."""

    departures: Departures

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        left = self.departures
        for means in sorted(set(left.means[left.dies])):
            dies = left.dies & (left.means == means)
            yield _CAUSE_OF_MEANS.get(means, means), np.where(dies, left.leaves_s, np.inf)


@dataclass(frozen=True)
class InBurntRefuge(_OffTheMap):
    """It kills whoever is still inside at a time, soon after the walls have burnt through."""

    place: int
    time_s: float

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        yield "heat dose", np.where(escape.at(self.time_s)[:, PLACE] == self.place, self.time_s, np.inf)


@dataclass(frozen=True)
class StillTrapped(_OffTheMap):
    """Whoever is still cut off when the accident ends is not counted as saved."""

    end_s: float

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        yield "trapped", np.where([_is_cut_off(track) for track in escape.tracks], self.end_s, np.inf)


def _is_cut_off(track: Track) -> bool:
    ends_trapped = any(state == State.TRAPPED for _, state in track.states[-1:])
    return track.start_s < np.inf and (track.station == NO_STATION or ends_trapped)
