"""The first stage: a leak until it ignites. Its rate, its gas, and who or what notices it.

The alarm closes valves, and so feeds back on the rate. That is why this stage goes step by step.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....core.arrays import Flags, Floats
from ....geometry.sight import behind_wall
from ...dispersion.protocols import BurningCloud, GasLeak, Points, Vapour
from ..case import Case
from ..effects.kinds import GasCloud
from ..fields import Fields
from ..steps import growing_steps
from ..topsides import HEAD_M, Topsides
from .detection import Alarm
from .source import ROARING_KG_S, Discharge

_DETECTED_SHARE_OF_LIMIT = 0.2
# People smell this much, and their own detectors sound.
_NOTICED_H2S_SHARE = 10e-6
# By then the gas has reached all that the wind takes it to.
_SETTLED_AFTER_S = 120.0
# Gas is followed down to these shares of what can be noticed.
_FOLLOWED_TO, _FINELY_FOLLOWED_TO = 0.3, 0.01
# A step is this share of the time so far. In a sampled accident, the share follows the study's step.
_FINE_GROWTH, _MOST_GROWTH, _STEP_OF_DOUBLING_S = 0.01, 0.5, 8.0
# A leak that has made no cloud of this size by this time makes none.
_SMALLEST_CLOUD_M3, _CLOUD_FORMS_S = 8.0, 10.0


class CloudSize(NamedTuple):
    """The volume above the lower flammable limit, and that between the two limits."""

    time_s: float
    lean_m3: float
    flammable_m3: float


@dataclass(frozen=True)
class Leak:
    """What the first stage gives. The arrays are by person, where each starts."""

    jet: GasLeak
    alarm: Alarm  # as if it never ignited
    discharge: Discharge  # the same
    cloud: BurningCloud | None  # what is flammable at ignition
    sizes: list[CloudSize]  # at each step, if the accident is told in full
    balance_kg: dict[str, float]  # where the gas is at the end; the same
    is_harmless: bool
    beside_leak: Flags
    in_gas_s: Floats  # when each is in gas that they notice


def noticed_share(vapour: Vapour) -> float:
    """The least share of gas in the air that people notice."""
    by_smell = _NOTICED_H2S_SHARE / vapour.h2s_share if vapour.h2s_share else math.inf
    return min(_DETECTED_SHARE_OF_LIMIT * vapour.lower_limit, by_smell)


def follow_leak(fields: Fields, case: Case, *, near_refuge: bool, in_full: bool) -> Leak:
    """Add the leak's gas to the fields.

    Sweet gas in the open that never ignites is followed only while it has a cloud, or may be noticed.
    `in_full` follows it to the end all the same, for a replay. That changes nobody's fate.
    """
    course = _Course(fields, case)
    gas, ignites = course.gas, case.ignites
    fields.gas_is_breathed = case.chosen or fields.vapour.h2s_share > 0 or gas.is_enclosed
    may_stop = not (ignites or fields.gas_is_breathed or near_refuge)
    sizes, stops_s, has_cloud = [], math.inf, False
    for time_s in course.steps(min(case.ignition_s, case.end_s)):
        if in_full:
            sizes.append(CloudSize(time_s, *gas.volumes_m3()))
        if may_stop and time_s < stops_s:
            lean_m3, _ = gas.volumes_m3()
            is_cloud = lean_m3 >= _SMALLEST_CLOUD_M3
            has_cloud |= is_cloud
            is_noticed_or_never = course.alarm.time_s <= time_s or course.nothing_more_to_sense
            if not is_cloud and time_s >= _CLOUD_FORMS_S and is_noticed_or_never:
                stops_s = time_s
        if stops_s < math.inf and not in_full:
            break
    cloud = gas.burn() if ignites else None
    if ignites and (fields.gas_is_breathed or in_full):
        course.clear()
    fields.gas_until_s = case.end_s if fields.gas_is_breathed else min(stops_s, case.ignition_s, case.end_s)
    return Leak(
        jet=course.jet,
        alarm=course.alarm,
        discharge=course.discharge,
        cloud=cloud,
        sizes=sizes,
        balance_kg=gas.balance_kg() if in_full else {},
        is_harmless=may_stop and not has_cloud,
        beside_leak=course.beside_leak,
        in_gas_s=course.in_gas_s,
    )


def unignited_cloud(topsides: Topsides, case: Case, step_s: float) -> list[CloudSize]:
    """How the cloud grows and clears until the case ends, if nothing ignites it."""
    course = _Course(Fields(topsides, case.release.source.fluid.vapour, step_s, case.end_s), case)
    return [CloudSize(time_s, *course.gas.volumes_m3()) for time_s in course.steps(case.end_s)]


class _Course:
    """A leak as it goes on. Its sensors are the gas detectors, and then the people."""

    def __init__(self, fields: Fields, case: Case) -> None:
        self._steel, self._case = fields.steel, case
        topsides, step_s = fields.topsides, fields.step_s
        self._first_step_s = step_s / 2
        self._growth = _FINE_GROWTH if case.chosen else min(_MOST_GROWTH, step_s / _STEP_OF_DOUBLING_S)
        release, crew, safety = case.release, case.crew, case.response.safety
        vapour = release.source.fluid.vapour
        self.jet = GasLeak(
            vapour=vapour,
            at=release.at,
            direction=release.direction,
            wind_m_s=release.drift_m_s,
            floor_m=release.floor_m,
            module=release.source.area.module,
            faintest_share=(_FINELY_FOLLOWED_TO if case.chosen else _FOLLOWED_TO) * noticed_share(vapour),
        )
        self.gas = topsides.dispersion.gas(self.jet)
        fields.add(GasCloud(self.gas, release.at))

        heads, detectors = topsides.dispersion.locate(crew.positions + HEAD_M), safety.detectors["gas"].points
        self._detectors = len(detectors.cells)
        self._gauge = fields.gas.gauge(
            Points(np.vstack([detectors.positions, heads.positions]), np.append(detectors.cells, heads.cells))
        )
        self._trips_at = np.append(
            np.full(self._detectors, _DETECTED_SHARE_OF_LIMIT * vapour.lower_limit),
            np.where(crew.resting, np.inf, noticed_share(vapour)),
        )
        self._readings = np.zeros(len(self._trips_at))
        self._sensed_s = np.full(len(self._trips_at), np.inf)
        self.nothing_more_to_sense = False

        self.beside_leak = self._within_hearing(heads.positions, safety.noticed_within_m) & ~crew.resting
        self.alarm = self._by_sound()
        self.discharge = self._discharge()
        self._given_kg = 0.0

    @property
    def in_gas_s(self) -> Floats:
        return self._sensed_s[self._detectors :]

    def _within_hearing(self, positions: Floats, range_m: float) -> Flags:
        at = self._case.release.at
        hears: Flags = np.linalg.norm(positions - at, axis=1) <= range_m
        if hears.any():
            hears[hears] = ~behind_wall(self._steel, 0.0, at, positions[hears])
        return hears

    def _by_sound(self) -> Alarm:
        release, response = self._case.release, self._case.response
        alarms = [response.by_person(0.0) if self.beside_leak.any() else Alarm()]
        if release.rate_kg_s * release.source.fluid.gas_share >= ROARING_KG_S:
            listening = response.safety.detectors["ultrasonic"].points.positions
            hears = self._within_hearing(listening, response.safety.ultrasonic_range_m)
            alarms.append(response.vote("ultrasonic", np.where(hears, 0.0, np.inf)))
        return min(alarms)

    def _discharge(self) -> Discharge:
        case = self._case
        return case.release.source.discharge(
            [case.release.hole], case.response.orders(self.alarm), case.end_s
        )

    def steps(self, until_s: float) -> Iterator[float]:
        """Let it leak. Yields the time after each step."""
        flash_share = self._case.release.source.fluid.flash_share
        for time_s in growing_steps(self.gas.times_s[-1], until_s, self._first_step_s, self._growth, 0.0):
            flow = self.discharge
            airborne_kg = flow.gas_kg[0] + flash_share * flow.liquid_kg[0]
            leaked_kg = float(np.interp(time_s, flow.times_s, airborne_kg))
            self.gas.advance(time_s, max(0.0, leaked_kg - self._given_kg))
            self._given_kg = max(leaked_kg, self._given_kg)
            self._sense()
            yield time_s

    def clear(self) -> None:
        """After ignition: what did not burn drifts away. Nothing senses it."""
        lit_s = self.gas.times_s[-1]
        for time_s in growing_steps(lit_s, self._case.end_s, 2 * self._first_step_s, 2 * self._growth, lit_s):
            self.gas.advance(time_s, 0.0)

    def _sense(self) -> None:
        start_s, now_s = self.gas.times_s[-2:]
        before = self._readings
        self._readings = readings = self._gauge.now()
        # Even if each reading went on rising at this rate to the end, none would reach its level.
        steps_left = (self._case.end_s - now_s) / (now_s - start_s)
        hopeless = readings + steps_left * np.maximum(0.0, readings - before) < self._trips_at
        has_tripped = np.isfinite(self._sensed_s)
        self.nothing_more_to_sense = now_s >= _SETTLED_AFTER_S and bool((hopeless | has_tripped).all())
        newly = np.flatnonzero((readings >= self._trips_at) & ~has_tripped)
        if not len(newly):
            return
        share = (self._trips_at[newly] - before[newly]) / (readings[newly] - before[newly])
        self._sensed_s[newly] = start_s + share * (now_s - start_s)
        response = self._case.response
        alarm = min(
            response.vote("gas", self._sensed_s[: self._detectors]),
            response.by_person(float(self.in_gas_s.min(initial=math.inf))),
        )
        if alarm.time_s < self.alarm.time_s:
            self.alarm = alarm
            self.discharge = self._discharge()
