"""Jet flames by Chamberlain's frustum, and pool fires by Thomas and Mudan. All second-hand."""

import math
from typing import NamedTuple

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


class Frustum(NamedTuple):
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
    k, mass = heat_capacity_ratio, molar_mass_kg_mol
    # Temperature Tj of the jet after it has expanded to ambient pressure.
    expansion = max(pressure_ratio, 1.001) ** ((k - 1) / k)
    jet_k = temperature_k / expansion
    # Speed u of the expanded jet. One expression covers both choked and subsonic flow.
    jet = math.sqrt(2 * (expansion - 1) / (k - 1) * k * GAS_CONSTANT_J_MOL_K * jet_k / mass)
    # Effective source diameter Ds.
    source = math.sqrt(4 * rate_kg_s / (math.pi * AIR_DENSITY_KG_M3 * jet))
    # Velocity ratio r, and the Richardson number per metre of length, N.
    ratio, buoyancy = wind_m_s / jet, (GRAVITY_M_S2 / (source * jet) ** 2) ** (1 / 3)
    # The equation for Y = L0 / Ds is 0.024 N Ds Y^(5/3) + 0.2 Y^(2/3) = (2.85 / w)^(2/3). This is its
    # right side. w = M / (15.816 M + 0.0395) is the fuel's mass share in a stoichiometric mixture.
    wanted = (2.85 * (15.816 * mass + 0.0395) / mass) ** (2 / 3)
    # Solve for the cube root of Y by Newton's method. It starts above the root, so it cannot overshoot.
    a, root = 0.024 * buoyancy * source, math.sqrt(wanted / 0.2)
    for _ in range(20):
        root -= (a * root**5 + 0.2 * root**2 - wanted) / (5 * a * root**4 + 0.4 * root)
    # Flame length in still air, L0.
    still = root**3 * source
    # Flame length L, corrected for the wind and the angle of the hole.
    length = still * (0.51 * math.exp(-0.4 * wind_m_s) + 0.49) * (1 - 0.00607 * (angle_deg - 90))
    # Tilt a, and its wind term G.
    push = 8000 * ratio if ratio <= 0.05 else 134 + 1726 * math.sqrt(ratio - 0.026)
    tilt = (angle_deg - 90) * (1 - math.exp(-25.6 * ratio)) + push / (buoyancy * still)
    # Our own limit: the flame tilts only downwind, never past the wind's direction or 90 degrees.
    turn = math.radians(max(1e-6, min(tilt, angle_deg, 90.0)))
    # Lift-off b = L sin(K a) / sin(a), with K = 0.185 exp(-20 r) + 0.015.
    lift_off = length * math.sin((0.185 * math.exp(-20 * ratio) + 0.015) * turn) / math.sin(turn)
    # Length of the frustum, from the triangle of hole, base and tip.
    frustum = math.sqrt(length**2 - (lift_off * math.sin(turn)) ** 2) - lift_off * math.cos(turn)
    # Base width W1. It uses the density ratio s of air to jet, and C = 1000 exp(-100 r) + 0.8.
    density = math.sqrt(jet_k * AIR_MOLAR_MASS_KG_MOL / (AIR_TEMPERATURE_K * mass))
    mixing = math.exp(-70 * buoyancy * source * (1000 * math.exp(-100 * ratio) + 0.8) * ratio)
    base = source * (13.5 * math.exp(-6 * ratio) + 1.5) * (1 - (1 - density / 15) * mixing)
    # Tip width W2.
    tip = length * (0.18 * math.exp(-1.5 * ratio) + 0.31) * (1 - 0.47 * math.exp(-25 * ratio))
    # Share of the heat that the flame's surface radiates.
    radiated = 0.21 * math.exp(-0.00323 * jet) + 0.11
    return Frustum(jet, source, still, length, math.degrees(turn), lift_off, frustum, base, tip, radiated)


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
def pool_emissive_power_w_m2(diameter_m: float) -> float:
    """Return the mean heat flux from the surface of a pool fire, in W/m2.

    diameter_m: diameter of the pool, in m. Smoke hides more of the flame of a larger pool.

    Range: none is known, because the original was not read.
    Source: Mudan, 140 exp(-0.12 D) + 20 (1 - exp(-0.12 D)) kW/m2 (second-hand).
    """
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
    return min(1.0, 2.02 * math.pow(_WATER_VAPOUR_PA * max(distance_m, 1e-3), -0.09))
