"""What is kept of each accident, so that memory grows by a row and not by a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Batch, Floats, Ints, Record
from ....geometry.zones import Places
from ..accident import Accident, Outcome
from ..people.escape import FRAME_S, NO_STATION, PLACE
from ..people.fatalities import CAUSES, SURVIVED
from ..rescue.safety_functions import SafetyFunctions
from ..simulation import Simulator
from .cases import SampledCase, sampled_case
from .sampler import Sampler

ACCIDENT = np.dtype(
    [
        (name, "i4")
        for name in (
            "accident",
            "source",
            "band",
            "shift",
            "fatalities",
            "in_area",
            "agents",
            "trapped",
            "failures",
            "congestion_assumed",
            "cut_short",
            "gas_followed",
            "gas_at_station",
        )
    ]
    + [
        (name, "f8")
        for name in (
            "hole_mm",
            "rate_kg_s",
            "weight",
            "wind_m_s",
            "alarm_s",
            "ignition_probability",
            "ignition_s",
        )
    ]
    + [(name, "f8") for name in ("released_kg", "flammable_m3", "overpressure_bar", "peak_bar", "clear_s")]
)
DEATH = np.dtype(
    [(name, "i4") for name in ("accident", "role", "origin", "place", "cause", "stage")] + [("time_s", "f8")]
)
IMPAIRED = np.dtype([("accident", "i4"), ("what", "i4")])


@dataclass(frozen=True)
class Recorder:
    """`watched` holds the sectors of each escape route and station whose impairment is counted."""

    simulator: Simulator
    sampler: Sampler
    places: Places
    watched: Sequence[Ints]
    functions: SafetyFunctions

    def __call__(self, numbers: range) -> Batch:
        cases = (sampled_case(self.simulator, self.sampler, number) for number in numbers)
        played = zip(numbers, cases, strict=True)
        return joined([self.record(number, one, self.simulator.play(one.case)) for number, one in played])

    def record(self, number: int, sampled: SampledCase, accident: Accident) -> Batch:
        rows, crew = np.zeros(1, ACCIDENT), sampled.case.crew
        deaths: list[tuple[int, int, int, int, int, int, float]] = []
        impaired: list[tuple[int, int]] = []
        risk_map = np.zeros(len(self.simulator.plant.sectors.points))
        rows["accident"] = number
        self._enter(rows[0], sampled, accident)
        if outcome := accident.outcome:
            cause, death_s = outcome.fatalities.cause, outcome.fatalities.death_s
            if len(dead := np.flatnonzero(cause != SURVIVED)):
                places = self.places.of(outcome.escape.at(death_s[dead], dead)[:, :PLACE])
                stages = outcome.stages(accident.case.ignition_s)
                deaths = [
                    (number, crew.roles[k], crew.origins[k], place, cause[k], stages[k], death_s[k])
                    for k, place in zip(dead, places, strict=True)
                ]
            closed = np.isfinite(outcome.hazards.closed_s)
            if closed.any():
                impaired = [(number, what) for what, own in enumerate(self.watched) if closed[own].any()]
            risk_map += sampled.weight_per_year * _lethality(outcome)
        return {
            "accidents": rows,
            "deaths": np.array(deaths, DEATH),
            "impaired": np.array(impaired, IMPAIRED),
            "losses": self.functions.losses(number, accident),
            "map": risk_map,
        }

    def _enter(self, row: Record, sampled: SampledCase, accident: Accident) -> None:
        release, crew, flow = sampled.case.release, sampled.case.crew, accident.discharge
        area = release.source.place
        in_area = crew.origins == area
        row["source"], row["band"] = sampled.pick.source_number, sampled.pick.band
        row["shift"], row["in_area"], row["weight"] = crew.shift, in_area.sum(), sampled.weight_per_year
        row["hole_mm"], row["rate_kg_s"] = release.hole_m * 1000, release.rate_kg_s
        row["wind_m_s"], row["alarm_s"] = np.hypot(*release.wind_m_s), accident.alarm.time_s
        row["ignition_probability"], row["ignition_s"] = (
            sampled.ignition_probability,
            accident.case.ignition_s,
        )
        row["released_kg"] = np.interp(
            self.simulator.plant.settings.leak_followed_s, flow.times_s, flow.released_kg[0]
        )
        row["clear_s"] = np.nan
        if explosion := accident.explosion:
            middle = np.array([*self.places.middles[area], release.floor_m + 1])
            row["flammable_m3"], row["congestion_assumed"] = (
                explosion.cloud.flammable_m3,
                explosion.congestion_assumed,
            )
            row["overpressure_bar"], row["peak_bar"] = (
                explosion.in_the_open_pa(middle) / 1e5,
                explosion.peak_pa / 1e5,
            )
        if (outcome := accident.outcome) is None:
            return
        row["gas_followed"], row["gas_at_station"] = 1, any(one.has_gas for one in outcome.stations)
        escape, alive = outcome.escape, outcome.fatalities.cause == SURVIVED
        row["fatalities"], row["agents"] = (~alive).sum(), sum(track.simulated for track in escape.tracks)
        set_off = np.array([track.start_s < np.inf for track in escape.tracks], np.bool_)
        cut_off = alive | (outcome.fatalities.cause == CAUSES.index("trapped"))
        row["trapped"] = ((escape.station == NO_STATION) & cut_off & set_off).sum()
        if accident.fire is None:
            return
        row["failures"], row["cut_short"] = len(accident.fire.failures), accident.fire.burning[-1]
        if in_area.any():
            person, time_s = escape.frames()
            inside = (escape.rows[:, PLACE] == area) & in_area[person] & (time_s <= escape.muster_s[person])
            inside[escape.first] = in_area
            never_leaves = inside[escape.first + escape.count - 1].any()
            row["clear_s"] = np.inf if never_leaves else time_s[inside].max() + FRAME_S


def joined(batches: Sequence[Batch]) -> Batch:
    rows = {name: np.concatenate([one[name] for one in batches]) for name in batches[0] if name != "map"}
    return rows | {"map": np.sum([one["map"] for one in batches], axis=0)}


def _lethality(outcome: Outcome) -> Floats | float:
    survives: Floats | float = 1.0
    for harm in outcome.harms:
        survives = survives * (1 - harm.chances_by_sector())
    return 1 - survives
