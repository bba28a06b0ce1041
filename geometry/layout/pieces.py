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
    group: Tag = Field(
        default="layout", description="The group of this piece. Each group becomes one GLB file."
    )


class Deck(Piece):
    z: Number = Field(description="Height of the deck's top surface, in m.")
    min: PlanPoint | None = Field(
        default=None,
        description="Corner [x, y] of a rectangular deck with the lowest coordinates, in m. Give it with "
        "max.",
    )
    max: PlanPoint | None = Field(
        default=None,
        description="Corner [x, y] of a rectangular deck with the highest coordinates, in m. Give it with "
        "min.",
    )
    polygon: Annotated[list[PlanPoint], Field(min_length=3)] | None = Field(
        default=None, description="Corners [x, y] of the deck in order, in m. Use it instead of min and max."
    )
    kind: Annotated[Literal["plate", "grating", "helideck", "muster"], Lowercase] = Field(
        default="plate",
        description="Type of deck. It sets the colour and the markings. A grating deck is on the layer "
        "'grating'.",
    )
    thickness: Size = Field(default=0.3, description="Thickness of the deck below z, in m.")
    handrail: bool = Field(
        default=True,
        description="If true, a handrail closes each edge that does not lead to a deck, stair or wall.",
    )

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
    path: Annotated[list[PlanPoint], Field(min_length=2)] = Field(
        description="Points [x, y] along the centre line of the wall, in m."
    )
    z: Number = Field(description="Height of the bottom of the wall, in m.")
    height: Size = Field(description="Height of the wall above z, in m.")
    thickness: Size = Field(default=0.15, description="Thickness of the wall, in m.")
    kind: Annotated[Literal["wall", "fire", "blast"], Lowercase] = Field(
        default="wall",
        description="Type of wall. It sets only the colour. Give the fire endurance in the study's targets.",
    )


class Opening(Table):
    at: Point = Field(
        description="Middle [x, y, z] of the opening's lower edge, in m. It must be on the path of a wall."
    )
    width: Size = Field(default=1.0, description="Width of the opening, in m.")
    height: Size = Field(default=2.1, description="Height of the opening, in m.")
    door: bool = Field(default=True, description="If true, a door frame is drawn around the opening.")


class Stair(Piece):
    bottom: Point = Field(description="Middle [x, y, z] of the lower end of the stair, in m.")
    top: Point = Field(
        description="Middle [x, y, z] of the upper end of the stair, in m. The slope may be at most 50 "
        "degrees."
    )
    width: Width = Field(default=1.2, description="Width of the stair, in m.")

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
    at: PlanPoint = Field(description="Point [x, y] on the edge of a deck where the tower is attached, in m.")
    towards: Annotated[Literal["east", "north", "west", "south"], Lowercase] = Field(
        description="Direction in which the tower extends from the deck. North is +y."
    )
    levels: Annotated[list[Number], Field(min_length=2)] = Field(
        description="Heights of the landings in rising order, in m. They must be 2.4 to 10 m apart."
    )
    width: Width = Field(default=1.2, description="Width of each flight of stairs, in m.")

    @model_validator(mode="after")
    def _has_headroom(self) -> Self:
        check_rising("levels", self.levels)
        if not all(2.4 <= b - a <= 10 for a, b in zip(self.levels, self.levels[1:], strict=False)):
            raise ValueError("levels must be 2.4 to 10 m apart. Add or remove a level")
        return self


class Bridge(Piece):
    start: PlanPoint = Field(description="Middle [x, y] of one end of the bridge, in m.")
    end: PlanPoint = Field(description="Middle [x, y] of the other end of the bridge, in m.")
    z: Number = Field(description="Height of the walkway, in m.")
    width: Width = Field(default=2.4, description="Width of the walkway, in m.")

    @model_validator(mode="after")
    def _spans(self) -> Self:
        if self.start == self.end:
            raise ValueError("start and end are the same point")
        _check_length(math.dist(self.start, self.end))
        return self


class Jacket(Piece):
    min: PlanPoint = Field(
        description="Position [x, y] of the top of the leg with the lowest coordinates, in m."
    )
    max: PlanPoint = Field(
        description="Position [x, y] of the top of the leg with the highest coordinates, in m."
    )
    bottom: Number = Field(description="Height of the lower end of the legs, in m.")
    levels: Annotated[list[Number], Field(min_length=1)] = Field(
        description="Heights of the decks in rising order, in m. The legs reach the first, and columns "
        "reach the last."
    )

    @model_validator(mode="after")
    def _stands(self) -> Self:
        check_box((*self.min, self.bottom), (*self.max, self.levels[0]))
        check_rising("levels", self.levels)
        _check_length(self.levels[0] - self.bottom)
        return self


class Equipment(Piece):
    kind: Annotated[
        Literal["box", "vessel", "column", "wellhead", "compressor", "lifeboat", "crane", "flare"], Lowercase
    ] = Field(default="box", description="Type of equipment. It sets the shape, the colour and the layer.")
    at: Point = Field(description="Middle [x, y, z] of the base, in m.")
    size: tuple[Size, Size, Size] = Field(
        description="Length (along x), width (along y) and height before rotation, in m."
    )
    angle_deg: Number = Field(
        default=0.0,
        description="Rotation about the vertical axis, in degrees anticlockwise as seen from above.",
    )


class Pipe(Piece):
    path: Annotated[list[Point], Field(min_length=2)] = Field(
        description="Points [x, y, z] along the centre line of the pipe, in m."
    )
    diameter: Positive = Field(default=0.3, description="Outer diameter of the pipe, in m.")


class Layout(Table):
    format: Literal[1] = Field(description="Version of the file format. It must be 1.")
    decks: list[Deck] = Field(default=[], description="Level floors.")
    walls: list[Wall] = Field(default=[], description="Vertical walls.")
    openings: list[Opening] = Field(default=[], description="Doorways and other openings in the walls.")
    stairs: list[Stair] = Field(
        default=[], description="Straight flights of stairs. Each cuts its own opening in the deck above."
    )
    stair_towers: list[StairTower] = Field(
        default=[], description="Stair towers at the edge of a deck, with a landing at each level."
    )
    bridges: list[Bridge] = Field(default=[], description="Level walkways between platforms.")
    jackets: list[Jacket] = Field(default=[], description="Legs and columns that carry the decks.")
    equipment: list[Equipment] = Field(
        default=[], description="Vessels, lifeboats and other objects that stand on the decks."
    )
    pipes: list[Pipe] = Field(default=[], description="Pipes, each drawn along a path.")


def _check_length(length_m: float) -> None:
    if length_m > _LONGEST_M:
        raise ValueError(f"it is over {_LONGEST_M:g} m long. Give lengths in metres")
