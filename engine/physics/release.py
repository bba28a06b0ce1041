"""Mass flux through a hole, in kg/(m2 s) before the discharge coefficient (thesis, equations 5 to 9)."""

import numpy as np

from ...core.arrays import Value
from .constants import AMBIENT_PA, GAS_CONSTANT_J_MOL_K, GRAVITY_M_S2


def hole_area(diameter_m: Value) -> Value:
    return np.pi / 4 * diameter_m**2


def gas_density(
    pressure_pa: Value, temperature_k: Value, molar_mass_kg_mol: Value, compressibility: Value = 1.0
) -> Value:
    return pressure_pa * molar_mass_kg_mol / (compressibility * GAS_CONSTANT_J_MOL_K * temperature_k)


def gas_flux(pressure_pa: Value, density_kg_m3: Value, heat_capacity_ratio: Value) -> Value:
    """Isentropic flow. Choking is the same formula with the throat held at the critical pressure."""
    k = heat_capacity_ratio
    throat = np.clip(AMBIENT_PA / pressure_pa, (2 / (k + 1)) ** (k / (k - 1)), 1.0)
    expansion = throat ** (2 / k) * (1 - throat ** ((k - 1) / k))
    flux: Value = np.sqrt(2 * k / (k - 1) * density_kg_m3 * pressure_pa * expansion)
    return flux


def liquid_flux(pressure_pa: Value, density_kg_m3: Value, head_m: Value = 0.0) -> Value:
    """Bernoulli, with no flashing."""
    driving_pa = np.maximum(0.0, pressure_pa - AMBIENT_PA + density_kg_m3 * GRAVITY_M_S2 * head_m)
    flux: Value = np.sqrt(2 * density_kg_m3 * driving_pa)
    return flux


def two_phase_flux(gas: Value, liquid: Value, gas_mass_fraction: Value) -> Value:
    """Each phase flows at its own flux, through the share of the hole that keeps the mass fraction."""
    flux: Value = (
        gas * liquid / np.maximum(gas_mass_fraction * liquid + (1 - gas_mass_fraction) * gas, 1e-300)
    )
    return flux
