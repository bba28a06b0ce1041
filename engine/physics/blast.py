"""Overpressure by the multi-energy method."""

from functools import cache

import numpy as np

from ...assets import reference_table
from ...core.arrays import Floats, Value
from .constants import AMBIENT_PA

_ENERGY_J_M3 = 3.5e6
# The curve for strength 10 grows without bound near the source. This is about a detonation's pressure.
_HIGHEST_OVER_AMBIENT = 15.0


@cache
def _curve(strength: int) -> Floats:
    rows = [row for row in reference_table("multi_energy") if int(row["strength"]) == strength]
    return np.array([[float(row[column]) for row in rows] for column in ("r_max", "a", "b")])


def overpressure_pa(distance_m: Value, cloud_m3: float, strength: int) -> Floats:
    """At a distance from the centre of a flammable cloud."""
    scaled = np.maximum(np.asarray(distance_m) * (AMBIENT_PA / (_ENERGY_J_M3 * cloud_m3)) ** (1 / 3), 1e-3)
    ends, a, b = _curve(strength)
    piece = np.searchsorted(ends, scaled)
    return np.asarray(AMBIENT_PA * np.minimum(a[piece] * scaled ** b[piece], _HIGHEST_OVER_AMBIENT))
