"""One accident from leak to last death: OPHRA's four sequences on one clock.

Each sequence affects the others only later in time, so they are worked out in turn, and a part is
worked out again when an earlier alarm changes it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Flags, Floats, Ints
from ..physics.release import hole_area
from .cloud import Cloud, Ventilation
from .detection import Alarm, Response
from .discharge import Discharge, Hole, discharge
from .fatalities import Fatalities, Rescue, find_fatalities
from .fire import Fire, Flash, flash_of
from .ignition_models import MODELS
from .impairment import CHEST_M, FireHazards
from .personnel import PLACE, SECTOR, Crew, Escape, Personnel
from .plant import Plant
from .releases import Release, Sampler

_SEEN_BY_DETECTOR_W_M2 = 50.0
# Whoever feels this much, or is in the fire's area, drops their work.
_FELT_W_M2 = 1600.0
_REACTION_S = 3.0


@dataclass(frozen=True)
class Burning:
    flash: Flash | None
    fire: Fire
    hazards: FireHazards
    escape: Escape
    fatalities: Fatalities
    alerted_s: Floats
    station_impaired_s: Floats


@dataclass(frozen=True)
class Accident:
    number: int
    release: Release
    rate_kg_s: float
    crew: Crew
    response: Response
    ventilation: Ventilation
    discharge: Discharge
    cloud: Cloud
    alarm: Alarm
    ignition_probability: float
    weight_per_year: float  # as if this were the only accident
    ignition_s: float = math.inf
    burning: Burning | None = None


@dataclass(frozen=True)
class Simulator:
    plant: Plant
    personnel: Personnel
    sampler: Sampler
    rescue: Rescue
    station_sectors: Sequence[Ints]

    def play(self, number: int) -> Accident:
        plant, rng = self.plant, self.sampler.stream(number)
        release = self.sampler.release(number, rng)
        response, crew, ventilation = (
            Response(plant, release, rng),
            self.personnel.crew(rng),
            Ventilation(release),
        )
        source, starts = release.source, self.personnel.starts[crew.spots]
        rate_kg_s = float(source.flux_kg_m2_s[-1] * hole_area(release.hole_m))
        near = ((starts[:, :PLACE] - release.at) ** 2).sum(axis=1) <= plant.settings.noticed_within_m**2
        notices = near & (starts[:, PLACE] == source.module.place) & ~crew.resting
        flow, cloud = self._leak(release, ventilation, response, Alarm())
        alarm = response.to_gas(cloud, rate_kg_s * source.gas_share, noticed=bool(notices.any()))
        if alarm.time_s < math.inf:
            flow, cloud = self._leak(release, ventilation, response, alarm)
        ignition = MODELS[plant.settings.ignition](plant, release, cloud)
        chance, draw = ignition.probability, release.ignition_draw
        weight = release.weight_per_year * {True: chance, False: 1 - chance, None: 1.0}[release.forced]
        common = number, release, rate_kg_s, crew, response, ventilation
        if not (chance > 0 and (draw < chance if release.forced is None else release.forced)):
            return Accident(*common, flow, cloud, alarm, chance, weight)
        ignition_s = ignition.time_s(draw if release.forced else draw / chance)
        flash, fire = (
            flash_of(release, ventilation, cloud, ignition_s),
            Fire(plant, release, ventilation, response, ignition_s),
        )
        alarm = self._raise_alarm(fire, flash, response, alarm)
        fire.escalate(alarm, flash)
        burning = self._escape(release, crew, notices, cloud, flash, fire, alarm)
        return Accident(
            *common, fire.discharges[source.inventory], cloud, alarm, chance, weight, ignition_s, burning
        )

    def _leak(
        self, release: Release, ventilation: Ventilation, response: Response, alarm: Alarm
    ) -> tuple[Discharge, Cloud]:
        """The release and its cloud if nothing ignites."""
        settings, source = self.plant.settings, release.source
        until_s = max(settings.duration_s, self.plant.timing.times_s[-1])
        bounds_s = settings.step_s * np.arange(math.ceil(until_s / settings.step_s) + 1, dtype=np.float64)
        isolated_s, blowdown_s = response.isolated_s(source.inventory, alarm), response.blowdown_s(alarm)
        flow = discharge(
            source.inventory, [Hole(source, release.hole_m, 0.0)], isolated_s, blowdown_s, bounds_s[-1]
        )
        airborne = source.gas_share + (1 - source.gas_share) * settings.liquid_flash_share
        return flow, Cloud(release, ventilation, bounds_s, flow.rates_kg_s(0, bounds_s) * airborne)

    def _raise_alarm(self, fire: Fire, flash: Flash | None, response: Response, by_gas: Alarm) -> Alarm:
        """A fire is always noticed in the end. Deluge starts once there are both a fire and an alarm."""
        settings = self.plant.settings
        fire.burn(by_gas)
        first = fire.first_step()
        if first is None and flash is None:
            return by_gas
        lit_s = float(fire.times_s[0 if flash or first is None else first])
        alarms = [Alarm(lit_s + settings.raising_alarm_s, "a person")]
        if first is not None and len(response.working("flame")) and by_gas.time_s > lit_s:
            seen = (
                fire.fluxes_w_m2(first, response.working("flame"), _SEEN_BY_DETECTOR_W_M2)
                >= _SEEN_BY_DETECTOR_W_M2
            )
            alarms.append(response.vote("flame", np.where(seen, fire.times_s[first], np.inf)))
        alarm = min([by_gas, *alarms])
        if alarm != by_gas:
            fire.burn(alarm)
        if response.deluges:
            fire.deluge_s = max(lit_s, alarm.time_s) + settings.deluge_s
        return alarm

    def _escape(
        self,
        release: Release,
        crew: Crew,
        notices: Flags,
        cloud: Cloud,
        flash: Flash | None,
        fire: Fire,
        alarm: Alarm,
    ) -> Burning:
        plant, personnel, ignition_s = self.plant, self.personnel, float(fire.times_s[0])
        hazards = FireHazards(plant, release, fire, personnel.site.place_of)
        hazards.impairments += personnel.blockages.impairments
        starts = personnel.starts[crew.spots]
        alerted_s = np.where(notices, 0.0, alarm.time_s)
        driven_s = hazards.closed_s[starts[:, SECTOR].astype(np.int64)]
        if (first := fire.first_step()) is not None:
            felt = fire.fluxes_w_m2(first, starts[:, :PLACE] + CHEST_M, _FELT_W_M2) >= _FELT_W_M2
            felt |= starts[:, PLACE] == release.source.module.place
            driven_s = np.where(felt, fire.times_s[first], driven_s)
        planned = personnel.undisturbed(crew, np.minimum(alerted_s + crew.delays_s, driven_s + _REACTION_S))
        person, time_s = planned.frames()
        sector = planned.rows[:, SECTOR].astype(np.int64)
        meets = (hazards.closed_s[sector] <= time_s) | (hazards.smoky()[sector] & (time_s >= ignition_s))
        by_leak = np.append(
            ((plant.sectors.points + CHEST_M - release.at) ** 2).sum(axis=1) <= plant.settings.keep_away_m**2,
            False,
        )
        by_leak[:-1] &= plant.sectors.place == release.source.module.place
        passes_leak = by_leak[sector] & (time_s < ignition_s)
        if passes_leak.any():
            hazards.shun_leak(by_leak)
        touched = np.bincount(person[meets | passes_leak], minlength=len(crew.spots)) > 0
        touched |= ~np.isfinite(planned.muster_s) & (driven_s < math.inf)
        escape = personnel.disturbed(crew, planned, touched, hazards)
        impaired_s = np.array([hazards.closed_s[sectors].min() for sectors in self.station_sectors])
        fatalities = find_fatalities(
            plant, release, cloud, flash, fire, crew, escape, self.rescue, impaired_s
        )
        return Burning(flash, fire, hazards, escape, fatalities, alerted_s, impaired_s)
