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

# Air at 15 degrees and 70% humidity.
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
    """`pressure_ratio` is over the ambient. `angle_deg` is from the hole's axis to the way the wind blows."""
    k, mass = heat_capacity_ratio, molar_mass_kg_mol
    expansion = max(pressure_ratio, 1.001) ** ((k - 1) / k)
    jet_k = temperature_k / expansion
    # The choked and the subsonic Mach number are the same expression once the jet has expanded.
    jet = math.sqrt(2 * (expansion - 1) / (k - 1) * k * GAS_CONSTANT_J_MOL_K * jet_k / mass)
    source = math.sqrt(4 * rate_kg_s / (math.pi * AIR_DENSITY_KG_M3 * jet))
    ratio, buoyancy = wind_m_s / jet, (GRAVITY_M_S2 / (source * jet) ** 2) ** (1 / 3)
    wanted = (2.85 * (15.816 * mass + 0.0395) / mass) ** (2 / 3)
    # Newton's method in the cube root of Y, from above, where it cannot overshoot.
    a, root = 0.024 * buoyancy * source, math.sqrt(wanted / 0.2)
    for _ in range(20):
        root -= (a * root**5 + 0.2 * root**2 - wanted) / (5 * a * root**4 + 0.4 * root)
    still = root**3 * source
    length = still * (0.51 * math.exp(-0.4 * wind_m_s) + 0.49) * (1 - 0.00607 * (angle_deg - 90))
    push = 8000 * ratio if ratio <= 0.05 else 134 + 1726 * math.sqrt(ratio - 0.026)
    tilt = (angle_deg - 90) * (1 - math.exp(-25.6 * ratio)) + push / (buoyancy * still)
    # The wind can neither turn a flame against itself nor past its own direction.
    turn = math.radians(max(1e-6, min(tilt, angle_deg, 90.0)))
    lift_off = length * math.sin((0.185 * math.exp(-20 * ratio) + 0.015) * turn) / math.sin(turn)
    frustum = math.sqrt(length**2 - (lift_off * math.sin(turn)) ** 2) - lift_off * math.cos(turn)
    density = math.sqrt(jet_k * AIR_MOLAR_MASS_KG_MOL / (AIR_TEMPERATURE_K * mass))
    mixing = math.exp(-70 * buoyancy * source * (1000 * math.exp(-100 * ratio) + 0.8) * ratio)
    base = source * (13.5 * math.exp(-6 * ratio) + 1.5) * (1 - (1 - density / 15) * mixing)
    tip = length * (0.18 * math.exp(-1.5 * ratio) + 0.31) * (1 - 0.47 * math.exp(-25 * ratio))
    radiated = 0.21 * math.exp(-0.00323 * jet) + 0.11
    return Frustum(jet, source, still, length, math.degrees(turn), lift_off, frustum, base, tip, radiated)


@kernel
def frustum_surface_m2(length_m: float, base_width_m: float, tip_width_m: float) -> float:
    side = math.pi / 2 * (base_width_m + tip_width_m) * math.hypot(length_m, (tip_width_m - base_width_m) / 2)
    return side + math.pi / 4 * (base_width_m**2 + tip_width_m**2)


@kernel
def pool_flame_height_m(diameter_m: float, burning_rate_kg_m2_s: float) -> float:
    scaled = burning_rate_kg_m2_s / (AIR_DENSITY_KG_M3 * math.sqrt(GRAVITY_M_S2 * diameter_m))
    return 42 * diameter_m * math.pow(scaled, 0.61)


@kernel
def pool_emissive_power_w_m2(diameter_m: float) -> float:
    luminous = math.exp(-0.12 * diameter_m)
    return 140e3 * luminous + 20e3 * (1 - luminous)


@kernel
def transmissivity(distance_m: float) -> float:
    return min(1.0, 2.02 * math.pow(_WATER_VAPOUR_PA * max(distance_m, 1e-3), -0.09))
