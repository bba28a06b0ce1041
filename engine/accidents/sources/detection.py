"""Detection, and what follows the alarm: shutdown, blowdown and deluge, each of which can fail."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal, Self, get_args

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.seeds import Streams
from ...dispersion.protocols import Points
from .source import Orders

MAX_DETECTORS = 500  # of one kind in one area
DETECTOR_HEIGHTS_M = {"gas": 2.0, "flame": 3.0, "ultrasonic": 3.0}
System = Literal["detection", "shutdown", "blowdown", "deluge"]
SYSTEMS: tuple[System, ...] = get_args(System)


@dataclass(frozen=True, order=True)
class Alarm:
    """The general alarm. Of two, the earlier is the smaller. The default never sounds."""

    time_s: float = math.inf
    raised_by: str = ""


@dataclass(frozen=True)
class Detectors:
    """All detectors of one kind."""

    points: Points
    reliability: float
    votes: int
    response_s: float

    @property
    def count(self) -> int:
        return len(self.points.cells)


@dataclass(frozen=True, eq=False)
class SafetySystems:
    """What notices an accident and acts on it. The names are those of the study's [accidents] keys."""

    detectors: Mapping[str, Detectors]  # by kind
    failure_chance: Mapping[System, float]
    ultrasonic_range_m: float
    noticed_within_m: float
    raising_alarm_s: float
    blowdown_s: float
    deluge_s: float
    deluge_radiation_factor: float
    has_deluge: Flags  # by sector


@dataclass(frozen=True)
class Response:
    """Which safety systems work in one accident."""

    safety: SafetySystems
    failed: Collection[System]
    working: Mapping[str, Flags]  # by kind and detector

    @classmethod
    def drawn(cls, safety: SafetySystems, streams: Streams) -> Self:
        failed = [
            system
            for system in SYSTEMS
            if streams.of(f"{system} fails").random() < safety.failure_chance[system]
        ]
        working = {
            kind: (streams.of(f"{kind} detectors").random(detectors.count) < detectors.reliability)
            & ("detection" not in failed)
            for kind, detectors in safety.detectors.items()
        }
        return cls(safety, failed, working)

    @classmethod
    def given(cls, safety: SafetySystems, failed: Collection[System]) -> Self:
        works = "detection" not in failed
        working = {kind: np.full(detectors.count, works) for kind, detectors in safety.detectors.items()}
        return cls(safety, failed, working)

    def vote(self, kind: str, sensed_s: Floats) -> Alarm:
        """`sensed_s` is for every detector of a kind. Any of them may vote together, whatever their areas.

        An installation with fewer detectors than votes needs them all.
        """
        detectors = self.safety.detectors[kind]
        if not detectors.count:
            return Alarm()
        tripped_s = np.sort(np.where(self.working[kind], sensed_s, np.inf))
        time_s = float(tripped_s[min(detectors.votes, detectors.count) - 1]) + detectors.response_s
        return Alarm(time_s, f"{kind} detectors") if time_s < math.inf else Alarm()

    def by_person(self, noticed_s: float) -> Alarm:
        return Alarm(noticed_s + self.safety.raising_alarm_s, "a person")

    def orders(self, alarm: Alarm) -> Orders:
        return Orders(
            shutdown_s=math.inf if "shutdown" in self.failed else alarm.time_s,
            blowdown_s=math.inf if "blowdown" in self.failed else alarm.time_s + self.safety.blowdown_s,
        )


def spread_detectors(spots: Floats, count: int) -> Floats:
    """`count` of the spots, each near the middle of an equal share of them: recursive halving."""
    if count <= 1 or len(spots) <= 1:
        return np.repeat(spots[[np.linalg.norm(spots - spots.mean(axis=0), axis=1).argmin()]], count, axis=0)
    ranked = spots[np.argsort(spots[:, np.ptp(spots, axis=0).argmax()], kind="stable")]
    cut = max(1, len(spots) * (count // 2) // count)
    return np.vstack(
        [spread_detectors(ranked[:cut], count // 2), spread_detectors(ranked[cut:], count - count // 2)]
    )
