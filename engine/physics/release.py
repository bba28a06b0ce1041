"""Mass flux through a hole, in kg/(m2 s) before the discharge coefficient (thesis, equations 5 to 9)."""

import numpy as np

from ...core.arrays import Value
from .constants import AMBIENT_PA, GAS_CONSTANT_J_MOL_K, GRAVITY_M_S2, TINY


def hole_area(diameter_m: Value) -> Value:
    """Return the area of a round hole, in m2.

    diameter_m: diameter of the hole, in m.

    Range: any diameter from zero.
    Source: geometry.
    """
    return np.pi / 4 * diameter_m**2


def gas_density(
    pressure_pa: Value, temperature_k: Value, molar_mass_kg_mol: Value, compressibility: Value = 1.0
) -> Value:
    """Return the density of a gas, in kg/m3.

    pressure_pa: absolute pressure, in Pa.
    temperature_k: temperature, in K.
    molar_mass_kg_mol: molar mass, in kg/mol.
    compressibility: the factor Z, without unit. It is 1 for an ideal gas.

    Range: any gas whose Z is known at this pressure and temperature. Above 50 bar, do not leave Z at 1.
    Source: the gas law, rho = P M / (Z R T).
    """
    return pressure_pa * molar_mass_kg_mol / (compressibility * GAS_CONSTANT_J_MOL_K * temperature_k)


def gas_flux(pressure_pa: Value, density_kg_m3: Value, heat_capacity_ratio: Value) -> Value:
    """Return the mass flux of gas through a hole, in kg/(m2 s).

    Multiply it by the hole's area and discharge coefficient to get the release rate. The flow is
    isentropic. Choked flow uses the same formula, with the throat at the critical pressure.

    pressure_pa: absolute pressure before the hole, in Pa.
    density_kg_m3: gas density before the hole, in kg/m3.
    heat_capacity_ratio: cp / cv, without unit. It must be above 1.

    Range: choked and subsonic flow of an ideal gas. The thesis states no highest pressure. For methane
        with Z = 1, the flux is 6% below HyRAM+ at 50 bar and 18% below at 150 bar.
    Source: the thesis, equations 5 to 8.
    """
    gamma = heat_capacity_ratio
    # The shares are of the pressure before the hole.
    choked_share = (2 / (gamma + 1)) ** (gamma / (gamma - 1))
    throat_share = np.clip(AMBIENT_PA / pressure_pa, choked_share, 1.0)
    expansion = throat_share ** (2 / gamma) * (1 - throat_share ** ((gamma - 1) / gamma))
    flux: Value = np.sqrt(2 * gamma / (gamma - 1) * density_kg_m3 * pressure_pa * expansion)
    return flux


def liquid_flux(pressure_pa: Value, density_kg_m3: Value, head_m: Value = 0.0) -> Value:
    """Return the mass flux of liquid through a hole, in kg/(m2 s).

    Multiply it by the hole's area and discharge coefficient to get the release rate.

    pressure_pa: absolute pressure before the hole, in Pa.
    density_kg_m3: density of the liquid, in kg/m3.
    head_m: height of the liquid's surface above the hole, in m.

    Range: a liquid that does not flash. The thesis states no limits in numbers.
    Source: the thesis, equation 9 (Bernoulli's equation), after Spouge (1999).
    """
    driving_pa = np.maximum(0.0, pressure_pa - AMBIENT_PA + density_kg_m3 * GRAVITY_M_S2 * head_m)
    flux: Value = np.sqrt(2 * density_kg_m3 * driving_pa)
    return flux


def two_phase_flux(gas: Value, liquid: Value, gas_mass_fraction: Value) -> Value:
    """Return the mass flux of a mixture of gas and liquid through a hole, in kg/(m2 s).

    Each phase flows at its own flux through a part of the hole. The parts are sized so that the outflow
    has the given share of gas.

    gas, liquid: the flux of each phase alone, in kg/(m2 s).
    gas_mass_fraction: the share x of gas in the mass, from 0 to 1.

    Range: a liquid that does not flash.
    Source: assumed: 1 / flux = x / gas + (1 - x) / liquid.
    """
    flux: Value = gas * liquid / np.maximum(gas_mass_fraction * liquid + (1 - gas_mass_fraction) * gas, TINY)
    return flux
