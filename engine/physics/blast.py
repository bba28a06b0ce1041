"""Overpressure: at its source by the GAME correlation, and at a distance by the multi-energy method."""

import math
from functools import cache

import numpy as np

from ...assets import reference_table
from ...core.arrays import Floats, Value
from .constants import AMBIENT_PA

_ENERGY_J_M3 = 3.5e6
# The curve for strength 10 grows without limit near the source, so it is capped at about the pressure of a
# detonation.
_HIGHEST_OVER_AMBIENT = 15.0
_STRENGTHS = range(1, 11)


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


def overpressure_from_peak_pa(distance_m: Value, cloud_m3: float, peak_pa: float) -> Floats:
    """Return the overpressure at a distance from an explosion with any peak pressure, in Pa.

    distance_m, cloud_m3: as for `overpressure_pa`. peak_pa: the overpressure within the cloud, in Pa.

    Range: any peak up to 15 times the ambient pressure. Below strength 1 its curve is scaled down.
    Source: the two nearest multi-energy curves, blended in the logarithm of pressure (assumed).
    """
    peaks = _peaks_pa()
    weaker = int(np.clip(peaks.searchsorted(peak_pa) - 1, 0, len(peaks) - 2))
    low, high = (overpressure_pa(distance_m, cloud_m3, _STRENGTHS[weaker + k]) for k in (0, 1))
    if peak_pa <= peaks[0]:
        return np.asarray(low * peak_pa / peaks[0])
    share = min(1.0, math.log(peak_pa / peaks[weaker]) / math.log(peaks[weaker + 1] / peaks[weaker]))
    return np.asarray(low ** (1 - share) * high**share)


@cache
def _peaks_pa() -> Floats:
    return np.array([float(overpressure_pa(0.0, 1.0, strength)) for strength in _STRENGTHS])


def game_overpressure_pa(
    blockage_ratio: float, flame_path_m: float, diameter_m: float, burning_m_s: float, roofed_share: float
) -> float:
    """Return the overpressure within a congested cloud, in Pa.

    blockage_ratio: the share of the volume that obstacles fill, from 0 to 1.
    flame_path_m: how far the flame runs among them, in m.
    diameter_m: their mean diameter, in m.
    burning_m_s: the gas's laminar burning velocity, in m/s.
    roofed_share: 0 in the open, 1 between decks. Between those the two results are blended (assumed).

    Range: it is steep, and has no ceiling of its own. The caller must apply one.
    Source: TNO's GAME correlation, report PML 1998-C53 (its summary was read; the coefficients are
        second-hand).
    """
    obstacles = blockage_ratio * flame_path_m / diameter_m
    in_the_open, between_decks = 0.84 * obstacles**2.75, 3.38 * obstacles**2.25
    bar = in_the_open ** (1 - roofed_share) * between_decks**roofed_share * burning_m_s**2.7 * diameter_m**0.7
    return float(1e5 * bar)
