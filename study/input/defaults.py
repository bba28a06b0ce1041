"""Defaults that depend on the model or on other keys.

The converters take these values from here and nowhere else, and `study/used_values.py` records them. A
default that is always the same stands with its key in `schema/`.
"""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

from ...assets import reference_table
from ...core.arrays import Value
from ...core.keys import Table
from ...engine.frequencies.ignition import TYPICAL_GAS, TYPICAL_LIQUID, Blend, Curve, TwoPhaseRule
from ...engine.physics.constants import AIR_TEMPERATURE_K, ZERO_CELSIUS_K
from ...engine.physics.jets import flammable_limits
from ...geometry.navmesh.body import Body
from ...geometry.zones import Zone
from .schema.accident_keys import Accidents, Activity, DesignAccident, Inventory, Wind
from .schema.geometry_keys import Geometry, PlacedFile
from .schema.measure_keys import CostBenefit, Measure
from .schema.muster_keys import Area, Muster, People, Profile, Station
from .schema.risk_keys import Risk, Section, Stream
from .schema.spreads import Spread, nominal
from .schema.study_file import StudyFile

# Offshore practice.
_GAS_DISCHARGE_COEFFICIENT = 0.85
# Propane.
_VAPOUR_G_MOL = 44.0
# LNG and LPG are lighter than this, and burn with little smoke. LNG pools burnt at 0.11 to 0.16 kg/(m2 s).
_CLEAN_BELOW_KG_M3 = 600.0
_CLEAN_BURNING_KG_M2_S = 0.14
_VENTILATION_KEYS = {"open_share", "confinement_factor", "blockage_ratio"}

# The schema has a default for each of these keys, but a model may take another if the study leaves it out.
OVERRULED_KEYS = (
    "geometry.step_over_m",
    "geometry.duck_under_m",
    "geometry.ship_stair_deg",
    "risk.discharge_coefficient",
    "risk.burning_rate_kg_m2_s",
    "accidents.duration_s",
    "accidents.holes",
    "accidents.largest_hole_mm",
    "accidents.detection_failure",
    "accidents.shutdown_failure",
)


def left_out(study: StudyFile) -> list[str]:
    """Those of `OVERRULED_KEYS` that the study does not give."""
    given = {
        f"{name}.{key}" for name, table in study if isinstance(table, Table) for key in table.model_fields_set
    }
    return [key for key in OVERRULED_KEYS if key not in given]


# The model, the people and the boats, in musters and accidents alike


def placing_of(entry: PlacedFile, geometry: Geometry) -> PlacedFile:
    """What is still None is the file's own."""
    return entry.model_copy(
        update={
            "units": entry.units or geometry.units,
            "up": entry.up or geometry.up,
            "scale": entry.scale or geometry.scale,
        }
    )


def body_of(geometry: Geometry) -> Body:
    """A study that is stricter than the default about a limit gets no hurdles of that kind unless it asks."""
    usual, given = Body(), geometry.model_fields_set
    no_step_over = geometry.step_height_m < usual.step_height_m and "step_over_m" not in given
    no_ducking = geometry.headroom_m > usual.headroom_m and "duck_under_m" not in given
    no_ship_stair = geometry.max_slope_deg < usual.max_slope_deg and "ship_stair_deg" not in given
    return Body(
        geometry.body_radius_m,
        geometry.headroom_m,
        geometry.step_height_m,
        geometry.max_slope_deg,
        0.0 if no_step_over else geometry.step_over_m,
        geometry.headroom_m if no_ducking else geometry.duck_under_m,
        0.0 if no_ship_stair else geometry.ship_stair_deg,
    )


def placement_of(area: Area, study: StudyFile) -> str:
    return area.placement or study.muster.placement


class Pace(NamedTuple):
    """How soon and how fast someone goes. people.csv records what each person drew from it."""

    delay_s: float | Spread
    speed_m_s: float | Spread
    stair_up_speed_m_s: float | Spread
    stair_down_speed_m_s: float | Spread


def pace_of(group: People | Area, profile: Profile, muster: Muster) -> Pace:
    """The figures of [[people]] come first, then their profile's, then those of [muster]."""
    delay_s, speed_m_s, stair_m_s = (
        (group.delay_s, group.speed_m_s, group.stair_speed_m_s) if isinstance(group, People) else (None,) * 3
    )
    return Pace(
        next(delay for delay in (delay_s, profile.delay_s, muster.delay_s) if delay is not None),
        speed_m_s or profile.speed_m_s or muster.speed_m_s,
        stair_m_s or profile.stair_up_speed_m_s or muster.stair_speed_m_s,
        stair_m_s or profile.stair_down_speed_m_s or muster.stair_speed_m_s,
    )


def radius_m(profile: Profile, body_radius_m: float) -> float:
    return profile.radius_m or body_radius_m


def boat_of(station: Station, study: StudyFile) -> str:
    """Empty for none. A refuge has a boat of its own only if the study says so, or has no other."""
    if station.boat:
        return "" if station.boat == "none" else station.boat
    if station.seats is not None:
        return "raft" if station.role == "sea" else "davit"
    elsewhere = any(
        other.boat != "none"
        and (other.boat or other.seats is not None or not (other.refuge or other.role == "sea"))
        for other in study.muster_stations
        if other is not station
    )
    return "" if station.role == "sea" or (station.refuge and elsewhere) else "davit"


def seats_of(station: Station) -> float:
    return next((seats for seats in (station.seats, station.capacity) if seats is not None), math.inf)


# The process, as the static risk takes it


def discharge_key(risk: Risk, phase: Literal["gas", "liquid"]) -> str:
    """The key of [risk] that gives this phase its discharge coefficient."""
    key = f"{phase}_discharge_coefficient"
    return "discharge_coefficient" if getattr(risk, key) is None else key


def floor_area_m2(area: Area, zone: Zone | None) -> float | Spread:
    return area.floor_area_m2 or (zone.footprint.area if zone else math.nan)


def volume_m3(area: Area, zone: Zone | None) -> float | Spread:
    return area.volume_m3 or (zone.volume_m3 if zone else math.nan)


def static_pool_m2(area: Area, zone: Zone | None) -> tuple[str, float | Spread]:
    """The largest pool, and the key that gives it. A pool as large as the floor shares its samples."""
    if area.max_pool_area_m2 is None:
        return "floor_area_m2", floor_area_m2(area, zone)
    return "max_pool_area_m2", area.max_pool_area_m2


def hot_work_h(given_h: Value | None, maintenance_h: float, curve: Curve | Blend) -> Value | None:
    """None leaves each ignition curve at the hours that it is based on. Maintenance adds to those."""
    if not maintenance_h:
        return given_h
    return maintenance_h + (curve.basis_hot_work_h if given_h is None else given_h)


def ignition_curve_of(section: Section) -> str:
    return section.ignition_curve or (TYPICAL_LIQUID if section.phase == "liquid" else TYPICAL_GAS)


def liquid_ignition_curve_of(section: Section) -> str:
    return section.liquid_ignition_curve or TYPICAL_LIQUID


def two_phase_rule_of(section: Section, study: StudyFile) -> TwoPhaseRule:
    return section.two_phase_rule or study.risk.two_phase_rule


def area_of_work(activity: Activity, study: StudyFile) -> str:
    """Empty if the activity names a section that the study lacks."""
    areas = {section.tag: section.area for section in study.sections}
    return activity.area or areas.get(activity.section, "")


# Simulated accidents, sampled or chosen


def accident_discharge_coefficient(risk: Risk, phase: Literal["gas", "liquid"]) -> float:
    key = discharge_key(risk, phase)
    if phase == "gas" and key not in risk.model_fields_set:
        return _GAS_DISCHARGE_COEFFICIENT
    return nominal(getattr(risk, key))


class Fluid(NamedTuple):
    """What an accident needs of a stream, and the stream need not give."""

    molar_mass_g_mol: float
    temperature_k: float
    lower_flammable_limit: float
    upper_flammable_limit: float
    smoky: bool
    burning_rate_kg_m2_s: float


def fluid_of(stream: Stream, risk: Risk) -> Fluid:
    molar_mass = _VAPOUR_G_MOL if stream.molar_mass_g_mol is None else nominal(stream.molar_mass_g_mol)
    usual_lower, usual_upper = flammable_limits(molar_mass / 1000)
    lower, upper = stream.lower_flammable_limit or usual_lower, stream.upper_flammable_limit or usual_upper
    density = stream.liquid_density_kg_m3
    is_light = density is not None and nominal(density) < _CLEAN_BELOW_KG_M3
    smoky = stream.fuel == "smoky" if stream.fuel else not is_light
    takes_the_key = smoky or "burning_rate_kg_m2_s" in risk.model_fields_set
    return Fluid(
        molar_mass,
        AIR_TEMPERATURE_K if stream.temperature_c is None else nominal(stream.temperature_c) + ZERO_CELSIUS_K,
        lower,
        upper,
        smoky,
        nominal(risk.burning_rate_kg_m2_s) if takes_the_key else _CLEAN_BURNING_KG_M2_S,
    )


def accident_pool_m2(area: Area) -> float:
    """Without a limit, a pool spreads as far as the steel lets it."""
    return math.inf if area.max_pool_area_m2 is None else nominal(area.max_pool_area_m2)


def hot_work_among_sources_h(hot_work_h: Value | None) -> float:
    """With accidents.ignition = "sources" there is no curve, and so no hot work unless the study has some."""
    return float(hot_work_h or 0.0)


def shutdown_s(inventory: Inventory, study: StudyFile) -> float:
    return study.accidents.shutdown_s if inventory.shutdown_s is None else inventory.shutdown_s


class Holes(NamedTuple):
    """How the holes of sampled accidents are drawn."""

    bands_from_mm: list[float] | None  # None: each band has only its representative hole
    last_band_to_mm: float  # for frequencies that have no bore
    limit_mm: float  # for every hole, those of counted parts too


def holes_of(study: StudyFile) -> Holes:
    keys = study.accidents
    return Holes(
        study.risk.bands_from_mm if keys.holes == "band" else None,
        max(keys.largest_hole_mm, nominal(study.risk.hole_sizes_mm[-1])),
        keys.largest_hole_mm if "largest_hole_mm" in keys.model_fields_set else math.inf,
    )


def areas_with_ventilation_keys(study: StudyFile) -> list[str]:
    return [place.tag for place in study.places if place.model_fields_set & _VENTILATION_KEYS]


def dispersion_name(study: StudyFile) -> str:
    return study.accidents.dispersion or ("module" if areas_with_ventilation_keys(study) else "mesh")


def unignited_duration_s(study: StudyFile) -> float:
    """A sampled leak is followed at least until the last time at which it could ignite."""
    return max(study.leak_followed_s, study.risk.ignition_timing.times_s[-1])


def design_duration_s(accident: DesignAccident, study: StudyFile) -> float:
    """From the leak to the end."""
    return accident.duration_s or (accident.ignition_s or 0.0) + study.leak_followed_s


def wind_of(study: StudyFile) -> list[Wind]:
    return study.wind or [Wind.model_validate(row) for row in reference_table("wind_rose")]


def accident_keys(study: StudyFile, failures: Mapping[str, float]) -> Accidents:
    """[accidents], with the `failures` that fault trees give in place of its keys."""
    return study.accidents.model_copy(update=failures)


def fatality_by_boat(station: Station, study: StudyFile) -> float | None:
    """The fixed chance of death on leaving in the station's craft. None: the launch is simulated."""
    if station.fatality_probability is not None:
        return station.fatality_probability
    return None if station.boat == "raft" else study.accidents.lifeboat_fatality_probability


def fatality_by_sea(station: Station, study: StudyFile) -> float | None:
    """The fixed chance of death on entering the sea at the station. None: the rescue is simulated."""
    if station.role == "sea" and station.fatality_probability is not None:
        return station.fatality_probability
    return study.accidents.sea_fatality_probability


# Measures


def years_of(measure: Measure, rules: CostBenefit) -> float:
    return measure.years or rules.years
