"""The building blocks of every input file: strict tables, finite numbers and distributions."""

import math
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PrivateAttr,
    StringConstraints,
    model_validator,
)
from pydantic import Tag as Branch

from ...engine.uncertainty.distributions import Distribution, Kind

# Names of union branches. They appear in pydantic's error locations and are left out of ours.
NUMBER, SPREAD = "<number>", "<distribution>"
# An error factor is the 95th percentile over the median.
_Z_95 = 1.6448536269514722
_LEAST_KEPT_SHARE = 1e-6


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)
    _place: str = PrivateAttr("")

    @property
    def place(self) -> str:
        """The file and line or row that this came from, for messages."""
        return self._place


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _printable(text: str) -> str:
    if any(ord(character) < 32 for character in text):
        raise ValueError("holds a line break or another control character. Remove it")
    return text


Lowercase = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Number = Annotated[float, BeforeValidator(_not_a_flag)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, BeforeValidator(_not_a_flag), Field(ge=0)]
Tag = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200), AfterValidator(_printable)
]
Coordinate = Annotated[Number, Field(ge=-1e9, le=1e9)]
Point = tuple[Coordinate, Coordinate, Coordinate]
PlanPoint = tuple[Coordinate, Coordinate]


class Tagged(Table):
    tag: Tag
    name: str = ""

    @model_validator(mode="after")
    def _name_is_one_line(self) -> Self:
        self.name = " ".join("".join(c if ord(c) >= 32 else " " for c in self.name).split())
        return self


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

    distribution: Annotated[Kind, Lowercase]
    mean: Number | None = None
    sd: NonNegative | None = None
    median: Positive | None = None
    error_factor: Annotated[Number, Field(ge=1)] | None = None
    shape: Positive | None = None
    scale: Positive | None = None
    min: Number | None = None
    mode: Number | None = None
    max: Number | None = None
    lower: Number | None = None
    upper: Number | None = None
    nominal: Number | None = None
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
        """Truncated to what the key allows."""
        return self.written.within(*self._physical)

    @property
    def value(self) -> float:
        """What a deterministic run uses."""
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
# A name alone stands for all of it.
Mix = Annotated[
    dict[Tag, NonNegative],
    BeforeValidator(
        lambda value: {value: 1.0} if isinstance(value, str) else value,
        json_schema_input_type=str | dict[str, float],
    ),
]
Tags = Annotated[
    list[Tag],
    BeforeValidator(
        lambda value: [value] if isinstance(value, str) else value, json_schema_input_type=str | list[str]
    ),
]


def check_box(low: Point, high: Point) -> None:
    for axis, a, b in zip("xyz", low, high, strict=True):
        if a >= b:
            raise ValueError(f"min must be below max in every axis, but {axis} runs from {a:g} to {b:g}")


def check_rising(name: str, values: list[float], *, strictly: bool = True) -> None:
    if any(b < a or (strictly and a == b) for a, b in pairwise(values)):
        raise ValueError(f"{name} must rise from each to the next. Sort them")
