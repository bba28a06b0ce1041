"""What is kept of each accident, so that memory grows by a row and not by a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints, Record, Records
from ..physics.harm import DOSE_EXPONENT, LETHAL_FLUX_W_M2, heat_death_probability
from .accident import Accident, Burning, Simulator
from .fatalities import SURVIVED
from .impairment import CHEST_M
from .personnel import FRAME_S, NO_STATION, PLACE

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
    + [(name, "f8") for name in ("released_kg", "flammable_m3", "overpressure_bar", "clear_s")]
)
DEATH = np.dtype(
    [(name, "i4") for name in ("accident", "role", "origin", "place", "cause")] + [("time_s", "f8")]
)
IMPAIRED = np.dtype([("accident", "i4"), ("what", "i4")])
# The map is of someone who is at a spot at ignition and takes this long to get away.
_MAP_EXPOSURE_S = 30.0


@dataclass(frozen=True)
class Recorder:
    """`watched` holds the sectors of each escape route and station whose impairment is counted."""

    simulator: Simulator
    watched: Sequence[Ints]

    def __call__(self, numbers: range) -> dict[str, Records]:
        rows = np.zeros(len(numbers), ACCIDENT)
        deaths: list[tuple[int, int, int, int, int, float]] = []
        impaired: list[tuple[int, int]] = []
        risk_map = np.zeros(len(self.simulator.plant.sectors.points))
        for row, number in zip(rows, numbers, strict=True):
            accident = self.simulator.play(number)
            self._enter(row, accident)
            if burning := accident.burning:
                crew, fatalities = accident.crew, burning.fatalities
                dead = np.flatnonzero(fatalities.cause != SURVIVED)
                if len(dead):
                    places = burning.escape.at(
                        np.where(fatalities.cause != SURVIVED, fatalities.death_s, 0.0)
                    )[:, PLACE]
                    origins = self.simulator.personnel.origins[crew.spots]
                    deaths += [
                        (
                            number,
                            crew.roles[k],
                            origins[k],
                            int(places[k]),
                            fatalities.cause[k],
                            fatalities.death_s[k],
                        )
                        for k in dead
                    ]
                closed = np.isfinite(burning.hazards.closed_s)
                impaired += [
                    (number, what) for what, sectors in enumerate(self.watched) if closed[sectors].any()
                ]
                risk_map += accident.weight_per_year * self._lethality(accident, burning)
        return {
            "accidents": rows,
            "deaths": np.array(deaths, DEATH),
            "impaired": np.array(impaired, IMPAIRED),
            "map": risk_map,
        }

    def _enter(self, row: Record, accident: Accident) -> None:
        release, burning = accident.release, accident.burning
        area = release.source.module.place
        in_area = self.simulator.personnel.origins[accident.crew.spots] == area
        row["accident"], row["source"], row["band"] = accident.number, release.source_number, release.band
        row["shift"], row["in_area"] = accident.crew.shift, in_area.sum()
        row["hole_mm"], row["rate_kg_s"], row["weight"] = (
            release.hole_m * 1000,
            accident.rate_kg_s,
            accident.weight_per_year,
        )
        row["wind_m_s"], row["alarm_s"] = np.hypot(*release.wind_m_s), accident.alarm.time_s
        row["ignition_probability"], row["ignition_s"] = accident.ignition_probability, accident.ignition_s
        flow = accident.discharge
        row["released_kg"] = np.interp(
            self.simulator.plant.settings.duration_s, flow.times_s, flow.released_kg[0]
        )
        row["clear_s"] = np.nan
        if burning is None:
            return
        escape, alive = burning.escape, burning.fatalities.cause == SURVIVED
        row["fatalities"], row["agents"] = (~alive).sum(), escape.simulated.sum()
        row["trapped"], row["failures"] = (
            ((escape.station == NO_STATION) & alive).sum(),
            len(burning.fire.failures),
        )
        if burning.flash:
            row["flammable_m3"] = burning.flash.flammable_m3
            row["overpressure_bar"] = (
                burning.flash.overpressure_pa(np.array([*release.source.module.centre, release.floor_m + 1]))
                / 1e5
            )
        if in_area.any():
            person, time_s = escape.frames()
            inside = (escape.rows[:, PLACE] == area) & in_area[person]
            never_leaves = inside[escape.first + escape.count - 1].any()
            row["clear_s"] = np.inf if never_leaves else time_s[inside].max() + FRAME_S

    def _lethality(self, accident: Accident, burning: Burning) -> Floats:
        sectors, fluxes = self.simulator.plant.sectors, burning.hazards.first_fluxes_w_m2
        lethal = (fluxes >= LETHAL_FLUX_W_M2).astype(np.float64)
        hot = (fluxes > 0) & (lethal == 0)
        lethal[hot] = heat_death_probability(fluxes[hot] ** DOSE_EXPONENT * _MAP_EXPOSURE_S)
        if burning.flash:
            lethal += (1 - lethal) * burning.fire.blast_deaths(
                burning.flash, sectors.points + CHEST_M, sectors.place
            )
            own = np.flatnonzero(sectors.place == accident.release.source.module.place)
            lethal[own[accident.cloud.touches(sectors.points[own], accident.ignition_s)]] = 1.0
        return lethal
