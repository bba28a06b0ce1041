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
    check_rising,
)
from ....engine.accidents.sources.detection import System
from ....engine.physics.harm import HeatCriterion
from ...limits import MAX_RELEASES, MAX_SIMULATED_S
from .muster_keys import Delay, Seconds, Shaped
from .spreads import Spread

DetectorKind = Annotated[Literal["gas", "flame", "ultrasonic"], Lowercase]


class Inventory(Tagged):
    gas_kg: NonNegative = Field(default=0.0, description="Mass of gas between the isolation valves, in kg.")
    liquid_kg: NonNegative = Field(
        default=0.0, description="Mass of liquid between the isolation valves, in kg."
    )
    feed_kg_s: NonNegative | None = Field(
        default=None, description="Largest inflow until isolation, in kg/s. If omitted, it is unlimited."
    )
    blowdown_orifice_mm: NonNegative = Field(
        default=0.0, description="Diameter of the blowdown orifice, in mm. 0 means no blowdown."
    )
    shutdown_s: Seconds | None = Field(
        default=None,
        description="Time from the alarm to isolation, in s. If omitted, accidents.shutdown_s is used.",
    )


class Detector(Table):
    kind: DetectorKind = Field(description="Type of detector.")
    area: Tag = Field(description="Tag of the area that the detector monitors.")
    at: Point = Field(description="Position [x, y, z] of the detector, in m.")


class Wind(Table):
    from_deg: Annotated[Number, Field(ge=0, le=360)] = Field(
        description="Direction that the wind comes from, in degrees clockwise from north. North is +y."
    )
    share: NonNegative = Field(description="Share of the time that the wind comes from this direction.")
    scale_m_s: Annotated[Number, Field(gt=0, le=60)] = Field(
        description="Scale of the Weibull distribution of the wind speed, in m/s."
    )
    shape: Annotated[Number, Field(ge=0.5)] = Field(
        default=2.0, description="Shape of the Weibull distribution of the wind speed. It has no unit."
    )


class Target(Tagged):
    kind: Annotated[Literal["equipment", "wall", "support"], Lowercase] = Field(
        description="Type of target. On failure, equipment leaks, a wall stops shielding, and a support "
        "drops its area."
    )
    min: Point = Field(description="Corner [x, y, z] of the target's box with the lowest coordinates, in m.")
    max: Point = Field(description="Corner [x, y, z] of the target's box with the highest coordinates, in m.")
    endurance_s: Positive = Field(
        description="Time in fire (37.5 kW/m2 or more) until the target fails, in s."
    )
    blast_bar: Positive | None = Field(
        default=None,
        description="Overpressure at which the target fails, in bar. If omitted, blast does not damage it.",
    )
    section: Tag | None = Field(
        default=None, description="For equipment only: tag of the section that leaks when the target fails."
    )
    carries: Tag | None = Field(
        default=None, description="For a support only: tag of the area that falls when the target fails."
    )

    @model_validator(mode="after")
    def _says_what_follows(self) -> Self:
        check_box(self.min, self.max)
        if (self.kind == "equipment") != (self.section is not None):
            raise ValueError("equipment, and only equipment, needs section: what leaks when it fails")
        if (self.kind == "support") != (self.carries is not None):
            raise ValueError("a support, and only a support, needs carries: the area that falls with it")
        return self


class Sensing(Table):
    reliability: Share = Field(default=0.95, description="Probability that one detector works, from 0 to 1.")
    votes: Annotated[Count, Field(ge=1)] = Field(
        default=2,
        description="Number of detectors, in any areas, that must trip to raise the alarm. "
        "If there are fewer, all must trip.",
    )
    response_s: Seconds = Field(
        default=5.0, description="Time from the last required trip to the alarm, in s."
    )


class Accidents(Table):
    releases: Annotated[Count, Field(le=MAX_RELEASES)] = Field(
        default=0,
        description="Number of accidents to simulate. If it is 0, 'run' simulates none and 'simulate' uses "
        "10,000.",
    )
    step_s: Annotated[Number, Field(ge=0.25, le=10)] = Field(
        default=2.0, description="Time step of the fire simulation, in s."
    )
    duration_s: Annotated[Number, Field(ge=60, le=7200)] = Field(
        default=7200.0,
        description="Longest time for which a fire is simulated, in s. "
        "A leak that never ignites, and a design "
        "accident, are followed for 1200 s, or for the endurance of a refuge, unless you give this key.",
    )
    heat_criterion: Annotated[HeatCriterion, Lowercase] = Field(
        default="offshore",
        description="'offshore': half die at a heat dose of 2000 (kW/m2)^(4/3) s. 'purple book': the onshore "
        "probit, by which a dose kills at most 14%.",
    )
    dispersion: Annotated[Literal["mesh", "module"], Lowercase] | None = Field(
        default=None,
        description="'mesh' carries gas and smoke through the 3D model. "
        "'module' is OPHRA's box in the leak's "
        "area. If omitted it is 'mesh', unless an area sets open_share, confinement_factor or "
        "blockage_ratio.",
    )
    air_cell_m: Annotated[Number, Field(ge=0.5, le=4)] = Field(
        default=2.0, description="Width of the cells of air near the floor, in m."
    )
    assumed_blockage_ratio: Annotated[Number, Field(ge=0, le=0.5)] = Field(
        default=0.06,
        description="Share of the volume round a leak that small pipework is assumed to fill, where the "
        "model "
        "has less. Set it to 0 for a model that has all its pipework.",
    )
    assumed_obstacle_m: Annotated[Number, Field(ge=0.02, le=3)] = Field(
        default=0.3, description="Diameter of that assumed pipework, in m."
    )
    burning_velocity_m_s: Annotated[Number, Field(ge=0.1, le=4)] = Field(
        default=0.45, description="Laminar burning velocity of the gas, in m/s."
    )
    max_overpressure_bar: Annotated[Number, Field(gt=0, le=15)] = Field(
        default=8.0, description="Ceiling of the overpressure that is computed from congestion, in bar."
    )
    overpressure_table: (
        Annotated[list[tuple[Positive, Annotated[Number, Field(ge=0, le=15)]]], Field(min_length=1)] | None
    ) = Field(
        default=None,
        description="Your own overpressure against cloud size: [[flammable m3, bar], ...]. It replaces the "
        "pressure from congestion.",
    )
    ignition: Annotated[Literal["curves", "sources"], Lowercase] = Field(
        default="curves",
        description="Ignition model: 'curves' uses the ignition curves, 'sources' uses the sources in each "
        "area.",
    )
    sampling: Annotated[Literal["weighted", "plain"], Lowercase] = Field(
        default="weighted",
        description="'weighted' samples ignited and severe leaks more often and corrects by weights. "
        "'plain' does not.",
    )
    holes: Annotated[Literal["band", "representative"], Lowercase] = Field(
        default="band",
        description="'band' draws hole sizes from the frequency table, up to each part's bore. "
        "'representative' uses "
        "risk.hole_sizes_mm.",
    )
    largest_hole_mm: Positive = Field(
        default=150.0,
        description="Largest simulated hole, in mm. If it is omitted, it limits only frequencies_per_year "
        "and maintenance, which have no bore.",
    )
    crowd_steering: bool = Field(
        default=False,
        description="If true, people queue and avoid each other in accidents. The simulation is then slower.",
    )
    liquid_flash_share: Share = Field(
        default=0.05, description="Share of the leaked liquid that becomes vapour, from 0 to 1."
    )
    gas_detection: Sensing = Field(
        default=Sensing(), description="Reliability, voting and response time of the gas detectors."
    )
    flame_detection: Sensing = Field(
        default=Sensing(), description="Reliability, voting and response time of the flame detectors."
    )
    ultrasonic_detection: Sensing = Field(
        default=Sensing(), description="Reliability, voting and response time of the ultrasonic detectors."
    )
    ultrasonic_range_m: Positive = Field(
        default=10.0, description="Distance within which an ultrasonic detector hears a gas leak, in m."
    )
    noticed_within_m: NonNegative = Field(
        default=10.0, description="Distance within which a person notices a leak, in m."
    )
    raising_alarm_s: Seconds = Field(
        default=30.0, description="Time that a person needs to raise the alarm, in s."
    )
    detection_failure: Share = Field(
        default=0.01, description="Probability that the whole detection system fails, from 0 to 1."
    )
    detection_failure_tree: str | None = Field(
        default=None,
        description="Path of a fault tree file. Its probability is used instead of detection_failure.",
    )
    shutdown_s: Seconds = Field(default=30.0, description="Time from the alarm to isolation, in s.")
    shutdown_failure: Share = Field(
        default=0.02, description="Probability that the whole shutdown system fails, from 0 to 1."
    )
    shutdown_failure_tree: str | None = Field(
        default=None,
        description="Path of a fault tree file. Its probability is used instead of shutdown_failure.",
    )
    blowdown_s: Seconds = Field(
        default=45.0, description="Time from the alarm to the start of blowdown, in s."
    )
    blowdown_failure: Share = Field(default=0.02, description="Probability that blowdown fails, from 0 to 1.")
    deluge_s: Seconds = Field(default=30.0, description="Time from the alarm to the start of deluge, in s.")
    deluge_failure: Share = Field(default=0.05, description="Probability that deluge fails, from 0 to 1.")
    deluge_radiation_factor: Share = Field(
        default=0.6, description="Factor on the heat radiation in an area while deluge runs, from 0 to 1."
    )
    securing_s: Delay = Field(
        default=Spread(distribution="uniform", min=50, max=70),
        description="Time from the alarm until a person at work starts to walk, in s.",
    )
    waking_s: Delay = Field(
        default=Spread(distribution="uniform", min=90, max=210),
        description="Time from the alarm until a person at rest starts to walk, in s.",
    )
    blast_shielding_factor: Share = Field(
        default=0.5, description="Share of the overpressure that is left behind a wall or a plated deck."
    )
    keep_away_m: NonNegative = Field(
        default=4.0, description="Distance that people keep from the leak, in m."
    )
    impairment_kw_m2: Positive = Field(
        default=6.0, description="Heat flux at which floor is closed to people, in kW/m2."
    )
    announced_after_s: Seconds = Field(
        default=15.0, description="Time from the first closure of floor by heat until everyone is told, in s."
    )
    launch_s: Seconds = Field(default=180.0, description="Time needed to board and launch a boat, in s.")
    sea_fatality_probability: Share | None = Field(
        default=None,
        description="Probability of death for a person who enters the sea. "
        "It replaces the rescue of [evacuation].",
    )
    lifeboat_fatality_probability: Share | None = Field(
        default=None,
        description="Probability of death for a person who leaves by lifeboat. It replaces the launch of "
        "[evacuation], which then always succeeds.",
    )

    @model_validator(mode="after")
    def _table_rises(self) -> Self:
        check_rising("the volumes of overpressure_table", [row[0] for row in self.overpressure_table or ()])
        return self


class Room(Shaped):
    air_changes_per_hour: Annotated[Number, Field(ge=0, le=200)] = Field(
        description="Clean air that fans bring to the air within this shape, in volumes an hour."
    )


class Probe(Tagged):
    at: Point = Field(description="Position at which design accidents are read: [x, y, z] in m.")


class DesignAccident(Tagged):
    section: Tag = Field(description="Tag of the section that leaks.")
    hole_mm: Annotated[Number, Field(gt=0, le=3000)] | None = Field(
        default=None, description="Diameter of the hole, in mm. Give this or rate_kg_s."
    )
    rate_kg_s: Annotated[Number, Field(gt=0, le=10_000)] | None = Field(
        default=None, description="Leak rate, in kg/s. It is held constant, whatever the safety systems do."
    )
    at: Point | None = Field(
        default=None,
        description="Position of the leak: [x, y, z] in m. If omitted, the section's at is used.",
    )
    direction: Point = Field(default=(1.0, 0.0, 0.0), description="The way that the jet points: [x, y, z].")
    wind_from_deg: Annotated[Number, Field(ge=0, le=360)] = Field(
        default=270.0, description="Where the wind comes from, in degrees clockwise from north (+y)."
    )
    wind_m_s: Annotated[Number, Field(ge=0, le=60)] = Field(
        default=5.0, description="Wind speed at 10 m, in m/s. It may be 0."
    )
    ignition_s: Seconds | None = Field(
        default=None, description="Time of ignition after the leak, in s. If omitted, it never ignites."
    )
    duration_s: Annotated[Number, Field(ge=1, le=MAX_SIMULATED_S)] | None = Field(
        default=None,
        description="Time from the leak until the end of the accident, in s. "
        "If omitted, 1200 s after ignition, or accidents.duration_s if that is given.",
    )
    fails: list[Annotated[Literal[System, "dampers"], Lowercase]] = Field(
        default=[], description="Safety systems that fail: detection, shutdown, blowdown, deluge or dampers."
    )

    @model_validator(mode="after")
    def _is_one_leak(self) -> Self:
        if (self.hole_mm is None) == (self.rate_kg_s is None):
            raise ValueError("give either hole_mm or rate_kg_s")
        if not any(self.direction):
            raise ValueError("direction has no length. Give the way that the jet points, such as [1, 0, 0]")
        if self.ignition_s is not None and self.duration_s is not None and self.ignition_s >= self.duration_s:
            raise ValueError("ignition_s must be before duration_s, which counts from the leak")
        return self


class Activity(Tagged):
    assessment: str | None = Field(
        default=None,
        description="Path of a maintenance assessment file that gives the leak frequency. Give this or "
        "leaks_per_year.",
    )
    leaks_per_year: NonNegative | None = Field(
        default=None,
        description="Frequency of leaks that the activity causes, per year. Give this or assessment.",
    )
    section: Tag = Field(description="Tag of the section that the leaks are added to.")
    hole_shares: list[Share] = Field(
        description="Share of the leaks for each hole size. The shares must sum to 1."
    )
    area: Tag | None = Field(
        default=None,
        description="Tag of the area with the crew and the hot work. If omitted, the section's area is used.",
    )
    crew: NonNegative = Field(
        default=0.0, description="Number of persons who do the work. A crew needs hours_per_year."
    )
    hours_per_year: Annotated[Number, Field(ge=0, le=8760)] = Field(
        default=0.0, description="Time that the crew is in the area, in hours per year."
    )
    hot_work_hours_per_year: Annotated[Number, Field(ge=0, le=8760)] = Field(
        default=0.0, description="Hot work that the activity adds to the area, in hours per year."
    )

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.assessment is None) == (self.leaks_per_year is None):
            raise ValueError("give either assessment, a file, or leaks_per_year")
        if abs(sum(self.hole_shares) - 1) > 1e-6:
            raise ValueError("hole_shares must sum to 1")
        if self.crew and not self.hours_per_year:
            raise ValueError("a crew needs hours_per_year, the time that it is there")
        return self
