"""Keys for the geometry, the people and the muster."""

from typing import Annotated, Literal, Self

import shapely
from pydantic import Field, model_validator

from ....agents.site import Role
from ....core.keys import (
    Count,
    Lowercase,
    Mix,
    NonNegative,
    Number,
    PlanPoint,
    Point,
    Positive,
    Share,
    Table,
    Tag,
    Tagged,
    Tags,
    check_box,
)
from ....engine.accidents.detection import MAX_DETECTORS
from ....geometry.zones import Zone
from ...limits import MAX_PERSONS, MAX_SIMULATED_S
from .spreads import Uncertain, UncertainNonNegative, UncertainPositive, bounded

Speed = Annotated[Uncertain, bounded(0.05, 10)]
Delay = Annotated[Uncertain, bounded(0, MAX_SIMULATED_S)]
Seconds = Annotated[Number, Field(ge=0, le=MAX_SIMULATED_S)]
Placement = Annotated[Literal["farthest", "random"], Lowercase]
Shift = Annotated[Literal["day", "night"], Lowercase]


class Geometry(Table):
    files: Annotated[list[str], Field(min_length=1)]
    units: Annotated[Literal["m", "cm", "mm", "in", "ft"], Lowercase] | None = None
    up: Annotated[Literal["y", "z"], Lowercase] | None = None
    include: Tags = []
    exclude: Tags = []
    passable: Tags = []
    see_through: Tags = []
    body_radius_m: Annotated[Number, Field(ge=0.1, le=0.6)] = 0.2
    headroom_m: Annotated[Number, Field(ge=1.0, le=5.0)] = 1.8
    step_height_m: Annotated[Number, Field(ge=0.1, le=1.0)] = 0.3
    max_slope_deg: Annotated[Number, Field(ge=5, le=60)] = 50.0

    @model_validator(mode="after")
    def _decks_stay_apart(self) -> Self:
        if self.step_height_m >= self.headroom_m / 2:
            raise ValueError("step_height_m must be less than half of headroom_m")
        return self


class Muster(Table):
    delay_s: Delay = 120.0
    speed_m_s: Speed = 1.3
    stair_speed_m_s: Speed = 0.714
    step_s: Annotated[Number, Field(ge=1, le=MAX_SIMULATED_S)] = 15.0
    placement: Placement = "farthest"
    time_limit_s: Annotated[Number, Field(ge=1, le=MAX_SIMULATED_S)] = MAX_SIMULATED_S


class Shaped(Tagged):
    """A box, a polygon with a height range, or a named space of an IFC file."""

    min: Point | None = None
    max: Point | None = None
    polygon: Annotated[list[PlanPoint], Field(min_length=3)] | None = None
    z_min: Number | None = None
    z_max: Number | None = None
    space: Tag | None = None

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        given = {
            key
            for key in ("min", "max", "polygon", "z_min", "z_max", "space")
            if getattr(self, key) is not None
        }
        if given not in (set(), {"min", "max"}, {"polygon", "z_min", "z_max"}, {"space"}):
            raise ValueError("give min and max, or polygon with z_min and z_max, or space")
        if self.min and self.max:
            check_box(self.min, self.max)
        if self.polygon and not shapely.Polygon(self.polygon).is_valid:
            raise ValueError("polygon crosses itself or has no area. List its corners in order")
        if self.z_min is not None and self.z_max is not None and self.z_min >= self.z_max:
            raise ValueError("z_min must be below z_max")
        return self

    @property
    def zone(self) -> Zone | None:
        """None for a space, which only the model knows."""
        if self.min and self.max:
            return Zone.box(self.min, self.max)
        if self.polygon and self.z_min is not None and self.z_max is not None:
            return Zone(shapely.Polygon(self.polygon), self.z_min, self.z_max)
        return None


class Area(Shaped):
    manning: Annotated[Uncertain, bounded(0, MAX_PERSONS)] = 0.0
    placement: Placement | None = None
    profile: Mix = {}
    station: Tag | None = None
    tasks: Tags = []
    platform: str = ""
    volume_m3: UncertainPositive | None = None
    floor_area_m2: UncertainPositive | None = None
    max_pool_area_m2: UncertainNonNegative | None = None
    hot_work_hours_per_year: Annotated[Uncertain, bounded(0, 8760)] | None = None
    open_share: Annotated[Number, Field(gt=0, le=1)] = 0.8
    confinement_factor: Annotated[Number, Field(gt=0, le=1)] = 1.0
    blockage_ratio: Share = 0.14
    blast_strength: Annotated[Count, Field(ge=1, le=10)] = 6
    deluge: bool = False
    gas_detectors: Annotated[Count, Field(le=MAX_DETECTORS)] = 0
    flame_detectors: Annotated[Count, Field(le=MAX_DETECTORS)] = 0
    ultrasonic_detectors: Annotated[Count, Field(le=MAX_DETECTORS)] = 0
    continuous_sources_per_m2: NonNegative = 1e-5
    intermittent_sources_per_m2: NonNegative = 6.9e-4


class Station(Area):
    role: Annotated[Role, Lowercase] = "primary"
    capacity: NonNegative | None = None
    fatality_probability: Share | None = None


class People(Table):
    at: Point | None = None
    count: Annotated[Count, Field(le=MAX_PERSONS)] = 1
    min: Point | None = None
    max: Point | None = None
    speed_m_s: Speed | None = None
    stair_speed_m_s: Speed | None = None
    delay_s: Delay | None = None
    profile: Mix = {}
    station: Tag | None = None
    tasks: Tags = []

    @model_validator(mode="after")
    def _is_somewhere(self) -> Self:
        if self.at is None and self.min and self.max:
            # A flat box is a patch of floor.
            check_box(self.min, (self.max[0], self.max[1], self.max[2] + 1e-9))
        elif self.at is None or self.min or self.max or self.count != 1:
            raise ValueError("give either at, for one person, or count with min and max")
        return self


class Profile(Tagged):
    speed_m_s: Speed | None = None
    stair_up_speed_m_s: Speed | None = None
    stair_down_speed_m_s: Speed | None = None
    delay_s: Delay | None = None
    party_size: Annotated[Count, Field(ge=1, le=20)] = 1
    radius_m: Annotated[Number, Field(ge=0.1, le=1.0)] | None = None
    climbs_ladders: bool = True


class Task(Tagged):
    at: Point
    duration_s: Delay


class Ladder(Tagged):
    bottom: Point
    top: Point
    speed_m_s: Annotated[Number, Field(ge=0.05, le=2)] = 0.3


class Door(Shaped):
    state: Annotated[Literal["open", "closed", "one-way"], Lowercase]
    direction: PlanPoint | None = None

    @model_validator(mode="after")
    def _has_a_way(self) -> Self:
        if self.state == "one-way" and not any(self.direction or ()):
            raise ValueError("a one-way door needs direction = [x, y], the way that people may pass")
        if self.state != "one-way" and self.direction:
            raise ValueError('direction needs state = "one-way"')
        return self


class Blockage(Shaped):
    from_s: Seconds = 0.0
    until_s: Positive | None = None
    known: Annotated[Literal["announced", "seen"], Lowercase] = "announced"
    announced_after_s: Seconds = 0.0
    sight_m: Annotated[Number, Field(ge=0, le=1000)] = 10.0

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.until_s is not None and self.until_s <= self.from_s:
            raise ValueError("until_s must be after from_s")
        if self.known == "seen" and self.announced_after_s:
            raise ValueError('announced_after_s needs known = "announced"')
        return self


class Scenario(Tagged):
    shift: Shift | None = None
    manning: dict[Tag, Annotated[Number, Field(ge=0, le=MAX_PERSONS)]] = {}
    blockages: list[Blockage] = []


class JobRole(Tagged):
    day: Annotated[Count, Field(le=MAX_PERSONS)] = 0
    night: Annotated[Count, Field(le=MAX_PERSONS)] = 0
    work: Mix
    rest_area: Tag

    @model_validator(mode="after")
    def _works_somewhere(self) -> Self:
        if not any(self.work.values()):
            raise ValueError("work must give some time to at least one area")
        return self
