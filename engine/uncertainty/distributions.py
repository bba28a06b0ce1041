"""Input distributions, sampled by inverse transform."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ...core.arrays import Floats

Kind = Literal["normal", "lognormal", "weibull", "uniform", "triangular", "pert"]
# Keeps unbounded distributions finite at the ends of the unit interval.
_EDGE = 1e-13


@dataclass(frozen=True)
class Distribution:
    """`parameters`: (mean, sd); (median, sd of the log); (shape, scale); (min, max); (min, mode, max)."""

    kind: Kind
    parameters: tuple[float, ...]
    lower: float = -math.inf
    upper: float = math.inf

    @property
    def has_width(self) -> bool:
        if self.kind in ("normal", "lognormal"):
            return self.parameters[1] > 0 and self.lower < self.upper
        return (
            self.kind == "weibull" or self.parameters[0] < self.parameters[-1]
        ) and self.lower < self.upper

    @property
    def typical(self) -> float:
        """The mode where one is given, and otherwise the median, before truncation."""
        first, second = self.parameters[:2]
        if self.kind == "weibull":
            return float(second * math.log(2) ** (1 / first))
        return {"normal": first, "lognormal": first, "uniform": (first + second) / 2}.get(self.kind, second)

    @property
    def kept_share(self) -> float:
        """The probability between the truncation limits."""
        return self._limits[1] - self._limits[0] if self.has_width else 1.0

    def within(self, lower: float, upper: float) -> "Distribution":
        return replace(self, lower=max(self.lower, lower), upper=min(self.upper, upper))

    def quantile(self, shares: Floats) -> Floats:
        if not self.has_width:
            return np.full(np.shape(shares), min(max(self.typical, self.lower), self.upper))
        low, high = self._limits
        values = self._inverse(np.clip(low + shares * (high - low), _EDGE, 1 - _EDGE))
        return np.clip(values, self.lower, self.upper)

    @cached_property
    def _limits(self) -> tuple[float, float]:
        low, high = self._frozen.cdf([self.lower, self.upper])
        return float(low), float(high)

    @cached_property
    def _frozen(self) -> Any:
        from scipy import stats

        first, second, *_ = self.parameters
        width = self.parameters[-1] - first
        match self.kind:
            case "normal":
                return stats.norm(first, second)
            case "lognormal":
                return stats.lognorm(second, scale=first)
            case "weibull":
                return stats.weibull_min(first, scale=second)
            case "uniform":
                return stats.uniform(first, width)
            case "triangular":
                return stats.triang((second - first) / width, first, width)
            case "pert":
                mode = (second - first) / width
                return stats.beta(1 + 4 * mode, 5 - 4 * mode, first, width)

    @cached_property
    def _inverse(self) -> Callable[[Floats], Floats]:
        if self.kind != "pert":
            return self._frozen.ppf  # type: ignore[no-any-return]
        # The beta's own inverse takes microseconds a sample. This one is good to 1e-10 in probability.
        from scipy.stats.sampling import NumericalInversePolynomial

        first, _, last = self.parameters
        a, b = self._frozen.args[:2]
        shape: Any = _BetaShape(a, b)
        unit = NumericalInversePolynomial(shape, domain=(0.0, 1.0), center=a / (a + b))
        return lambda shares: first + (last - first) * np.asarray(unit.ppf(shares))

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("kind", "parameters", "lower", "upper")}


@dataclass(frozen=True)
class _BetaShape:
    a: float
    b: float

    def pdf(self, x: float, /) -> float:
        return float(x ** (self.a - 1) * (1 - x) ** (self.b - 1)) if 0 <= x <= 1 else 0.0
