"""The building blocks of every input file: strict tables, finite numbers, tags and points."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    StringConstraints,
    model_validator,
)


class Table(BaseModel):
    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )
    _location: str = PrivateAttr("")

    @property
    def location(self) -> str:
        """The file and line or row that this came from, for messages."""
        return self._location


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
# Shares by name. A single name means a share of 1.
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


class Tagged(Table):
    tag: Tag = Field(description="The unique name that other tables and the results use for this item.")
    name: str = Field(default="", description="A longer name for readers. Optional.")

    @model_validator(mode="after")
    def _name_is_one_line(self) -> Self:
        self.name = " ".join("".join(c if ord(c) >= 32 else " " for c in self.name).split())
        return self


def check_box(low: Point, high: Point) -> None:
    for axis, a, b in zip("xyz", low, high, strict=True):
        if a >= b:
            raise ValueError(f"min must be below max in every axis, but {axis} runs from {a:g} to {b:g}")


def check_rising(name: str, values: list[float], *, strictly: bool = True) -> None:
    if any(b < a or (strictly and a == b) for a, b in pairwise(values)):
        raise ValueError(f"{name} must rise from each to the next. Sort them")
