"""What a layout file may hold. Lengths are metres, z is up, and north is +y."""

import math
from typing import Annotated, Literal, Self

import shapely
from pydantic import Field, model_validator

from ...core.keys import (
    Lowercase,
    Number,
    PlanPoint,
    Point,
    Positive,
    Table,
    Tag,
    Tagged,
    check_box,
    check_rising,
)

Size = Annotated[Number, Field(ge=0.01, le=500)]
Width = Annotated[Number, Field(ge=0.6, le=20)]
_LONGEST_M = 2000.0


class Piece(Tagged):
    group: Tag = "layout"


class Deck(Piece):
    z: Number
    min: PlanPoint | None = None
    max: PlanPoint | None = None
    polygon: Annotated[list[PlanPoint], Field(min_length=3)] | None = None
    kind: Annotated[Literal["plate", "grating", "helideck", "muster"], Lowercase] = "plate"
    thickness: Size = 0.3
    handrail: bool = True

    @model_validator(mode="after")
    def _has_an_outline(self) -> Self:
        if self.min and self.max and not self.polygon:
            check_box((*self.min, 0), (*self.max, 1))
        elif self.min or self.max or not self.polygon or not self.outline.is_valid:
            raise ValueError("give min and max, or a polygon that does not cross itself")
        _check_length(self.outline.length / 4)
        return self

    @property
    def outline(self) -> shapely.Polygon:
        return shapely.box(*self.min, *self.max) if self.min and self.max else shapely.Polygon(self.polygon)


class Wall(Piece):
    path: Annotated[list[PlanPoint], Field(min_length=2)]
    z: Number
    height: Size
    thickness: Size = 0.15
    kind: Annotated[Literal["wall", "fire", "blast"], Lowercase] = "wall"


class Opening(Table):
    at: Point
    width: Size = 1.0
    height: Size = 2.1
    door: bool = True


class Stair(Piece):
    bottom: Point
    top: Point
    width: Width = 1.2

    @model_validator(mode="after")
    def _rises(self) -> Self:
        rise, run = self.top[2] - self.bottom[2], math.dist(self.top[:2], self.bottom[:2])
        _check_length(run)
        if not 0 < rise <= 1.19 * run:
            raise ValueError(
                "top must be above bottom, at no more than 50 degrees. Use a ladder for anything steeper"
            )
        return self


class StairTower(Piece):
    at: PlanPoint
    towards: Annotated[Literal["east", "north", "west", "south"], Lowercase]
    levels: Annotated[list[Number], Field(min_length=2)]
    width: Width = 1.2

    @model_validator(mode="after")
    def _has_headroom(self) -> Self:
        check_rising("levels", self.levels)
        if not all(2.4 <= b - a <= 10 for a, b in zip(self.levels, self.levels[1:], strict=False)):
            raise ValueError("levels must be 2.4 to 10 m apart. Add or remove a level")
        return self


class Bridge(Piece):
    start: PlanPoint
    end: PlanPoint
    z: Number
    width: Width = 2.4

    @model_validator(mode="after")
    def _spans(self) -> Self:
        if self.start == self.end:
            raise ValueError("start and end are the same point")
        _check_length(math.dist(self.start, self.end))
        return self


class Jacket(Piece):
    min: PlanPoint
    max: PlanPoint
    bottom: Number
    levels: Annotated[list[Number], Field(min_length=1)]

    @model_validator(mode="after")
    def _stands(self) -> Self:
        check_box((*self.min, self.bottom), (*self.max, self.levels[0]))
        check_rising("levels", self.levels)
        _check_length(self.levels[0] - self.bottom)
        return self


class Equipment(Piece):
    kind: Annotated[
        Literal["box", "vessel", "column", "wellhead", "compressor", "lifeboat", "crane", "flare"], Lowercase
    ] = "box"
    at: Point
    size: tuple[Size, Size, Size]
    angle_deg: Number = 0.0


class Pipe(Piece):
    path: Annotated[list[Point], Field(min_length=2)]
    diameter: Positive = 0.3


class Layout(Table):
    format: Literal[1]
    decks: list[Deck] = []
    walls: list[Wall] = []
    openings: list[Opening] = []
    stairs: list[Stair] = []
    stair_towers: list[StairTower] = []
    bridges: list[Bridge] = []
    jackets: list[Jacket] = []
    equipment: list[Equipment] = []
    pipes: list[Pipe] = []


def _check_length(length_m: float) -> None:
    if length_m > _LONGEST_M:
        raise ValueError(f"it is over {_LONGEST_M:g} m long. Give lengths in metres")
