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
    """At offsets from the fire: a Gaussian plume that widens and rises as it drifts."""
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
    return np.asarray(_SEEN_AT_OPTICAL_DEPTH / np.maximum(optical_density, 1e-6))
