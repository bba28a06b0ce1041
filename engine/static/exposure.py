"""A manning matrix weighted by when leaks ignite."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...agents.records.manning import Manning
from ...core.arrays import Floats, Value
from ..frequencies.ignition import Timing
from .pll import Lethality

# T1 runs to the end of the delay, T2 until the last person has mustered, and T3 after that.
PERIODS = ("T1", "T2", "T3")


@dataclass(frozen=True)
class Exposure:
    """The mean number of persons in each area when ignition comes."""

    immediate: Mapping[str, Value]
    timed: Mapping[str, Value]

    def pll(self, lethalities: Mapping[str, Lethality]) -> Value:
        return sum(
            lethal.immediate * self.immediate[area] + lethal.timed * self.timed[area]
            for area, lethal in lethalities.items()
        )


def period_bounds_s(manning: Manning, delay_s: float) -> Floats:
    return np.array([0.0, delay_s, max(delay_s, manning.settled_s), np.inf])


def persons_by_period(manning: Manning, timing: Timing, periods_s: Floats) -> Floats:
    """Return the exposed persons, with a row for each period and a column for each place.

    The persons of each step are weighted by the share of ignitions in that step and period.
    """
    bounds_s = np.append(manning.bounds_s[:-1], np.inf)
    clipped = np.clip(bounds_s, periods_s[:-1, None], periods_s[1:, None])
    return np.diff(timing.cumulative(clipped), axis=1) @ manning.persons


def exposure(manning: Manning, timing: Timing) -> Exposure:
    all_time_s = np.array([0.0, np.inf])
    timed = persons_by_period(manning, timing, all_time_s)[0]
    return Exposure(
        immediate=dict(zip(manning.places, manning.initial.tolist(), strict=True)),
        timed=dict(zip(manning.places, timed.tolist(), strict=True)),
    )
