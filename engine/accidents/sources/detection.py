"""Detection, and what follows the alarm: shutdown, blowdown and deluge, each of which can fail."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, Self, get_args

import numpy as np

from ....core.arrays import Flags, Floats
from ..plant import Inventory, Plant

MAX_DETECTORS = 500  # of one kind in one area
DETECTOR_HEIGHTS_M = {"gas": 2.0, "flame": 3.0, "ultrasonic": 3.0}
System = Literal["detection", "shutdown", "blowdown", "deluge"]


@dataclass(frozen=True, order=True)
class Alarm:
    time_s: float = math.inf
    raised_by: str = ""


@dataclass(frozen=True)
class Response:
    """Which safety systems work in one accident."""

    plant: Plant
    failed: Collection[System]
    working: dict[str, Flags]  # by kind and detector

    @classmethod
    def drawn(cls, plant: Plant, rng: np.random.Generator) -> Self:
        systems: tuple[System, ...] = get_args(System)
        draws = rng.random(len(systems)).tolist()
        failed = [
            one
            for one, draw in zip(systems, draws, strict=True)
            if draw < getattr(plant.settings, f"{one}_failure")
        ]
        # The kinds take turns at the draws, so that one more detector changes no other's.
        each = rng.random((max(len(points.cells) for points in plant.detectors.values()), len(plant.sensing)))
        working = {
            kind: (own[: len(plant.detectors[kind].cells)] < sensing.reliability)
            & ("detection" not in failed)
            for (kind, sensing), own in zip(plant.sensing.items(), each.T, strict=True)
        }
        return cls(plant, failed, working)

    @classmethod
    def given(cls, plant: Plant, failed: Collection[System]) -> Self:
        working = "detection" not in failed
        return cls(
            plant, failed, {kind: np.full(len(one.cells), working) for kind, one in plant.detectors.items()}
        )

    def vote(self, kind: str, sensed_s: Floats) -> Alarm:
        """`sensed_s` is for every detector of a kind. Any of them may vote together, whatever their areas.

        An installation with fewer detectors than votes needs them all.
        """
        sensing, sensed_s = self.plant.sensing[kind], np.where(self.working[kind], sensed_s, np.inf)
        if not len(sensed_s):
            return Alarm()
        time_s = float(np.sort(sensed_s)[min(sensing.votes, len(sensed_s)) - 1]) + sensing.response_s
        return Alarm(time_s, f"{kind} detectors") if time_s < math.inf else Alarm()

    def isolated_s(self, inventory: Inventory, alarm: Alarm) -> float:
        return math.inf if "shutdown" in self.failed else alarm.time_s + inventory.shutdown_s

    def blowdown_s(self, alarm: Alarm) -> float:
        return math.inf if "blowdown" in self.failed else alarm.time_s + self.plant.settings.blowdown_s


def spread_detectors(spots: Floats, count: int) -> Floats:
    """`count` of the spots, each near the middle of an equal share of them: recursive halving."""
    if count <= 1 or len(spots) <= 1:
        return np.repeat(spots[[np.linalg.norm(spots - spots.mean(axis=0), axis=1).argmin()]], count, axis=0)
    ranked = spots[np.argsort(spots[:, np.ptp(spots, axis=0).argmax()], kind="stable")]
    cut = max(1, len(spots) * (count // 2) // count)
    return np.vstack(
        [spread_detectors(ranked[:cut], count // 2), spread_detectors(ranked[cut:], count - count // 2)]
    )
