"""Potential loss of life (PLL) by the thesis's equation 2, for one sample or many at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Value
from ..frequencies.ignition import Timing, immediate_probability
from ..physics.fire_sizes import flash_volume_m3, jet_lethal_volume_m3, pool_area_m2
from ..physics.release import hole_area
from ..process import Leak, Section

EVENTS = ("jet", "pool", "flash")
# UKOOA's shares of fires, from the thesis's Table 9.
GAS_SHARES = {"jet": 0.29, "flash": 0.71}
LIQUID_SHARES = {"jet": 0.18, "pool": 0.27, "flash": 0.55}


@dataclass(frozen=True)
class StaticModel:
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


def _shares(model: StaticModel, section: Section) -> dict[str, Value]:
    gas, liquid = (
        {event: share / sum(given.values()) for event, share in given.items()}
        for given in (model.gas_shares, model.liquid_shares)
    )
    if section.phase != "two-phase":
        return gas if section.phase == "gas" else liquid
    x = section.gas_mass_fraction
    return {event: x * gas.get(event, 0.0) + (1 - x) * liquid[event] for event in EVENTS}


def outcomes(model: StaticModel) -> Iterator[Outcome]:
    for section in model.sections:
        space, shares = section.space, _shares(model, section)
        flux = section.mass_flux(model.gas_discharge_coefficient, model.liquid_discharge_coefficient)
        for leak in section.leaks:
            rate = flux * hole_area(leak.hole_m)
            ignition = section.ignition_probability(rate)
            sizes = {"jet": jet_lethal_volume_m3(rate), "flash": flash_volume_m3(rate)}
            if model.flash_burns_back:
                larger_by = np.maximum(0.0, sizes["jet"] - sizes["flash"])
                sizes["flash"] = sizes["flash"] + section.gas_mass_fraction * larger_by
            if "pool" in shares:
                liquid_rate = rate * (1 - section.gas_mass_fraction)
                sizes["pool"] = pool_area_m2(liquid_rate, model.burning_rate_kg_m2_s, space.largest_pool_m2)
            factors = {
                event: np.minimum(1.0, size / (space.floor_m2 if event == "pool" else space.volume_m3))
                for event, size in sizes.items()
            }
            immediate = immediate_probability(ignition, *model.immediate) if model.immediate else 0.0
            yield Outcome(section, leak, rate, ignition, immediate, shares, sizes, factors)


def lethalities(model: StaticModel) -> dict[str, Lethality]:
    by_area: dict[str, Lethality] = {}
    for outcome in outcomes(model):
        deadly = sum(share * outcome.fatality_factors[event] for event, share in outcome.shares.items())
        deadly = deadly * outcome.leak.per_year
        area = by_area.setdefault(outcome.section.space.tag, Lethality())
        area.immediate = area.immediate + deadly * outcome.immediate
        area.timed = area.timed + deadly * (outcome.ignition - outcome.immediate)
    return by_area
