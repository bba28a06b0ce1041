"""Keys for the 3D model, and for what counts as floor in it."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ....core.keys import Lowercase, Number, Point, Table, Tags, check_box

_Units = Annotated[Literal["m", "cm", "mm", "in", "ft"], Lowercase]
_Up = Annotated[Literal["y", "z"], Lowercase]
_Scale = Annotated[Number, Field(ge=1e-9, le=1e9)]


class PlacedFile(Table):
    file: str = Field(description="Path of the 3D model or layout file, relative to the study file.")
    offset: Point = Field(
        default=(0.0, 0.0, 0.0),
        description="Added to every point of this file after it is scaled and turned: [x, y, z] in m, z up.",
    )
    scale: _Scale | None = Field(default=None, description="Replaces geometry.scale for this file.")
    units: _Units | None = Field(default=None, description="Replaces geometry.units for this file.")
    up: _Up | None = Field(default=None, description="Replaces geometry.up for this file.")

    @model_validator(mode="after")
    def _layouts_are_in_metres(self) -> Self:
        if self.file.lower().endswith(".toml") and (self.scale or self.units or self.up):
            raise ValueError("a layout file is in metres with z up. Remove scale, units and up")
        return self


class Crop(Table):
    min: Point = Field(description="Lowest corner of the box: [x, y, z] in m, after the files are placed.")
    max: Point = Field(description="Highest corner of the box: [x, y, z] in m, after the files are placed.")

    @model_validator(mode="after")
    def _is_a_box(self) -> Self:
        check_box(self.min, self.max)
        return self


# A table is checked first, so that its error is not followed by "it must be a string".
_File = Annotated[
    str | PlacedFile,
    BeforeValidator(lambda value: value if isinstance(value, str) else PlacedFile.model_validate(value)),
]


class Geometry(Table):
    files: Annotated[list[_File], Field(min_length=1)] = Field(
        description="Paths of the 3D models or layout files, relative to the study file. An entry may be a "
        "table, which places its file."
    )
    units: _Units | None = Field(
        default=None, description="Unit of length in the models. If omitted, each file's own unit is used."
    )
    up: _Up | None = Field(
        default=None,
        description="Axis that points up in the models. If omitted, each file's own axis is used.",
    )
    scale: _Scale | None = Field(
        default=None, description="Factor on all lengths in the models, on top of their unit. 1 if omitted."
    )
    crop: Crop | None = Field(default=None, description="A box. What lies outside it is left out.")
    include: Tags = Field(
        default=[],
        description="Names of the parts, layers, IFC classes or files to use. * is a wildcard. If empty, "
        "all are used.",
    )
    exclude: Tags = Field(
        default=[],
        description="Names of the parts, layers, IFC classes or files to leave out. * is a wildcard.",
    )
    passable: Tags = Field(
        default=[],
        description="Names of parts that are drawn but do not stop people, such as door leaves. * is a "
        "wildcard.",
    )
    see_through: Tags = Field(
        default=[],
        description="Names of solid parts that do not shield from heat or blast, such as grating. * is a "
        "wildcard.",
    )
    floor: Tags = Field(
        default=[],
        description="Names of parts that people walk on although they are narrow, round or steep, such as a "
        "plank. * is a wildcard.",
    )
    not_floor: Tags = Field(
        default=[],
        description="Names of parts that nobody walks on, such as cable trays and roofs. They still stop "
        "people. * is a wildcard.",
    )
    body_radius_m: Annotated[Number, Field(ge=0.1, le=0.6)] = Field(
        default=0.2, description="Radius of a person's body, in m."
    )
    headroom_m: Annotated[Number, Field(ge=1.0, le=5.0)] = Field(
        default=1.8, description="Least free height that a person needs above the floor, in m."
    )
    step_height_m: Annotated[Number, Field(ge=0.1, le=1.0)] = Field(
        default=0.3,
        description="Highest step that a person can climb, in m. It must be less than half of headroom_m.",
    )
    max_slope_deg: Annotated[Number, Field(ge=5, le=60)] = Field(
        default=50.0, description="Steepest slope that a person can walk on, in degrees."
    )
    step_over_m: Annotated[Number, Field(ge=0, le=0.8)] = Field(
        default=0.45, description="Highest coaming or pipe that a person steps over, in m. 0 allows none."
    )
    duck_under_m: Annotated[Number, Field(ge=1.0, le=5.0)] = Field(
        default=1.5,
        description="Lowest beam or door head that a person ducks under, in m. A value of headroom_m or "
        "more allows none.",
    )
    ship_stair_deg: Annotated[Number, Field(ge=0, le=70)] = Field(
        default=65.0, description="Steepest ship's stair that a person takes, in degrees. 0 allows none."
    )

    @property
    def placed_files(self) -> list[PlacedFile]:
        """Every entry of `files` as a table."""
        return [PlacedFile(file=entry) if isinstance(entry, str) else entry for entry in self.files]

    @model_validator(mode="after")
    def _decks_stay_apart(self) -> Self:
        if self.step_height_m >= self.headroom_m / 2:
            raise ValueError("step_height_m must be less than half of headroom_m")
        return self
