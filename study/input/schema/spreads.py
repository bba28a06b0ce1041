"""Distributions, which a study may write in place of a number."""

import math
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    Discriminator,
    Field,
    PrivateAttr,
    model_validator,
)
from pydantic import Tag as Branch

from ....core.keys import Lowercase, NonNegative, Number, Positive, Table
from ....engine.uncertainty.distributions import Distribution, Kind

# Names of union branches. They appear in pydantic's error locations and are left out of ours.
NUMBER, SPREAD = "<number>", "<distribution>"
# An error factor is the 95th percentile over the median.
_Z_95 = 1.6448536269514722
_LEAST_KEPT_SHARE = 1e-6


_PARAMETERS: dict[str, tuple[tuple[str, ...], ...]] = {
    "normal": (("mean", "sd"),),
    "lognormal": (("median", "error_factor"), ("mean", "sd")),
    "weibull": (("shape", "scale"),),
    "uniform": (("min", "max"),),
    "triangular": (("min", "mode", "max"),),
    "pert": (("min", "mode", "max"),),
}


class Spread(Table):
    """A distribution, written in place of a number."""

    distribution: Annotated[Kind, Lowercase] = Field(
        description="Type of distribution. It decides which other keys are required."
    )
    mean: Number | None = Field(
        default=None, description="Mean of a normal or lognormal distribution, in the unit of the input."
    )
    sd: NonNegative | None = Field(
        default=None,
        description="Standard deviation of a normal or lognormal distribution, in the unit of the input.",
    )
    median: Positive | None = Field(
        default=None,
        description="Median of a lognormal distribution, in the unit of the input. Give it with "
        "error_factor.",
    )
    error_factor: Annotated[Number, Field(ge=1)] | None = Field(
        default=None, description="The 95th percentile of a lognormal distribution divided by its median."
    )
    shape: Positive | None = Field(
        default=None, description="Shape of a Weibull distribution. It has no unit."
    )
    scale: Positive | None = Field(
        default=None, description="Scale of a Weibull distribution, in the unit of the input."
    )
    min: Number | None = Field(
        default=None,
        description="Lowest value of a uniform, triangular or PERT distribution, in the unit of the input.",
    )
    mode: Number | None = Field(
        default=None,
        description="Most likely value of a triangular or PERT distribution, in the unit of the input.",
    )
    max: Number | None = Field(
        default=None,
        description="Highest value of a uniform, triangular or PERT distribution, in the unit of the input.",
    )
    lower: Number | None = Field(
        default=None, description="The distribution is cut off below this value, in the unit of the input."
    )
    upper: Number | None = Field(
        default=None, description="The distribution is cut off above this value, in the unit of the input."
    )
    nominal: Number | None = Field(
        default=None,
        description="Value for a deterministic run, in the unit of the input. If omitted, the given mean or "
        "mode is used, or else the median.",
    )
    _physical: tuple[float, float] = PrivateAttr((-math.inf, math.inf))

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        given = {key for key, value in self if value is not None} - {
            "distribution",
            "lower",
            "upper",
            "nominal",
        }
        forms = _PARAMETERS[self.distribution]
        if given not in map(set, forms):
            wanted = ", or ".join(" and ".join(form) for form in forms)
            raise ValueError(
                f"a {self.distribution} distribution takes {wanted}. To truncate, use lower and upper"
            )
        if self.min is not None and self.max is not None:
            if self.min > self.max:
                raise ValueError(f"min ({self.min:g}) is above max ({self.max:g}). Swap them")
            if self.mode is not None and not self.min <= self.mode <= self.max:
                nearest = self.min if self.mode < self.min else self.max
                raise ValueError(
                    f"mode ({self.mode:g}) is outside {self.min:g} to {self.max:g}. "
                    f"The nearest valid mode is {nearest:g}"
                )
        if self.distribution == "lognormal" and self.mean is not None and self.mean <= 0:
            raise ValueError("a lognormal's mean must be above 0")
        if not self.written.lower <= self.value <= self.written.upper:
            raise ValueError(
                f"its nominal value ({self.value:g}) is outside lower and upper. Set nominal within them"
            )
        if self.written.kept_share < _LEAST_KEPT_SHARE:
            raise ValueError("lower and upper cut off the whole distribution. Widen them")
        return self

    @property
    def written(self) -> Distribution:
        form = next(form for form in _PARAMETERS[self.distribution] if getattr(self, form[0]) is not None)
        first, second, *rest = (float(getattr(self, key)) for key in form)
        if self.distribution == "lognormal" and form[0] == "median":
            second = math.log(second) / _Z_95
        elif self.distribution == "lognormal":
            variance = math.log1p((second / first) ** 2)
            first, second = first * math.exp(-variance / 2), math.sqrt(variance)
        lower, upper = (
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
        )
        return Distribution(self.distribution, (first, second, *rest), lower, upper)

    @property
    def physical(self) -> Distribution:
        """The distribution, truncated to the range that the key allows."""
        return self.written.within(*self._physical)

    @property
    def value(self) -> float:
        """The value that a deterministic run uses."""
        if self.nominal is not None:
            return self.nominal
        return self.written.typical if self.mean is None else self.mean


def nominal(value: float | Spread) -> float:
    return value.value if isinstance(value, Spread) else value


def bounded(low: float, high: float = math.inf, *, above: bool = False, why: str = "") -> AfterValidator:
    """Bounds on a number, or on a distribution's nominal value and all its samples."""

    def check(value: float | Spread) -> float | Spread:
        number = nominal(value)
        if number < low or (above and number == low):
            raise ValueError(
                f"{number:g} is too low. It must be {'above' if above else 'at least'} {low:g}{why}"
            )
        if number > high:
            raise ValueError(f"{number:g} is too high. It must be at most {high:g}")
        if isinstance(value, Spread):
            value._physical = (low + above * 1e-9 * max(abs(low), number - low), high)
            if value.physical.kept_share < _LEAST_KEPT_SHARE:
                raise ValueError(f"the distribution lies wholly outside {low:g} to {high:g}. Move it")
        return value

    return AfterValidator(check)


def _branch(value: Any) -> str:
    return SPREAD if isinstance(value, dict | Spread) else NUMBER


Uncertain = Annotated[
    Annotated[Number, Branch(NUMBER)] | Annotated[Spread, Branch(SPREAD)], Discriminator(_branch)
]
UncertainPositive = Annotated[Uncertain, bounded(0, 1e12, above=True)]
UncertainNonNegative = Annotated[Uncertain, bounded(0, 1e12)]
UncertainShare = Annotated[Uncertain, bounded(0, 1)]
