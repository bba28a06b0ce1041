"""The size and brightness of jet, spray and pool fires in the open."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.kernels import kernel
from .constants import (
    AIR_DENSITY_KG_M3,
    AIR_MOLAR_MASS_KG_MOL,
    AIR_TEMPERATURE_K,
    GAS_CONSTANT_J_MOL_K,
    GRAVITY_M_S2,
)

# Partial pressure of water vapour in air at 15 degrees Celsius and 70% relative humidity.
_WATER_VAPOUR_PA = 1190.0
_AIR_VISCOSITY_M2_S = 1.5e-5
# These keep the formulas finite for a jet with no pressure, a flame with no tilt and a path of no length.
_LEAST_PRESSURE_RATIO = 1.001
_LEAST_TILT_DEG = 1e-6
_SHORTEST_PATH_M = 1e-3
_NEWTON_STEPS = 20
# The share of its heat that a jet radiates, for methane, propane, butane and crude oil. Assumed.
_GASES_KG_MOL = (0.016, 0.044, 0.058, 0.2)
_GAS_RADIATED_SHARES = (0.11, 0.24, 0.32, 0.5)
_LIQUIDS_KG_M3 = (450, 510, 580, 800)
_SPRAY_RADIATED_SHARES = (0.2, 0.24, 0.32, 0.5)
# A liquid starts to leave as a spray at the first gauge pressure, and all of it does at the second. Assumed.
_SPRAYS_FROM_PA = 2e5
_ALL_SPRAY_PA = 10e5


class Frustum(NamedTuple):
    """A jet flame in the open, as Chamberlain's model gives it."""

    jet_m_s: float
    source_diameter_m: float
    still_air_length_m: float
    length_m: float  # from the hole to the tip
    tilt_deg: float  # from the hole's axis towards the wind
    lift_off_m: float
    frustum_m: float
    base_width_m: float
    tip_width_m: float
    radiated_share: float


@kernel
def jet_flame(
    rate_kg_s: float, pressure_ratio: float, temperature_k: float, molar_mass_kg_mol: float,
    heat_capacity_ratio: float, wind_m_s: float, angle_deg: float,
) -> Frustum:  # fmt: skip
    """Return the shape of a jet flame as a frustum (a cone without its tip).

    In the result, lengths are in m, the jet's speed is in m/s and the tilt is in degrees. `radiated_share`
    is the share of the heat of combustion that is radiated, from 0 to 1.

    rate_kg_s: gas release rate, in kg/s.
    pressure_ratio: absolute pressure before the hole divided by the ambient pressure.
    temperature_k: gas temperature before the hole, in K.
    molar_mass_kg_mol: molar mass of the gas, in kg/mol.
    heat_capacity_ratio: cp / cv, without unit.
    wind_m_s: wind speed, in m/s.
    angle_deg: angle from the hole's axis to the direction in which the wind blows, in degrees.

    Range: the model was fitted to flares, so it is rough for horizontal jets. No limits in numbers are
        known, because the original was not read.
    Source: Chamberlain's frustum model (second-hand). The comments name each equation by its symbol.
        Accounts differ on the exponent in W1; the plain product is our choice.
    """
    gamma = heat_capacity_ratio
    # Temperature Tj of the jet after it has expanded to ambient pressure.
    expansion = max(pressure_ratio, _LEAST_PRESSURE_RATIO) ** ((gamma - 1) / gamma)
    jet_k = temperature_k / expansion
    # Speed u of the expanded jet. One expression covers both choked and subsonic flow.
    mach_squared = 2 * (expansion - 1) / (gamma - 1)
    jet_m_s = math.sqrt(mach_squared * gamma * GAS_CONSTANT_J_MOL_K * jet_k / molar_mass_kg_mol)
    # Effective source diameter Ds.
    source_m = math.sqrt(4 * rate_kg_s / (math.pi * AIR_DENSITY_KG_M3 * jet_m_s))
    # Velocity ratio r, and the Richardson number per metre of length, N.
    wind_ratio = wind_m_s / jet_m_s
    buoyancy_per_m = (GRAVITY_M_S2 / (source_m * jet_m_s) ** 2) ** (1 / 3)
    # The equation for Y = L0 / Ds is 0.024 N Ds Y^(5/3) + 0.2 Y^(2/3) = (2.85 / w)^(2/3). This is its
    # right side. w = M / (15.816 M + 0.0395) is the fuel's mass share in a stoichiometric mixture.
    right_side = (2.85 * (15.816 * molar_mass_kg_mol + 0.0395) / molar_mass_kg_mol) ** (2 / 3)
    # Solve for the cube root of Y by Newton's method. It starts above the root, so it cannot overshoot.
    buoyant = 0.024 * buoyancy_per_m * source_m
    root = math.sqrt(right_side / 0.2)
    for _ in range(_NEWTON_STEPS):
        root -= (buoyant * root**5 + 0.2 * root**2 - right_side) / (5 * buoyant * root**4 + 0.4 * root)
    # Flame length in still air, L0.
    still_air_m = root**3 * source_m
    # Flame length L, corrected for the wind and the angle of the hole.
    length_m = still_air_m * (0.51 * math.exp(-0.4 * wind_m_s) + 0.49) * (1 - 0.00607 * (angle_deg - 90))
    # Tilt a, and its wind term G.
    push = 8000 * wind_ratio if wind_ratio <= 0.05 else 134 + 1726 * math.sqrt(wind_ratio - 0.026)
    tilt_deg = (angle_deg - 90) * (1 - math.exp(-25.6 * wind_ratio)) + push / (buoyancy_per_m * still_air_m)
    # Our own limit: the flame tilts only downwind, never past the wind's direction or 90 degrees.
    tilt_rad = math.radians(max(_LEAST_TILT_DEG, min(tilt_deg, angle_deg, 90.0)))
    # Lift-off b = L sin(K a) / sin(a), with K = 0.185 exp(-20 r) + 0.015.
    lifted_share = 0.185 * math.exp(-20 * wind_ratio) + 0.015
    lift_off_m = length_m * math.sin(lifted_share * tilt_rad) / math.sin(tilt_rad)
    # Length of the frustum, from the triangle of hole, base and tip.
    across_m, along_m = lift_off_m * math.sin(tilt_rad), lift_off_m * math.cos(tilt_rad)
    frustum_m = math.sqrt(length_m**2 - across_m**2) - along_m
    # Base width W1. It uses the root of the density ratio s of air to jet, and C = 1000 exp(-100 r) + 0.8.
    density_root = math.sqrt(jet_k * AIR_MOLAR_MASS_KG_MOL / (AIR_TEMPERATURE_K * molar_mass_kg_mol))
    low_wind_factor = 1000 * math.exp(-100 * wind_ratio) + 0.8
    mixing = math.exp(-70 * buoyancy_per_m * source_m * low_wind_factor * wind_ratio)
    base_m = source_m * (13.5 * math.exp(-6 * wind_ratio) + 1.5) * (1 - (1 - density_root / 15) * mixing)
    # Tip width W2.
    tip_m = length_m * (0.18 * math.exp(-1.5 * wind_ratio) + 0.31) * (1 - 0.47 * math.exp(-25 * wind_ratio))
    return Frustum(
        jet_m_s=jet_m_s,
        source_diameter_m=source_m,
        still_air_length_m=still_air_m,
        length_m=length_m,
        tilt_deg=math.degrees(tilt_rad),
        lift_off_m=lift_off_m,
        frustum_m=frustum_m,
        base_width_m=base_m,
        tip_width_m=tip_m,
        radiated_share=0.21 * math.exp(-0.00323 * jet_m_s) + 0.11,
    )


@kernel
def frustum_surface_m2(length_m: float, base_width_m: float, tip_width_m: float) -> float:
    """Return the surface area of a frustum with both its ends, in m2.

    length_m: length along the axis, in m.
    base_width_m, tip_width_m: diameters of the two ends, in m.

    Range: any lengths from zero. The formula is exact.
    Source: geometry.
    """
    side = math.pi / 2 * (base_width_m + tip_width_m) * math.hypot(length_m, (tip_width_m - base_width_m) / 2)
    return side + math.pi / 4 * (base_width_m**2 + tip_width_m**2)


@kernel
def pool_flame_height_m(diameter_m: float, burning_rate_kg_m2_s: float) -> float:
    """Return the flame height of a pool fire, in m.

    diameter_m: diameter of the pool, in m.
    burning_rate_kg_m2_s: mass that burns per area and time, in kg/(m2 s).

    Range: none is known, because the original was not read. The formula has no term for wind.
    Source: Thomas, L/D = 42 (m / (rho_air sqrt(g D)))^0.61 (second-hand).
    """
    scaled = burning_rate_kg_m2_s / (AIR_DENSITY_KG_M3 * math.sqrt(GRAVITY_M_S2 * diameter_m))
    return 42 * diameter_m * math.pow(scaled, 0.61)


@kernel
def jet_length_m(still_air_length_m: float, wind_m_s: float, angle_deg: float) -> float:
    """Return the length of a jet flame from the hole to the tip, in m.

    still_air_length_m: Chamberlain's L0, in m. wind_m_s, angle_deg: as for `jet_flame`.

    Range: fitted from 3 to 20 kg/s of natural gas, aimed downwind.
    Source: the factor 1.05 is fitted to the Spadeadam tests. The shortening by a cross wind is
        Chamberlain's. His factor for the angle does not fade with the wind, so ours replaces it: a wind
        from behind shortens nothing, and a head wind no more than a cross wind.
    """
    across = min(1.0, 1 - math.cos(math.radians(angle_deg))) ** 2
    return 1.05 * still_air_length_m * (1 + 0.51 * math.expm1(-0.4 * wind_m_s) * across)


@kernel
def jet_radiated_share(heat_w: float, by_speed: float, by_fuel: float) -> float:
    """Return the share of a jet fire's heat that is radiated: the largest of three figures.

    heat_w: the fire's heat, in W. by_speed: Chamberlain's share. by_fuel: from `fuel_radiated_share`.

    Range: fitted from 140 to 940 MW, and held at 0.25 above about 1500 MW.
    Source: 0.155 (heat / 140 MW)^0.2 is fitted to the Spadeadam tests, and is 12% above their shares.
    """
    return max(min(0.25, 0.155 * math.pow(heat_w / 140e6, 0.2)), by_speed, by_fuel)


def fuel_radiated_share(molar_mass_kg_mol: float, liquid_kg_m3: float) -> tuple[float, float]:
    """Return the least share of its heat that a jet of the gas radiates, and that a spray of the liquid does.

    Range: hydrocarbons, from methane to crude oil.
    Source: assumed: 0.24 for propane, 0.32 for butane and 0.5 for crude oil, and straight lines between.
    """
    return (
        float(np.interp(molar_mass_kg_mol, _GASES_KG_MOL, _GAS_RADIATED_SHARES)),
        float(np.interp(liquid_kg_m3, _LIQUIDS_KG_M3, _SPRAY_RADIATED_SHARES)),
    )


def atomised_share(gauge_pa: Floats) -> Floats:
    """Return the share of a liquid leak that leaves as a spray, from 0 to 1.

    Range: a liquid that does not flash.
    Source: assumed: none below 2 bar over ambient, all above 10 bar, and a straight line between.
    """
    return np.asarray(np.interp(gauge_pa, [_SPRAYS_FROM_PA, _ALL_SPRAY_PA], [0.0, 1.0]))


@kernel
def pool_flame_tilt_rad(diameter_m: float, wind_m_s: float) -> float:
    """Return how far the wind tilts a pool's flame from the vertical, in radians.

    Range: checked on pools of 21 to 56 m, in winds of 2 to 10 m/s.
    Source: tan(a) / cos(a) = 0.666 Fr^0.333 Re^0.117, Pritchard and Binding's form. It was not read, and is
        checked against the measured tilts.
    """
    froude = wind_m_s**2 / (GRAVITY_M_S2 * diameter_m)
    reynolds = wind_m_s * diameter_m / _AIR_VISCOSITY_M2_S
    push = 0.666 * math.pow(froude, 0.333) * math.pow(reynolds, 0.117)
    return math.asin(2 * push / (math.sqrt(4 * push**2 + 1) + 1))


@kernel
def pool_emissive_power_w_m2(diameter_m: float, smoky: bool) -> float:
    """Return the mean heat flux from the surface of a pool fire, in W/m2.

    diameter_m: diameter of the pool, in m. Smoke hides more of a larger flame, and a clean one gets brighter.

    Range: none is known for smoky fuels. Clean fuel is fitted on LNG pools of 21 to 56 m.
    Source: smoky: Mudan, 140 exp(-0.12 D) + 20 (1 - exp(-0.12 D)) kW/m2 (second-hand). Clean: 175 kW/m2 is
        fitted to the Montoir and Phoenix tests, and the fall for small pools is assumed.
    """
    if not smoky:
        return -175e3 * math.expm1(-0.3 * diameter_m)
    luminous = math.exp(-0.12 * diameter_m)
    return 140e3 * luminous + 20e3 * (1 - luminous)


@kernel
def transmissivity(distance_m: float) -> float:
    """Return the share of radiated heat that passes through the air, from 0 to 1.

    distance_m: length of the path through the air, in m.

    Range: none is known, because the original was not read. The air is fixed at 15 degrees Celsius and 70%
        relative humidity.
    Source: 2.02 (pw x)^-0.09, with pw the pressure of water vapour in Pa, from the accounts of
        Chamberlain's model (second-hand).
    """
    return min(1.0, 2.02 * math.pow(_WATER_VAPOUR_PA * max(distance_m, _SHORTEST_PATH_M), -0.09))
