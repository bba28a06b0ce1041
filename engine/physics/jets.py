"""An unignited gas jet in free air, and the flammable limits of its gas."""

import math

import numpy as np

from ...core.arrays import Value
from .constants import AIR_DENSITY_KG_M3, AIR_MOLAR_MASS_KG_MOL, AMBIENT_PA, GAS_CONSTANT_J_MOL_K

# Across the jet the concentration falls as exp(-RADIAL_DECAY (r / x)^2), so it halves at r = 0.11 x.
RADIAL_DECAY = 57.0
# How the concentration and the speed on the axis fall with distance. Assumed: usual for round jets.
_AXIAL_DECAY = 5.4
_SPEED_DECAY = 6.2
# Gas at ambient pressure still gets a small speed, so that nothing is divided by zero.
_MOST_PRESSURE_SHARE_IN_HOLE = 0.999
_LEAST_MOMENTUM_N = 1e-12
# Methane, ethane, propane and butane, and their flammable limits as shares by volume (second-hand).
_ALKANES_KG_MOL = (0.016, 0.030, 0.044, 0.058)
_LOWER_LIMITS = (0.05, 0.030, 0.021, 0.0186)
_UPPER_LIMITS = (0.15, 0.124, 0.101, 0.0841)


def flammable_limits(molar_mass_kg_mol: float) -> tuple[float, float]:
    """Return the lower and the upper flammable limit of an alkane mixture, as shares by volume.

    molar_mass_kg_mol: its molar mass, in kg/mol.

    Range: methane to butane, 0.016 to 0.058 kg/mol. A lighter gas gets methane's limits, which is wrong for
        hydrogen. For a heavier one, each limit falls as one over the molar mass (assumed).
    Source: the limits of the four lightest alkanes (second-hand), with 1 / limit linear in the molar mass.
    """
    return _limit(molar_mass_kg_mol, _LOWER_LIMITS), _limit(molar_mass_kg_mol, _UPPER_LIMITS)


def _limit(molar_mass_kg_mol: float, alkane_limits: tuple[float, ...]) -> float:
    times_heavier = max(1.0, molar_mass_kg_mol / _ALKANES_KG_MOL[-1])
    reciprocal = float(np.interp(molar_mass_kg_mol, _ALKANES_KG_MOL, np.reciprocal(alkane_limits)))
    return 1 / times_heavier / reciprocal


def jet_speeds_m_s(
    pressure_pa: float, temperature_k: float, molar_mass_kg_mol: float, heat_capacity_ratio: float
) -> tuple[float, float]:
    """Return the gas's speed in the hole, and its thrust for each kg/s, both in m/s.

    pressure_pa, temperature_k: absolute, in the equipment.
    molar_mass_kg_mol: in kg/mol. heat_capacity_ratio: without unit.

    Range: an ideal gas, choked or not.
    Source: isentropic flow. The thrust includes the pressure that is left in the hole.
    """
    gamma = heat_capacity_ratio
    # The shares are of the pressure and the temperature in the equipment.
    choked_share = (2 / (gamma + 1)) ** (gamma / (gamma - 1))
    pressure_share = min(_MOST_PRESSURE_SHARE_IN_HOLE, max(AMBIENT_PA / pressure_pa, choked_share))
    temperature_share = pressure_share ** ((gamma - 1) / gamma)
    flow_work_j_kg = GAS_CONSTANT_J_MOL_K * temperature_k / molar_mass_kg_mol
    speed_m_s = math.sqrt(2 * gamma / (gamma - 1) * flow_work_j_kg * (1 - temperature_share))
    above_ambient = max(0.0, 1 - AMBIENT_PA / (pressure_share * pressure_pa))
    pressure_thrust_m_s = above_ambient * flow_work_j_kg * temperature_share / speed_m_s
    return speed_m_s, speed_m_s + pressure_thrust_m_s


def jet_strength_m(gas_kg_s: float, momentum_n: float) -> float:
    """Return the gas's mass share on the jet's axis times the distance from the hole, in m.

    gas_kg_s: rate of the gas, in kg/s.
    momentum_n: all that leaks, in kg/s, times its speed in the hole.

    Range: still air, and where the jet's momentum outweighs its buoyancy.
    Source: mass share = 5.4 (d / x) sqrt(density in the hole / density of air) (assumed: usual in the trade).
    """
    momentum_n = max(momentum_n, _LEAST_MOMENTUM_N)
    return _AXIAL_DECAY * gas_kg_s * math.sqrt(4 / (math.pi * AIR_DENSITY_KG_M3 * momentum_n))


def jet_spread_m2_s(thrust_n: float) -> float:
    """Return the speed on the jet's axis times the distance from the hole, in m2/s.

    thrust_n: the jet's thrust, in N. The jet's tip is at sqrt(2 t) times the root of the result.

    Range: still air, from about 20 diameters on.
    Source: the round jet's decay constant of 6.2 (assumed: usual in the trade).
    """
    return _SPEED_DECAY * math.sqrt(4 * thrust_n / (math.pi * AIR_DENSITY_KG_M3))


def jet_volume_m3(length_m: float) -> float:
    """Return the volume of a free jet above a concentration, in m3.

    length_m: the distance at which the axis falls to that concentration, in m.

    Range: as for `jet_strength_m`.
    Source: the integral of a concentration that falls as 1 / x along the jet and as a Gaussian across it.
    """
    return math.pi * length_m**3 / (9 * RADIAL_DECAY)


def volume_share(mass_share: Value, molar_mass_kg_mol: float) -> Value:
    """Return the share of a gas in air by volume, from its share by mass. Both run from 0 to 1.

    molar_mass_kg_mol: of the gas, in kg/mol.

    Range: ideal gases.
    Source: the definition of a mole fraction.
    """
    return mass_share / (mass_share + (1 - mass_share) * molar_mass_kg_mol / AIR_MOLAR_MASS_KG_MOL)


def mass_share(by_volume: float, molar_mass_kg_mol: float) -> float:
    """Return the share of a gas in air by mass, from its share by volume. Both run from 0 to 1.

    molar_mass_kg_mol: of the gas, in kg/mol.

    Range: ideal gases.
    Source: the definition of a mole fraction.
    """
    return by_volume / (by_volume + (1 - by_volume) * AIR_MOLAR_MASS_KG_MOL / molar_mass_kg_mol)
