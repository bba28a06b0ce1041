"""Which release an accident is, and what it weighs.

Accident n belongs to replicate n mod 20. Each replicate is a lattice with a random shift, so it covers
the strata evenly at any count, and the replicates are independent of each other.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.seeds import Purpose, generator
from ..physics.fire_sizes import jet_lethal_volume_m3
from ..physics.release import hole_area
from ..uncertainty.sampling import REPLICATES
from .plant import LeakSource, Plant

# Share of the weighted sample whose leaks never ignite. They harm nobody, and cost a tenth of a fire.
_UNIGNITED_SHARE = 0.5
# Share of the rest that follows the frequency of fires alone, in case the guess at severity is poor.
_DEFENSIVE_SHARE = 0.15
_LATTICE = np.array([(math.sqrt(5) - 1) / 2, math.sqrt(2) - 1, math.sqrt(7) - 2])
_LEAK_HEIGHTS_M = (0.5, 2.0)


@dataclass(frozen=True)
class Release:
    source: LeakSource
    source_number: int
    band: int
    hole_m: float
    at: Floats
    floor_m: float
    direction: Floats
    wind_m_s: Floats  # in plan, the way it blows
    weight_per_year: float  # as if this were the only accident, and before any forcing
    forced: bool | None  # whether it must or must not ignite; None leaves it to chance
    ignition_draw: float


class Sampler:
    def __init__(self, plant: Plant, seed: int, persons_by_place: Sequence[float]) -> None:
        self._plant, self._seed = plant, seed
        self._shifts = generator(seed, Purpose.LATTICE_SHIFTS).random((REPLICATES, len(_LATTICE)))
        leaks = [
            (k, leak)
            for k, source in enumerate(plant.sources)
            for leak in source.section.leaks
            if leak.per_year > 0
        ]
        per_year = np.array([leak.per_year for _, leak in leaks])
        shares, forced = per_year / per_year.sum(), list[bool | None]([None] * len(leaks))
        if plant.settings.sampling == "weighted":
            fires, severe = per_year.copy(), per_year.copy()
            for row, (k, leak) in enumerate(leaks):
                source = plant.sources[k]
                rate = source.flux_kg_m2_s[-1] * hole_area(leak.hole_m)
                fires[row] *= max(float(source.section.ignition_probability(rate)), 1e-4)
                reach = min(1.0, max(0.02, float(jet_lethal_volume_m3(rate)) / source.module.volume_m3))
                severe[row] = fires[row] * math.sqrt(reach) * (persons_by_place[source.module.place] + 1)
            ignited = _DEFENSIVE_SHARE * fires / fires.sum() + (1 - _DEFENSIVE_SHARE) * severe / severe.sum()
            shares = np.concatenate([(1 - _UNIGNITED_SHARE) * ignited, _UNIGNITED_SHARE * shares])
            leaks, forced = leaks * 2, [ignites for ignites in (True, False) for _ in leaks]
        # Like strata side by side, so that the lattice balances sizes of hole as well as sections.
        order = sorted(
            range(len(leaks)),
            key=lambda row: (not forced[row], leaks[row][1].band, plant.sources[leaks[row][0]].section.phase),
        )
        self._strata = [(*leaks[row], forced[row], float(shares[row])) for row in order]
        self._cumulative = np.cumsum(shares[order])

    def stream(self, number: int) -> np.random.Generator:
        return generator(self._seed, Purpose.ACCIDENT, number)

    def release(self, number: int, rng: np.random.Generator) -> Release:
        pick, size, ignition = (
            (self._shifts[number % REPLICATES] + number // REPLICATES * _LATTICE) % 1
        ).tolist()
        spot, height, azimuth, elevation, sector, veer, gust = rng.random(7).tolist()
        k, leak, forced, share = self._strata[
            min(int(self._cumulative.searchsorted(pick)), len(self._strata) - 1)
        ]
        plant = self._plant
        source, hole_m = plant.sources[k], float(leak.hole_m)
        if plant.hole_bands_m:
            low, high = (min(edge, leak.bore_m) for edge in plant.hole_bands_m[leak.band])
            hole_m = low + size * (high - low)
        spots = source.module.floor_spots
        height_m = _LEAK_HEIGHTS_M[0] + height * (_LEAK_HEIGHTS_M[1] - _LEAK_HEIGHTS_M[0])
        at = np.add(spots[int(spot * len(spots))], [0, 0, height_m]) if source.at is None else source.at
        floor_m = at[2] - height_m if source.at is None else source.module.floor_under(at)
        up, azimuth = 2 * elevation - 1, math.tau * azimuth
        direction = np.array(
            [math.sqrt(1 - up**2) * math.cos(azimuth), math.sqrt(1 - up**2) * math.sin(azimuth), up]
        )
        from_deg, width_deg, _, scale, shape = plant.wind_rose[
            min(plant.wind_rose[:, 2].searchsorted(sector), len(plant.wind_rose) - 1)
        ]
        bearing = math.radians(from_deg + (veer - 0.5) * width_deg)
        wind = -max(0.1, scale * (-math.log1p(-gust)) ** (1 / shape)) * np.array(
            [math.sin(bearing), math.cos(bearing)]
        )
        return Release(
            source,
            k,
            leak.band,
            hole_m,
            at,
            float(floor_m),
            direction,
            wind,
            float(leak.per_year) / share,
            forced,
            ignition,
        )
