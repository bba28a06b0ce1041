"""Ignition probability by release rate: the UKOOA curves as Bain, Celnik and Korneliussen apply them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from ...assets import reference_table
from ...core.arrays import Floats, Value
from ..physics.constants import TINY

TwoPhaseRule = Literal["independent", "interpolated", "maximum"]
# A table in which every ignition is immediate would divide by zero.
_LEAST_DELAYED_SHARE = 1e-12
TYPICAL_GAS = "Offshore Process Gas Typical"
TYPICAL_LIQUID = "Offshore Process Liquid"
# The rates that Bain's Table 2 covers.
TABULATED_RATES_KG_S = (0.01, 100_000.0)


@dataclass(frozen=True)
class Curve:
    """An ignition curve. It is straight between its points on log-log axes.

    The first and last segments are extended until they reach the lowest probability (`floor`) and the
    highest (`ceiling`).
    """

    rates_kg_s: Sequence[float]
    probabilities: Sequence[float]
    floor: float
    ceiling: float
    basis_hot_work_h: float = 0.0
    hot_work_gradients: Sequence[float] = ()

    @property
    def takes_hot_work(self) -> bool:
        return bool(self.hot_work_gradients)

    def __call__(self, rate_kg_s: Value, hot_work_h: Value | None = None) -> Value:
        """Return the probability that a release ignites, from 0 to 1.

        rate_kg_s: release rate, in kg/s.
        hot_work_h: hot work, in hours a year. None keeps the hours that the curve is based on.

        Range: Bain's Table 2 covers 0.01 to 100,000 kg/s. Hot work changes only curves that have gradients
            for it.
        Source: Bain, Celnik and Korneliussen, Tables 1 and 2. Hot work moves each point by k (hours -
            basis hours), with k from Table 3. Moving the ceiling too is our choice.
        """
        points: Sequence[Value] = self.probabilities
        ceiling: Value = self.ceiling
        if hot_work_h is not None and self.takes_hot_work:
            shifts = [gradient * (hot_work_h - self.basis_hot_work_h) for gradient in self.hot_work_gradients]
            points = [np.minimum(1.0, point + shift) for point, shift in zip(points, shifts, strict=True)]
            ceiling = np.minimum(1.0, ceiling + shifts[-1])
        log_probability = _broken_line(
            np.log(np.maximum(rate_kg_s, TINY)), np.log(self.rates_kg_s), [np.log(point) for point in points]
        )
        probability: Value = np.clip(np.exp(np.minimum(log_probability, 0.0)), self.floor, ceiling)
        return probability


def _broken_line(x: Value, knots_x: Floats, knots_y: Sequence[Value]) -> Value:
    """Interpolate between knots, and extend both ends. Unlike in np.interp, each y may be many samples."""
    slopes = [
        (knots_y[knot + 1] - knots_y[knot]) / (knots_x[knot + 1] - knots_x[knot])
        for knot in range(len(knots_x) - 1)
    ]
    y: Value = knots_y[0] + slopes[0] * (x - knots_x[0])
    for knot in range(1, len(slopes)):
        y = y + (slopes[knot] - slopes[knot - 1]) * np.maximum(x - knots_x[knot], 0.0)
    return y


@dataclass(frozen=True)
class Blend:
    """A weighted mean of curves."""

    curves: Sequence[Curve]
    weights: Sequence[Value]

    @property
    def basis_hot_work_h(self) -> float:
        return max(curve.basis_hot_work_h for curve in self.curves)

    @property
    def takes_hot_work(self) -> bool:
        return all(curve.takes_hot_work for curve in self.curves)

    def __call__(self, rate_kg_s: Value, hot_work_h: Value | None = None) -> Value:
        """Return the weighted mean of the curves' ignition probabilities, from 0 to 1.

        rate_kg_s: release rate, in kg/s.
        hot_work_h: hot work, in hours a year. None keeps the hours that the curve is based on.

        Range: that of each curve.
        Source: Bain, Celnik and Korneliussen, the section on interpolated ignition probabilities.
        """
        pairs = zip(self.curves, self.weights, strict=True)
        weighted: Value = sum(weight * curve(rate_kg_s, hot_work_h) for curve, weight in pairs)
        return weighted / sum(self.weights)


@cache
def ukooa_curves() -> dict[str, Curve]:
    """Return the 30 UKOOA ignition curves by name, in the order of their numbers. Rates are in kg/s.

    Range: each curve is for the kind of plant and release in its name.
    Source: Bain, Celnik and Korneliussen, Table 1, and Table 3 for hot work.
    """
    return {row["name"]: _curve_of(row) for row in reference_table("ignition_curves")}


def _curve_of(row: Mapping[str, str]) -> Curve:
    def numbers(column: str) -> list[float]:
        return [float(number) for number in row[column].split()]

    rates_kg_s = numbers("rates_kg_s")
    gradients = numbers("gradients")
    offsets = numbers("offsets")
    # Each point starts a segment, but for the last point, which ends the last segment.
    segments = [*range(len(gradients)), len(gradients) - 1]
    probabilities = [
        10 ** offsets[segment] * rate_kg_s ** gradients[segment]
        for rate_kg_s, segment in zip(rates_kg_s, segments, strict=True)
    ]
    return Curve(
        rates_kg_s,
        probabilities,
        floor=float(row["floor"]),
        ceiling=float(row["ceiling"]),
        basis_hot_work_h=float(row["basis_hot_work_h"] or 0),
        hot_work_gradients=numbers("hot_work_gradients"),
    )


def two_phase_probability(
    gas: Curve | Blend,
    liquid: Curve | Blend,
    rule: TwoPhaseRule,
    rate_kg_s: Value,
    gas_mass_fraction: Value,
    hot_work_h: Value | None = None,
) -> Value:
    """Return the probability that a release of gas and liquid ignites, from 0 to 1.

    gas, liquid: the ignition curve of each phase.
    rule: "independent" lets each phase ignite at its own rate. "interpolated" and "maximum" read both
        curves at the whole rate, and take the mean weighted by mass or the larger value.
    rate_kg_s: release rate of both phases together, in kg/s.
    gas_mass_fraction: the share of gas in the mass, from 0 to 1.
    hot_work_h: hot work, in hours a year. None keeps the hours that the curve is based on.

    Range: that of the two curves.
    Source: Bain, Celnik and Korneliussen, the section on interpolated ignition probabilities.
    """
    liquid_mass_fraction = 1 - gas_mass_fraction
    if rule == "independent":
        by_gas = gas(gas_mass_fraction * rate_kg_s, hot_work_h)
        by_liquid = liquid(liquid_mass_fraction * rate_kg_s, hot_work_h)
        # A phase that is absent must not add its curve's floor.
        by_gas = np.where(gas_mass_fraction > 0, by_gas, 0.0)
        by_liquid = np.where(liquid_mass_fraction > 0, by_liquid, 0.0)
        either: Value = np.asarray(1 - (1 - by_gas) * (1 - by_liquid))
        return either
    by_gas, by_liquid = gas(rate_kg_s, hot_work_h), liquid(rate_kg_s, hot_work_h)
    if rule == "interpolated":
        return gas_mass_fraction * by_gas + liquid_mass_fraction * by_liquid
    highest: Value = np.maximum(by_gas, by_liquid)
    return highest


def immediate_probability(total: Value, constant: Value, share: Value) -> Value:
    """Return the probability of immediate ignition, a + b P, but at most P.

    total: the total ignition probability P, from 0 to 1.
    constant, share: a and b, without unit.

    Range: the source states none. Its examples of (a, b) are (0.001, 0) and (0, 0.3).
    Source: Bain, Celnik and Korneliussen, the section on the fraction of immediate releases.
    """
    immediate: Value = np.minimum(total, constant + share * total)
    return immediate


@dataclass(frozen=True)
class Timing:
    """The cumulative share of ignitions by time. The default is UKOOA's, from the thesis's Table 8."""

    times_s: Sequence[float] = (1.0, 10.0, 30.0, 100.0, 1000.0)
    shares: Sequence[float] = (0.22, 0.29, 0.36, 0.63, 0.94)

    def cumulative(self, time_s: Value) -> Floats:
        """Return the share of ignitions that have happened by a time, from 0 to 1.

        time_s: time since the leak began, in s.

        Range: the default table covers 1 to 1000 s. Before the table the share rises linearly from zero.
            After it the last share is held, and an infinite time gives 1.
        Source: UKOOA's shares, from the thesis's Table 8. Interpolation in the logarithm of time is our
            choice.
        """
        first_s = self.times_s[0]
        tabulated = np.interp(np.log(np.maximum(time_s, first_s)), np.log(self.times_s), self.shares)
        return np.where(np.isinf(time_s), 1.0, tabulated * np.minimum(time_s / first_s, 1.0))

    def time_s(self, share: float) -> float:
        """Return the time by which a share of ignitions has happened, in s.

        It is the inverse of `cumulative`.

        share: the cumulative share of ignitions, from 0 to 1.

        Range: a share above the table's last share gives the table's last time.
        Source: UKOOA's shares, from the thesis's Table 8.
        """
        if share < self.shares[0]:
            return share / self.shares[0] * self.times_s[0]
        return float(np.exp(np.interp(share, self.shares, np.log(self.times_s))))

    def delayed(self) -> "Timing":
        """Return the timing of delayed ignitions alone.

        The first share counts as immediate ignition. It is removed, and the other shares are scaled up.
        """
        immediate = self.shares[0]
        delayed = max(1 - immediate, _LEAST_DELAYED_SHARE)
        return Timing(self.times_s, [(share - immediate) / delayed for share in self.shares])
