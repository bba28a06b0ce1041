"""What an accident asks of anything that can leak, and one leak of it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ...dispersion.protocols import CALM_M_S, Module, Vapour
from ..effects.jet_fire import Fuel

# A leak of this size can be heard, and drives off whoever is near.
ROARING_KG_S = 0.1


@dataclass(frozen=True)
class HoleBin:
    """Leaks of nearly one size."""

    band: int
    low_m: float
    high_m: float
    per_year: float


@dataclass(frozen=True)
class Spots:
    """Where a source can leak. Each is equally likely."""

    at: Floats
    facing: Floats  # a jet leaves on this side. Zero where it can point any way


@dataclass(frozen=True)
class Fluid:
    """What leaks: how it spreads, and how it burns."""

    phase: str
    gas_share: float  # by mass, in the hole
    flash_share: float  # of its liquid, which turns to vapour at once
    liquid_kg_m3: float
    vapour: Vapour
    fuel: Fuel
    smoky: bool  # its liquid
    burning_kg_m2_s: float  # of its pool


@dataclass(frozen=True)
class LeakArea:
    """What the study says of the area round a source."""

    tag: str
    place: int
    module: Module | None  # for OPHRA's dispersion
    blast_strength: int | None  # where the study gives one
    largest_pool_m2: float
    deluge: bool
    continuous_sources_per_m2: float
    intermittent_sources_per_m2: float


class Orders(NamedTuple):
    """When the valves are told to act. A system that fails, or has no alarm, gives an infinite time."""

    shutdown_s: float
    blowdown_s: float


@dataclass(frozen=True)
class Discharge:
    """What leaves one supply in an accident. Every array has an entry for each of `times_s`."""

    supply_tag: str
    isolated_s: float
    blowdown_s: float | None  # None if it has no blowdown valve
    times_s: Floats
    pressure_pa: Floats
    left_kg: Floats
    fed_kg: Floats
    flared_kg: Floats
    gas_kg: Floats  # by hole and time: all that has left it so far
    liquid_kg: Floats

    @property
    def released_kg(self) -> Floats:
        return np.asarray(self.gas_kg + self.liquid_kg)

    def mean_rates_kg_s(self, so_far_kg: Floats, bounds_s: Floats) -> Floats:
        """Over each step between the bounds."""
        return np.asarray(np.diff(np.interp(bounds_s, self.times_s, so_far_kg)) / np.diff(bounds_s))


@dataclass(frozen=True, eq=False)
class LeakSource(ABC):
    """Anything that can leak. A kind of source gives the methods below, and accidents ask no more of it."""

    tag: str
    fluid: Fluid
    area: LeakArea
    spots: Spots | None  # None: anywhere on the floor of its area
    holes: Sequence[HoleBin]
    largest_hole_m: float  # which opens when its equipment fails
    ignition_factor: float  # on the chance that scattered sources ignite it

    @property
    def supply(self) -> Hashable:
        """What feeds it. The holes of all sources with one supply empty it together."""
        return self

    @abstractmethod
    def first_rate_kg_s(self, hole_m: float) -> float:
        """The rate through a hole at the start."""

    @abstractmethod
    def ignition_probability(self, rate_kg_s: float) -> float:
        """By its ignition curve, for a leak that starts at this rate."""

    @abstractmethod
    def discharge(self, holes: Sequence["Hole"], orders: Orders, until_s: float) -> Discharge:
        """What leaves through some holes, which all have this source's supply."""

    @abstractmethod
    def held_at(self, rate_kg_s: float) -> tuple["LeakSource", float]:
        """The same source, which nothing isolates or empties, and the hole in m that gives the rate."""


@dataclass(frozen=True)
class Hole:
    """An opening in a source, from a time on."""

    source: LeakSource
    diameter_m: float
    opens_s: float


@dataclass(frozen=True)
class Release:
    """The leak that starts an accident, and the wind that it meets."""

    source: LeakSource
    hole_m: float
    at: Floats
    floor_m: float
    direction: Floats
    wind_m_s: Floats  # in plan, the way it blows. It may be zero
    towards: Floats  # the same as a unit vector

    @property
    def hole(self) -> Hole:
        return Hole(self.source, self.hole_m, opens_s=0.0)

    @property
    def rate_kg_s(self) -> float:
        """At the start."""
        return self.source.first_rate_kg_s(self.hole_m)

    @property
    def drift_m_s(self) -> Floats:
        """The wind that carries gas and smoke, which is never quite calm."""
        return max(CALM_M_S, math.hypot(*self.wind_m_s)) * self.towards


def blowing_towards(from_deg: float) -> Floats:
    return -np.array([math.sin(math.radians(from_deg)), math.cos(math.radians(from_deg))])
