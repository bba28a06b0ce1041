"""The harms of what people breathe: hydrogen sulphide, gas that drives out the air, and smoke."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ...dispersion.protocols import Gas, Smoke, Vapour
from ...physics.poison import H2S_PROBITS, OXYGEN_PCT, Probit, fed_per_s, toxic_death_probability, toxic_load
from ...physics.smoke import smoke_gases
from ..plant import HEAD_M, Plant
from ..rescue.stations import Indoors
from .escape import FRAME_S, PLACE, SECTOR, Escape
from .fatalities import MAP_EXPOSURE_S
from .personnel import Crew

# Less than these does no harm in two hours: H2S by mole, any gas by volume, and smoke in kg/m3.
_HARMLESS_H2S, _HARMLESS_GAS, _HARMLESS_SMOKE = 20e-6, 0.1, 0.005
# A jet can pass between the sectors' points, so everyone who comes this near the leak is followed.
_JET_REACH_M = 15.0
_LONGEST_STEP_S = 10.0
# For each refuge: its place, some times, and the concentration in it at each.
_Indoors = Sequence[tuple[int, Floats, Floats]]


@dataclass(frozen=True)
class _Breaths:
    """What some persons breathe: a row for each step, and a column for each of them."""

    persons: Ints
    bounds_s: Floats
    readings: Floats

    def death_s(self, count: int, rates_per_s: Floats, kills: Callable[[Floats], Flags]) -> Floats:
        """For all `count` persons, the end of the step in which their summed dose first kills."""
        dead = kills(np.cumsum(rates_per_s * np.diff(self.bounds_s)[:, None], axis=0))
        death_s = np.full(count, np.inf)
        death_s[self.persons] = np.where(dead.any(axis=0), self.bounds_s[1:][dead.argmax(axis=0)], np.inf)
        return death_s


def _breaths(
    plant: Plant, field: Gas | Smoke, foul: Flags, escape: Escape, until_s: Floats, refuges: _Indoors
) -> _Breaths | None:
    """Of those whose track enters the `foul` sectors. In a refuge, people breathe its air."""
    from_s, end_s = field.times_s[0], field.times_s[-1]
    enters = np.append(foul, False)[escape.rows[:, SECTOR].astype(np.int64)]
    for place, _, inside in refuges:
        enters[escape.rows[:, PLACE] == place] = inside.any()
    persons = np.unique(escape.frames()[0][enters])
    persons = persons[until_s[persons] > from_s]
    if not len(persons) or end_s <= from_s:
        return None
    # Steps are short while anyone walks, and at the start.
    moves = np.append(False, (np.diff(escape.rows[:, :PLACE], axis=0) != 0).any(axis=1))
    moves[escape.first] = False
    whose, frames_s = escape.frames()
    walking_s = np.ceil(frames_s[moves & np.isin(whose, persons)] - from_s) + from_s
    bounds_s = np.concatenate(
        [
            from_s + np.arange(0.0, 60.0, FRAME_S),
            walking_s - FRAME_S,
            walking_s,
            np.arange(from_s, end_s, _LONGEST_STEP_S),
            [end_s],
        ]
    )
    bounds_s = np.unique(bounds_s.clip(from_s, end_s).round(6))
    middles_s = (bounds_s[1:] + bounds_s[:-1]) / 2
    rows = escape.at(middles_s[:, None], persons)
    readings, outdoors = np.zeros(rows.shape[:2]), np.ones(rows.shape[:2], np.bool_)
    times_s = np.broadcast_to(middles_s[:, None], outdoors.shape)
    for place, own_s, inside in refuges:
        indoors = rows[..., PLACE] == place
        readings[indoors], outdoors[indoors] = np.interp(times_s[indoors], own_s, inside), False
    if outdoors.any():
        heads = plant.dispersion.locate(rows[outdoors][:, :PLACE] + HEAD_M)
        readings[outdoors] = field.gauge(heads).at(times_s[outdoors])
    return _Breaths(persons, bounds_s, readings)


class LeakedGas:
    """Of the two probits for hydrogen sulphide, the one that kills first counts."""

    def __init__(
        self, plant: Plant, gas: Gas, vapour: Vapour, leak_at: Floats, refuges: Sequence[Indoors]
    ) -> None:
        self._refuges = [(one.place, one.times_s, one.gas) for one in refuges]
        self._plant, self._gas, self._h2s_share = plant, gas, vapour.h2s_share
        self._peaks = gas.gauge(plant.breathed).peak(np.inf)
        self._foul = (self._peaks >= _HARMLESS_GAS) | (self._peaks * vapour.h2s_share >= _HARMLESS_H2S)
        if vapour.h2s_share:
            self._foul |= np.linalg.norm(plant.sectors.points - leak_at, axis=1) <= _JET_REACH_M

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        if (breaths := _breaths(self._plant, self._gas, self._foul, escape, until_s, self._refuges)) is None:
            return
        draws = crew.draws["poison"][breaths.persons]
        for probit in H2S_PROBITS if self._h2s_share else ():

            def kills(loads: Floats, probit: Probit = probit) -> Flags:
                return toxic_death_probability(loads, probit) > draws

            rates = toxic_load(1e6 * self._h2s_share * breaths.readings, 1.0, probit)
            yield "toxic gas", breaths.death_s(len(crew), rates, kills)
        rates = fed_per_s(0.0, 0.0, OXYGEN_PCT * (1 - breaths.readings))
        yield "lack of oxygen", breaths.death_s(len(crew), rates, _helpless)

    def chances_by_sector(self) -> Floats:
        ppm = 1e6 * self._h2s_share * self._peaks
        chances = [toxic_death_probability(toxic_load(ppm, MAP_EXPOSURE_S, one), one) for one in H2S_PROBITS]
        choked = _helpless(fed_per_s(0.0, 0.0, OXYGEN_PCT * (1 - self._peaks)) * MAP_EXPOSURE_S)
        return np.asarray(np.max([*chances, choked], axis=0))


class BreathedSmoke:
    def __init__(self, plant: Plant, smoke: Smoke, refuges: Sequence[Indoors]) -> None:
        self._refuges = [(one.place, one.times_s, one.smoke_kg_m3) for one in refuges]
        self._plant, self._smoke = plant, smoke
        self._gauge = smoke.gauge(plant.breathed)
        self._foul = self._gauge.peak(np.inf) >= _HARMLESS_SMOKE

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        if breaths := _breaths(self._plant, self._smoke, self._foul, escape, until_s, self._refuges):
            yield "smoke", breaths.death_s(len(crew), fed_per_s(*smoke_gases(breaths.readings)), _helpless)

    def chances_by_sector(self) -> Floats | float:
        if not self._foul.any():
            return 0.0
        smoke_kg_m3 = self._gauge.at(np.array(self._smoke.times_s[0] + MAP_EXPOSURE_S / 2))
        return _helpless(fed_per_s(*smoke_gases(smoke_kg_m3)) * MAP_EXPOSURE_S).astype(np.float64)


def _helpless(doses: Floats) -> Flags:
    """Someone who is helpless in foul air is counted as dead, since nobody is sent in for them."""
    return doses >= 1
