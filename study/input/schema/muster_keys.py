"""Keys for the people and the muster."""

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
from ....engine.accidents.sources.detection import MAX_DETECTORS
from ....geometry.zones import Zone
from ...limits import MAX_PERSONS, MAX_SIMULATED_S
from .evacuation_keys import Envelope
from .spreads import Uncertain, UncertainNonNegative, UncertainPositive, bounded

Speed = Annotated[Uncertain, bounded(0.05, 10)]
Slowed = Annotated[Number, Field(ge=0.05, le=10)]
Delay = Annotated[Uncertain, bounded(0, MAX_SIMULATED_S)]
Seconds = Annotated[Number, Field(ge=0, le=MAX_SIMULATED_S)]
Placement = Annotated[Literal["farthest", "random"], Lowercase]
Shift = Annotated[Literal["day", "night"], Lowercase]


class Muster(Table):
    delay_s: Delay = Field(
        default=120.0, description="Time from the leak until a person starts to walk, in s."
    )
    speed_m_s: Speed = Field(default=1.3, description="Walking speed on level floor, in m/s.")
    stair_speed_m_s: Speed = Field(
        default=0.714, description="Walking speed on stairs, along the slope, in m/s."
    )
    step_over_speed_m_s: Slowed = Field(
        default=0.3, description="Greatest speed while a body is over a coaming or a pipe, in m/s."
    )
    duck_speed_m_s: Slowed = Field(
        default=0.5, description="Greatest speed while a body is under a low beam, in m/s."
    )
    ship_stair_speed_m_s: Slowed = Field(
        default=0.4, description="Greatest speed on a ship's stair, along the slope, in m/s."
    )
    step_s: Annotated[Number, Field(ge=1, le=MAX_SIMULATED_S)] = Field(
        default=15.0, description="Time step of the manning matrix, in s."
    )
    placement: Placement = Field(
        default="farthest",
        description="Where people start in an area: at the spots 'farthest' in time from a station, or at "
        "'random'.",
    )
    flow: Annotated[Literal["design", "observed"], Lowercase] = Field(
        default="design",
        description="'design' holds doors and walkways to IMO's flow. 'observed' follows experiments.",
    )
    congested_per_m2: Positive = Field(
        default=4.0, description="Density above which floor counts as congested, in persons per m2."
    )
    time_limit_s: Annotated[Number, Field(ge=1, le=MAX_SIMULATED_S)] = Field(
        default=MAX_SIMULATED_S,
        description="Longest simulated time, in s. People who have not arrived by then are reported as "
        "stuck.",
    )


class EscapeRules(Table):
    width_m: NonNegative = Field(default=1.0, description="Least clear width of an escape route, in m.")
    door_width_m: NonNegative = Field(
        default=0.9, description="Least clear width of a door on a route, in m."
    )
    headroom_m: NonNegative = Field(default=2.3, description="Least headroom on an escape route, in m.")
    door_headroom_m: NonNegative = Field(
        default=2.05, description="Least headroom in a door on a route, in m."
    )
    dead_end_m: NonNegative = Field(default=7.0, description="Greatest length of a dead end, in m.")
    two_ways_out: bool = Field(default=True, description="If true, each area needs two independent routes.")
    stretcher_length_m: Annotated[Number, Field(ge=0, le=5)] = Field(
        default=2.1,
        description="Length of the stretcher that each route must pass, in m. 0 turns the check off.",
    )
    stretcher_width_m: Annotated[Number, Field(gt=0, le=2)] = Field(
        default=0.6, description="Its width, in m."
    )
    blockage_size_m: Positive = Field(
        default=3.0,
        description="Two routes are not independent if one region of this diameter can close both, in m.",
    )


class Shaped(Tagged):
    """A box, a polygon with a height range, or a named space of an IFC file."""

    min: Point | None = Field(
        default=None,
        description="Corner [x, y, z] of a box with the lowest coordinates, in m. Give it with max.",
    )
    max: Point | None = Field(
        default=None,
        description="Corner [x, y, z] of a box with the highest coordinates, in m. Give it with min.",
    )
    polygon: Annotated[list[PlanPoint], Field(min_length=3)] | None = Field(
        default=None,
        description="Corners [x, y] of the outline in order, in m. Give it with z_min and z_max, instead of "
        "a box.",
    )
    z_min: Number | None = Field(
        default=None,
        description="Height of the bottom of the polygon, in m. Floor at this height is inside the shape.",
    )
    z_max: Number | None = Field(
        default=None,
        description="Height of the top of the polygon, in m. Floor at this height is outside the shape.",
    )
    space: Tag | None = Field(
        default=None, description="Name of an IFC space that gives the shape, instead of a box or a polygon."
    )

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
        """The shape as a zone. None if no shape is given, or if it is an IFC space in the model."""
        if self.min and self.max:
            return Zone.box(self.min, self.max)
        if self.polygon and self.z_min is not None and self.z_max is not None:
            return Zone(shapely.Polygon(self.polygon), self.z_min, self.z_max)
        return None


class Area(Shaped):
    manning: Annotated[Uncertain, bounded(0, MAX_PERSONS)] = Field(
        default=0.0, description="Average number of persons in the area. It may be a fraction."
    )
    placement: Placement | None = Field(
        default=None, description="Where people start in this area. If omitted, muster.placement is used."
    )
    profile: Mix = Field(
        default={},
        description="Profile of the people here: one tag, or shares such as { working = 8, resting = 20 }.",
    )
    station: Tag | None = Field(
        default=None, description="Tag of the muster station that the people here are assigned to."
    )
    tasks: Tags = Field(
        default=[],
        description="Tags of the tasks that the people here do, in order, on the way to a station.",
    )
    platform: str = Field(
        default="", description="Name of the platform. It groups areas for cameras and deck plans."
    )
    volume_m3: UncertainPositive | None = Field(
        default=None, description="Volume of the area, in m3. If omitted, it is taken from the shape."
    )
    floor_area_m2: UncertainPositive | None = Field(
        default=None, description="Floor area, in m2. If omitted, it is taken from the shape."
    )
    max_pool_area_m2: UncertainNonNegative | None = Field(
        default=None,
        description="Largest area of a liquid pool, such as a bund, in m2. If omitted, the static model "
        "uses the floor area, and a simulated pool spreads as far as the steel lets it.",
    )
    hot_work_hours_per_year: Annotated[Uncertain, bounded(0, 8760)] | None = Field(
        default=None,
        description="Hot work in the area, in hours per year. If omitted, the ignition curve's own basis is "
        "used.",
    )
    open_share: Annotated[Number, Field(gt=0, le=1)] = Field(
        default=0.8,
        description="Share of the area's sides that is open to the wind, up to 1. It scales the ventilation.",
    )
    confinement_factor: Annotated[Number, Field(gt=0, le=1)] = Field(
        default=1.0,
        description="Factor on the ventilation speed for confinement, up to 1. 1 means no reduction.",
    )
    blockage_ratio: Share = Field(
        default=0.14,
        description="Share of the area that equipment blocks, from 0 to 1. A higher value reduces "
        "ventilation.",
    )
    blast_strength: Annotated[Count, Field(ge=1, le=10)] | None = Field(
        default=None,
        description="Blast strength in the multi-energy method, from 1 to 10, for leaks in this area. If "
        "omitted, the pressure follows from the cloud and the congestion.",
    )
    deluge: bool = Field(default=False, description="True if the area has a deluge system.")
    gas_detectors: Annotated[Count, Field(le=MAX_DETECTORS)] = Field(
        default=0,
        description="Number of gas detectors spread evenly over the area, in addition to those in detectors.",
    )
    flame_detectors: Annotated[Count, Field(le=MAX_DETECTORS)] = Field(
        default=0,
        description="Number of flame detectors spread evenly over the area, in addition to those in "
        "detectors.",
    )
    ultrasonic_detectors: Annotated[Count, Field(le=MAX_DETECTORS)] = Field(
        default=0,
        description="Number of ultrasonic detectors spread evenly over the area, in addition to those in "
        "detectors.",
    )
    continuous_sources_per_m2: NonNegative = Field(
        default=1e-5,
        description="Continuous ignition sources per m2 of floor. Used if accidents.ignition is 'sources'.",
    )
    intermittent_sources_per_m2: NonNegative = Field(
        default=6.9e-4,
        description="Intermittent ignition sources per m2 of floor. Used if accidents.ignition is 'sources'.",
    )


class Station(Area):
    role: Annotated[Role, Lowercase] = Field(
        default="primary",
        description="Role of the station. People prefer a primary station, then a secondary one, then the "
        "sea.",
    )
    capacity: NonNegative | None = Field(
        default=None,
        description="Largest number of persons that the station holds. If omitted, it is unlimited.",
    )
    fatality_probability: Share | None = Field(
        default=None,
        description="Probability of death on leaving by this station in a simulated accident. It replaces "
        "the launch and the rescue of [evacuation].",
    )
    boat: Annotated[Literal["davit", "free-fall", "raft", "none"], Lowercase] | None = Field(
        default=None,
        description="The craft that is boarded here. If omitted, it is 'davit', except at a sea station, and "
        "at a refuge when another station has a boat.",
    )
    seats: NonNegative | None = Field(
        default=None, description="Seats in that craft. If omitted, capacity is used."
    )
    refuge: bool = Field(default=False, description="True if the station is a closed temporary refuge.")
    endurance_s: Annotated[Number, Field(gt=0, le=MAX_SIMULATED_S)] = Field(
        default=3600.0, description="Time from the leak for which the refuge must last, in s."
    )
    air_changes_per_hour: Annotated[Number, Field(ge=0, le=1000)] = Field(
        default=0.35, description="Leakage of the refuge with its dampers shut, in volumes an hour."
    )
    intakes: list[Point] = Field(
        default=[],
        description="Positions [x, y, z] of the refuge's air intakes, in m. With none, it only leaks.",
    )
    ventilation_per_hour: Annotated[Number, Field(ge=0, le=1000)] = Field(
        default=6.0, description="Air that the intakes bring until the dampers shut, in volumes an hour."
    )
    dampers_shut_on: Annotated[Literal["intake", "alarm"], Lowercase] = Field(
        default="intake",
        description="'intake': gas or smoke at an intake shuts the dampers. 'alarm': any alarm does so too.",
    )
    damper_s: Seconds = Field(
        default=10.0, description="Time from detection until the dampers are shut, in s."
    )
    damper_failure: Share = Field(default=0.02, description="Probability that the dampers fail to shut.")
    envelope: Envelope | None = Field(
        default=None,
        description="Box of the refuge's outer walls, if they are not round the station's own shape.",
    )

    @model_validator(mode="after")
    def _keys_suit_its_kind(self) -> Self:
        given = {
            key for key in self.model_fields_set if getattr(self, key) != Station.model_fields[key].default
        }
        of_dampers = {"ventilation_per_hour", "dampers_shut_on", "damper_s", "damper_failure"}
        of_refuge = {"endurance_s", "air_changes_per_hour", "intakes", "envelope", *of_dampers}
        if not self.refuge and (idle := sorted(given & of_refuge)):
            raise ValueError(f"{idle[0]} needs refuge = true")
        if not self.intakes and (idle := sorted(given & of_dampers)):
            raise ValueError(f"{idle[0]} needs intakes = [[x, y, z]], where the air is drawn in")
        if self.refuge and self.role == "sea":
            raise ValueError('a refuge cannot have role = "sea"')
        if self.seats is not None and self.boat == "none":
            raise ValueError('seats needs a boat, but boat is "none"')
        return self


class People(Table):
    at: Point | None = Field(
        default=None,
        description="Start position [x, y, z] of one person, in m. Give this, or count with min and max.",
    )
    count: Annotated[Count, Field(le=MAX_PERSONS)] = Field(
        default=1,
        description="Number of persons to place in the box from min to max. With a party profile, it counts "
        "parties.",
    )
    min: Point | None = Field(
        default=None, description="Corner [x, y, z] of the start box with the lowest coordinates, in m."
    )
    max: Point | None = Field(
        default=None, description="Corner [x, y, z] of the start box with the highest coordinates, in m."
    )
    speed_m_s: Speed | None = Field(
        default=None,
        description="Walking speed on level floor, in m/s. If omitted, the profile or muster gives it.",
    )
    stair_speed_m_s: Speed | None = Field(
        default=None,
        description="Walking speed on stairs, along the slope, in m/s. If omitted, the profile or muster "
        "gives it.",
    )
    delay_s: Delay | None = Field(
        default=None,
        description="Time from the leak until the person starts to walk, in s. If omitted, the profile or "
        "muster gives it.",
    )
    profile: Mix = Field(
        default={},
        description="Profile of these people: one tag, or shares such as { working = 8, resting = 20 }.",
    )
    station: Tag | None = Field(
        default=None, description="Tag of the muster station that these people are assigned to."
    )
    tasks: Tags = Field(
        default=[], description="Tags of the tasks that these people do, in order, on the way to a station."
    )

    @model_validator(mode="after")
    def _is_somewhere(self) -> Self:
        if self.at is None and self.min and self.max:
            # The box may have zero height. It then marks a part of the floor.
            check_box(self.min, (self.max[0], self.max[1], self.max[2] + 1e-9))
        elif self.at is None or self.min or self.max or self.count != 1:
            raise ValueError("give either at, for one person, or count with min and max")
        return self


class Profile(Tagged):
    speed_m_s: Speed | None = Field(
        default=None,
        description="Walking speed on level floor, in m/s. If omitted, muster.speed_m_s is used.",
    )
    stair_up_speed_m_s: Speed | None = Field(
        default=None,
        description="Speed up stairs, along the slope, in m/s. If omitted, muster.stair_speed_m_s is used.",
    )
    stair_down_speed_m_s: Speed | None = Field(
        default=None,
        description="Speed down stairs, along the slope, in m/s. If omitted, muster.stair_speed_m_s is used.",
    )
    delay_s: Delay | None = Field(
        default=None,
        description="Time from the leak until the person starts to walk, in s. If omitted, muster.delay_s "
        "is used.",
    )
    party_size: Annotated[Count, Field(ge=1, le=20)] = Field(
        default=1, description="Number of persons who move together as one, such as a stretcher party."
    )
    radius_m: Annotated[Number, Field(ge=0.1, le=1.0)] | None = Field(
        default=None,
        description="Radius of the person or party in a crowd, in m. If omitted, geometry.body_radius_m is "
        "used.",
    )
    climbs_ladders: bool = Field(default=True, description="True if these people can use ladders.")


class Task(Tagged):
    at: Point = Field(description="Position [x, y, z] where the task is done, in m.")
    duration_s: Delay = Field(description="Time that the task takes, in s.")


class Ladder(Tagged):
    bottom: Point = Field(description="Point [x, y, z] on the floor at the lower end of the ladder, in m.")
    top: Point = Field(description="Point [x, y, z] on the floor at the upper end of the ladder, in m.")
    speed_m_s: Annotated[Number, Field(ge=0.05, le=2)] = Field(
        default=0.3, description="Climbing speed, in m/s."
    )


class Door(Shaped):
    state: Annotated[Literal["open", "closed", "one-way"], Lowercase] = Field(
        description="State of the door. A one-way door also needs direction."
    )
    direction: PlanPoint | None = Field(
        default=None, description="For a one-way door only: the direction [x, y] in which people may pass."
    )
    flow_persons_s: Annotated[Number, Field(ge=0.01, le=100)] | None = Field(
        default=None, description="Most persons a second that pass. If omitted, it follows the width."
    )
    opening_s: Annotated[Number, Field(ge=0, le=100)] = Field(
        default=0.0, description="Time to open the door, in s. It shuts when nobody has passed for 3 s."
    )

    @model_validator(mode="after")
    def _has_a_way(self) -> Self:
        if self.state == "one-way" and not any(self.direction or ()):
            raise ValueError("a one-way door needs direction = [x, y], the way that people may pass")
        if self.state != "one-way" and self.direction:
            raise ValueError('direction needs state = "one-way"')
        return self


class EscapeRoute(Shaped):
    """A stretch of the designated escape routes."""


class IgnoredFloor(Shaped):
    """A shape in which floor with no route is not a fault, because nobody goes there."""


class Blockage(Shaped):
    from_s: Seconds = Field(
        default=0.0, description="Time after the leak at which the blockage starts, in s."
    )
    until_s: Positive | None = Field(
        default=None,
        description="Time after the leak at which the blockage ends, in s. If omitted, it never ends.",
    )
    known: Annotated[Literal["announced", "seen"], Lowercase] = Field(
        default="announced",
        description="How people learn of the blockage: it is 'announced' to everyone, or it must be 'seen'.",
    )
    announced_after_s: Seconds = Field(
        default=0.0, description="Time from the start of the blockage until it is announced, in s."
    )
    sight_m: Annotated[Number, Field(ge=0, le=1000)] = Field(
        default=10.0, description="Distance within which a person sees the blockage, in m."
    )

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.until_s is not None and self.until_s <= self.from_s:
            raise ValueError("until_s must be after from_s")
        if self.known == "seen" and self.announced_after_s:
            raise ValueError('announced_after_s needs known = "announced"')
        return self


class Scenario(Tagged):
    shift: Shift | None = Field(
        default=None, description="Shift whose manning is used. The manning then comes from the roles."
    )
    manning: dict[Tag, Annotated[Number, Field(ge=0, le=MAX_PERSONS)]] = Field(
        default={}, description="Number of persons by area tag. It replaces the manning of those areas."
    )
    blockages: list[Blockage] = Field(
        default=[], description="Blockages that are added to those of the study."
    )


class JobRole(Tagged):
    day: Annotated[Count, Field(le=MAX_PERSONS)] = Field(
        default=0, description="Number of persons in this role on the day shift."
    )
    night: Annotated[Count, Field(le=MAX_PERSONS)] = Field(
        default=0, description="Number of persons in this role on the night shift."
    )
    work: Mix = Field(
        description="Where the role works: one area tag, or shares of the working time by area tag."
    )
    rest_area: Tag = Field(description="Tag of the area where these persons are when they are off shift.")

    @model_validator(mode="after")
    def _works_somewhere(self) -> Self:
        if not any(self.work.values()):
            raise ValueError("work must give some time to at least one area")
        return self
