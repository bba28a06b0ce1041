"""Overpressure: at its source by the GAME correlation, and at a distance by the multi-energy method."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ...assets import reference_table
from ...core.arrays import Floats, Value
from .constants import AMBIENT_PA, PA_PER_BAR

# For each m3 of flammable cloud, in the multi-energy method (second-hand).
_ENERGY_J_M3 = 3.5e6
# Keeps the curves finite at the centre of the cloud.
_LEAST_SCALED_DISTANCE = 1e-3
# The curve for strength 10 grows without limit near the source, so it is capped at about the pressure of a
# detonation.
_HIGHEST_OVER_AMBIENT = 15.0
_STRENGTHS = range(1, 11)


class _Curve(NamedTuple):
    """The pieces of one multi-energy curve. On each, overpressure / Pa = factor z^exponent."""

    ends: Floats  # the scaled distance z at which each piece ends
    factors: Floats
    exponents: Floats


@cache
def _curve(strength: int) -> _Curve:
    """Return the curve for a blast strength from 1 to 10, from the table that `overpressure_pa` names."""
    rows = [row for row in reference_table("multi_energy") if int(row["strength"]) == strength]
    return _Curve(
        ends=np.array([float(row["r_max"]) for row in rows]),
        factors=np.array([float(row["a"]) for row in rows]),
        exponents=np.array([float(row["b"]) for row in rows]),
    )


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
    scale_per_m = (AMBIENT_PA / (_ENERGY_J_M3 * cloud_m3)) ** (1 / 3)
    scaled_distance = np.maximum(np.asarray(distance_m) * scale_per_m, _LEAST_SCALED_DISTANCE)
    curve = _curve(strength)
    piece = np.searchsorted(curve.ends, scaled_distance)
    over_ambient = curve.factors[piece] * scaled_distance ** curve.exponents[piece]
    return np.asarray(AMBIENT_PA * np.minimum(over_ambient, _HIGHEST_OVER_AMBIENT))


def overpressure_from_peak_pa(distance_m: Value, cloud_m3: float, peak_pa: float) -> Floats:
    """Return the overpressure at a distance from an explosion with any peak pressure, in Pa.

    distance_m, cloud_m3: as for `overpressure_pa`. peak_pa: the overpressure within the cloud, in Pa.

    Range: any peak up to 15 times the ambient pressure. Below strength 1 its curve is scaled down.
    Source: the two nearest multi-energy curves, blended in the logarithm of pressure (assumed).
    """
    peaks_pa = _peaks_pa()
    weaker = int(np.clip(peaks_pa.searchsorted(peak_pa) - 1, 0, len(peaks_pa) - 2))
    weaker_pa = overpressure_pa(distance_m, cloud_m3, _STRENGTHS[weaker])
    stronger_pa = overpressure_pa(distance_m, cloud_m3, _STRENGTHS[weaker + 1])
    if peak_pa <= peaks_pa[0]:
        return np.asarray(weaker_pa * peak_pa / peaks_pa[0])
    share = min(1.0, math.log(peak_pa / peaks_pa[weaker]) / math.log(peaks_pa[weaker + 1] / peaks_pa[weaker]))
    return np.asarray(weaker_pa ** (1 - share) * stronger_pa**share)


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
        second-hand): bar = 0.84 (VBR Lp / D)^2.75 SL^2.7 D^0.7 in the open, and 3.38 (VBR Lp / D)^2.25
        SL^2.7 D^0.7 between decks.
    """
    obstacles = blockage_ratio * flame_path_m / diameter_m
    in_the_open = 0.84 * obstacles**2.75
    between_decks = 3.38 * obstacles**2.25
    bar = in_the_open ** (1 - roofed_share) * between_decks**roofed_share * burning_m_s**2.7 * diameter_m**0.7
    return float(PA_PER_BAR * bar)
