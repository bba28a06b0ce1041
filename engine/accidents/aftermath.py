"""What an accident does to the people: what they notice, their muster, their abandonment, and who dies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...agents.site import Station
from ...agents.walker import Cues
from ...core.arrays import Floats
from .accident import Accident, Case, Outcome
from .effects.smoke import NOTICED_VISIBILITY_M
from .people.breathing import BreathedSmoke, LeakedGas
from .people.closed_floor import AccidentHazards
from .people.escape import Escape
from .people.fatalities import Fatalities, Harm, find_fatalities
from .people.harms import Blast, FlashFire, Heat
from .people.personnel import Personnel
from .plant import CHEST_M, HEAD_M, Plant
from .rescue.leaving import Leaving, Rescue, StillTrapped, station_draws
from .rescue.stations import Exposure, Indoors, StationState, station_state
from .sources.leak_course import ROARING_KG_S

_MOST_SEATINGS = 4
_LAST_STEPS_S = 5.0
# Whoever gets this much heat sees a flame close by, and whoever gets this pressure feels the blast.
_FRIGHTENING_W_M2, _FRIGHTENING_PA = 300.0, 2000.0


@dataclass(frozen=True)
class Aftermath:
    plant: Plant
    personnel: Personnel
    rescue: Rescue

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

    def _hazards(self, accident: Accident) -> AccidentHazards:
        case, personnel = accident.case, self.personnel
        hazards = AccidentHazards(
            self.plant, case.release, personnel.blockages, personnel.site.network.navmesh
        )
        hazards.add_gas(accident.course.gas, case.ignition_s)
        if accident.fire:
            hazards.add_fire(accident.fire, personnel.site.place_of)
        if accident.smoke:
            hazards.add_smoke(accident.smoke)
        return hazards

    def _stations(self, accident: Accident, exposure: Exposure) -> list[StationState]:
        case, rescue = accident.case, self.rescue
        stuck_open = case.dampers_fail or "detection" in case.response.failed
        vapour, alarm_s, states = case.release.source.vapour, accident.alarm.time_s, []
        for station, site in zip(rescue.stations, rescue.sites, strict=True):
            dampers = (
                1.0 if case.chosen or not site.refuge else float(station_draws(case.luck, station, 1)[0])
            )
            states.append(
                station_state(site, exposure, rescue.limits, vapour, alarm_s, -1.0 if stuck_open else dampers)
            )
        return states

    def _harms(
        self, accident: Accident, hazards: AccidentHazards, refuges: Sequence[Indoors], known: Outcome | None
    ) -> list[Harm]:
        plant, case, fire, harms = self.plant, accident.case, accident.fire, list[Harm]()
        vapour = case.release.source.vapour
        if fire:
            if explosion := accident.explosion:
                harms.append(FlashFire(plant, explosion.cloud, case.ignition_s, refuges, vapour.lower_limit))
                harms.append(Blast(plant, explosion, fire.steel, case.ignition_s))
            heat = [one for one in known.harms if isinstance(one, Heat)] if known else []
            harms += heat or [Heat(plant, fire, hazards.first_fluxes_w_m2)]
        if accident.is_breathed:
            harms.append(LeakedGas(plant, accident.course.gas, vapour, case.release.at, refuges))
        if accident.smoke:
            harms.append(BreathedSmoke(plant, accident.smoke.field, refuges))
        if hazards.cut_off_at(case.end_s) and not case.chosen:
            harms.append(StillTrapped(case.end_s))
        return harms

    def outcome(self, accident: Accident, known: Outcome | None = None) -> Outcome:
        """`known` is the outcome in a study that differs only at its stations. What it can give is reused."""
        personnel, case, fire = self.personnel, accident.case, accident.fire
        hazards = known.hazards if known else self._hazards(accident)
        exposure = known.exposure if known else Exposure(
            accident.course.gas, accident.gas_until_s, fire, accident.smoke, accident.explosion, case.end_s,
            self.plant.settings.step_s,
        )  # fmt: skip
        stations = self._stations(accident, exposure)
        harms = self._harms(accident, hazards, [one.indoors for one in stations if one.indoors], known)
        cues = known.cues if known else self._cues(accident, hazards)
        closed_s = np.array([_closed_s(*one) for one in zip(self.rescue.stations, stations, strict=True)])
        lost = [
            (one, own_s)
            for one, own_s in zip(personnel.site.stations, closed_s.tolist(), strict=True)
            if own_s < math.inf
        ]
        known_hazards = hazards.without(lost)
        if known and _same_muster(known, stations, closed_s):
            escape = known.muster
            fatalities = find_fatalities(harms, case.crew, escape, np.full(len(case.crew), np.inf))
        else:
            escape, fatalities = self._muster(case, cues, known_hazards, harms)
        wind_m_s, over_s = math.hypot(*case.release.wind_m_s), hazards.out_s if fire else accident.gas_until_s
        leaving = Leaving(
            self.rescue, personnel, case.crew, escape, known_hazards, stations, wind_m_s, case.luck
        )
        leaving.play(
            fatalities.death_s, accident.alarm.time_s, over_s, case.end_s, fire.failures if fire else ()
        )
        if leaving.changes_anything:
            fatalities = find_fatalities([*harms, leaving], case.crew, leaving.escape, leaving.leaves_s)
        return Outcome(
            cues,
            hazards,
            leaving.escape.until(fatalities.death_s),
            harms,
            fatalities,
            stations,
            leaving,
            exposure,
            escape,
            closed_s,
        )

    def _muster(
        self, case: Case, cues: Sequence[Cues], hazards: AccidentHazards, harms: Sequence[Harm]
    ) -> tuple[Escape, Fatalities]:
        crew, troubled = case.crew, (hazards.troubled_from_s, hazards.troubled_until_s)
        for _ in range(_MOST_SEATINGS):
            escape = self._settled(self.personnel.escape(crew, cues, hazards, troubled))
            fatalities = find_fatalities(harms, crew, escape, np.full(len(crew), np.inf))
            # Those who die on the way take no seat, and that can change where the others go.
            unseated = (fatalities.death_s < escape.muster_s) & np.isfinite(escape.muster_s)
            unseated &= self.personnel.short_of_seats
            kinds = [
                replace(one, weight=0.0) if dead else one
                for one, dead in zip(case.crew.kinds, unseated, strict=True)
            ]
            if kinds == list(crew.kinds):
                break
            crew = replace(crew, kinds=kinds)
        return escape, fatalities

    def _settled(self, escape: Escape) -> Escape:
        """Nobody waits in the doorway of a refuge."""
        for number, site in enumerate(self.rescue.sites):
            if site.refuge:
                escape = escape.settled(number, site.spots)
        return escape


def _closed_s(station: Station, state: StationState) -> float:
    """A refuge that has a boat stays open for its boat, until its walls have burnt through."""
    if state.indoors is None:
        return math.inf
    return state.indoors.burnt_through_s if station.boat else state.indoors.loss.time_s


def _same_muster(known: Outcome, stations: Sequence[StationState], closed_s: Floats) -> bool:
    """Whether the refuges are the same, and none closes at another time while anyone is still outside."""
    alike = [bool(one.indoors) for one in stations] == [bool(one.indoors) for one in known.stations]
    done_s = known.muster.muster_s.max(initial=0.0) + _LAST_STEPS_S
    return alike and bool((np.minimum(closed_s, done_s) == np.minimum(known.closed_s, done_s)).all())
