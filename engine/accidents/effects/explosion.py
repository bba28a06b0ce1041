"""The pressure from a burning cloud: how high it is at its source, and what reaches a position."""

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....geometry.sight import Steel, behind_wall
from ...dispersion.protocols import BurningCloud
from ...physics.blast import game_overpressure_pa, overpressure_from_peak_pa, overpressure_pa
from ..plant import Settings
from ..sampling.sampler import Release

# Small pipework is assumed above the deck within this distance of the leak.
_PIPEWORK_WITHIN_M = 20.0
# Air with less obstacle surface than this, in m2 for each m3, is open: a flame slows down there.
_LEAST_CONGESTED_M2_M3 = 0.1
# The least that any cloud gives: multi-energy strength 1.
_OPEN_AIR_PA = 1000.0
_NEGLIGIBLE_PA = 500.0


@dataclass(frozen=True)
class Explosion:
    cloud: BurningCloud
    exploding_m3: float  # the part of the cloud that makes the blast
    peak_pa: float
    strength: int | None  # where the study gives one
    congestion_assumed: bool
    shielding_factor: float

    def in_the_open_pa(self, positions: Floats) -> Floats:
        distances_m = np.linalg.norm(positions - self.cloud.centre, axis=-1)
        if self.strength:
            return overpressure_pa(distances_m, self.exploding_m3, self.strength)
        return overpressure_from_peak_pa(distances_m, self.exploding_m3, self.peak_pa)

    def overpressure_pa(self, positions: Floats, steel: Steel, now_s: float) -> Floats:
        """Lower behind a wall or deck that still stands, unless the cloud is on that side too."""
        pressures_pa, cloud = self.in_the_open_pa(positions), self.cloud
        rows = (
            np.flatnonzero(pressures_pa > _NEGLIGIBLE_PA)
            if self.shielding_factor < 1
            else np.empty(0, np.int64)
        )
        ends = {int(end(cloud.positions[:, axis])) for end in (np.argmin, np.argmax) for axis in range(3)}
        for source in (cloud.centre, *(cloud.positions[sorted(ends)] if len(ends) > 1 else ())):
            rows = rows[behind_wall(steel, now_s, source, positions[rows])]
        pressures_pa[rows] *= self.shielding_factor
        return pressures_pa


def explode(cloud: BurningCloud, release: Release, settings: Settings) -> Explosion:
    """A given blast strength rules, then the study's table, and otherwise the GAME correlation."""
    strength, exploding_m3, assumed = release.source.blast_strength, cloud.flammable_m3, False
    if strength:
        peak_pa = float(overpressure_pa(0.0, exploding_m3, strength))
    elif settings.overpressure_table:
        volumes_m3, bars = zip((0.0, 0.0), *settings.overpressure_table, strict=True)
        peak_pa = 1e5 * float(np.interp(exploding_m3, volumes_m3, bars))
    else:
        exploding_m3, peak_pa, assumed = _by_congestion(cloud, release, settings)
    return Explosion(cloud, exploding_m3, peak_pa, strength, assumed, settings.blast_shielding_factor)


def _by_congestion(cloud: BurningCloud, release: Release, settings: Settings) -> tuple[float, float, bool]:
    """The congested volume, its pressure, and whether the congestion is assumed."""
    near = cloud.over_deck & (np.linalg.norm(cloud.positions - release.at, axis=1) <= _PIPEWORK_WITHIN_M)
    volumes_m3 = cloud.volumes_m3 * (near | (cloud.obstacle_m2_m3 >= _LEAST_CONGESTED_M2_M3))
    congested_m3 = float(volumes_m3.sum())
    if not congested_m3:
        return cloud.flammable_m3, _OPEN_AIR_PA, False
    surface_m2, solid_m3 = float(volumes_m3 @ cloud.obstacle_m2_m3), float(volumes_m3 @ cloud.blockage_ratio)
    assumed_m2_m3 = 4 * settings.assumed_blockage_ratio / settings.assumed_obstacle_m
    lacking_m2 = max(0.0, float(volumes_m3[near] @ (assumed_m2_m3 - cloud.obstacle_m2_m3[near])))
    surface_m2, solid_m3 = surface_m2 + lacking_m2, solid_m3 + lacking_m2 * settings.assumed_obstacle_m / 4
    if not surface_m2:
        return cloud.flammable_m3, _OPEN_AIR_PA, False
    peak_pa = game_overpressure_pa(
        solid_m3 / congested_m3,
        math.cbrt(3 * congested_m3 / math.tau),
        4 * solid_m3 / surface_m2,
        settings.burning_velocity_m_s,
        float(volumes_m3 @ cloud.roofed) / congested_m3,
    )
    return congested_m3, min(max(peak_pa, _OPEN_AIR_PA), settings.max_overpressure_bar * 1e5), lacking_m2 > 0
