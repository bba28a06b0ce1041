"""Two models of ignition. Each gives the chance in all, and the time at any share of that chance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..frequencies.ignition import immediate_probability
from ..physics.release import hole_area
from .cloud import Cloud
from .plant import Plant
from .releases import Release

# OPHRA, appendix A 3.5.
_IMMEDIATE = 0.001
_SPARKS_PER_S = 2.78e-4


@dataclass(frozen=True)
class Ignition:
    probability: float
    time_s: Callable[[float], float]


def by_curves(plant: Plant, release: Release, cloud: Cloud) -> Ignition:
    """UKOOA's curve at the first rate, with its timing. The cloud plays no part."""
    source = release.source
    total = float(source.section.ignition_probability(source.flux_kg_m2_s[-1] * hole_area(release.hole_m)))
    if plant.immediate is None or total == 0:
        return Ignition(total, plant.timing.time_s)
    at_once, rest = float(immediate_probability(total, *plant.immediate)) / total, plant.timing.delayed()
    return Ignition(
        total, lambda share: 0.0 if share <= at_once else rest.time_s((share - at_once) / (1 - at_once))
    )


def by_sources(plant: Plant, release: Release, cloud: Cloud) -> Ignition:
    """Sources are scattered at random over the floor. A continuous one ignites the cloud that first
    reaches it, and an intermittent one only if it sparks while the gas there is flammable."""
    module = release.source.module
    covered = cloud.footprints_m2(cloud.above_lower_limit_m3)
    flammable = covered * cloud.flammable_m3 / np.maximum(cloud.above_lower_limit_m3, 1e-12)
    exposure = np.concatenate([[0.0], np.cumsum(flammable[1:] + flammable[:-1]) * cloud.bounds_s[1] / 2])
    expected = module.continuous_sources_per_m2 * np.maximum.accumulate(covered)
    expected += module.intermittent_sources_per_m2 * _SPARKS_PER_S * exposure
    cumulative = _IMMEDIATE - (1 - _IMMEDIATE) * np.expm1(-expected)
    total = min(1.0, float(cumulative[-1] * release.source.section.ignition_factor))
    return Ignition(total, lambda share: float(np.interp(share * cumulative[-1], cumulative, cloud.bounds_s)))


MODELS = {"curves": by_curves, "sources": by_sources}
