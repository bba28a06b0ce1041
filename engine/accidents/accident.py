"""One accident from leak to last death: OPHRA's four sequences on one clock.

Each sequence affects the others only later in time, so they are worked out in turn, and a part is
worked out again when an earlier alarm changes it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...agents.site import Station
from ...agents.walker import Cues
from ...core.arrays import Floats, Ints
from .breathing import BreathedSmoke, LeakedGas
from .detection import Alarm, Response
from .discharge import Discharge
from .escalation import escalate
from .escape import PLACE, Escape
from .explosion import Explosion, explode
from .fatalities import STAGES, Fatalities, Harm, find_fatalities
from .fire import Fire
from .fire_smoke import NOTICED_VISIBILITY_M, FireSmoke
from .harms import Blast, FlashFire, Heat
from .impairment import AccidentHazards
from .leak_course import ROARING_KG_S, LeakCourse
from .leaving import Leaving, Rescue, StillTrapped, station_draws
from .personnel import Crew, Personnel
from .plant import CHEST_M, HEAD_M, Plant
from .releases import Release
from .stations import Exposure, Indoors, StationState, station_state

_SEEN_BY_DETECTOR_W_M2 = 50.0
_MOST_SEATINGS = 4
_STRONG_SHARE = 0.2
_AT_ONCE_S, _LAST_STEPS_S = 3.0, 5.0
# After the alarm, sweet gas that never ignites is followed only while it has a cloud or is near a refuge.
_SMALLEST_CLOUD_M3, _CLOUD_FORMS_S, _NEAR_REFUGE_M = 8.0, 10.0, 15.0
_USUAL_GAS_LIMIT = 0.5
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
    luck: int | None = None  # seeds the draws at the stations; None takes the median of each
    dampers_fail: bool = False


@dataclass(frozen=True)
class Outcome:
    cues: Sequence[Cues]
    hazards: AccidentHazards
    escape: Escape
    harms: Sequence[Harm]
    fatalities: Fatalities
    stations: Sequence[StationState]
    leaving: Leaving
    exposure: Exposure
    muster: Escape  # as if nobody left their station
    closed_s: Floats  # by station: when a refuge is lost, and nobody makes for it any more

    def stages(self, ignition_s: float) -> Ints:
        """For each of the dead, an index into STAGES."""
        death_s, leaving = self.fatalities.death_s, self.leaving
        start_s = np.array([track.start_s for track in self.escape.tracks], np.float64)
        refuges = [one.indoors.place for one in self.stations if one.indoors]
        indoors = np.isin(self.escape.at(np.nan_to_num(death_s, posinf=0.0))[:, PLACE], refuges) & (
            death_s < leaving.leaves_s
        )
        in_stage = {
            "rescue": (death_s >= leaving.leaves_s)
            & np.isin(leaving.means, ("lifeboat", "raft", "sea"))
            & leaving.dies,
            "evacuation": (death_s >= leaving.abandonment.set_off_s) & ~indoors,
            "refuge": death_s >= self.escape.muster_s,
            "immediate": (death_s <= start_s)
            | ((death_s >= ignition_s) & (death_s <= ignition_s + _AT_ONCE_S)),
        }
        return np.select(
            list(in_stage.values()), [STAGES.index(one) for one in in_stage], STAGES.index("escape")
        )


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
    gas_until_s: float = 0.0  # what the gas does after this counts for nothing
    outcome: Outcome | None = None  # None if nobody could be harmed


@dataclass(frozen=True)
class Simulator:
    plant: Plant
    personnel: Personnel
    rescue: Rescue

    def play(self, case: Case, *, in_full: bool = False) -> Accident:
        """`in_full` also works out what cannot change who dies, for a replay."""
        plant, release = self.plant, case.release
        course = LeakCourse(plant, release, case.response, case.crew, case.end_s, finely=case.chosen)
        may_end = case.ignition_s == math.inf and not (
            _is_breathed(case, course) or self._near_refuge(release)
        )
        volumes_m3, gas_until_s, has_cloud = [], math.inf, False
        for time_s in course.steps(min(case.ignition_s, case.end_s)):
            if in_full:
                volumes_m3.append((time_s, course.gas.volumes_m3()[1]))
            if may_end and time_s < gas_until_s:
                is_small = course.gas.volumes_m3()[0] < _SMALLEST_CLOUD_M3
                has_cloud |= not is_small
                if (
                    is_small
                    and time_s >= _CLOUD_FORMS_S
                    and (course.alarm.time_s <= time_s or course.nothing_more_to_sense)
                ):
                    gas_until_s = time_s
            if gas_until_s < math.inf and not in_full:
                break
        accident = Accident(case, course, course.alarm, course.discharge, volumes_m3)
        accident.gas_until_s = min(gas_until_s, case.ignition_s, case.end_s)
        if case.ignition_s < math.inf:
            self._ignite(accident)
            burns = accident.explosion or accident.smoke
            if not (burns or case.chosen) and (sooner_s := _last_strong_s(accident)) < case.ignition_s:
                # Ignition curves count real fires, so this one comes while there is something to burn.
                end_s = sooner_s + case.end_s - case.ignition_s
                return self.play(replace(case, ignition_s=sooner_s, end_s=end_s), in_full=in_full)
            if _is_breathed(case, course):
                accident.gas_until_s = case.end_s
            if _is_breathed(case, course) or in_full:
                course.clear(case.end_s)
        if in_full or has_cloud or not may_end:
            accident.outcome = self._escape(accident)
        return accident

    def replay(self, other: Accident) -> Accident:
        """An accident of a study that differs from this one only at its stations. Its fields are reused."""
        if other.case.ignition_s == math.inf and other.gas_until_s < other.case.end_s:
            return self.play(other.case)
        return replace(other, outcome=self._escape(other, other.outcome))

    def _near_refuge(self, release: Release) -> bool:
        refuges = [(site.points, site.refuge.intakes) for site in self.rescue.sites if site.refuge]
        apart_m = [np.linalg.norm(one.positions - release.at, axis=1) for both in refuges for one in both]
        strict = self.rescue.limits.refuge_gas_share_of_limit < _USUAL_GAS_LIMIT
        return any(strict or (one < _NEAR_REFUGE_M).any() for one in apart_m)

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
        if _is_breathed(case, accident.course):
            harms.append(LeakedGas(plant, accident.course.gas, vapour, case.release.at, refuges))
        if accident.smoke:
            harms.append(BreathedSmoke(plant, accident.smoke.field, refuges))
        if hazards.cut_off_at(case.end_s) and not case.chosen:
            harms.append(StillTrapped(case.end_s))
        return harms

    def _escape(self, accident: Accident, known: Outcome | None = None) -> Outcome:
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


def _is_breathed(case: Case, course: LeakCourse) -> bool:
    return case.chosen or case.release.source.vapour.h2s_share > 0 or course.gas.is_enclosed


def _last_strong_s(accident: Accident) -> float:
    """The last time at which the leak still has a good share of its first rate."""
    flow, first_kg_s = accident.course.discharge, accident.case.release.rate_kg_s
    strong = np.diff(flow.released_kg[0]) >= _STRONG_SHARE * first_kg_s * np.diff(flow.times_s)
    return float(flow.times_s[:-1][strong].max(initial=0.0))
