"""Leaving the installation: by boat, into the sea, or with a bridge that falls."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...agents.site import Station
from ...core.arrays import Floats
from .escape import NO_STATION, PLACE, Escape
from .fire import Fire
from .personnel import Crew


@dataclass(frozen=True)
class Rescue:
    """The chances of death on leaving: by each station, and after a fall into the sea."""

    stations: Sequence[Station]
    fatality: Floats
    after_fall: float
    launch_s: float


class Leaving:
    """People at a sea station jump on arrival. A secondary station launches its boat if anything burns,
    and a primary station once it is impaired, or once someone who waits there is scorched."""

    def __init__(
        self, rescue: Rescue, fire: Fire | None, escape: Escape, impaired_s: Floats, scorched_s: Floats
    ) -> None:
        persons = len(escape.station)
        self.leaves_s, self._risk = np.full(persons, np.inf), np.zeros(persons)
        self.means = np.full(persons, "", object)
        if fire is None:
            return
        first = fire.first_step()
        for number in set(escape.station.tolist()) - {NO_STATION} if first is not None else ():
            role, there = rescue.stations[number].role, escape.station == number
            decided_s = (
                min(impaired_s[number], scorched_s[there].min()) if role == "primary" else fire.times_s[first]
            )
            self.leaves_s[there] = (
                np.maximum(escape.muster_s[there], decided_s) + (role != "sea") * rescue.launch_s
            )
            self.means[there], self._risk[there] = (
                "sea" if role == "sea" else "lifeboat",
                rescue.fatality[number],
            )
        for failure in fire.failures:
            if failure.target.carries is not None:
                falls = (escape.at(failure.time_s)[:, PLACE] == failure.target.carries) & (
                    failure.time_s < self.leaves_s
                )
                self.leaves_s[falls], self.means[falls], self._risk[falls] = (
                    failure.time_s,
                    "collapse",
                    rescue.after_fall,
                )

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        dies = crew.draws["sea"] < self._risk
        for means in sorted(set(self.means[dies])):
            yield means, np.where(dies & (self.means == means), self.leaves_s, np.inf)

    def chances_by_sector(self) -> float:
        return 0.0


@dataclass(frozen=True)
class StillTrapped:
    """Whoever is still cut off when the accident ends is not counted as saved."""

    end_s: float

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        set_off = np.array([track.start_s < np.inf for track in escape.tracks], np.bool_)
        yield "trapped", np.where(set_off & (escape.station == NO_STATION), self.end_s, np.inf)

    def chances_by_sector(self) -> float:
        return 0.0
