"""All that is the same in every accident: inventories, leak sources, safety systems and what can fail."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core.arrays import Flags, Floats
from ...geometry.navmesh.scatter import Scatter
from ...geometry.sectors import Sectors
from ...geometry.sight import Sight
from ..dispersion.protocols import Dispersion, Module, Points, Vapour
from ..frequencies.ignition import Timing
from ..physics.harm import HeatCriterion
from ..process import Section
from .effects.jet_fire import Fuel

# Above the feet: where heat is felt, and where air is breathed.
CHEST_M, HEAD_M = np.array([0.0, 0.0, 1.2]), np.array([0.0, 0.0, 1.5])


@dataclass(frozen=True, eq=False)
class Inventory:
    """What lies between shutdown valves."""

    tag: str
    gas_kg: float
    liquid_kg: float
    gas_m3: float
    liquid_kg_m3: float
    pressure_pa: float
    feed_kg_s: float
    shutdown_s: float
    blowdown_kg_s: Floats  # at each of PRESSURE_SHARES
    gas_flux_kg_m2_s: Floats  # the same, of its gas through a hole


@dataclass(frozen=True)
class HoleBin:
    """Leaks of nearly one size."""

    band: int
    low_m: float
    high_m: float
    per_year: float


@dataclass(frozen=True)
class Spots:
    """Where a section can leak. Each is equally likely."""

    at: Floats
    facing: Floats  # a jet leaves on this side. Zero where it can point any way


@dataclass(frozen=True, eq=False)
class LeakSource:
    """A section, with what an accident needs of it."""

    section: Section
    place: int
    module: Module | None  # for OPHRA's dispersion
    vapour: Vapour
    blast_strength: int | None  # where the study gives one
    largest_pool_m2: float
    deluge: bool
    continuous_sources_per_m2: float
    intermittent_sources_per_m2: float
    inventory: Inventory
    spots: Spots | None  # None: anywhere on the floor of its area
    holes: Sequence[HoleBin]
    flux_kg_m2_s: Floats  # at each of PRESSURE_SHARES, the discharge coefficient included
    liquid_flux_kg_m2_s: Floats  # the same, of its liquid alone
    gas_share: float
    fuel: Fuel
    smoky: bool  # its liquid
    burning_kg_m2_s: float
    largest_hole_m: float


@dataclass(frozen=True, eq=False)
class Target:
    tag: str
    low: Floats
    high: Floats
    endurance_s: float
    blast_pa: float
    source: LeakSource | None  # equipment: what then leaks
    carries: int | None  # a support: the place that then falls
    drops: tuple[int, ...] = ()  # that place, and the stations in it


@dataclass(frozen=True)
class Sensing:
    reliability: float
    votes: int
    response_s: float


@dataclass(frozen=True)
class Settings:
    """See the study's [accidents] keys, whose names these are."""

    step_s: float
    duration_s: float
    leak_followed_s: float
    heat_criterion: HeatCriterion
    ignition: Literal["curves", "sources"]
    sampling: Literal["weighted", "plain"]
    crowd_steering: bool
    liquid_flash_share: float
    ultrasonic_range_m: float
    noticed_within_m: float
    raising_alarm_s: float
    detection_failure: float
    shutdown_failure: float
    blowdown_s: float
    blowdown_failure: float
    deluge_s: float
    deluge_failure: float
    deluge_radiation_factor: float
    blast_shielding_factor: float
    assumed_blockage_ratio: float
    assumed_obstacle_m: float
    burning_velocity_m_s: float
    max_overpressure_bar: float
    overpressure_table: Sequence[tuple[float, float]] | None
    keep_away_m: float
    impairment_kw_m2: float
    announced_after_s: float


@dataclass(frozen=True, eq=False)
class Plant:
    sources: Sequence[LeakSource]
    targets: Sequence[Target]
    sensing: Mapping[str, Sensing]
    settings: Settings
    timing: Timing
    immediate: tuple[float, float] | None
    wind_rose: Floats  # rows of (from degrees, sector width, cumulative share, Weibull scale, shape)
    shields: Sight  # a triangle's owner is 1 + its target's index, or 0
    dispersion: Dispersion
    detectors: Mapping[str, Points]  # by kind
    leak_floors: Scatter  # a group for each source
    sectors: Sectors
    breathed: Points  # above each sector
    deluged: Flags  # by sector

    def floor_under(self, position: Floats) -> float:
        """The height of the nearest floor that is not above a position."""
        offsets = self.sectors.points - position
        return float(
            self.sectors.points[((offsets**2).sum(axis=1) + 1e6 * (offsets[:, 2] > 0.1)).argmin(), 2]
        )
