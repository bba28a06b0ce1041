"""Visibility in a wind-blown plume. The plume and all its constants are assumptions."""

import numpy as np

from ...core.arrays import Floats

GAS_SOOT_YIELD, LIQUID_SOOT_YIELD = 0.005, 0.1
_EXTINCTION_M2_KG = 8700.0
_SEEN_AT_OPTICAL_DEPTH = 3.0
_SPREAD = 0.2
_RISE_M_S = 1.0
_LEAST_WIND_M_S = 0.5


def optical_density_per_m(
    offsets_m: Floats, soot_kg_s: float, wind_m_s: Floats, source_radius_m: float
) -> Floats:
    """Return the extinction coefficient of smoke at each position, in 1/m.

    The smoke is a Gaussian plume that widens and rises as it drifts downwind.

    offsets_m: positions relative to the fire, one row of x, y and z each, in m.
    soot_kg_s: soot that the fire makes, in kg/s.
    wind_m_s: the wind's x and y components, in m/s.
    source_radius_m: radius of the plume at the fire, in m.

    Range: open air; walls and decks are ignored. A wind below 0.5 m/s counts as 0.5 m/s, but it must not
        be zero, because it gives the plume its direction.
    Source: the plume and all its constants are assumed.
    """
    speed = max(float(np.hypot(wind_m_s[0], wind_m_s[1])), 1e-9)
    along = (offsets_m[:, 0] * wind_m_s[0] + offsets_m[:, 1] * wind_m_s[1]) / speed
    across = (offsets_m[:, 1] * wind_m_s[0] - offsets_m[:, 0] * wind_m_s[1]) / speed
    speed, downwind = max(speed, _LEAST_WIND_M_S), np.maximum(along, 0.0)
    variance = (source_radius_m + _SPREAD * downwind) ** 2
    off_axis = across**2 + (offsets_m[:, 2] - _RISE_M_S * downwind / speed) ** 2 + (along - downwind) ** 2
    return np.asarray(
        _EXTINCTION_M2_KG * soot_kg_s / (2 * np.pi * variance * speed) * np.exp(-off_axis / (2 * variance))
    )


def visibility_m(optical_density: Floats) -> Floats:
    """Return how far a person can see in smoke, in m.

    optical_density: the extinction coefficient K, in 1/m.

    Range: none is known. The smoke is taken to be even along the line of sight.
    Source: assumed: visibility = 3 / K.
    """
    return np.asarray(_SEEN_AT_OPTICAL_DEPTH / np.maximum(optical_density, 1e-6))
