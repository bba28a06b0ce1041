"""The value that each model takes for the inputs of `input/defaults.py`, as inputs.json records it."""

import math
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

from ..engine.physics.constants import ZERO_CELSIUS_K
from ..engine.static.pll import StaticModel
from .convert.process_model import Process
from .input import defaults
from .input.schema.geometry_keys import Geometry
from .input.schema.risk_keys import Stream
from .input.schema.study_file import StudyFile

# Each input is named as in samples.csv: its table, the tag of its item if it has one, and its key.
_Values = Iterator[tuple[str, Any]]
_CURVES_BASIS = "as its curve assumes"


def used_values(
    study: StudyFile, process: Process, failures: Mapping[str, float]
) -> dict[str, dict[str, Any]]:
    """By model, for each model that the study has the tables for, whichever command was run.

    `failures` are the probabilities that fault trees give.
    """
    used = {}
    if study.geometry:
        used["muster"] = dict(_muster(study, study.geometry))
    if study.sections:
        model = process.model()
        shared = dict(_process(study, process))
        nominals = {name: spread.value for name, spread in process.spreads().items()}
        used["static"] = dict(_static(study, model)) | shared | nominals
        if study.geometry:
            used["simulated"] = dict(_simulated(study, model, failures)) | shared
    if study.measures:
        used["measures"] = {
            f"measures.{measure.tag}.years": defaults.years_of(measure, study.cost_benefit)
            for measure in study.measures
        }
    return used


def _muster(study: StudyFile, geometry: Geometry) -> _Values:
    body = defaults.body_of(geometry)
    yield "geometry.step_over_m", body.step_over_m
    yield "geometry.duck_under_m", body.duck_under_m
    yield "geometry.ship_stair_deg", body.ship_stair_deg
    for number, entry in enumerate(geometry.placed_files, start=1):
        if PurePath(entry.file).suffix.lower() != ".toml":
            placing = defaults.placing_of(entry, geometry)
            yield f"geometry.file {number}.units", placing.units or "the file's own"
            yield f"geometry.file {number}.up", placing.up or "the file's own"
            yield f"geometry.file {number}.scale", placing.scale or 1.0
    for place in study.places:
        yield f"areas.{place.tag}.placement", defaults.placement_of(place, study)
    for station in study.muster_stations:
        boat = defaults.boat_of(station, study)
        yield f"muster_stations.{station.tag}.boat", boat or "none"
        if boat:
            yield f"muster_stations.{station.tag}.seats", _limit(defaults.seats_of(station))
    for profile in study.profiles:
        yield f"profiles.{profile.tag}.radius_m", defaults.radius_m(profile, body.radius_m)


def _process(study: StudyFile, process: Process) -> _Values:
    """What the static risk and the accidents take alike."""
    yield "risk.hole_bands_from_mm", study.risk.bands_from_mm or "none"
    for section in study.sections:
        name = f"sections.{section.tag}"
        yield f"{name}.ignition_curve", defaults.ignition_curve_of(section)
        if section.phase == "two-phase":
            yield f"{name}.liquid_ignition_curve", defaults.liquid_ignition_curve_of(section)
            yield f"{name}.two_phase_rule", defaults.two_phase_rule_of(section, study)
    for job in process.work:
        yield f"maintenance.{job.activity.tag}.area", job.area


def _static(study: StudyFile, model: StaticModel) -> _Values:
    yield "risk.gas_discharge_coefficient", model.gas_discharge_coefficient
    yield "risk.liquid_discharge_coefficient", model.liquid_discharge_coefficient
    for stream in _leaking_streams(study, "liquid", "two-phase"):
        yield f"streams.{stream.tag}.burning_rate_kg_m2_s", model.burning_rate_kg_m2_s
    for section in model.sections:
        space, name = section.space, f"areas.{section.space.tag}"
        yield f"{name}.floor_area_m2", space.floor_m2
        yield f"{name}.volume_m3", space.volume_m3
        if section.phase != "gas":
            yield f"{name}.max_pool_area_m2", space.largest_pool_m2
        hours = _CURVES_BASIS if section.hot_work_h is None else section.hot_work_h
        yield f"sections.{section.tag}.hot_work_hours_per_year", hours


def _simulated(study: StudyFile, model: StaticModel, failures: Mapping[str, float]) -> _Values:
    keys = defaults.accident_keys(study, failures)
    yield "risk.gas_discharge_coefficient", defaults.accident_discharge_coefficient(study.risk, "gas")
    yield "risk.liquid_discharge_coefficient", defaults.accident_discharge_coefficient(study.risk, "liquid")
    yield "accidents.dispersion", defaults.dispersion_name(study)
    yield "accidents.sampled_fire_duration_s", keys.duration_s
    yield "accidents.unignited_leak_duration_s", defaults.unignited_duration_s(study)
    yield "accidents.detection_failure", keys.detection_failure
    yield "accidents.shutdown_failure", keys.shutdown_failure
    yield from _holes(study)
    yield from _fluids(study)
    yield from _leaks(study, model)
    for inventory in study.inventories:
        yield f"inventories.{inventory.tag}.shutdown_s", defaults.shutdown_s(inventory, study)
    for accident in study.design_accidents:
        yield f"design_accidents.{accident.tag}.duration_s", defaults.design_duration_s(accident, study)
    yield from _leaving(study)
    yield "wind", [sector.model_dump() for sector in defaults.wind_of(study)]


def _holes(study: StudyFile) -> _Values:
    holes = defaults.holes_of(study)
    yield "accidents.holes", "band" if holes.bands_from_mm else "representative"
    if holes.bands_from_mm:
        yield "accidents.largest_hole_mm", min(holes.last_band_to_mm, holes.limit_mm)
        if study.parts:
            yield "accidents.largest_hole_in_counted_parts_mm", _limit(holes.limit_mm, "each part's bore")


def _fluids(study: StudyFile) -> _Values:
    liquids = {stream.tag for stream in _leaking_streams(study, "liquid", "two-phase")}
    for stream in _leaking_streams(study, "gas", "liquid", "two-phase"):
        fluid, name = defaults.fluid_of(stream, study.risk), f"streams.{stream.tag}"
        yield f"{name}.molar_mass_g_mol", fluid.molar_mass_g_mol
        yield f"{name}.temperature_c", round(fluid.temperature_k - ZERO_CELSIUS_K, 9)
        yield f"{name}.lower_flammable_limit", fluid.lower_flammable_limit
        yield f"{name}.upper_flammable_limit", fluid.upper_flammable_limit
        if stream.tag in liquids:
            yield f"{name}.fuel", "smoky" if fluid.smoky else "clean"
            yield f"{name}.burning_rate_kg_m2_s", fluid.burning_rate_kg_m2_s


def _leaks(study: StudyFile, model: StaticModel) -> _Values:
    areas = {place.tag: place for place in study.places}
    for section in model.sections:
        area = areas[section.space.tag]
        if section.phase != "gas":
            yield f"areas.{area.tag}.max_pool_area_m2", _limit(defaults.accident_pool_m2(area))
        name = f"sections.{section.tag}.hot_work_hours_per_year"
        if study.accidents.ignition == "sources":
            yield name, defaults.hot_work_among_sources_h(section.hot_work_h)
        else:
            yield name, _CURVES_BASIS if section.hot_work_h is None else section.hot_work_h


def _leaving(study: StudyFile) -> _Values:
    for station in study.muster_stations:
        chances = {"sea": defaults.fatality_by_sea(station, study)}
        if defaults.boat_of(station, study):
            chances["boat"] = defaults.fatality_by_boat(station, study)
        for means, chance in chances.items():
            name = f"muster_stations.{station.tag}.{means}_fatality_probability"
            yield name, "simulated" if chance is None else chance


def _leaking_streams(study: StudyFile, *phases: str) -> list[Stream]:
    tags = {section.stream for section in study.sections if section.phase in phases}
    return [stream for stream in study.streams if stream.tag in tags]


def _limit(value: float, if_infinite: str = "unlimited") -> float | str:
    """JSON has no infinity."""
    return if_infinite if math.isinf(value) else value
