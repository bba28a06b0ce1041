"""From a study's sections to what leaks in an accident."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import shapely

from ...core.errors import InputError
from ...engine.accidents.effects.jet_fire import Fuel
from ...engine.accidents.sources.process_section import Inventory, ProcessSection
from ...engine.accidents.sources.source import Fluid, LeakArea, LeakSource, Spots
from ...engine.dispersion.protocols import Module, Vapour
from ...engine.physics.blowdown import blowdown_rates_kg_s, tabulated_pressures_pa
from ...engine.physics.clouds import congestion_factor
from ...engine.physics.constants import HOURS_PER_YEAR
from ...engine.physics.flames import fuel_radiated_share
from ...engine.physics.jets import jet_speeds_m_s
from ...engine.physics.release import gas_density, gas_flux, liquid_flux
from ...engine.process import Section
from ...geometry.zones import Zone
from ..input import defaults
from ..input.schema import accident_keys as schema
from ..input.schema.muster_keys import Area
from ..input.schema.risk_keys import Stream
from ..input.schema.spreads import nominal
from ..input.schema.study_file import StudyFile
from ..site.installation import Installation
from .hole_sizes import hole_bins
from .process_model import Process

_LIGHTEST_ALKANE_G_MOL = 15.0
# For a section with no inventory, which can leak only at a rate that is held.
_UNKNOWN = schema.Inventory(tag="unknown", gas_kg=1.0, liquid_kg=1.0)
_UNKNOWN_LIQUID = schema.Inventory(tag="unknown", liquid_kg=1.0)


def _module(zone: Zone, area: Area, section: Section) -> Module:
    space, corners = section.space, shapely.get_coordinates(shapely.oriented_envelope(zone.footprint))
    across, along = sorted(
        (corners[1] - corners[0], corners[2] - corners[1]), key=lambda side: round(math.hypot(*side), 6)
    )
    shrink = math.sqrt(space.floor_m2 / (math.hypot(*along) * math.hypot(*across)))
    size = math.hypot(*along) * shrink, math.hypot(*across) * shrink, float(space.volume_m3 / space.floor_m2)
    congestion = congestion_factor(area.blockage_ratio, size[0], float(space.volume_m3))
    centre = np.array(zone.footprint.centroid.coords[0])
    return Module(
        zone, centre, along / math.hypot(*along), size, area.open_share * area.confinement_factor * congestion
    )


def _inventory(
    written: schema.Inventory, sections: Sequence[Section], study: StudyFile, gas_cd: float
) -> Inventory:
    """Its gas is that of its gas section with the highest pressure. All its pressures fall in proportion."""
    gases = [section.stream for section in sections if section.phase != "liquid"]
    stream = max(gases or [section.stream for section in sections], key=lambda held: float(held.pressure_pa))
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
        defaults.shutdown_s(written, study),
        blowdown if has_gas else np.zeros(len(pressures)),
        gas_cd * np.asarray(gas_flux(pressures, densities, stream.heat_capacity_ratio))
        if has_gas
        else np.zeros(len(pressures)),
    )


def _vapour(section: Section, given: Stream, fluid: defaults.Fluid, liquid_flash_share: float) -> Vapour:
    stream, gas_share = section.stream, float(section.gas_mass_fraction)
    molar_mass, flux_kg_m2_s = fluid.molar_mass_g_mol / 1000, float(section.mass_flux(1.0, 1.0))
    speeds = np.zeros(2)
    if gas_share > 0:
        gas = map(float, (stream.pressure_pa, stream.temperature_k, molar_mass, stream.heat_capacity_ratio))
        speeds += gas_share * np.array(jet_speeds_m_s(*gas))
    if gas_share < 1:
        speeds += (1 - gas_share) * max(0.1, flux_kg_m2_s / float(stream.liquid_density_kg_m3))
    airborne = gas_share + (1 - gas_share) * liquid_flash_share
    lower, upper = fluid.lower_flammable_limit, fluid.upper_flammable_limit
    if lower >= upper:
        raise InputError(
            f"{given.location}: the flammable limits come to {lower:.3g} and {upper:.3g}. "
            "Give both, in rising order."
        )
    return Vapour(molar_mass, lower, upper, given.h2s_ppm / 1e6, airborne, *speeds.tolist())


def build_sources(
    installation: Installation, process: Process, spots: Mapping[str, Spots], *, in_modules: bool
) -> dict[str, LeakSource]:
    """By tag, in the order of the study."""
    study = installation.study
    gas_cd = defaults.accident_discharge_coefficient(study.risk, "gas")
    liquid_cd = defaults.accident_discharge_coefficient(study.risk, "liquid")
    pairs = list(zip(study.sections, process.model().sections, strict=True))
    areas = {place.tag: place for place in study.places}
    streams = {stream.tag: stream for stream in study.streams}
    inventories = {
        inventory.tag: _inventory(inventory, held, study, gas_cd)
        for inventory in study.inventories
        if (held := [section for written, section in pairs if written.inventory == inventory.tag])
    }
    sources: dict[str, LeakSource] = {}
    for written, section in pairs:
        if written.inventory:
            inventory = inventories[written.inventory]
        else:
            inventory = _inventory(
                _UNKNOWN_LIQUID if section.phase == "liquid" else _UNKNOWN, [section], study, gas_cd
            )
        pressures_pa = tabulated_pressures_pa(float(section.stream.pressure_pa))
        liquid_kg_m2_s = liquid_flux(
            pressures_pa, float(section.stream.liquid_density_kg_m3), section.liquid_head_m
        )
        sources[section.tag] = ProcessSection(
            tag=section.tag,
            fluid=_fluid(section, streams[written.stream], inventory, study),
            area=_leak_area(installation, areas[written.area], section, in_modules=in_modules),
            spots=spots.get(section.tag),
            holes=hole_bins(study, process.frequency_table, section),
            largest_hole_m=max((float(leak.hole_m) for leak in section.leaks), default=0.0),
            ignition_factor=float(section.ignition_factor),
            section=section,
            inventory=inventory,
            flux_kg_m2_s=np.asarray(section.mass_flux(gas_cd, liquid_cd, pressures_pa)),
            liquid_flux_kg_m2_s=liquid_cd * np.nan_to_num(liquid_kg_m2_s),
        )
    return sources


def _leak_area(installation: Installation, area: Area, section: Section, *, in_modules: bool) -> LeakArea:
    hot_work_h = defaults.hot_work_among_sources_h(section.hot_work_h)
    hot_work_per_m2 = hot_work_h / HOURS_PER_YEAR / float(section.space.floor_m2)
    return LeakArea(
        tag=area.tag,
        place=installation.site.places.index(area.tag),
        module=_module(installation.shapes.zones[area.tag], area, section) if in_modules else None,
        blast_strength=area.blast_strength,
        largest_pool_m2=defaults.accident_pool_m2(area),
        deluge=area.deluge,
        continuous_sources_per_m2=area.continuous_sources_per_m2 + hot_work_per_m2,
        intermittent_sources_per_m2=area.intermittent_sources_per_m2,
    )


def _fluid(section: Section, given: Stream, inventory: Inventory, study: StudyFile) -> Fluid:
    resolved, flash_share = defaults.fluid_of(given, study.risk), study.accidents.liquid_flash_share
    return Fluid(
        phase=section.phase,
        gas_share=float(section.gas_mass_fraction),
        flash_share=flash_share,
        liquid_kg_m3=inventory.liquid_kg_m3,
        vapour=_vapour(section, given, resolved, flash_share),
        fuel=_fuel(section, given, resolved),
        smoky=resolved.smoky,
        burning_kg_m2_s=resolved.burning_rate_kg_m2_s,
    )


def _fuel(section: Section, given: Stream, fluid: defaults.Fluid) -> Fuel:
    stream = section.stream
    molar_mass = fluid.molar_mass_g_mol / 1000
    return Fuel(
        fluid.temperature_k,
        molar_mass,
        math.nan if section.phase == "liquid" else float(stream.heat_capacity_ratio),
        given.heat_of_combustion_mj_kg * 1e6,
        *fuel_radiated_share(molar_mass, float(np.nan_to_num(stream.liquid_density_kg_m3))),
    )


def doubts_about_streams(study: StudyFile) -> Iterator[str]:
    used = {section.stream for section in study.sections}
    for stream in study.streams:
        light = (
            stream.molar_mass_g_mol is not None and nominal(stream.molar_mass_g_mol) < _LIGHTEST_ALKANE_G_MOL
        )
        if (
            stream.tag in used
            and light
            and not (stream.lower_flammable_limit and stream.upper_flammable_limit)
        ):
            yield (
                f"Stream {stream.tag} is lighter than methane, whose flammable limits it gets. "
                "For hydrogen those are far too narrow. Give both limits."
            )
