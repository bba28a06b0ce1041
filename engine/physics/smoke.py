"""What smoke holds, and how far one sees in it. Smoke is measured as kg of burnt fuel in a m3."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Value
from .poison import OXYGEN_PCT

# In kg for each kg of fuel, with enough air. NIST's figures for a natural gas jet, and for crude oil.
GAS_SOOT_YIELD = 0.01
LIQUID_SOOT_YIELD = 0.14
# In kg for each kg of fuel. `smoke_gases` gives the sources.
_OXYGEN_USED = 3.5
_CO2_YIELD = 3.0
_CO_YIELD = 0.01
_CO_YIELD_SHORT_OF_AIR = 0.2
# The yield of carbon monoxide changes between these shares of oxygen. Assumed.
_SHORT_OF_AIR_PCT = (10.0, 15.0)
# The densities of the pure gases, at about 20 degrees Celsius.
_OXYGEN_KG_M3 = 1.33
_CO2_KG_M3 = 1.83
_CO_KG_M3 = 1.165
# How far one sees. All three are assumed.
CLEAR_VISIBILITY_M = 1000.0
_EXTINCTION_M2_KG = 8700.0
_SEEN_AT_OPTICAL_DEPTH = 3.0
# The Gaussian plume. All three are assumed.
_WIDENING_M_PER_M = 0.2
_RISE_M_S = 1.0
_LEAST_WIND_M_S = 0.5
# Stands in for a calm under a division.
_NO_WIND_M_S = 1e-9


class SmokeGases(NamedTuple):
    """The gases in smoky air, by volume."""

    co_ppm: Floats
    co2_pct: Floats
    oxygen_pct: Floats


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
    speed_m_s = max(float(np.hypot(wind_m_s[0], wind_m_s[1])), _NO_WIND_M_S)
    along_m = (offsets_m[:, 0] * wind_m_s[0] + offsets_m[:, 1] * wind_m_s[1]) / speed_m_s
    across_m = (offsets_m[:, 1] * wind_m_s[0] - offsets_m[:, 0] * wind_m_s[1]) / speed_m_s
    drift_m_s = max(speed_m_s, _LEAST_WIND_M_S)
    downwind_m = np.maximum(along_m, 0.0)
    upwind_m = downwind_m - along_m
    above_axis_m = offsets_m[:, 2] - _RISE_M_S * downwind_m / drift_m_s
    off_axis_m2 = across_m**2 + above_axis_m**2 + upwind_m**2
    variance_m2 = (source_radius_m + _WIDENING_M_PER_M * downwind_m) ** 2
    on_axis_kg_m3 = fuel_kg_s / (2 * np.pi * variance_m2 * drift_m_s)
    return np.asarray(on_axis_kg_m3 * np.exp(-off_axis_m2 / (2 * variance_m2)))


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


def smoke_gases(smoke_kg_m3: Value) -> SmokeGases:
    """Return the carbon monoxide in ppm, the carbon dioxide in percent and the oxygen in percent.

    smoke_kg_m3: burnt fuel, in kg/m3. No more is counted than the air has oxygen for.

    Range: hydrocarbons.
    Source: a kg of fuel uses 3.5 kg of oxygen and makes 3.0 kg of carbon dioxide. It makes 0.01 kg of carbon
        monoxide (NIST's figure for heptane, second-hand), rising to 0.2 as the oxygen falls from 15% to 10%
        (assumed).
    """
    burnt_kg_m3 = np.minimum(smoke_kg_m3, OXYGEN_PCT / 100 * _OXYGEN_KG_M3 / _OXYGEN_USED)
    oxygen_pct = np.asarray(OXYGEN_PCT - 100 * _OXYGEN_USED * burnt_kg_m3 / _OXYGEN_KG_M3)
    co_yield = np.interp(oxygen_pct, _SHORT_OF_AIR_PCT, (_CO_YIELD_SHORT_OF_AIR, _CO_YIELD))
    return SmokeGases(
        co_ppm=np.asarray(1e6 * co_yield * burnt_kg_m3 / _CO_KG_M3),
        co2_pct=np.asarray(100 * _CO2_YIELD * burnt_kg_m3 / _CO2_KG_M3),
        oxygen_pct=oxygen_pct,
    )
