"""What is kept of each accident, so that memory grows by a row and not by a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....agents.person import Person
from ....core.arrays import Batch, Floats, Ints, Record, Records
from ....geometry.zones import Places
from ...physics.constants import PA_PER_BAR
from ..accident import Accident, Outcome
from ..people.escape import FRAME_S, NO_STATION, PLACE
from ..people.fatalities import CAUSES, SURVIVED
from ..rescue.safety_functions import SafetyFunctions
from ..simulation import Simulator
from .cases import SampledCase, sampled_case
from .sampler import Sampler

_COUNTS = (
    "accident", "source", "band", "shift", "fatalities", "in_area", "agents", "trapped", "failures",
    "congestion_assumed", "cut_short", "gas_followed", "gas_at_station",
)  # fmt: skip
_FIGURES = (
    "hole_mm", "rate_kg_s", "weight", "wind_m_s", "alarm_s", "ignition_probability", "ignition_s",
    "released_kg", "flammable_m3", "overpressure_bar", "peak_bar", "clear_s",
)  # fmt: skip
ACCIDENT = np.dtype([(name, "i4") for name in _COUNTS] + [(name, "f8") for name in _FIGURES])
DEATH = np.dtype(
    [(name, "i4") for name in ("accident", "role", "origin", "place", "cause", "stage")] + [("time_s", "f8")]
)
IMPAIRED = np.dtype([("accident", "i4"), ("what", "i4")])
# An area's overpressure is that in its middle, this high above the floor under the leak.
_OVER_FLOOR_M = 1.0


@dataclass(frozen=True)
class Recorder:
    """Plays accidents by their numbers, and keeps a few rows of each.

    `watched` holds the sectors of each escape route and station whose impairment is counted.
    """

    simulator: Simulator
    sampler: Sampler
    places: Places
    watched: Sequence[Ints]
    functions: SafetyFunctions
    person_class: type[Person]

    def sample(self, number: int) -> SampledCase:
        return sampled_case(self.simulator, self.sampler, number, self.person_class)

    def __call__(self, numbers: range) -> Batch:
        records = []
        for number in numbers:
            sampled = self.sample(number)
            records.append(self.record(number, sampled, self.simulator.play(sampled.case)))
        return joined(records)

    def record(self, number: int, sampled: SampledCase, accident: Accident) -> Batch:
        rows = np.zeros(1, ACCIDENT)
        rows["accident"], rows["clear_s"] = number, np.nan
        self._enter_leak(rows[0], sampled, accident)
        self._enter_effects(rows[0], accident)
        deaths, impaired = np.empty(0, DEATH), np.empty(0, IMPAIRED)
        risk_map = np.zeros(len(accident.fields.topsides.sectors.points))
        if outcome := accident.outcome:
            _enter_people(rows[0], accident, outcome)
            deaths, impaired = self._deaths(number, accident, outcome), self._impaired(number, outcome)
            risk_map += sampled.weight_per_year * _lethality(outcome)
        return {
            "accidents": rows,
            "deaths": deaths,
            "impaired": impaired,
            "losses": self.functions.losses(number, accident),
            "map": risk_map,
        }

    def _enter_leak(self, row: Record, sampled: SampledCase, accident: Accident) -> None:
        release, crew, flow = sampled.case.release, sampled.case.crew, accident.discharge
        row["source"] = sampled.pick.source_number
        row["band"] = sampled.pick.band
        row["weight"] = sampled.weight_per_year
        row["shift"] = crew.shift
        row["in_area"] = (crew.origins == release.source.area.place).sum()
        row["hole_mm"] = release.hole_m * 1000
        row["rate_kg_s"] = release.rate_kg_s
        row["released_kg"] = np.interp(
            self.simulator.plant.durations.unignited_s, flow.times_s, flow.released_kg[0]
        )
        row["wind_m_s"] = np.hypot(*release.wind_m_s)
        row["alarm_s"] = accident.alarm.time_s
        row["ignition_probability"] = sampled.ignition_probability
        row["ignition_s"] = accident.case.ignition_s

    def _enter_effects(self, row: Record, accident: Accident) -> None:
        fields, release = accident.fields, accident.case.release
        row["failures"] = len(fields.failures)
        row["cut_short"] = accident.is_cut_short
        if blasts := fields.blasts:
            middle = np.array(
                [[*self.places.middles[release.source.area.place], release.floor_m + _OVER_FLOOR_M]]
            )
            row["flammable_m3"] = fields.burnt_cloud_m3
            row["congestion_assumed"] = any(blast.congestion_assumed for blast in blasts)
            row["overpressure_bar"] = max(blast.in_the_open_pa(middle)[0] for blast in blasts) / PA_PER_BAR
            row["peak_bar"] = fields.peak_pa / PA_PER_BAR

    def _deaths(self, number: int, accident: Accident, outcome: Outcome) -> Records:
        fatalities, crew = outcome.fatalities, accident.case.crew
        dead = np.flatnonzero(fatalities.cause != SURVIVED)
        deaths = np.zeros(len(dead), DEATH)
        if len(dead):
            deaths["accident"] = number
            deaths["role"] = crew.roles[dead]
            deaths["origin"] = crew.origins[dead]
            deaths["place"] = self.places.of(outcome.escape.at(fatalities.death_s[dead], dead)[:, :PLACE])
            deaths["cause"] = fatalities.cause[dead]
            deaths["stage"] = outcome.stages(accident.case.ignition_s)[dead]
            deaths["time_s"] = fatalities.death_s[dead]
        return deaths

    def _impaired(self, number: int, outcome: Outcome) -> Records:
        closed = np.isfinite(outcome.threat.floor.closed_s)
        watched = self.watched if closed.any() else ()
        return np.array(
            [(number, what) for what, sectors in enumerate(watched) if closed[sectors].any()], IMPAIRED
        )


def _enter_people(row: Record, accident: Accident, outcome: Outcome) -> None:
    escape, cause = outcome.escape, outcome.fatalities.cause
    row["gas_followed"] = True
    row["gas_at_station"] = any(state.has_gas for state in outcome.stations)
    row["fatalities"] = (cause != SURVIVED).sum()
    row["agents"] = sum(track.simulated for track in escape.tracks)
    set_off = np.array([track.start_s < np.inf for track in escape.tracks], np.bool_)
    not_killed_first = np.isin(cause, (SURVIVED, CAUSES.index("trapped")))
    row["trapped"] = ((escape.station == NO_STATION) & not_killed_first & set_off).sum()

    area = accident.case.release.source.area.place
    starts_there = accident.case.crew.origins == area
    if accident.burning and starts_there.any():
        person, time_s = escape.frames()
        inside = (escape.rows[:, PLACE] == area) & starts_there[person] & (time_s <= escape.muster_s[person])
        inside[escape.first] = starts_there
        never_leaves = inside[escape.first + escape.count - 1].any()
        row["clear_s"] = np.inf if never_leaves else time_s[inside].max() + FRAME_S


def joined(batches: Sequence[Batch]) -> Batch:
    """Rows follow each other, and the risk maps add up."""
    rows = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0] if name != "map"}
    return rows | {"map": np.sum([batch["map"] for batch in batches], axis=0)}


def _lethality(outcome: Outcome) -> Floats | float:
    survives: Floats | float = 1.0
    for harm in outcome.harms:
        survives = survives * (1 - harm.chances_by_sector())
    return 1 - survives
