"""Keys for the 3D model, and for what counts as floor in it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ....core.keys import Lowercase, Number, Table, Tags


class Geometry(Table):
    files: Annotated[list[str], Field(min_length=1)] = Field(
        description="Paths of the 3D models or layout files, relative to the study file."
    )
    units: Annotated[Literal["m", "cm", "mm", "in", "ft"], Lowercase] | None = Field(
        default=None, description="Unit of length in the models. If omitted, each file's own unit is used."
    )
    up: Annotated[Literal["y", "z"], Lowercase] | None = Field(
        default=None,
        description="Axis that points up in the models. If omitted, each file's own axis is used.",
    )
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

    @model_validator(mode="after")
    def _decks_stay_apart(self) -> Self:
        if self.step_height_m >= self.headroom_m / 2:
            raise ValueError("step_height_m must be less than half of headroom_m")
        return self
