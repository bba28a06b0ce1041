"""One accident from leak to last death: OPHRA's four sequences on one clock.

Each sequence affects the others only later in time, so they are worked out in turn, and a part is
worked out again when an earlier alarm changes it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .accident import Accident, Case
from .aftermath import Aftermath
from .effects.escalation import escalate
from .effects.explosion import Explosion, explode
from .effects.fire import Fire
from .effects.smoke import FireSmoke
from .people.personnel import Personnel
from .plant import Plant
from .rescue.leaving import Rescue
from .sampling.sampler import Release
from .sources.detection import Alarm, Response
from .sources.leak_course import LeakCourse

_SEEN_BY_DETECTOR_W_M2 = 50.0
_STRONG_SHARE = 0.2
# After the alarm, sweet gas that never ignites is followed only while it has a cloud or is near a refuge.
_SMALLEST_CLOUD_M3, _CLOUD_FORMS_S, _NEAR_REFUGE_M = 8.0, 10.0, 15.0
_USUAL_GAS_LIMIT = 0.5


@dataclass(frozen=True)
class Simulator:
    plant: Plant
    personnel: Personnel
    rescue: Rescue

    def play(self, case: Case, *, in_full: bool = False) -> Accident:
        """`in_full` also works out what cannot change who dies, for a replay."""
        plant, release = self.plant, case.release
        course = LeakCourse(plant, release, case.response, case.crew, case.end_s, finely=case.chosen)
        accident = Accident(case, course, course.alarm, course.discharge)
        may_end = case.ignition_s == math.inf and not (accident.is_breathed or self._near_refuge(release))
        gas_until_s, has_cloud = math.inf, False
        for time_s in course.steps(min(case.ignition_s, case.end_s)):
            if in_full:
                accident.volumes_m3.append((time_s, course.gas.volumes_m3()[1]))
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
        accident.alarm, accident.discharge = course.alarm, course.discharge
        accident.gas_until_s = min(gas_until_s, case.ignition_s, case.end_s)
        if case.ignition_s < math.inf:
            self._ignite(accident)
            burns = accident.explosion or accident.smoke
            if not (burns or case.chosen) and (sooner_s := _last_strong_s(accident)) < case.ignition_s:
                # Ignition curves count real fires, so this one comes while there is something to burn.
                end_s = sooner_s + case.end_s - case.ignition_s
                return self.play(replace(case, ignition_s=sooner_s, end_s=end_s), in_full=in_full)
            if accident.is_breathed:
                accident.gas_until_s = case.end_s
            if accident.is_breathed or in_full:
                course.clear(case.end_s)
        if in_full or has_cloud or not may_end:
            accident.outcome = Aftermath(self.plant, self.personnel, self.rescue).outcome(accident)
        return accident

    def replay(self, other: Accident) -> Accident:
        """An accident of a study that differs from this one only at its stations. Its fields are reused."""
        if other.case.ignition_s == math.inf and other.gas_until_s < other.case.end_s:
            return self.play(other.case)
        return replace(
            other, outcome=Aftermath(self.plant, self.personnel, self.rescue).outcome(other, other.outcome)
        )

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


def _last_strong_s(accident: Accident) -> float:
    """The last time at which the leak still has a good share of its first rate."""
    flow, first_kg_s = accident.course.discharge, accident.case.release.rate_kg_s
    strong = np.diff(flow.released_kg[0]) >= _STRONG_SHARE * first_kg_s * np.diff(flow.times_s)
    return float(flow.times_s[:-1][strong].max(initial=0.0))
