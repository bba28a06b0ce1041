"""What leaves an inventory in one accident, through its holes and its blowdown valve."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ..physics.blowdown import FIRST_OUTLET, MASS_FED, MASS_LEFT, PRESSURE_RATIO, TIME, empty_inventory
from ..physics.constants import AMBIENT_PA
from ..physics.release import hole_area
from .plant import Inventory, LeakSource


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
    released_kg: Floats  # (holes, times), cumulative

    def rates_kg_s(self, hole: int, bounds_s: Floats) -> Floats:
        """The mean over each step."""
        released = np.interp(bounds_s, self.times_s, self.released_kg[hole])
        rates: Floats = (released[1:] - released[:-1]) / (bounds_s[1:] - bounds_s[:-1])
        return rates


def discharge(
    inventory: Inventory, holes: Sequence[Hole], isolated_s: float, blowdown_s: float, until_s: float
) -> Discharge:
    rates = np.array(
        [*(hole.source.flux_kg_m2_s * hole_area(hole.diameter_m) for hole in holes), inventory.blowdown_kg_s]
    )
    history = empty_inventory(
        rates,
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
        history[-1],
        history[FIRST_OUTLET:-1],
    )
