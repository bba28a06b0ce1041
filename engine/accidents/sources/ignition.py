"""Two models of ignition. Each gives the chance in all, and the time at any share of that chance."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...frequencies.ignition import Timing, immediate_probability
from .leak_course import CloudSize
from .source import LeakSource, Release

# OPHRA, appendix A 3.5.
_IMMEDIATE = 0.001
_SPARKS_PER_S = 2.78e-4
# Between decks. A cloud that is taller than this spreads over more floor. Assumed.
_USUAL_HEIGHT_M = 6.0
_NO_CLOUD_M3 = 1e-12


@dataclass(frozen=True)
class IgnitionModel:
    """Which of the two models the study uses, and the timing of the curves."""

    name: Literal["curves", "sources"]
    timing: Timing
    immediate: tuple[float, float] | None  # the arguments of `immediate_probability`


@dataclass(frozen=True)
class Ignition:
    """The chance that a leak ignites, and the time by which a share of that chance has come."""

    probability: float
    time_s: Callable[[float], float]


def by_curves(model: IgnitionModel, release: Release) -> Ignition:
    """UKOOA's curve at the first rate, with its timing. The cloud plays no part."""
    total = release.source.ignition_probability(release.rate_kg_s)
    if model.immediate is None or total == 0:
        return Ignition(total, model.timing.time_s)
    at_once = float(immediate_probability(total, *model.immediate)) / total
    delayed = model.timing.delayed()
    return Ignition(
        total, lambda share: 0.0 if share <= at_once else delayed.time_s((share - at_once) / (1 - at_once))
    )


def by_sources(source: LeakSource, cloud: Iterable[CloudSize]) -> Ignition:
    """Sources are scattered at random over the floor. A continuous one ignites the cloud that first
    reaches it, and an intermittent one only if it sparks while the gas there is flammable."""
    area = source.area
    times_s, lean_m3, flammable_m3 = np.array([CloudSize(0.0, 0.0, 0.0), *cloud]).T
    height_m = area.module.size_m[2] if area.module else _USUAL_HEIGHT_M
    covered_m2 = np.maximum(lean_m3 ** (2 / 3), lean_m3 / height_m)
    flammable_m2 = covered_m2 * flammable_m3 / np.maximum(lean_m3, _NO_CLOUD_M3)
    exposure_m2_s = np.append(0.0, np.cumsum((flammable_m2[1:] + flammable_m2[:-1]) / 2 * np.diff(times_s)))
    expected = area.continuous_sources_per_m2 * np.maximum.accumulate(covered_m2)
    expected += area.intermittent_sources_per_m2 * _SPARKS_PER_S * exposure_m2_s
    cumulative = _IMMEDIATE - (1 - _IMMEDIATE) * np.expm1(-expected)
    total = min(1.0, float(cumulative[-1] * source.ignition_factor))
    return Ignition(total, lambda share: float(np.interp(share * cumulative[-1], cumulative, times_s)))
