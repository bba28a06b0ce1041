"""Overpressure by the multi-energy method."""

from functools import cache

import numpy as np

from ...assets import reference_table
from ...core.arrays import Floats, Value
from .constants import AMBIENT_PA

_ENERGY_J_M3 = 3.5e6
# The curve for strength 10 grows without limit near the source, so it is capped at about the pressure of a
# detonation.
_HIGHEST_OVER_AMBIENT = 15.0


@cache
def _curve(strength: int) -> Floats:
    """Return three rows for one blast strength: where each piece of the curve ends, its a and its b.

    strength: the blast strength. It has no unit, and neither has the result.

    Range: strengths 1 to 10.
    Source: the table that `overpressure_pa` names (second-hand).
    """
    rows = [row for row in reference_table("multi_energy") if int(row["strength"]) == strength]
    return np.array([[float(row[column]) for row in rows] for column in ("r_max", "a", "b")])


def overpressure_pa(distance_m: Value, cloud_m3: float, strength: int) -> Floats:
    """Return the peak overpressure of a gas explosion, in Pa.

    distance_m: distance from the centre of the cloud, in m.
    cloud_m3: flammable volume, in m3. Each m3 gives 3.5 MJ.
    strength: the blast strength, without unit.

    Range: strengths 1 to 10, and a volume above zero. The table states no greatest distance. The result is
        capped at 15 times the ambient pressure (assumed).
    Source: the multi-energy method, overpressure / Pa = a z^b with z the scaled distance. The fit is from
        Beräkning av impulsbelastad konstruktion, B06-105, 2017, Table 4.2 (second-hand).
    """
    scaled = np.maximum(np.asarray(distance_m) * (AMBIENT_PA / (_ENERGY_J_M3 * cloud_m3)) ** (1 / 3), 1e-3)
    ends, a, b = _curve(strength)
    piece = np.searchsorted(ends, scaled)
    return np.asarray(AMBIENT_PA * np.minimum(a[piece] * scaled ** b[piece], _HIGHEST_OVER_AMBIENT))
