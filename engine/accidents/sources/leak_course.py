"""A leak until it ignites: its rate, its gas, and who or what notices it.

The alarm feeds back on the rate.
"""

import math
from collections.abc import Iterator

import numpy as np

from ....core.arrays import Floats
from ....geometry.sight import behind_wall
from ...dispersion.protocols import GasLeak, Points, Vapour
from ..people.personnel import Crew
from ..plant import HEAD_M, Plant
from ..sampling.sampler import Release
from .detection import Alarm, Response
from .discharge import Discharge, Hole, discharge

_DETECTED_SHARE_OF_LIMIT = 0.2
# People smell this much, and their own detectors sound.
_NOTICED_H2S_SHARE = 10e-6
# A leak of this size can be heard, and drives off whoever is near.
ROARING_KG_S = 0.1
# By then the gas has reached all that the wind takes it to.
_SETTLED_AFTER_S = 120.0
# Gas is followed down to these shares of what can be noticed: in a sampled accident, and in a chosen one.
_FOLLOWED_TO = {False: 0.3, True: 0.01}


def noticed_share(vapour: Vapour) -> float:
    """The least share of gas in the air that people notice."""
    by_smell = _NOTICED_H2S_SHARE / vapour.h2s_share if vapour.h2s_share else math.inf
    return min(_DETECTED_SHARE_OF_LIMIT * vapour.lower_limit, by_smell)


def growing_steps(
    from_s: float, until_s: float, first_s: float, growth: float, since_s: float
) -> Iterator[float]:
    """The end of each step. A step is `growth` times the time since `since_s`, and at least `first_s`."""
    time_s = from_s
    while time_s < until_s:
        step_s = max(first_s, growth * (time_s - since_s))
        time_s = until_s if time_s + 1.3 * step_s > until_s else time_s + step_s
        yield time_s


class LeakCourse:
    def __init__(
        self, plant: Plant, release: Release, response: Response, crew: Crew, until_s: float, *, finely: bool
    ) -> None:
        self._plant, self._release, self._response, self._until_s = plant, release, response, until_s
        settings, vapour = plant.settings, release.source.vapour
        self._first_s, self._growth = settings.step_s / 2, 0.01 if finely else min(0.5, settings.step_s / 8)
        self.leak = GasLeak(
            vapour, release.at, release.direction, release.drift_m_s, release.floor_m, release.source.module,
            _FOLLOWED_TO[finely] * noticed_share(vapour),
        )  # fmt: skip
        self.gas = plant.dispersion.gas(self.leak)
        heads, detectors = plant.dispersion.locate(crew.positions + HEAD_M), plant.detectors["gas"]
        self._gauge = self.gas.gauge(
            Points(np.vstack([detectors.positions, heads.positions]), np.append(detectors.cells, heads.cells))
        )
        self._count = len(detectors.cells)
        self._trips_at = np.concatenate(
            [
                np.full(self._count, _DETECTED_SHARE_OF_LIMIT * vapour.lower_limit),
                np.where(crew.resting, np.inf, noticed_share(vapour)),
            ]
        )
        self._readings, self._sensed_s = np.zeros(len(self._trips_at)), np.full(len(self._trips_at), np.inf)
        self.beside_leak = (
            np.linalg.norm(heads.positions - release.at, axis=1) <= settings.noticed_within_m
        ) & ~crew.resting
        if self.beside_leak.any():
            near = heads.positions[self.beside_leak]
            self.beside_leak[self.beside_leak] = ~behind_wall(plant.shields.steel(), 0.0, release.at, near)
        self.alarm, self.nothing_more_to_sense = self._by_sound(), False
        self.discharge, self._given_kg = self._discharge(), 0.0

    @property
    def in_gas_s(self) -> Floats:
        """When each person, where they start, is in gas that they notice."""
        return self._sensed_s[self._count :]

    def _by_sound(self) -> Alarm:
        settings, release = self._plant.settings, self._release
        alarms = [Alarm(settings.raising_alarm_s, "a person") if self.beside_leak.any() else Alarm()]
        if release.rate_kg_s * release.source.gas_share >= ROARING_KG_S:
            listening = self._plant.detectors["ultrasonic"].positions
            hears = np.linalg.norm(listening - release.at, axis=1) <= settings.ultrasonic_range_m
            if hears.any():
                hears[hears] = ~behind_wall(self._plant.shields.steel(), 0.0, release.at, listening[hears])
                alarms.append(self._response.vote("ultrasonic", np.where(hears, 0.0, np.inf)))
        return min(alarms)

    def _discharge(self) -> Discharge:
        source, response = self._release.source, self._response
        isolated_s, blowdown_s = (
            response.isolated_s(source.inventory, self.alarm),
            response.blowdown_s(self.alarm),
        )
        return discharge(
            source.inventory, [Hole(source, self._release.hole_m, 0.0)], isolated_s, blowdown_s, self._until_s
        )

    def steps(self, until_s: float) -> Iterator[float]:
        """Let it leak. Yields the time after each step."""
        flashing = self._plant.settings.liquid_flash_share
        for time_s in growing_steps(self.gas.times_s[-1], until_s, self._first_s, self._growth, 0.0):
            flow = self.discharge
            leaked_kg = float(np.interp(time_s, flow.times_s, flow.gas_kg[0] + flashing * flow.liquid_kg[0]))
            self.gas.advance(time_s, max(0.0, leaked_kg - self._given_kg))
            self._given_kg = max(leaked_kg, self._given_kg)
            self._sense()
            yield time_s

    def clear(self, until_s: float) -> None:
        """After ignition: what did not burn drifts away. Nothing senses it."""
        lit_s = self.gas.times_s[-1]
        for time_s in growing_steps(lit_s, until_s, 2 * self._first_s, 2 * self._growth, lit_s):
            self.gas.advance(time_s, 0.0)

    def _sense(self) -> None:
        before, self._readings = self._readings, self._gauge.now()
        rise = np.maximum(0.0, self._readings - before)
        # Even if each reading went on rising at this rate to the end, none would reach its level.
        remaining = (self._until_s - self.gas.times_s[-1]) / (self.gas.times_s[-1] - self.gas.times_s[-2])
        hopeless = (self._readings + remaining * rise < self._trips_at) | np.isfinite(self._sensed_s)
        self.nothing_more_to_sense = self.gas.times_s[-1] >= _SETTLED_AFTER_S and bool(hopeless.all())
        newly = np.flatnonzero((self._readings >= self._trips_at) & np.isinf(self._sensed_s))
        if not len(newly):
            return
        start_s, end_s = self.gas.times_s[-2:]
        share = (self._trips_at[newly] - before[newly]) / (self._readings[newly] - before[newly])
        self._sensed_s[newly] = start_s + share * (end_s - start_s)
        by_person_s = float(self.in_gas_s.min(initial=math.inf)) + self._plant.settings.raising_alarm_s
        alarm = min(self._response.vote("gas", self._sensed_s[: self._count]), Alarm(by_person_s, "a person"))
        if alarm.time_s < self.alarm.time_s:
            self.alarm = alarm
            self.discharge = self._discharge()
