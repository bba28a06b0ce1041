"""Detection, and what follows the alarm: shutdown, blowdown and deluge, each of which can fail."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from .cloud import Cloud
from .plant import Inventory, Plant
from .releases import Release

MAX_DETECTORS = 500  # of one kind in one area
DETECTOR_HEIGHTS_M = {"gas": 2.0, "flame": 3.0, "ultrasonic": 3.0}
_AUDIBLE_KG_S = 0.1


@dataclass(frozen=True, order=True)
class Alarm:
    time_s: float = math.inf
    raised_by: str = ""


class Response:
    """Which safety systems work in one accident. This is drawn before anything happens."""

    def __init__(self, plant: Plant, release: Release, rng: np.random.Generator) -> None:
        self._plant, self._release = plant, release
        settings, module = plant.settings, release.source.module
        # Always the same count of draws, so that a change of design leaves all other draws as they were.
        common, shutdown, blowdown, deluge = rng.random(4).tolist()
        self._working: dict[str, Floats] = {}
        for (kind, sensing), draws in zip(
            plant.sensing.items(), rng.random((len(plant.sensing), MAX_DETECTORS)), strict=True
        ):
            detectors = module.detectors[kind]
            self._working[kind] = detectors[
                (draws[: len(detectors)] < sensing.reliability) & (common >= settings.detection_failure)
            ]
        self.shuts_down = shutdown >= settings.shutdown_failure
        self.blows_down = blowdown >= settings.blowdown_failure
        self.deluges = module.deluge and deluge >= settings.deluge_failure

    def working(self, kind: str) -> Floats:
        return self._working[kind]

    def vote(self, kind: str, sensed_s: Floats) -> Alarm:
        """`sensed_s` is for each working detector. An area with fewer detectors than votes needs them all."""
        sensing = self._plant.sensing[kind]
        votes = max(1, min(sensing.votes, len(self._release.source.module.detectors[kind])))
        if len(sensed_s) < votes:
            return Alarm()
        time_s = float(np.sort(sensed_s)[votes - 1]) + sensing.response_s
        return Alarm(time_s, f"{kind} detectors") if time_s < math.inf else Alarm()

    def to_gas(self, cloud: Cloud, gas_kg_s: float, *, noticed: bool) -> Alarm:
        settings, alarms = self._plant.settings, [Alarm()]
        if len(self._working["gas"]):
            alarms.append(self.vote("gas", cloud.detected_s(self._working["gas"])))
        if len(self._working["ultrasonic"]) and gas_kg_s >= _AUDIBLE_KG_S:
            near = (
                np.linalg.norm(self._working["ultrasonic"] - self._release.at, axis=1)
                <= settings.ultrasonic_range_m
            )
            alarms.append(self.vote("ultrasonic", np.where(near, 0.0, np.inf)))
        return min([*alarms, Alarm(settings.raising_alarm_s, "a person")] if noticed else alarms)

    def isolated_s(self, inventory: Inventory, alarm: Alarm) -> float:
        return alarm.time_s + inventory.shutdown_s if self.shuts_down else math.inf

    def blowdown_s(self, alarm: Alarm) -> float:
        return alarm.time_s + self._plant.settings.blowdown_s if self.blows_down else math.inf


def spread_detectors(spots: Floats, count: int) -> Floats:
    """`count` of the spots, each near the middle of an equal share of them: recursive halving."""
    if count <= 1 or len(spots) <= 1:
        return np.repeat(spots[[np.linalg.norm(spots - spots.mean(axis=0), axis=1).argmin()]], count, axis=0)
    ranked = spots[np.argsort(spots[:, np.ptp(spots, axis=0).argmax()], kind="stable")]
    cut = max(1, len(spots) * (count // 2) // count)
    return np.vstack(
        [spread_detectors(ranked[:cut], count // 2), spread_detectors(ranked[cut:], count - count // 2)]
    )
