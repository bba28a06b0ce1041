"""From a study's sections to what leaks in an accident, and the modules that it leaks into."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from ...core.errors import InputError, refuse
from ...engine.accidents.detection import DETECTOR_HEIGHTS_M, MAX_DETECTORS, spread_detectors
from ...engine.accidents.plant import Inventory, LeakSource, Module
from ...engine.physics.blowdown import blowdown_rates_kg_s, tabulated_pressures_pa
from ...engine.physics.clouds import congestion_factor
from ...engine.physics.constants import AIR_TEMPERATURE_K, HOURS_PER_YEAR
from ...engine.physics.release import gas_density
from ...engine.process import Section
from ...engine.static.pll import StaticModel
from ...geometry.zones import Zone
from ..input.schema import accident_keys as schema
from ..input.schema.muster_keys import Area
from ..input.schema.study_file import StudyFile
from .installation import Installation

_LEAK_SPOTS = 500
# For the vapour of a stream that gives no molar mass: propane.
_VAPOUR_KG_MOL = 0.044


def _module(installation: Installation, area: Area, section: Section, rng: np.random.Generator) -> Module:
    floor, zone, space = installation.workplaces(area.tag), installation.zones[area.tag], section.space
    if not floor.any():
        raise InputError(
            f"{area.location}: it has sections but no floor to put their leaks on. Move it onto a deck."
        )
    corners = shapely.get_coordinates(shapely.oriented_envelope(zone.footprint))
    across, along = sorted(
        (corners[1] - corners[0], corners[2] - corners[1]), key=lambda side: round(math.hypot(*side), 6)
    )
    shrink = math.sqrt(space.floor_m2 / (math.hypot(*along) * math.hypot(*across)))
    size = math.hypot(*along) * shrink, math.hypot(*across) * shrink, float(space.volume_m3 / space.floor_m2)
    spots = installation.navmesh.random_positions(floor, _LEAK_SPOTS, rng)[1]
    detectors = {
        kind: np.vstack(
            [
                spread_detectors(spots, getattr(area, f"{kind}_detectors"))
                + np.array([0, 0, min(height, 0.75 * size[2])]),
                *(d.at for d in installation.study.detectors if (d.kind, d.area) == (kind, area.tag)),
            ]
        )
        for kind, height in DETECTOR_HEIGHTS_M.items()
    }
    if max(map(len, detectors.values())) > MAX_DETECTORS:
        raise InputError(
            f"{area.location}: an area may have {MAX_DETECTORS} detectors of each kind. Divide it."
        )
    hot_work = float(section.hot_work_h or 0.0) / HOURS_PER_YEAR / float(space.floor_m2)
    openness = (
        area.open_share
        * area.confinement_factor
        * congestion_factor(area.blockage_ratio, size[0], float(space.volume_m3))
    )
    return Module(
        installation.site.places.index(area.tag),
        np.array(zone.footprint.centroid.coords[0]),
        along / math.hypot(*along),
        size,
        openness,
        float(space.largest_pool_m2),
        area.blast_strength,
        area.deluge,
        detectors,
        area.continuous_sources_per_m2 + hot_work,
        area.intermittent_sources_per_m2,
        spots,
    )


def _inventory(written: schema.Inventory, sections: Sequence[Section], study: StudyFile) -> Inventory:
    """Its gas is that of its gas section with the highest pressure. All its pressures fall in proportion."""
    gases = [section.stream for section in sections if section.phase != "liquid"]
    stream = max(gases or [section.stream for section in sections], key=lambda one: float(one.pressure_pa))
    pressures = tabulated_pressures_pa(float(stream.pressure_pa))
    densities = np.asarray(
        gas_density(pressures, stream.temperature_k, stream.molar_mass_kg_mol, stream.compressibility)
    )
    has_gas = bool(written.gas_kg)
    if has_gas and np.isnan(densities[-1] * stream.heat_capacity_ratio):
        raise InputError(
            f"{written.location}: it holds gas, so stream '{stream.tag}' needs temperature_c, "
            "molar_mass_g_mol "
            "and heat_capacity_ratio."
        )
    blowdown = blowdown_rates_kg_s(
        written.blowdown_orifice_mm / 1000, pressures, densities, float(stream.heat_capacity_ratio)
    )
    liquids = [float(section.stream.liquid_density_kg_m3) for section in sections if section.phase != "gas"]
    return Inventory(
        written.tag,
        written.gas_kg,
        written.liquid_kg,
        written.gas_kg / densities[-1] if has_gas else 1.0,
        liquids[0] if liquids else 1000.0,
        float(stream.pressure_pa),
        math.inf if written.feed_kg_s is None else written.feed_kg_s,
        study.accidents.shutdown_s if written.shutdown_s is None else written.shutdown_s,
        blowdown if has_gas else np.zeros(len(pressures)),
    )


def build_sources(
    installation: Installation, model: StaticModel, rng: np.random.Generator
) -> dict[str, LeakSource]:
    study = installation.study
    pairs = list(zip(study.sections, model.sections, strict=True))
    areas, streams = (
        {place.tag: place for place in study.places},
        {stream.tag: stream for stream in study.streams},
    )
    modules = {
        tag: _module(installation, areas[tag], section, rng)
        for tag, section in {w.area: s for w, s in pairs}.items()
    }
    held = {
        one.tag: [section for written, section in pairs if written.inventory == one.tag]
        for one in study.inventories
    }
    inventories = {
        one.tag: _inventory(one, held[one.tag], study) for one in study.inventories if held[one.tag]
    }
    refuse(
        [
            f"{w.location}: at is outside its area, {w.area}. Move it."
            for w, _ in pairs
            if w.at and not _holds(installation.zones[w.area], w.at)
        ]
    )
    sources = {}
    for written, section in pairs:
        stream, given = section.stream, streams[written.stream]
        sources[section.tag] = LeakSource(
            section,
            modules[written.area],
            inventories[str(written.inventory)],
            np.array(written.at) if written.at else None,
            np.asarray(
                model.discharge_coefficient
                * section.mass_flux(tabulated_pressures_pa(float(stream.pressure_pa)))
            ),
            float(section.gas_mass_fraction),
            float(np.nan_to_num(stream.temperature_k, nan=AIR_TEMPERATURE_K)),
            float(np.nan_to_num(stream.molar_mass_kg_mol, nan=_VAPOUR_KG_MOL)),
            float(stream.heat_capacity_ratio),
            (given.lower_flammable_limit, given.upper_flammable_limit),
            given.heat_of_combustion_mj_kg * 1e6,
            max((float(leak.hole_m) for leak in section.leaks), default=0.0),
        )
    return sources


def _holds(zone: Zone, point: Sequence[float]) -> bool:
    return bool(zone.contains(np.array([point]))[0])
