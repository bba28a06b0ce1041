"""Potential loss of life (PLL) by the thesis's equation 2, for one sample or many at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Value
from ..frequencies.ignition import Timing, immediate_probability
from ..physics.fire_sizes import flash_volume_m3, jet_lethal_volume_m3, pool_area_m2
from ..physics.release import hole_area
from ..process import Leak, Section, Space

EVENTS = ("jet", "pool", "flash")
# UKOOA's shares of fires, from the thesis's Table 9.
GAS_SHARES = {"jet": 0.29, "flash": 0.71}
LIQUID_SHARES = {"jet": 0.18, "pool": 0.27, "flash": 0.55}


@dataclass(frozen=True)
class StaticModel:
    """All that the static risk needs but the manning. Any number may be an array of samples."""

    sections: Sequence[Section]
    gas_discharge_coefficient: Value
    liquid_discharge_coefficient: Value
    flash_burns_back: bool
    burning_rate_kg_m2_s: Value
    rotation: Value
    gas_shares: Mapping[str, Value]
    liquid_shares: Mapping[str, Value]
    timing: Timing
    immediate: tuple[Value, Value] | None  # Bain's a and b; without them the timing table decides alone

    @property
    def timing_of_the_rest(self) -> Timing:
        """The timing of the ignitions that `immediate` does not count."""
        return self.timing.delayed() if self.immediate else self.timing


@dataclass(frozen=True)
class Outcome:
    """Every intermediate figure for one leak. The mappings are by event."""

    section: Section
    leak: Leak
    rate_kg_s: Value
    ignition: Value
    immediate: Value
    shares: Mapping[str, Value]
    sizes: Mapping[str, Value]  # m3, or m2 for a pool
    fatality_factors: Mapping[str, Value]


@dataclass
class Lethality:
    """The yearly chance of death for one person who never leaves an area."""

    immediate: Value = 0.0
    timed: Value = 0.0


def _summing_to_one(shares: Mapping[str, Value]) -> dict[str, Value]:
    return {event: share / sum(shares.values()) for event, share in shares.items()}


def _event_shares(model: StaticModel, section: Section) -> dict[str, Value]:
    """The share of a section's fires that each event has."""
    gas = _summing_to_one(model.gas_shares)
    liquid = _summing_to_one(model.liquid_shares)
    if section.phase != "two-phase":
        return gas if section.phase == "gas" else liquid
    gas_fraction = section.gas_mass_fraction
    return {
        event: gas_fraction * gas.get(event, 0.0) + (1 - gas_fraction) * liquid[event] for event in EVENTS
    }


def _lethal_sizes(model: StaticModel, section: Section, rate_kg_s: Value, has_pool: bool) -> dict[str, Value]:
    """The volume in which each event kills, in m3. For a pool it is the area, in m2."""
    sizes = {"jet": jet_lethal_volume_m3(rate_kg_s), "flash": flash_volume_m3(rate_kg_s)}
    if model.flash_burns_back:
        larger_by = np.maximum(0.0, sizes["jet"] - sizes["flash"])
        sizes["flash"] = sizes["flash"] + section.gas_mass_fraction * larger_by
    if has_pool:
        liquid_kg_s = rate_kg_s * (1 - section.gas_mass_fraction)
        sizes["pool"] = pool_area_m2(liquid_kg_s, model.burning_rate_kg_m2_s, section.space.largest_pool_m2)
    return sizes


def _fatality_factors(sizes: Mapping[str, Value], space: Space) -> dict[str, Value]:
    """The share of an area's people whom each event kills."""
    return {
        event: np.minimum(1.0, size / (space.floor_m2 if event == "pool" else space.volume_m3))
        for event, size in sizes.items()
    }


def outcomes(model: StaticModel) -> Iterator[Outcome]:
    for section in model.sections:
        shares = _event_shares(model, section)
        flux = section.mass_flux(model.gas_discharge_coefficient, model.liquid_discharge_coefficient)
        for leak in section.leaks:
            rate_kg_s = flux * hole_area(leak.hole_m)
            ignition = section.ignition_probability(rate_kg_s)
            immediate: Value = 0.0
            if model.immediate:
                constant, share = model.immediate
                immediate = immediate_probability(ignition, constant, share)
            sizes = _lethal_sizes(model, section, rate_kg_s, has_pool="pool" in shares)
            factors = _fatality_factors(sizes, section.space)
            yield Outcome(section, leak, rate_kg_s, ignition, immediate, shares, sizes, factors)


def lethalities(model: StaticModel) -> dict[str, Lethality]:
    by_area: dict[str, Lethality] = {}
    for outcome in outcomes(model):
        killed_share = sum(share * outcome.fatality_factors[event] for event, share in outcome.shares.items())
        if_all_ignite = killed_share * outcome.leak.per_year
        area = by_area.setdefault(outcome.section.space.tag, Lethality())
        area.immediate = area.immediate + if_all_ignite * outcome.immediate
        area.timed = area.timed + if_all_ignite * (outcome.ignition - outcome.immediate)
    return by_area
