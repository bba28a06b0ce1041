"""The fourth stage: what an accident does to each station, and so what the people there make of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....agents.abandonment.outlook import Outlook, Spells
from ....agents.site import Station
from ....core.arrays import Flags, Floats
from ...dispersion.protocols import Points
from ...physics.harm import BEARABLE_W_M2, DOSE_EXPONENT, DOSE_UNIT, SCORCHING_DOSE
from ..case import Case
from ..effects.totals import NOTICED_VISIBILITY_M
from ..people.escape import SECTOR
from .exposure import Exposure, Loss, foul_air_per_s
from .limits import Limits
from .luck import dampers_draw
from .refuge import BesetRefuge, Indoors, Refuge

# Gas at a station is notable from this share of the least that would matter there.
_NOTABLE_SHARE = 0.5
# A dose that grows more slowly than this, in 1/s, drives nobody out.
_HARMLESS_FED_S = 1 / 7200
_PPM = 1e6


@dataclass(frozen=True)
class StationSite:
    """Where a station is, and whether it has walls."""

    place: int
    points: Points  # over its floor; of a refuge, just outside its walls
    spots: Floats  # on its floor, as the rows of a track
    endurance_s: float
    refuge: Refuge | None


@dataclass(frozen=True)
class StationState:
    """One station through one accident."""

    outlook: Outlook
    in_the_open: Loss  # of its boat, or of the station itself if it is no refuge
    hot: Spells
    smoky: Spells
    has_gas: bool  # enough outside it that a little more could matter
    indoors: Indoors | None = None
    # The refuge's loss with the chance of it, with dampers that work and with dampers that fail.
    chances: Sequence[tuple[Loss, float]] = ()
    closed_s: float = math.inf  # from then on, nobody makes for it


class _OpenAir(NamedTuple):
    """By time: the air at a station or its boat, and whether each cause impairs it."""

    gas: Floats
    smoke_kg_m3: Floats
    heat_w_m2: Floats
    visibility_m: Floats
    impaired_by: dict[str, Flags]


class _Feelings(NamedTuple):
    """By time: the first three parts of an `Outlook`."""

    threatened: Flags
    hostile: Flags
    unbearable: Flags


def station_state(
    station: Station, site: StationSite, exposure: Exposure, limits: Limits, case: Case, alarm_s: float
) -> StationState:
    times_s, vapour, readings = exposure.times_s, exposure.fields.vapour, exposure.at(site.points)
    air = _open_air(site, exposure, limits)
    most_gas = float(readings.gas.max())
    indoors, chances, closed_s = None, [], math.inf
    if refuge := site.refuge:
        beset = BesetRefuge(refuge, site.place, readings, exposure, limits)
        most_gas = float(beset.gas_drawn.max(initial=most_gas))
        can_shut = not (case.dampers_fail or "detection" in case.response.failed)
        if_working = beset.indoors(alarm_s, dampers_work=can_shut)
        if_failing = beset.indoors(alarm_s, dampers_work=False)
        chances = [(if_working.loss, 1 - refuge.damper_failure), (if_failing.loss, refuge.damper_failure)]
        dampers_work = case.chosen or dampers_draw(case.luck, station) >= refuge.damper_failure
        indoors = if_working if dampers_work else if_failing
        feelings = _in_refuge(site, indoors, air, exposure, limits)
        # A refuge that has a boat stays open for its boat, until its walls have burnt through.
        closed_s = indoors.burnt_through_s if station.boat else indoors.loss.time_s
    else:
        feelings = _in_the_open(air, exposure, limits)
    by = air.impaired_by
    boat_wrecked = np.logical_or.accumulate(by["collapse"] | by["blast"] | by["heat"])
    boat_barred = boat_wrecked | by["gas"] | by["smoke"]
    least_gas_that_matters = min(limits.barring_share(vapour), 1 / limits.refuge_used_per_gas(vapour))
    return StationState(
        outlook=Outlook(*(Spells(times_s, flags) for flags in (*feelings, boat_barred))),
        in_the_open=exposure.first_loss(air.impaired_by),
        hot=Spells(times_s, air.heat_w_m2 >= BEARABLE_W_M2),
        smoky=Spells(times_s, air.visibility_m < NOTICED_VISIBILITY_M),
        has_gas=most_gas >= _NOTABLE_SHARE * least_gas_that_matters,
        indoors=indoors,
        chances=chances,
        closed_s=closed_s,
    )


def _open_air(site: StationSite, exposure: Exposure, limits: Limits) -> _OpenAir:
    """An open station is as bad as its worst point.

    The model does not say on which side of a refuge its boat hangs, so there the median counts.
    """
    fields, times_s, readings = exposure.fields, exposure.times_s, exposure.at(site.points)

    def of_points(values: Floats) -> Floats:
        return np.asarray(np.median(values, axis=-1) if site.refuge else values.max(axis=-1))

    gas, smoke_kg_m3 = of_points(readings.gas), of_points(readings.smoke_kg_m3)
    heat_w_m2 = of_points(readings.heat_w_m2)
    if not site.refuge:
        heat_w_m2 = heat_w_m2 * exposure.deluge_factors(site.spots[:, SECTOR].astype(np.int64))
    visibility_m = fields.smoke.visibility_m(smoke_kg_m3)
    impaired_by = {
        "collapse": times_s >= fields.fallen_s(site.place),
        "blast": times_s >= readings.first_blast_s(limits.blast_bar, lambda bars: float(of_points(bars))),
        "heat": heat_w_m2 >= limits.open_air_kw_m2 * 1000,
        "gas": gas >= limits.barring_share(fields.vapour),
        "smoke": visibility_m < limits.visibility_m,
    }
    return _OpenAir(gas, smoke_kg_m3, heat_w_m2, visibility_m, impaired_by)


def _in_refuge(
    site: StationSite, indoors: Indoors, air: _OpenAir, exposure: Exposure, limits: Limits
) -> _Feelings:
    times_s = exposure.times_s
    any_wall_is_hot = exposure.at(site.points).heat_w_m2.max(axis=1) >= limits.open_air_kw_m2 * 1000
    is_beset = any_wall_is_hot | air.impaired_by["gas"] | air.impaired_by["smoke"]
    is_lost = times_s >= indoors.loss.time_s
    nearly_lost = indoors.worst_share >= limits.abandon_at_share
    chokes = _is_foul(exposure, limits, indoors.gas, indoors.smoke_kg_m3, limits.unbearable_fed)
    return _Feelings(
        threatened=is_lost | nearly_lost | (is_beset & (times_s >= site.endurance_s)),
        hostile=is_lost,
        unbearable=chokes | (times_s >= indoors.burnt_through_s),
    )


def _in_the_open(air: _OpenAir, exposure: Exposure, limits: Limits) -> _Feelings:
    by, is_hot = air.impaired_by, air.heat_w_m2 >= BEARABLE_W_M2
    dose = exposure.summed(np.where(is_hot, air.heat_w_m2**DOSE_EXPONENT, 0.0))
    scorched = dose >= SCORCHING_DOSE
    burnt = dose >= limits.unbearable_heat_dose * DOSE_UNIT
    hostile = by["heat"] | by["gas"] | by["collapse"]
    coughs = _is_foul(exposure, limits, air.gas, air.smoke_kg_m3, limits.abandon_at_share * limits.refuge_fed)
    chokes = _is_foul(exposure, limits, air.gas, air.smoke_kg_m3, limits.unbearable_fed)
    return _Feelings(
        threatened=hostile | (is_hot & scorched) | coughs,
        hostile=hostile,
        unbearable=chokes | (by["heat"] & scorched) | (is_hot & burnt),
    )


def _is_foul(exposure: Exposure, limits: Limits, gas: Floats, smoke_kg_m3: Floats, fed: float) -> Flags:
    """While the air is still bad and the dose has passed `fed`, or there is unbearable H2S."""
    if not (gas.any() or smoke_kg_m3.any()):
        return np.zeros(len(gas), np.bool_)
    rates_per_s = foul_air_per_s(gas, smoke_kg_m3)
    by_dose = (exposure.summed(rates_per_s) >= fed) & (rates_per_s >= _HARMLESS_FED_S)
    return np.asarray(by_dose | (_PPM * gas * exposure.fields.vapour.h2s_share >= limits.unbearable_h2s_ppm))
