"""One accident from leak to last death, as its stages. docs/development/accident.md walks through them.

A stage affects the others only later in time, so they are worked out in turn. The first two add effects to
the accident's `Fields`, and the rest read only those.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..physics.harm import HeatCriterion
from .accident import Accident, Outcome
from .burning import ignite
from .case import Case
from .effects.hazards import Hazard
from .fields import Fields
from .people.burns import Burns
from .people.closed_floor import Wariness, closed_floor
from .people.cues import cues_of
from .people.fatalities import Harm, find_fatalities
from .people.muster import Muster, muster
from .people.personnel import Personnel
from .people.threat import Threat, harms_of
from .plant import Plant
from .rescue.exposure import Exposure
from .rescue.harms import InBurntRefuge, LostOnLeaving
from .rescue.leaving import leave
from .rescue.provisions import Rescue
from .rescue.stations import StationState, station_state
from .sources.leak_course import Leak, follow_leak

# A leak is strong while it has this share of its first rate.
_STRONG_SHARE = 0.2
# Thin sweet gas can matter to a refuge only this near the leak, unless its limit is below the usual one.
_NEAR_REFUGE_M, _USUAL_GAS_LIMIT = 15.0, 0.5
# People are inside a refuge this long after they reach its door.
_LAST_STEPS_S = 5.0


@dataclass(frozen=True)
class Simulator:
    """Plays the accidents of one study. It draws nothing: a case holds all of its luck."""

    plant: Plant
    hazards: Sequence[Hazard]
    personnel: Personnel
    wariness: Wariness
    heat_criterion: HeatCriterion
    rescue: Rescue

    def play(self, case: Case, *, in_full: bool = False) -> Accident:
        """`in_full` also works out what cannot change who dies, for a replay."""
        plant = self.plant
        fields = Fields(plant.topsides, case.release.source.fluid.vapour, plant.durations.step_s, case.end_s)

        leak = follow_leak(fields, case, near_refuge=self._near_refuge(case), in_full=in_full)
        burning = ignite(fields, plant, self.hazards, case, leak) if case.ignites else None
        if burning and fields.first_flare_s == math.inf and (sooner := _lit_sooner(case, leak)):
            return self.play(sooner, in_full=in_full)

        accident = Accident(case, fields, leak, burning)
        if leak.is_harmless and not in_full:
            return accident
        return replace(accident, outcome=self._outcome(accident, self._threat(accident)))

    def _threat(self, accident: Accident) -> Threat:
        fields, case, personnel = accident.fields, accident.case, self.personnel
        floor = closed_floor(fields, case, personnel.site, personnel.blockages, self.wariness)
        cues = cues_of(fields, case, accident.leak, accident.alarm.time_s, floor.closed_s)
        return Threat(
            floor, cues, Burns(fields, self.heat_criterion, floor.first_fluxes_w_m2), Exposure(fields)
        )

    def _outcome(self, accident: Accident, threat: Threat, known: Outcome | None = None) -> Outcome:
        """`known` is the outcome in a study that differs only at its stations."""
        fields, case, alarm_s = accident.fields, accident.case, accident.alarm.time_s
        personnel, rescue = self.personnel, self.rescue

        states = [
            station_state(station, site, threat.exposure, rescue.limits, case, alarm_s)
            for station, site in zip(rescue.stations, rescue.sites, strict=True)
        ]
        refuges = [state.indoors for state in states if state.indoors]
        harms = harms_of(fields, case, threat, refuges)
        floor = threat.floor.without(personnel.site.stations, [state.closed_s for state in states])

        if known and _same_muster(known, states):
            mustered = Muster(known.mustered.escape, find_fatalities(harms, case.crew, known.mustered.escape))
        else:
            mustered = muster(personnel, case.crew, threat.cues, floor, rescue.sites, harms)

        departures = leave(fields, case, alarm_s, personnel, rescue, states, floor, mustered)

        burnt: list[Harm] = [
            InBurntRefuge(refuge.place, refuge.burnt_through_s + rescue.breached_refuge_s)
            for refuge in refuges
            if refuge.burnt_through_s < math.inf
        ]
        fatalities = mustered.fatalities
        if burnt or departures.anyone_moves:
            all_harms = [*harms, LostOnLeaving(departures), *burnt]
            fatalities = find_fatalities(all_harms, case.crew, departures.escape, departures.leaves_s)
        escape = departures.escape.until(fatalities.death_s)
        return Outcome(threat, states, harms, mustered, departures, fatalities, escape)

    def replay(self, other: Accident) -> Accident:
        """An accident of a study that differs from this one only at its stations. Its fields are reused."""
        if not other.case.ignites and other.fields.gas_until_s < other.case.end_s:
            # Its gas was not followed to the end, and these stations may need more of it.
            return self.play(other.case)
        threat = other.outcome.threat if other.outcome else self._threat(other)
        return replace(other, outcome=self._outcome(other, threat, other.outcome))

    def _near_refuge(self, case: Case) -> bool:
        is_strict = self.rescue.limits.refuge_gas_share_of_limit < _USUAL_GAS_LIMIT
        for site in self.rescue.sites:
            if site.refuge:
                positions = np.vstack([site.points.positions, site.refuge.intakes.positions])
                if is_strict or np.linalg.norm(positions - case.release.at, axis=1).min() < _NEAR_REFUGE_M:
                    return True
        return False


def _lit_sooner(case: Case, leak: Leak) -> Case | None:
    """Ignition curves count real fires. So a sampled one that finds nothing to burn comes while the leak is
    still strong."""
    flow = leak.discharge
    is_strong = np.diff(flow.released_kg[0]) >= _STRONG_SHARE * case.release.rate_kg_s * np.diff(flow.times_s)
    sooner_s = float(flow.times_s[:-1][is_strong].max(initial=0.0))
    if case.chosen or sooner_s >= case.ignition_s:
        return None
    return replace(case, ignition_s=sooner_s, end_s=sooner_s + case.end_s - case.ignition_s)


def _same_muster(known: Outcome, states: Sequence[StationState]) -> bool:
    """Whether the refuges are the same, and none closes at another time while anyone is still outside."""
    done_s = known.mustered.escape.muster_s.max(initial=0.0) + _LAST_STEPS_S
    return all(
        bool(state.indoors) == bool(other.indoors)
        and min(state.closed_s, done_s) == min(other.closed_s, done_s)
        for state, other in zip(states, known.stations, strict=True)
    )
