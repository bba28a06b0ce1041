"""Which release an accident is, and what it weighs.

Accident n belongs to replicate n mod 20. Each replicate is a lattice with a random shift, so it covers
the strata evenly at any count, and the replicates are independent of each other.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Floats
from ....core.seeds import Purpose, generator
from ...dispersion.protocols import CALM_M_S
from ...frequencies.parts_count import hole_at_share
from ...physics.fire_sizes import jet_lethal_reach_m
from ...physics.release import hole_area
from ...uncertainty.sampling import REPLICATES
from ..plant import HoleBin, LeakSource, Plant

# Share of the weighted sample whose leaks never ignite.
_UNIGNITED_SHARE = 0.5
# Share of the rest that follows the frequency of fires alone, in case the guess at severity is poor.
_DEFENSIVE_SHARE = 0.15
_LATTICE = np.array([(math.sqrt(5) - 1) / 2, math.sqrt(2) - 1, math.sqrt(7) - 2, math.sqrt(11) - 3])
_LEAK_HEIGHTS_M = (0.5, 2.0)
_UNDER_STEEL_M = 0.1
_TYPICAL_POSITIONS = 16


@dataclass(frozen=True)
class Release:
    source: LeakSource
    hole_m: float
    at: Floats
    floor_m: float
    direction: Floats
    wind_m_s: Floats  # in plan, the way it blows. It may be zero
    towards: Floats  # the same as a unit vector

    @property
    def rate_kg_s(self) -> float:
        """At the start."""
        return float(self.source.flux_kg_m2_s[-1] * hole_area(self.hole_m))

    @property
    def drift_m_s(self) -> Floats:
        """The wind that carries gas and smoke, which is never quite calm."""
        return max(CALM_M_S, math.hypot(*self.wind_m_s)) * self.towards


def blowing_towards(from_deg: float) -> Floats:
    return -np.array([math.sin(math.radians(from_deg)), math.cos(math.radians(from_deg))])


@dataclass(frozen=True)
class Pick:
    """How a release came to be sampled."""

    source_number: int
    band: int
    weight_per_year: float  # as if this were the only accident, and before any forcing
    forced: bool | None  # whether it must or must not ignite; None leaves it to chance
    ignition_draw: float


class Sampler:
    def __init__(
        self, plant: Plant, seed: int, positions: Floats, persons: Floats, *, has_refuge: bool = False
    ) -> None:
        """On average there are `persons` at `positions`. Leaks near them are sampled more often."""
        self._plant, self._seed = plant, seed
        self._shifts = generator(seed, Purpose.LATTICE_SHIFTS).random((REPLICATES, len(_LATTICE)))
        leaks = [(k, leak) for k, source in enumerate(plant.sources) for leak in source.holes]
        per_year = np.array([leak.per_year for _, leak in leaks])
        shares, forced = per_year / per_year.sum(), list[bool | None]([None] * len(leaks))
        if plant.settings.sampling == "weighted":
            distances_m = [self._distances_m(k, positions) for k in range(len(plant.sources))]
            fires, (severity, sour, rates) = per_year.copy(), np.zeros((3, len(leaks)))
            for row, (k, leak) in enumerate(leaks):
                source = plant.sources[k]
                rate = rates[row] = source.flux_kg_m2_s[-1] * hole_area((leak.low_m + leak.high_m) / 2)
                fires[row] *= max(float(source.section.ignition_probability(rate)), 1e-4)
                within = np.minimum(1.0, jet_lethal_reach_m(rate) / (2 * distances_m[k] + 1)) ** 2
                deaths = float(within.mean(axis=0) @ persons) + 1e-3
                severity[row], sour[row] = math.sqrt(deaths * (1 + deaths)), source.vapour.h2s_share > 0
            ignited = _favouring(fires, severity)
            unignited = (shares + _favouring(per_year, severity * sour)) / 2 if sour.any() else shares
            if has_refuge:
                # It takes a large leak to drive gas into a refuge, or to set it on fire.
                ignited = (ignited + _favouring(fires, rates**0.5)) / 2
                unignited = (unignited + 2 * _favouring(per_year, rates**0.75 * (1 + 3 * sour))) / 3
            shares = np.concatenate([(1 - _UNIGNITED_SHARE) * ignited, _UNIGNITED_SHARE * unignited])
            leaks, forced = leaks * 2, [ignites for ignites in (True, False) for _ in leaks]
        # Like strata side by side, so that the lattice balances sizes of hole as well as sections.
        order = sorted(
            range(len(leaks)),
            key=lambda row: (
                not forced[row],
                leaks[row][1].low_m,
                plant.sources[leaks[row][0]].section.phase,
            ),
        )
        self._strata = [(*leaks[row], forced[row], float(shares[row])) for row in order]
        self._cumulative = np.cumsum(shares[order])

    def _distances_m(self, source: int, positions: Floats) -> Floats:
        if spots := self._plant.sources[source].spots:
            leaks = spots.at[:: 1 + len(spots.at) // _TYPICAL_POSITIONS]
        else:
            draws = np.full((_TYPICAL_POSITIONS, 3), 1 / 3)
            draws[:, 0] = (np.arange(_TYPICAL_POSITIONS) + 0.5) / _TYPICAL_POSITIONS
            leaks = self._plant.leak_floors.draw(np.full(_TYPICAL_POSITIONS, source), draws)[2]
        # Height counts three times, since there is mostly a deck between.
        return np.asarray(np.linalg.norm((leaks.reshape(-1, 1, 3) - positions) * [1, 1, 3], axis=2))

    def follow(self, other: "Sampler") -> bool:
        """Sample the leaks that another study samples, with this one's frequencies, if it has no others."""

        def key(sampler: Sampler, source: int, leak: HoleBin, forced: bool | None) -> tuple[object, ...]:
            return sampler._plant.sources[source].section.tag, leak.band, leak.low_m, leak.high_m, forced

        own = {key(self, *one[:3]): one for one in self._strata}
        theirs = [key(other, *one[:3]) for one in other._strata]
        covered = {name for name, one in zip(theirs, other._strata, strict=True) if one[3] > 0}
        if len(own) < len(self._strata) or any(
            one[1].per_year > 0 and name not in covered for name, one in own.items()
        ):
            return False
        # A leak that this study does not have keeps its place, and weighs nothing.
        absent = self._strata[0][0], replace(self._strata[0][1], per_year=0.0)
        self._strata = [
            (*own.get(name, absent)[:2], forced, share)
            for name, (_, _, forced, share) in zip(theirs, other._strata, strict=True)
        ]
        self._cumulative = other._cumulative
        return True

    def luck(self, number: int) -> int:
        """The seed of the draws at the stations."""
        return int(generator(self._seed, Purpose.EVACUATION, number).integers(2**62))

    def stream(self, number: int) -> np.random.Generator:
        return generator(self._seed, Purpose.ACCIDENT, number)

    def release(self, number: int, rng: np.random.Generator) -> tuple[Release, Pick]:
        stratum, size, ignition, gust = (
            (self._shifts[number % REPLICATES] + number // REPLICATES * _LATTICE) % 1
        ).tolist()
        height, azimuth, elevation, sector, veer = rng.random(5).tolist()
        spot = rng.random((1, 3))
        k, leak, forced, share = self._strata[
            min(int(self._cumulative.searchsorted(stratum)), len(self._strata) - 1)
        ]
        plant = self._plant
        source, hole_m = plant.sources[k], hole_at_share(leak.low_m, leak.high_m, size)
        at, floor_m, facing = self._position(k, spot, height)
        up, azimuth = 2 * elevation - 1, math.tau * azimuth
        direction = np.array(
            [math.sqrt(1 - up**2) * math.cos(azimuth), math.sqrt(1 - up**2) * math.sin(azimuth), up]
        )
        direction *= -1 if direction @ facing < 0 else 1
        from_deg, width_deg, _, scale, shape = plant.wind_rose[
            min(plant.wind_rose[:, 2].searchsorted(sector), len(plant.wind_rose) - 1)
        ]
        towards = blowing_towards(from_deg + (veer - 0.5) * width_deg)
        wind_m_s = scale * (-math.log1p(-gust)) ** (1 / shape) * towards
        return (
            Release(source, hole_m, at, floor_m, direction, wind_m_s, towards),
            Pick(k, leak.band, float(leak.per_year) / share, forced, ignition),
        )

    def _position(self, source: int, spot: Floats, height: float) -> tuple[Floats, float, Floats]:
        """Where the leak is, the height of the floor under it, and the side on which it leaves."""
        plant = self._plant
        if spots := plant.sources[source].spots:
            row = int(spot[0, 0] * len(spots.at))
            return spots.at[row], plant.floor_under(spots.at[row]), spots.facing[row]
        floor = plant.leak_floors.draw(np.array([source]), spot)[2][0]
        lowest, highest = (np.add(floor, [0, 0, one]) for one in _LEAK_HEIGHTS_M)
        free_m = plant.shields.first_hit(lowest, highest)[0] * (highest[2] - lowest[2])
        return (
            np.add(lowest, [0, 0, height * max(0.0, free_m - _UNDER_STEEL_M)]),
            float(floor[2]),
            np.zeros(3),
        )


def _favouring(per_year: Floats, severity: Floats) -> Floats:
    severe = per_year * severity
    return np.asarray(
        _DEFENSIVE_SHARE * per_year / per_year.sum() + (1 - _DEFENSIVE_SHARE) * severe / severe.sum()
    )
