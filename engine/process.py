"""The process data that both risk models use, in SI units. Any number may be an array of samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core.arrays import Value
from .frequencies.ignition import Blend, Curve, TwoPhaseRule, two_phase_probability
from .physics.release import gas_density, gas_flux, liquid_flux, two_phase_flux

Phase = Literal["gas", "liquid", "two-phase"]


@dataclass(frozen=True, eq=False)
class Stream:
    """A fluid at its process conditions. A property that no section of the stream needs may be NaN."""

    tag: str
    pressure_pa: Value
    temperature_k: Value
    molar_mass_kg_mol: Value
    compressibility: Value
    heat_capacity_ratio: Value
    liquid_density_kg_m3: Value


@dataclass(frozen=True)
class Space:
    """The size of an area."""

    tag: str
    volume_m3: Value
    floor_m2: Value
    largest_pool_m2: Value


@dataclass(frozen=True)
class Leak:
    """The leaks in one band of hole sizes, from parts that have the same bore."""

    band: int
    bore_m: float
    hole_m: Value
    per_year: Value


@dataclass(frozen=True)
class Section:
    """A part of the process that holds one stream in one area, with its leaks and how they ignite."""

    tag: str
    space: Space
    stream: Stream
    phase: Phase
    gas_mass_fraction: Value
    liquid_head_m: Value
    leaks: Sequence[Leak]
    curve: Curve | Blend
    liquid_curve: Curve | Blend  # for the liquid of a two-phase section
    two_phase_rule: TwoPhaseRule
    hot_work_h: Value | None
    ignition_factor: Value

    def mass_flux(self, gas_cd: Value, liquid_cd: Value, pressure_pa: Value | None = None) -> Value:
        """Return the mass flux in kg/(m2 s), at the stream's pressure or another at the same temperature.

        The first arguments are the discharge coefficients of the two phases.
        """
        stream = self.stream
        pressure_pa = stream.pressure_pa if pressure_pa is None else pressure_pa
        liquid = liquid_cd * liquid_flux(pressure_pa, stream.liquid_density_kg_m3, self.liquid_head_m)
        if self.phase == "liquid":
            return liquid
        density = gas_density(
            pressure_pa, stream.temperature_k, stream.molar_mass_kg_mol, stream.compressibility
        )
        gas = gas_cd * gas_flux(pressure_pa, density, stream.heat_capacity_ratio)
        return gas if self.phase == "gas" else two_phase_flux(gas, liquid, self.gas_mass_fraction)

    def ignition_probability(self, rate_kg_s: Value) -> Value:
        """Return the probability that a leak of this rate ignites, from 0 to 1."""
        if self.phase == "two-phase":
            probability = two_phase_probability(
                self.curve,
                self.liquid_curve,
                self.two_phase_rule,
                rate_kg_s,
                self.gas_mass_fraction,
                self.hot_work_h,
            )
        else:
            probability = self.curve(rate_kg_s, self.hot_work_h)
        scaled: Value = np.minimum(1.0, probability * self.ignition_factor)
        return scaled
