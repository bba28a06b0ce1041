"""Which release an accident is, and what it weighs.

Accident n belongs to replicate n mod 20. Each replicate is a lattice with a random shift, so it covers
the strata evenly at any count, and the replicates are independent of each other.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from ....core.arrays import Floats
from ....core.seeds import Purpose, Streams, generator
from ....geometry.navmesh.scatter import Scatter
from ...frequencies.parts_count import hole_at_share
from ...uncertainty.sampling import REPLICATES
from ..plant import Plant
from ..simulation import Simulator
from ..sources.source import Release
from .strata import Nearness, Stratum, following, plain_strata, weighted_strata
from .winds import WindSector, draw_wind

# The steps of the lattice: for the stratum, the hole's size, ignition and the wind's speed.
_LATTICE = np.array([(math.sqrt(5) - 1) / 2, math.sqrt(2) - 1, math.sqrt(7) - 2, math.sqrt(11) - 3])
# A leak that can be anywhere in its area is between these heights, and this far under any steel.
_LOWEST_LEAK_M, _HIGHEST_LEAK_M, _UNDER_STEEL_M = 0.5, 2.0, 0.1
_TYPICAL_LEAKS = 16
# Height counts three times in the distance from a leak to a person, since there is mostly a deck between.
_AXIS_FACTORS = np.array([1, 1, 3])


@dataclass(frozen=True)
class SamplingPlan:
    """What releases are drawn from."""

    method: Literal["weighted", "plain"]
    wind_rose: Sequence[WindSector]
    leak_floors: Scatter  # a group for each source


@dataclass(frozen=True)
class Pick:
    """How a release came to be sampled."""

    source_number: int
    band: int
    weight_per_year: float  # as if this were the only accident, and before any forcing
    forced: bool | None  # whether it must or must not ignite; None leaves it to chance
    ignition_draw: float


class _Spot(NamedTuple):
    at: Floats
    floor_m: float
    facing: Floats  # the side on which the jet leaves


@dataclass(frozen=True)
class Sampler:
    """Gives the release of any accident from its number alone."""

    plant: Plant
    plan: SamplingPlan
    seed: int
    strata: Sequence[Stratum]

    @classmethod
    def of(cls, simulator: Simulator, plan: SamplingPlan, seed: int) -> Self:
        plant = simulator.plant
        if plan.method == "plain":
            return cls(plant, plan, seed, plain_strata(plant.sources))
        positions, persons = simulator.personnel.typical_positions()
        distances_m = [
            np.linalg.norm((_typical_leaks(plant, plan, number)[:, None] - positions) * _AXIS_FACTORS, axis=2)
            for number in range(len(plant.sources))
        ]
        has_refuge = any(site.refuge for site in simulator.rescue.sites)
        strata = weighted_strata(plant.sources, Nearness(distances_m, persons), has_refuge=has_refuge)
        return cls(plant, plan, seed, strata)

    def following(self, other: "Sampler") -> Self | None:
        """One that samples the leaks that another study samples. None if this study has other leaks too."""
        tags, other_tags = ([source.tag for source in sampler.plant.sources] for sampler in (self, other))
        strata = following(self.strata, tags, other.strata, other_tags)
        return None if strata is None else replace(self, strata=strata)

    @cached_property
    def _shifts(self) -> Floats:
        return generator(self.seed, Purpose.LATTICE_SHIFTS).random((REPLICATES, len(_LATTICE)))

    @cached_property
    def _shares_so_far(self) -> Floats:
        return np.cumsum([stratum.share for stratum in self.strata])

    def release(self, number: int) -> tuple[Release, Pick]:
        on_lattice = (self._shifts[number % REPLICATES] + number // REPLICATES * _LATTICE) % 1
        stratum_draw, size_draw, ignition_draw, speed_draw = on_lattice.tolist()
        streams = Streams(self.seed, number)
        bearing_draw, rise_draw = streams.of("jet direction").random(2).tolist()
        sector_draw, veer_draw = streams.of("wind direction").random(2).tolist()
        stratum = self.strata[min(int(self._shares_so_far.searchsorted(stratum_draw)), len(self.strata) - 1)]
        holes = stratum.holes
        spot = self._spot(stratum.source_number, streams.of("leak position"))
        wind_m_s, towards = draw_wind(self.plan.wind_rose, sector_draw, veer_draw, speed_draw)
        release = Release(
            source=self.plant.sources[stratum.source_number],
            hole_m=hole_at_share(holes.low_m, holes.high_m, size_draw),
            at=spot.at,
            floor_m=spot.floor_m,
            direction=_direction(bearing_draw, rise_draw, spot.facing),
            wind_m_s=wind_m_s * towards,
            towards=towards,
        )
        weight_per_year = float(holes.per_year) / stratum.share
        return release, Pick(
            stratum.source_number, holes.band, weight_per_year, stratum.forced, ignition_draw
        )

    def _spot(self, source_number: int, rng: np.random.Generator) -> _Spot:
        topsides = self.plant.topsides
        plan_draws, height_draw = rng.random((1, 3)), rng.random()
        if spots := self.plant.sources[source_number].spots:
            row = int(plan_draws[0, 0] * len(spots.at))
            return _Spot(spots.at[row], topsides.floor_under(spots.at[row]), spots.facing[row])
        _, _, (floor,) = self.plan.leak_floors.draw(np.array([source_number]), plan_draws)
        lowest, highest = np.add(floor, [0, 0, _LOWEST_LEAK_M]), np.add(floor, [0, 0, _HIGHEST_LEAK_M])
        free_share, _ = topsides.shields.first_hit(lowest, highest)
        room_m = max(0.0, free_share * (highest[2] - lowest[2]) - _UNDER_STEEL_M)
        return _Spot(np.add(lowest, [0, 0, height_draw * room_m]), float(floor[2]), np.zeros(3))


def _direction(bearing_draw: float, rise_draw: float, facing: Floats) -> Floats:
    """Any way is as likely as any other, on the side that a spot faces."""
    up, bearing_rad = 2 * rise_draw - 1, math.tau * bearing_draw
    level = math.sqrt(1 - up**2)
    direction = np.array([level * math.cos(bearing_rad), level * math.sin(bearing_rad), up])
    return -direction if direction @ facing < 0 else direction


def _typical_leaks(plant: Plant, plan: SamplingPlan, source_number: int) -> Floats:
    if spots := plant.sources[source_number].spots:
        return spots.at[:: 1 + len(spots.at) // _TYPICAL_LEAKS]
    # The middles of triangles that are spread evenly over the floor.
    draws = np.full((_TYPICAL_LEAKS, 3), 1 / 3)
    draws[:, 0] = (np.arange(_TYPICAL_LEAKS) + 0.5) / _TYPICAL_LEAKS
    _, _, positions = plan.leak_floors.draw(np.full(_TYPICAL_LEAKS, source_number), draws)
    return positions
