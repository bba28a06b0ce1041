"""Two models of ignition. Each gives the chance in all, and the time at any share of that chance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...frequencies.ignition import immediate_probability
from ..plant import Plant
from ..sampling.sampler import Release
from .leak_course import LeakCourse

# OPHRA, appendix A 3.5.
_IMMEDIATE = 0.001
_SPARKS_PER_S = 2.78e-4
# Between decks. A cloud that is taller than this spreads over more floor. Assumed.
_USUAL_HEIGHT_M = 6.0


@dataclass(frozen=True)
class Ignition:
    probability: float
    time_s: Callable[[float], float]


def by_curves(plant: Plant, release: Release) -> Ignition:
    """UKOOA's curve at the first rate, with its timing. The cloud plays no part."""
    total = float(release.source.section.ignition_probability(release.rate_kg_s))
    if plant.immediate is None or total == 0:
        return Ignition(total, plant.timing.time_s)
    at_once, rest = float(immediate_probability(total, *plant.immediate)) / total, plant.timing.delayed()
    return Ignition(
        total, lambda share: 0.0 if share <= at_once else rest.time_s((share - at_once) / (1 - at_once))
    )


def by_sources(release: Release, course: LeakCourse, until_s: float) -> Ignition:
    """Sources are scattered at random over the floor. A continuous one ignites the cloud that first
    reaches it, and an intermittent one only if it sparks while the gas there is flammable."""
    source = release.source
    times_s, lean_m3, flammable_m3 = np.array(
        [(0.0, 0.0, 0.0), *((time_s, *course.gas.volumes_m3()) for time_s in course.steps(until_s))]
    ).T
    covered_m2 = np.maximum(
        lean_m3 ** (2 / 3), lean_m3 / (source.module.size_m[2] if source.module else _USUAL_HEIGHT_M)
    )
    flammable_m2 = covered_m2 * flammable_m3 / np.maximum(lean_m3, 1e-12)
    exposure = np.concatenate(
        [[0.0], np.cumsum((flammable_m2[1:] + flammable_m2[:-1]) / 2 * np.diff(times_s))]
    )
    expected = source.continuous_sources_per_m2 * np.maximum.accumulate(covered_m2)
    expected += source.intermittent_sources_per_m2 * _SPARKS_PER_S * exposure
    cumulative = _IMMEDIATE - (1 - _IMMEDIATE) * np.expm1(-expected)
    total = min(1.0, float(cumulative[-1] * source.section.ignition_factor))
    return Ignition(total, lambda share: float(np.interp(share * cumulative[-1], cumulative, times_s)))
