"""The steel, the air and the floor that an accident happens in."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...geometry.sectors import Sectors
from ...geometry.sight import Sight, Steel
from ..dispersion.protocols import Dispersion, Points

# Above the feet: where heat is felt, and where air is breathed.
CHEST_M, HEAD_M = np.array([0.0, 0.0, 1.2]), np.array([0.0, 0.0, 1.5])
# Floor that is higher than a position by more than this is above it.
_ABOVE_M = 0.1
# Added to the squared distance of such floor, so that it is chosen only if there is no other.
_LAST_RESORT_M2 = 1e6


@dataclass(frozen=True, eq=False)
class Topsides:
    """What the 3D model gives to every accident. A sector is a small patch of floor."""

    shields: Sight  # a triangle belongs to a target's `steel_number`, or to 0
    target_count: int
    dispersion: Dispersion
    sectors: Sectors
    breathed: Points  # at head height above each sector

    def intact_steel(self) -> Steel:
        """The shields, with a time for each target at which its steel is gone. At first that is never."""
        return self.shields.steel(np.full(self.target_count + 1, np.inf))

    def floor_under(self, position: Floats) -> float:
        """The height of the nearest floor that is not above a position."""
        offsets_m = self.sectors.points - position
        squared_m2 = (offsets_m**2).sum(axis=1) + _LAST_RESORT_M2 * (offsets_m[:, 2] > _ABOVE_M)
        return float(self.sectors.points[squared_m2.argmin(), 2])
