"""Keys for simulated accidents and for maintenance work."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ....core.keys import (
    Count,
    Lowercase,
    NonNegative,
    Number,
    Point,
    Positive,
    Share,
    Table,
    Tag,
    Tagged,
    check_box,
)
from ...limits import MAX_RELEASES
from .muster_keys import Delay, Seconds
from .spreads import Spread

DetectorKind = Annotated[Literal["gas", "flame", "ultrasonic"], Lowercase]


class Inventory(Tagged):
    gas_kg: NonNegative = 0.0
    liquid_kg: NonNegative = 0.0
    feed_kg_s: NonNegative | None = None
    blowdown_orifice_mm: NonNegative = 0.0
    shutdown_s: Seconds | None = None


class Detector(Table):
    kind: DetectorKind
    area: Tag
    at: Point


class Wind(Table):
    from_deg: Annotated[Number, Field(ge=0, le=360)]
    share: NonNegative
    scale_m_s: Annotated[Number, Field(gt=0, le=60)]
    shape: Annotated[Number, Field(ge=0.5)] = 2.0


class Target(Tagged):
    kind: Annotated[Literal["equipment", "wall", "support"], Lowercase]
    min: Point
    max: Point
    endurance_s: Positive
    blast_bar: Positive | None = None
    section: Tag | None = None
    carries: Tag | None = None

    @model_validator(mode="after")
    def _says_what_follows(self) -> Self:
        check_box(self.min, self.max)
        if (self.kind == "equipment") != (self.section is not None):
            raise ValueError("equipment, and only equipment, needs section: what leaks when it fails")
        if (self.kind == "support") != (self.carries is not None):
            raise ValueError("a support, and only a support, needs carries: the area that falls with it")
        return self


class Sensing(Table):
    reliability: Share = 0.95
    votes: Annotated[Count, Field(ge=1)] = 2
    response_s: Seconds = 5.0


class Accidents(Table):
    releases: Annotated[Count, Field(le=MAX_RELEASES)] = 0
    step_s: Annotated[Number, Field(ge=0.25, le=10)] = 2.0
    duration_s: Annotated[Number, Field(ge=60, le=7200)] = 1200.0
    ignition: Annotated[Literal["curves", "sources"], Lowercase] = "curves"
    sampling: Annotated[Literal["weighted", "plain"], Lowercase] = "weighted"
    holes: Annotated[Literal["band", "representative"], Lowercase] = "band"
    largest_hole_mm: Positive = 150.0
    crowd_steering: bool = False
    liquid_flash_share: Share = 0.05
    gas_detection: Sensing = Sensing()
    flame_detection: Sensing = Sensing()
    ultrasonic_detection: Sensing = Sensing()
    ultrasonic_range_m: Positive = 10.0
    noticed_within_m: NonNegative = 10.0
    raising_alarm_s: Seconds = 30.0
    detection_failure: Share = 0.01
    detection_failure_tree: str | None = None
    shutdown_s: Seconds = 30.0
    shutdown_failure: Share = 0.02
    shutdown_failure_tree: str | None = None
    blowdown_s: Seconds = 45.0
    blowdown_failure: Share = 0.02
    deluge_s: Seconds = 30.0
    deluge_failure: Share = 0.05
    deluge_radiation_factor: Share = 0.6
    securing_s: Delay = Spread(distribution="uniform", min=50, max=70)
    waking_s: Delay = Spread(distribution="uniform", min=90, max=210)
    blast_shielding_factor: Share = 1.0
    keep_away_m: NonNegative = 4.0
    impairment_kw_m2: Positive = 6.0
    announced_after_s: Seconds = 15.0
    launch_s: Seconds = 180.0
    sea_fatality_probability: Share = 0.2
    lifeboat_fatality_probability: Share = 0.02


class Activity(Tagged):
    assessment: str | None = None
    leaks_per_year: NonNegative | None = None
    section: Tag
    hole_shares: list[Share]
    area: Tag | None = None
    crew: NonNegative = 0.0
    hours_per_year: Annotated[Number, Field(ge=0, le=8760)] = 0.0
    hot_work_hours_per_year: Annotated[Number, Field(ge=0, le=8760)] = 0.0

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.assessment is None) == (self.leaks_per_year is None):
            raise ValueError("give either assessment, a file, or leaks_per_year")
        if abs(sum(self.hole_shares) - 1) > 1e-6:
            raise ValueError("hole_shares must sum to 1")
        if self.crew and not self.hours_per_year:
            raise ValueError("a crew needs hours_per_year, the time that it is there")
        return self
