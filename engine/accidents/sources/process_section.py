"""A section of the process as a leak source: an inventory between valves, emptied through its holes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ....core.arrays import Floats
from ...physics.blowdown import (
    FIRST_OUTLET,
    GAS_ALONE,
    MASS_FED,
    MASS_LEFT,
    MIXTURE,
    PRESSURE_RATIO,
    TIME,
    empty_inventory,
)
from ...physics.constants import AMBIENT_PA
from ...physics.release import hole_area
from ...process import Section
from .source import Discharge, Hole, LeakSource, Orders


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


@dataclass(frozen=True, eq=False)
class ProcessSection(LeakSource):
    """A section of the study. Several may share an inventory."""

    section: Section
    inventory: Inventory
    flux_kg_m2_s: Floats  # at each of PRESSURE_SHARES, the discharge coefficient included
    liquid_flux_kg_m2_s: Floats  # the same, of its liquid alone

    @property
    def supply(self) -> Inventory:
        return self.inventory

    def first_rate_kg_s(self, hole_m: float) -> float:
        return float(self.flux_kg_m2_s[-1] * hole_area(hole_m))

    def ignition_probability(self, rate_kg_s: float) -> float:
        return float(self.section.ignition_probability(rate_kg_s))

    def discharge(self, holes: Sequence[Hole], orders: Orders, until_s: float) -> Discharge:
        inventory = self.inventory
        isolated_s = orders.shutdown_s + inventory.shutdown_s
        # The blowdown valve is one more outlet, the last. It passes gas, and never liquid.
        blowdown_kg_s = np.outer([1.0, 1.0, 0.0], inventory.blowdown_kg_s)
        history = empty_inventory(
            np.array([*map(_rates_kg_s, holes), blowdown_kg_s]),
            np.array([*(hole.source.fluid.gas_share for hole in holes), 1.0]),
            np.array([*(hole.opens_s for hole in holes), orders.blowdown_s]),
            inventory.gas_kg,
            inventory.liquid_kg,
            inventory.gas_m3,
            inventory.liquid_kg_m3,
            inventory.pressure_pa / AMBIENT_PA,
            inventory.feed_kg_s,
            isolated_s,
            until_s,
        )
        gas_kg, liquid_kg = history[FIRST_OUTLET::2], history[FIRST_OUTLET + 1 :: 2]
        return Discharge(
            supply_tag=inventory.tag,
            isolated_s=isolated_s,
            blowdown_s=orders.blowdown_s if inventory.blowdown_kg_s.any() else None,
            times_s=history[TIME],
            pressure_pa=history[PRESSURE_RATIO] * AMBIENT_PA,
            left_kg=history[MASS_LEFT],
            fed_kg=history[MASS_FED],
            flared_kg=gas_kg[-1],
            gas_kg=gas_kg[:-1],
            liquid_kg=liquid_kg[:-1],
        )

    def held_at(self, rate_kg_s: float) -> tuple[Self, float]:
        endless = replace(
            self.inventory,
            feed_kg_s=math.inf,
            shutdown_s=math.inf,
            blowdown_kg_s=np.zeros_like(self.inventory.blowdown_kg_s),
        )
        return replace(self, inventory=endless), math.sqrt(rate_kg_s / self.flux_kg_m2_s[-1] / hole_area(1.0))


def _rates_kg_s(hole: Hole) -> Floats:
    """Of the mixture, the gas alone and the liquid alone, at each of PRESSURE_SHARES."""
    section = hole.source
    assert isinstance(section, ProcessSection), "only sections share an inventory"
    fluxes = [section.flux_kg_m2_s, section.inventory.gas_flux_kg_m2_s, section.liquid_flux_kg_m2_s]
    rates_kg_s: Floats = np.multiply(fluxes, hole_area(hole.diameter_m))
    if section.fluid.gas_share == 1:
        rates_kg_s[GAS_ALONE] = rates_kg_s[MIXTURE]
    return rates_kg_s
