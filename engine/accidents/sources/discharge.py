"""What leaves an inventory in one accident, through its holes and its blowdown valve."""

from collections.abc import Sequence
from dataclasses import dataclass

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
from ..plant import Inventory, LeakSource


@dataclass(frozen=True)
class Hole:
    source: LeakSource
    diameter_m: float
    opens_s: float


@dataclass(frozen=True)
class Discharge:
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


def discharge(
    inventory: Inventory, holes: Sequence[Hole], isolated_s: float, blowdown_s: float, until_s: float
) -> Discharge:
    rates = [
        np.multiply(
            [hole.source.flux_kg_m2_s, inventory.gas_flux_kg_m2_s, hole.source.liquid_flux_kg_m2_s],
            hole_area(hole.diameter_m),
        )
        for hole in holes
    ]
    for hole, own in zip(holes, rates, strict=True):
        if hole.source.gas_share == 1:
            own[GAS_ALONE] = own[MIXTURE]
    history = empty_inventory(
        np.array([*rates, np.outer([1.0, 1.0, 0.0], inventory.blowdown_kg_s)]),
        np.array([*(hole.source.gas_share for hole in holes), 1.0]),
        np.array([*(hole.opens_s for hole in holes), blowdown_s]),
        inventory.gas_kg,
        inventory.liquid_kg,
        inventory.gas_m3,
        inventory.liquid_kg_m3,
        inventory.pressure_pa / AMBIENT_PA,
        inventory.feed_kg_s,
        isolated_s,
        until_s,
    )
    return Discharge(
        history[TIME],
        history[PRESSURE_RATIO] * AMBIENT_PA,
        history[MASS_LEFT],
        history[MASS_FED],
        history[-2],
        history[FIRST_OUTLET:-2:2],
        history[FIRST_OUTLET + 1 : -2 : 2],
    )
