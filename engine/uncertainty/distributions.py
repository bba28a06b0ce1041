"""Input distributions, sampled by inverse transform."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import special

from ...core.arrays import Floats

Kind = Literal["normal", "lognormal", "weibull", "uniform", "triangular", "pert"]
# Keeps unbounded distributions finite at the ends of the unit interval.
_EDGE = 1e-13


@dataclass(frozen=True)
class Distribution:
    """The distribution of one input, truncated to lie between `lower` and `upper`.

    `parameters` depends on the kind: normal (mean, sd), lognormal (median, sd of the log), Weibull (shape,
    scale), uniform (min, max), and triangular or PERT (min, mode, max).
    """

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
        return self._share_below(self.lower), self._share_below(self.upper)

    # The closed forms are written out because importing scipy.stats would add 0.6 s to every command.
    def _share_below(self, value: float) -> float:
        first, second, *_ = self.parameters
        if self.kind == "normal":
            return float(special.ndtr((value - first) / second))
        if self.kind == "lognormal":
            return float(special.ndtr(np.log(value / first) / second)) if value > 0 else 0.0
        if self.kind == "weibull":
            with np.errstate(over="ignore"):
                return float(-special.expm1(-np.power(max(value, 0.0) / second, first)))
        x, mode = (value - first) / self._width, self._mode_share
        if not 0 < x < 1:
            return float(x >= 1)
        if self.kind == "uniform":
            return x
        if self.kind == "triangular":
            return x * x / mode if x < mode else (x * x - 2 * x + mode) / (mode - 1)
        return float(special.betainc(1 + 4 * mode, 5 - 4 * mode, x))

    @property
    def _width(self) -> float:
        return self.parameters[-1] - self.parameters[0]

    @property
    def _mode_share(self) -> float:
        return (self.parameters[1] - self.parameters[0]) / self._width

    def _inverse(self, shares: Floats) -> Floats:
        first, second, *_ = self.parameters
        match self.kind:
            case "normal":
                return np.asarray(special.ndtri(shares) * second + first)
            case "lognormal":
                return np.asarray(np.exp(second * special.ndtri(shares)) * first)
            case "weibull":
                return np.asarray(np.power(-special.log1p(-shares), np.full_like(shares, 1 / first)) * second)
            case "uniform":
                return shares * self._width + first
            case "triangular":
                mode = self._mode_share
                unit = np.where(shares < mode, np.sqrt(mode * shares), 1 - np.sqrt((1 - mode) * (1 - shares)))
                return unit * self._width + first
            case "pert":
                return np.asarray(first + self._width * self._pert_inverse.ppf(shares))

    @cached_property
    def _pert_inverse(self) -> Any:
        # The beta's own inverse takes microseconds a sample. This one is good to 1e-10 in probability.
        from scipy.stats.sampling import NumericalInversePolynomial

        a, b = 1 + 4 * self._mode_share, 5 - 4 * self._mode_share
        shape: Any = _BetaShape(a, b)
        return NumericalInversePolynomial(shape, domain=(0.0, 1.0), center=a / (a + b))

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("kind", "parameters", "lower", "upper")}


@dataclass(frozen=True)
class _BetaShape:
    a: float
    b: float

    def pdf(self, x: float, /) -> float:
        return float(x ** (self.a - 1) * (1 - x) ** (self.b - 1)) if 0 <= x <= 1 else 0.0
