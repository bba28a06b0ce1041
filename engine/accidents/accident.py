"""One accident from leak to last death: OPHRA's four sequences on one clock.

Each sequence affects the others only later in time, so they are worked out in turn, and a part is
worked out again when an earlier alarm changes it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...agents.walker import Cues
from ...core.arrays import Floats, Ints
from .breathing import BreathedSmoke, LeakedGas
from .detection import Alarm, Response
from .discharge import Discharge
from .escalation import escalate
from .escape import Escape
from .explosion import Explosion, explode
from .fatalities import Fatalities, Harm, find_fatalities
from .fire import Fire
from .fire_smoke import NOTICED_VISIBILITY_M, FireSmoke
from .harms import Blast, FlashFire, Heat
from .impairment import AccidentHazards
from .leak_course import ROARING_KG_S, LeakCourse
from .leaving import Leaving, Rescue, StillTrapped
from .personnel import Crew, Personnel
from .plant import CHEST_M, HEAD_M, Plant
from .releases import Release

_SEEN_BY_DETECTOR_W_M2 = 50.0
_MOST_SEATINGS = 4
_STRONG_SHARE = 0.2
# Whoever gets this much heat sees a flame close by, and whoever gets this pressure feels the blast.
_FRIGHTENING_W_M2, _FRIGHTENING_PA = 300.0, 2000.0


@dataclass(frozen=True)
class Case:
    """All that is drawn or chosen before an accident is played."""

    release: Release
    response: Response
    crew: Crew
    ignition_s: float
    end_s: float
    chosen: bool = False  # a design accident, which is played in finer steps


@dataclass(frozen=True)
class Outcome:
    cues: Sequence[Cues]
    hazards: AccidentHazards
    escape: Escape
    harms: Sequence[Harm]
    fatalities: Fatalities
    station_impaired_s: Floats
    leaving: Leaving


@dataclass
class Accident:
    case: Case
    course: LeakCourse
    alarm: Alarm
    discharge: Discharge
    volumes_m3: list[tuple[float, float]] = field(
        default_factory=list
    )  # time and flammable volume, if told in full
    explosion: Explosion | None = None
    fire: Fire | None = None
    smoke: FireSmoke | None = None
    outcome: Outcome | None = None  # None if nobody could be harmed


@dataclass(frozen=True)
class Simulator:
    plant: Plant
    personnel: Personnel
    rescue: Rescue
    station_sectors: Sequence[Ints]

    def play(self, case: Case, *, in_full: bool = False) -> Accident:
        """`in_full` also works out what cannot change who dies, for a replay."""
        plant, release = self.plant, case.release
        course = LeakCourse(plant, release, case.response, case.crew, case.end_s, finely=case.chosen)
        breathed = case.chosen or release.source.vapour.h2s_share > 0 or course.gas.is_enclosed
        harmless, volumes_m3 = case.ignition_s == math.inf and not breathed, []
        for time_s in course.steps(min(case.ignition_s, case.end_s)):
            if in_full:
                volumes_m3.append((time_s, course.gas.volumes_m3()[1]))
            elif harmless and (course.alarm.time_s <= time_s or course.nothing_more_to_sense):
                break
        accident = Accident(case, course, course.alarm, course.discharge, volumes_m3)
        if case.ignition_s < math.inf:
            self._ignite(accident)
            burns = accident.explosion or accident.smoke
            if not (burns or case.chosen) and (sooner_s := _last_strong_s(accident)) < case.ignition_s:
                # Ignition curves count real fires, so this one comes while there is something to burn.
                end_s = sooner_s + case.end_s - case.ignition_s
                return self.play(replace(case, ignition_s=sooner_s, end_s=end_s), in_full=in_full)
            if breathed or in_full:
                course.clear(case.end_s)
        if in_full or not harmless:
            accident.outcome = self._escape(accident, breathed=breathed)
        return accident

    def _ignite(self, accident: Accident) -> None:
        plant, case, course = self.plant, accident.case, accident.course
        if cloud := course.gas.burn():
            accident.explosion = explode(cloud, case.release, plant.settings)
        fire = accident.fire = Fire(
            plant, case.release, course.leak, case.response, case.ignition_s, case.end_s
        )
        accident.alarm = self._raise_alarm(fire, accident.explosion, case.response, course.alarm)
        escalate(plant, fire, accident.alarm, accident.explosion)
        accident.discharge = fire.discharges[case.release.source.inventory]
        if fire.first_step() is not None:
            accident.smoke = FireSmoke(plant, case.release, fire, case.end_s, finely=case.chosen)

    def _raise_alarm(
        self, fire: Fire, explosion: Explosion | None, response: Response, by_gas: Alarm
    ) -> Alarm:
        """A fire is always noticed in the end. Deluge starts once there are both a fire and an alarm."""
        settings, detectors = self.plant.settings, self.plant.detectors["flame"].positions
        fire.burn(by_gas, steps=1)
        first = fire.first_step()
        if first is None and explosion is None:
            fire.burn(by_gas)
            if (first := fire.first_step()) is None:
                return by_gas
        lit_s = float(fire.times_s[0 if explosion or first is None else first])
        alarms = [Alarm(lit_s + settings.raising_alarm_s, "a person")]
        if first is not None and len(detectors) and by_gas.time_s > lit_s:
            seen = fire.fluxes_w_m2(first, detectors, _SEEN_BY_DETECTOR_W_M2) >= _SEEN_BY_DETECTOR_W_M2
            alarms.append(response.vote("flame", np.where(seen, fire.times_s[first], np.inf)))
        alarm = min([by_gas, *alarms])
        fire.burn(alarm)
        if "deluge" not in response.failed:
            fire.start_deluge(max(lit_s, alarm.time_s) + settings.deluge_s)
        return alarm

    def _cues(self, accident: Accident, hazards: AccidentHazards) -> list[Cues]:
        """What each person notices where they start."""
        plant, course, case, fire = self.plant, accident.course, accident.case, accident.fire
        feet, roaring = case.crew.positions, case.release.rate_kg_s >= ROARING_KG_S
        danger_s = np.where(course.beside_leak & roaring, 0.0, course.in_gas_s)
        danger_s = np.minimum(danger_s, hazards.closed_s[plant.sectors.of_polygon[case.crew.polygons]])
        if fire and (first := fire.first_step()) is not None:
            felt = fire.fluxes_w_m2(first, feet + CHEST_M, _FRIGHTENING_W_M2) >= _FRIGHTENING_W_M2
            danger_s[felt] = np.minimum(danger_s[felt], fire.times_s[first])
        if fire and accident.explosion:
            felt = (
                accident.explosion.overpressure_pa(feet + CHEST_M, fire.steel, case.ignition_s)
                >= _FRIGHTENING_PA
            )
            danger_s[felt] = np.minimum(danger_s[felt], case.ignition_s)
        if smoke := accident.smoke:
            history = smoke.field.gauge(plant.dispersion.locate(feet + HEAD_M)).at(
                np.array(smoke.field.times_s)[:, None]
            )
            danger_s = np.minimum(danger_s, smoke.first_thicker_s(history, NOTICED_VISIBILITY_M))
        alerted_s = np.where(course.beside_leak, 0.0, accident.alarm.time_s)
        # What comes after someone has left their position is no cue to them.
        danger_s[danger_s >= alerted_s + case.crew.delays_s] = np.inf
        return [Cues(*pair) for pair in zip(alerted_s.tolist(), danger_s.tolist(), strict=True)]

    def _escape(self, accident: Accident, *, breathed: bool) -> Outcome:
        plant, personnel, case, fire = self.plant, self.personnel, accident.case, accident.fire
        hazards, gas = (
            AccidentHazards(plant, case.release, personnel.blockages, personnel.site.network.navmesh),
            accident.course.gas,
        )
        harms: list[Harm] = []
        hazards.add_gas(gas, case.ignition_s)
        heat = None
        if fire:
            hazards.add_fire(fire, personnel.site.place_of)
            if explosion := accident.explosion:
                harms.append(FlashFire(plant, explosion.cloud, case.ignition_s))
                harms.append(Blast(plant, explosion, fire.steel, case.ignition_s))
            harms.append(heat := Heat(plant, fire, hazards.first_fluxes_w_m2))
        if breathed:
            harms.append(LeakedGas(plant, gas, case.release.source.vapour, case.release.at))
        if accident.smoke:
            hazards.add_smoke(accident.smoke)
            harms.append(BreathedSmoke(plant, accident.smoke.field))
        if hazards.cut_off_at(case.end_s) and not case.chosen:
            harms.append(StillTrapped(case.end_s))
        cues, crew = self._cues(accident, hazards), case.crew
        impaired_s = np.array([hazards.closed_s[sectors].min() for sectors in self.station_sectors])
        for _ in range(_MOST_SEATINGS):
            escape = personnel.escape(
                crew, cues, hazards, (hazards.troubled_from_s, hazards.troubled_until_s)
            )
            scorched_s = heat.scorched_s(crew, escape) if heat else np.full(len(crew), np.inf)
            leaving = Leaving(self.rescue, fire, escape, impaired_s, scorched_s)
            fatalities = find_fatalities([*harms, leaving], crew, escape, leaving.leaves_s)
            # Those who die on the way take no seat, and that can change where the others go.
            unseated = (fatalities.death_s < escape.muster_s) & np.isfinite(escape.muster_s)
            kinds = (
                [
                    replace(one, weight=0.0) if dead else one
                    for one, dead in zip(case.crew.kinds, unseated, strict=True)
                ]
                if personnel.short_of_seats
                else crew.kinds
            )
            if kinds == crew.kinds:
                break
            crew = replace(crew, kinds=kinds)
        return Outcome(
            cues,
            hazards,
            escape.until(fatalities.death_s),
            [*harms, leaving],
            fatalities,
            impaired_s,
            leaving,
        )


def _last_strong_s(accident: Accident) -> float:
    """The last time at which the leak still has a good share of its first rate."""
    flow, first_kg_s = accident.course.discharge, accident.case.release.rate_kg_s
    strong = np.diff(flow.released_kg[0]) >= _STRONG_SHARE * first_kg_s * np.diff(flow.times_s)
    return float(flow.times_s[:-1][strong].max(initial=0.0))
