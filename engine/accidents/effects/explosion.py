"""The pressure from a burning cloud: how high it is at its source, and what reaches a position."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ...dispersion.protocols import BurningCloud
from ...physics.blast import game_overpressure_pa, overpressure_from_peak_pa, overpressure_pa
from ...physics.constants import PA_PER_BAR
from ..sources.source import Release
from .kinds import Blast

# Small pipework is assumed above the deck within this distance of the leak.
_PIPEWORK_WITHIN_M = 20.0
# Air with less obstacle surface than this, in m2 for each m3, is open: a flame slows down there.
_LEAST_CONGESTED_M2_M3 = 0.1
# The least that any cloud gives: multi-energy strength 1.
_OPEN_AIR_PA = 1000.0


@dataclass(frozen=True)
class BlastModel:
    """The names are those of the study's [accidents] keys."""

    blast_shielding_factor: float
    assumed_blockage_ratio: float
    assumed_obstacle_m: float
    burning_velocity_m_s: float
    max_overpressure_bar: float
    overpressure_table: Sequence[tuple[float, float]] | None


class _Charge(NamedTuple):
    volume_m3: float  # the part of the cloud that makes the blast
    peak_pa: float
    congestion_assumed: bool = False


def explode(cloud: BurningCloud, time_s: float, release: Release, model: BlastModel) -> Blast:
    """A given blast strength rules, then the study's table, and otherwise the GAME correlation."""
    strength, flammable_m3 = release.source.area.blast_strength, cloud.flammable_m3
    if strength:
        charge = _Charge(flammable_m3, float(overpressure_pa(0.0, flammable_m3, strength)))
    elif model.overpressure_table:
        volumes_m3, bars = zip((0.0, 0.0), *model.overpressure_table, strict=True)
        charge = _Charge(flammable_m3, PA_PER_BAR * float(np.interp(flammable_m3, volumes_m3, bars)))
    else:
        charge = _by_congestion(cloud, release.at, model)

    def in_the_open_pa(positions: Floats) -> Floats:
        distances_m = np.linalg.norm(positions - cloud.centre, axis=-1)
        if strength:
            return overpressure_pa(distances_m, charge.volume_m3, strength)
        return overpressure_from_peak_pa(distances_m, charge.volume_m3, charge.peak_pa)

    return Blast(
        time_s=time_s,
        peak_pa=charge.peak_pa,
        origins=np.vstack([cloud.centre, _ends(cloud.positions)]),
        in_the_open_pa=in_the_open_pa,
        shielding_factor=model.blast_shielding_factor,
        cloud_m3=flammable_m3,
        congestion_assumed=charge.congestion_assumed,
    )


def _ends(positions: Floats) -> Floats:
    """The outermost pieces of a cloud along each axis. A cloud of one piece has none."""
    rows = np.union1d(positions.argmin(axis=0), positions.argmax(axis=0))
    return np.asarray(positions[rows] if len(rows) > 1 else positions[:0])


def _by_congestion(cloud: BurningCloud, leak_at: Floats, model: BlastModel) -> _Charge:
    near = cloud.over_deck & (np.linalg.norm(cloud.positions - leak_at, axis=1) <= _PIPEWORK_WITHIN_M)
    volumes_m3 = cloud.volumes_m3 * (near | (cloud.obstacle_m2_m3 >= _LEAST_CONGESTED_M2_M3))
    congested_m3 = float(volumes_m3.sum())
    # A pipe's surface is 4 times its volume, over its diameter.
    assumed_m2_m3 = 4 * model.assumed_blockage_ratio / model.assumed_obstacle_m
    lacking_m2 = max(0.0, float(volumes_m3[near] @ (assumed_m2_m3 - cloud.obstacle_m2_m3[near])))
    surface_m2 = float(volumes_m3 @ cloud.obstacle_m2_m3) + lacking_m2
    solid_m3 = float(volumes_m3 @ cloud.blockage_ratio) + lacking_m2 * model.assumed_obstacle_m / 4
    if not (congested_m3 and surface_m2):
        return _Charge(cloud.flammable_m3, _OPEN_AIR_PA)
    hemisphere_radius_m = math.cbrt(3 * congested_m3 / math.tau)
    peak_pa = game_overpressure_pa(
        solid_m3 / congested_m3,
        hemisphere_radius_m,
        4 * solid_m3 / surface_m2,
        model.burning_velocity_m_s,
        float(volumes_m3 @ cloud.roofed) / congested_m3,
    )
    peak_pa = min(max(peak_pa, _OPEN_AIR_PA), model.max_overpressure_bar * PA_PER_BAR)
    return _Charge(congested_m3, peak_pa, congestion_assumed=lacking_m2 > 0)
