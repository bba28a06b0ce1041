"""What smoke holds, and how far one sees in it. Smoke is measured as kg of burnt fuel in a m3."""

import numpy as np

from ...core.arrays import Floats, Value
from .poison import OXYGEN_PCT

# In kg for each kg of fuel, with enough air. NIST's figures for a natural gas jet, and for crude oil.
GAS_SOOT_YIELD, LIQUID_SOOT_YIELD = 0.01, 0.14
_CO_YIELD, _CO_YIELD_SHORT_OF_AIR = 0.01, 0.2
_SHORT_OF_AIR_PCT = (10.0, 15.0)
CLEAR_VISIBILITY_M = 1000.0
_EXTINCTION_M2_KG = 8700.0
_SEEN_AT_OPTICAL_DEPTH = 3.0
_SPREAD = 0.2
_RISE_M_S = 1.0
_LEAST_WIND_M_S = 0.5


def plume_kg_m3(offsets_m: Floats, fuel_kg_s: float, wind_m_s: Floats, source_radius_m: float) -> Floats:
    """Return the smoke at each position, in kg of burnt fuel in a m3.

    The smoke is a Gaussian plume that widens and rises as it drifts downwind.

    offsets_m: positions relative to the fire, one row of x, y and z each, in m.
    fuel_kg_s: fuel that the fire burns, in kg/s.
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
    return np.asarray(fuel_kg_s / (2 * np.pi * variance * speed) * np.exp(-off_axis / (2 * variance)))


def visibility_m(smoke_kg_m3: Value, soot_yield: float) -> Floats:
    """Return how far a person can see in smoke, in m. Clear air gives 1000 m.

    smoke_kg_m3: burnt fuel, in kg/m3. soot_yield: kg of soot for each kg of fuel.

    Range: none is known. The smoke is taken to be even along the line of sight.
    Source: assumed: visibility = 3 / K, with an extinction of 8700 m2 for each kg of soot.
    """
    extinction = _EXTINCTION_M2_KG * soot_yield * smoke_kg_m3
    return np.asarray(
        _SEEN_AT_OPTICAL_DEPTH / np.maximum(extinction, _SEEN_AT_OPTICAL_DEPTH / CLEAR_VISIBILITY_M)
    )


def smoke_gases(smoke_kg_m3: Value) -> tuple[Floats, Floats, Floats]:
    """Return the carbon monoxide in ppm, the carbon dioxide in percent and the oxygen in percent.

    smoke_kg_m3: burnt fuel, in kg/m3. No more is counted than the air has oxygen for.

    Range: hydrocarbons.
    Source: a kg of fuel uses 3.5 kg of oxygen and makes 3.0 kg of carbon dioxide. It makes 0.01 kg of carbon
        monoxide (NIST's figure for heptane, second-hand), rising to 0.2 as the oxygen falls from 15% to 10%
        (assumed).
    """
    burnt = np.minimum(smoke_kg_m3, OXYGEN_PCT / 100 * 1.33 / 3.5)
    oxygen_pct = np.asarray(OXYGEN_PCT - 100 * 3.5 * burnt / 1.33)
    co_yield = np.interp(oxygen_pct, _SHORT_OF_AIR_PCT, (_CO_YIELD_SHORT_OF_AIR, _CO_YIELD))
    return np.asarray(1e6 * co_yield * burnt / 1.165), np.asarray(100 * 3.0 * burnt / 1.83), oxygen_pct
