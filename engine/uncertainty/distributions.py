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
# scipy's inversion can hang on a PERT whose mode is near the top of its range, but not on its mirror image.
_MIRRORED_ABOVE = 0.7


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
        """Whether it can give more than one value."""
        if not self.lower < self.upper:
            return False
        if self.kind in ("normal", "lognormal"):
            _, deviation = self.parameters
            return deviation > 0
        return self.kind == "weibull" or self._least < self._most

    @property
    def typical(self) -> float:
        """The mode where one is given, and otherwise the median, before truncation."""
        match self.kind:
            case "normal" | "lognormal":
                median, _ = self.parameters
                return median
            case "weibull":
                shape, scale = self.parameters
                return float(scale * math.log(2) ** (1 / shape))
            case "uniform":
                return (self._least + self._most) / 2
            case "triangular" | "pert":
                _, mode, _ = self.parameters
                return mode

    @property
    def kept_share(self) -> float:
        """The probability between the truncation limits."""
        if not self.has_width:
            return 1.0
        below_lower, below_upper = self._limits
        return below_upper - below_lower

    def within(self, lower: float, upper: float) -> "Distribution":
        return replace(self, lower=max(self.lower, lower), upper=min(self.upper, upper))

    def quantile(self, shares: Floats) -> Floats:
        """Return the value below which each share of the truncated distribution lies."""
        if not self.has_width:
            return np.full(np.shape(shares), min(max(self.typical, self.lower), self.upper))
        below_lower, below_upper = self._limits
        values = self._inverse(np.clip(below_lower + shares * (below_upper - below_lower), _EDGE, 1 - _EDGE))
        return np.clip(values, self.lower, self.upper)

    @cached_property
    def _limits(self) -> tuple[float, float]:
        return self._share_below(self.lower), self._share_below(self.upper)

    # The closed forms are written out because importing scipy.stats would add 0.6 s to every command.
    def _share_below(self, value: float) -> float:
        if self.kind == "normal":
            mean, deviation = self.parameters
            return float(special.ndtr((value - mean) / deviation))
        if self.kind == "lognormal":
            median, log_deviation = self.parameters
            return float(special.ndtr(np.log(value / median) / log_deviation)) if value > 0 else 0.0
        if self.kind == "weibull":
            shape, scale = self.parameters
            with np.errstate(over="ignore"):
                return float(-special.expm1(-np.power(max(value, 0.0) / scale, shape)))
        # The other kinds are bounded. x runs from 0 at the least value to 1 at the greatest.
        x = (value - self._least) / self._width
        if not 0 < x < 1:
            return 1.0 if x >= 1 else 0.0
        if self.kind == "uniform":
            return x
        if self.kind == "triangular":
            mode = self._mode_share
            return x * x / mode if x < mode else (x * x - 2 * x + mode) / (mode - 1)
        beta = self._pert_shape
        return float(special.betainc(beta.a, beta.b, x))

    @property
    def _least(self) -> float:
        return self.parameters[0]

    @property
    def _most(self) -> float:
        return self.parameters[-1]

    @property
    def _width(self) -> float:
        return self._most - self._least

    @property
    def _mode_share(self) -> float:
        return (self.typical - self._least) / self._width

    @property
    def _pert_shape(self) -> "_BetaShape":
        """PERT is the beta distribution whose mean is (min + 4 mode + max) / 6."""
        return _BetaShape(a=1 + 4 * self._mode_share, b=5 - 4 * self._mode_share)

    def _inverse(self, shares: Floats) -> Floats:
        match self.kind:
            case "normal":
                mean, deviation = self.parameters
                return np.asarray(special.ndtri(shares) * deviation + mean)
            case "lognormal":
                median, log_deviation = self.parameters
                return np.asarray(np.exp(log_deviation * special.ndtri(shares)) * median)
            case "weibull":
                shape, scale = self.parameters
                return np.asarray(np.power(-special.log1p(-shares), np.full_like(shares, 1 / shape)) * scale)
            case "uniform":
                return shares * self._width + self._least
            case "triangular":
                mode = self._mode_share
                unit = np.where(shares < mode, np.sqrt(mode * shares), 1 - np.sqrt((1 - mode) * (1 - shares)))
                return unit * self._width + self._least
            case "pert" if self._mode_share > _MIRRORED_ABOVE:
                return np.asarray(self._most - self._width * self._pert_inverse.ppf(1 - shares))
            case "pert":
                return np.asarray(self._least + self._width * self._pert_inverse.ppf(shares))

    @cached_property
    def _pert_inverse(self) -> Any:
        # The beta's own inverse takes microseconds a sample. This one is good to 1e-10 in probability.
        from scipy.stats.sampling import NumericalInversePolynomial

        shape = self._pert_shape
        beta: Any = _BetaShape(shape.b, shape.a) if self._mode_share > _MIRRORED_ABOVE else shape
        return NumericalInversePolynomial(beta, domain=(0.0, 1.0), center=beta.a / (beta.a + beta.b))

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("kind", "parameters", "lower", "upper")}


@dataclass(frozen=True)
class _BetaShape:
    """The density of a beta distribution, but for a constant factor."""

    a: float
    b: float

    def pdf(self, x: float, /) -> float:
        return float(x ** (self.a - 1) * (1 - x) ** (self.b - 1)) if 0 <= x <= 1 else 0.0
