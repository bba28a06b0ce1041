"""The harms of what people breathe: hydrogen sulphide, gas that drives out the air, and smoke."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ...physics.poison import H2S_PROBITS, OXYGEN_PCT, fed_per_s, toxic_death_probability, toxic_load
from ...physics.smoke import smoke_gases
from ..effects.totals import Concentration
from ..fields import Fields
from ..rescue.refuge import Indoors
from ..topsides import HEAD_M, Topsides
from .escape import FRAME_S, PLACE, SECTOR, Escape
from .fatalities import MAP_EXPOSURE_S
from .personnel import Crew

# Less than these does no harm in two hours: H2S by mole, any gas by volume, and smoke in kg/m3.
_HARMLESS_H2S, _HARMLESS_GAS, _HARMLESS_SMOKE = 20e-6, 0.1, 0.005
# A jet can pass between the sectors' points, so everyone who comes this near the leak is followed.
_JET_REACH_M = 15.0
# Steps are one frame long for this time, and while anyone walks. Otherwise they are at most this long.
_FINE_FOR_S, _LONGEST_STEP_S = 60.0, 10.0
_TIME_DECIMALS = 6
_PPM = 1e6


class _RefugeAir(NamedTuple):
    place: int
    times_s: Floats
    concentrations: Floats


@dataclass(frozen=True)
class _Breaths:
    """What some persons breathe: a row for each step, and a column for each of them."""

    persons: Ints
    bounds_s: Floats
    readings: Floats

    def doses(self, rates_per_s: Floats) -> Floats:
        """At the end of each step."""
        return np.asarray(np.cumsum(rates_per_s * np.diff(self.bounds_s)[:, None], axis=0))

    def death_s(self, count: int, dead: Flags) -> Floats:
        """For all `count` persons, the end of the first step in which they are dead."""
        death_s = np.full(count, np.inf)
        death_s[self.persons] = np.where(dead.any(axis=0), self.bounds_s[1:][dead.argmax(axis=0)], np.inf)
        return death_s


@dataclass(frozen=True)
class _Air:
    """Gas or smoke, outdoors and in the refuges. It does no harm outside the `foul` sectors."""

    topsides: Topsides
    outdoors: Concentration
    foul: Flags
    refuges: Sequence[_RefugeAir]

    def breaths(self, escape: Escape, until_s: Floats) -> _Breaths | None:
        """Of those whose track enters foul air, if there are any."""
        from_s, end_s = self.outdoors.times_s[[0, -1]]
        in_foul_air = np.append(self.foul, False)[escape.rows[:, SECTOR].astype(np.int64)]
        for refuge in self.refuges:
            in_foul_air[escape.rows[:, PLACE] == refuge.place] = refuge.concentrations.any()
        person_of_row, _ = escape.frames()
        persons = np.unique(person_of_row[in_foul_air])
        persons = persons[until_s[persons] > from_s]
        if not len(persons) or end_s <= from_s:
            return None
        bounds_s = _bounds_s(escape, persons, from_s, end_s)
        middles_s = (bounds_s[1:] + bounds_s[:-1]) / 2
        return _Breaths(persons, bounds_s, self._readings(escape.at(middles_s[:, None], persons), middles_s))

    def _readings(self, rows: Floats, times_s: Floats) -> Floats:
        """`rows` are those of tracks, by time and person."""
        readings, is_outdoors = np.zeros(rows.shape[:2]), np.ones(rows.shape[:2], np.bool_)
        times_s = np.broadcast_to(times_s[:, None], readings.shape)
        for refuge in self.refuges:
            is_inside = rows[..., PLACE] == refuge.place
            readings[is_inside] = np.interp(times_s[is_inside], refuge.times_s, refuge.concentrations)
            is_outdoors[is_inside] = False
        if is_outdoors.any():
            heads = self.topsides.dispersion.locate(rows[is_outdoors][:, :PLACE] + HEAD_M)
            readings[is_outdoors] = self.outdoors.gauge(heads).at(times_s[is_outdoors])
        return readings


def _bounds_s(escape: Escape, persons: Ints, from_s: float, end_s: float) -> Floats:
    """Of the steps in which these persons' doses are summed."""
    moves = np.append(False, (np.diff(escape.rows[:, :PLACE], axis=0) != 0).any(axis=1))
    moves[escape.first] = False
    person_of_row, frames_s = escape.frames()
    walking_s = np.ceil(frames_s[moves & np.isin(person_of_row, persons)] - from_s) + from_s
    at_first_s = from_s + np.arange(0.0, _FINE_FOR_S, FRAME_S)
    coarse_s = np.arange(from_s, end_s, _LONGEST_STEP_S)
    bounds_s = np.concatenate([at_first_s, walking_s - FRAME_S, walking_s, coarse_s, [end_s]])
    return np.unique(bounds_s.clip(from_s, end_s).round(_TIME_DECIMALS))


class BreathedGas:
    """Of the two probits for hydrogen sulphide, the one that kills first counts."""

    def __init__(self, fields: Fields, refuges: Sequence[Indoors]) -> None:
        topsides, self._h2s_share = fields.topsides, fields.vapour.h2s_share
        self._peaks = fields.gas.gauge(topsides.breathed).peak(np.inf)
        foul = (self._peaks >= _HARMLESS_GAS) | (self._peaks * self._h2s_share >= _HARMLESS_H2S)
        if self._h2s_share:
            for origin in fields.gas_origins:
                foul |= np.linalg.norm(topsides.sectors.points - origin, axis=1) <= _JET_REACH_M
        inside = [_RefugeAir(refuge.place, refuge.times_s, refuge.gas) for refuge in refuges]
        self._air = _Air(topsides, fields.gas, foul, inside)

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        if (breaths := self._air.breaths(escape, until_s)) is None:
            return
        if self._h2s_share:
            ppm, draws = _PPM * self._h2s_share * breaths.readings, crew.draws["poison"][breaths.persons]
            for probit in H2S_PROBITS:
                chances = toxic_death_probability(breaths.doses(toxic_load(ppm, 1.0, probit)), probit)
                yield "toxic gas", breaths.death_s(len(crew), chances > draws)
        doses = breaths.doses(_choking_per_s(breaths.readings))
        yield "lack of oxygen", breaths.death_s(len(crew), _helpless(doses))

    def chances_by_sector(self) -> Floats:
        ppm = _PPM * self._h2s_share * self._peaks
        poisoned = [
            toxic_death_probability(toxic_load(ppm, MAP_EXPOSURE_S, probit), probit) for probit in H2S_PROBITS
        ]
        choked = _helpless(_choking_per_s(self._peaks) * MAP_EXPOSURE_S)
        return np.asarray(np.max([*poisoned, choked], axis=0))


class BreathedSmoke:
    """Its carbon monoxide, carbon dioxide and lack of oxygen add up to one dose."""

    def __init__(self, fields: Fields, refuges: Sequence[Indoors]) -> None:
        self._gauge = fields.smoke.gauge(fields.topsides.breathed)
        inside = [_RefugeAir(refuge.place, refuge.times_s, refuge.smoke_kg_m3) for refuge in refuges]
        self._air = _Air(fields.topsides, fields.smoke, self._gauge.peak(np.inf) >= _HARMLESS_SMOKE, inside)

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        if breaths := self._air.breaths(escape, until_s):
            doses = breaths.doses(fed_per_s(*smoke_gases(breaths.readings)))
            yield "smoke", breaths.death_s(len(crew), _helpless(doses))

    def chances_by_sector(self) -> Floats | float:
        if not self._air.foul.any():
            return 0.0
        smoke_kg_m3 = self._gauge.at(np.array(self._air.outdoors.times_s[0] + MAP_EXPOSURE_S / 2))
        return _helpless(fed_per_s(*smoke_gases(smoke_kg_m3)) * MAP_EXPOSURE_S).astype(np.float64)


def _choking_per_s(gas_shares: Floats) -> Floats:
    return fed_per_s(0.0, 0.0, OXYGEN_PCT * (1 - gas_shares))


def _helpless(doses: Floats) -> Flags:
    """Someone who is helpless in foul air is counted as dead, since nobody is sent in for them."""
    return doses >= 1
