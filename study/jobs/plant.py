"""From a study to the plant and the personnel that its accidents happen to."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace

import numpy as np
import shapely

from ...agents.person import Walker
from ...agents.site import Site
from ...assets import reference_table
from ...engine.accidents.accident import Simulator
from ...engine.accidents.discharge import PRESSURE_SHARES
from ...engine.accidents.fates import Rescue
from ...engine.accidents.personnel import Personnel, Post
from ...engine.accidents.plant import Inventory, Module, Plant, Sectors, Sensing, Settings, Source, Target
from ...engine.accidents.response import MAX_DETECTORS
from ...engine.accidents.sampling import Sampler
from ...engine.physics.clouds import congestion_factor
from ...engine.physics.constants import AIR_TEMPERATURE_K, AMBIENT_PA, HOURS_PER_YEAR
from ...engine.physics.release import gas_density, gas_flux, hole_area
from ...engine.process import Section
from ...engine.static.individuals import SHIFTS
from ...engine.static.model import StaticModel
from ...engine.uncertainty.distributions import Distribution
from ...geometry.arrays import Floats
from ...geometry.errors import InputError
from ...geometry.sight import Sight
from ...geometry.zones import Zone
from ..crew import Crew
from ..document import report
from ..installation import Installation
from ..process import Process
from ..schema import accidents as schema
from ..schema.base import Spread, nominal
from ..schema.muster import Area, People
from ..schema.study import StudyFile

OTHERS = "others"
_SECTOR_M = 3.0
_SPOTS_PER_GROUP, _MOST_SPOTS = 200, 4000
_LEAK_SPOTS = 500
_DETECTOR_HEIGHTS_M = {"gas": 2.0, "flame": 3.0, "ultrasonic": 3.0}
_TARGET_MARGIN_M = 0.05
_BLOWDOWN_COEFFICIENT = 0.85
# For the vapour of a stream that gives no molar mass: propane.
_VAPOUR_KG_MOL = 0.044
_SPOTS = 5


def missing_inputs(study: StudyFile) -> Iterator[str]:
    if study.geometry is None:
        yield f"{study.place}: simulated accidents happen in the 3D model. Add [geometry], [[areas]] and [[muster_stations]]."
    if not study.sections:
        yield f"{study.place}: simulated accidents need a process. Add [[streams]], [[sections]] and [[inventories]]."
    if bare := [section.tag for section in study.sections if section.inventory is None]:
        yield (
            f"{study.place}: simulated accidents need to know how much can leak. Add [[inventories]] with tag and "
            f'gas_kg or liquid_kg, and inventory = "TAG" to these sections: {", ".join(bare)}.'
        )
    inventories = {inventory.tag: inventory for inventory in study.inventories}
    for section in study.sections:
        for key in {"gas": ["gas_kg"], "liquid": ["liquid_kg"], "two-phase": ["gas_kg", "liquid_kg"]}[
            section.phase
        ]:
            if section.inventory and not getattr(inventories[section.inventory], key):
                yield f"{inventories[section.inventory].place}: section '{section.tag}' is {section.phase}. Add {key}."
    if study.wind and not any(sector.share for sector in study.wind):
        yield f"{study.wind[0].place}: every share is 0. Raise one."


def build_simulator(
    installation: Installation,
    crew: Crew,
    process: Process,
    manning: Mapping[str, float],
    failures: Mapping[str, float],
    seed: int,
) -> Simulator:
    """`failures` are the probabilities that fault trees give in place of the study's keys."""
    study, settings = installation.study, installation.study.accidents
    site = replace(
        installation.site,
        network=installation.network(installation.site.place_of, coarse=not settings.crowd_steering),
    )
    rng, model = np.random.default_rng([seed, _SPOTS]), process.model()
    sectors, sources = _sectors(installation), _sources(installation, model, rng)
    if not any(leak.per_year > 0 for section in model.sections for leak in section.leaks):
        raise InputError(f"{study.place}: every leak frequency is 0, so there is nothing to simulate.")
    bands = study.risk.bands_from_mm if settings.holes == "band" else None
    ends = [*bands[1:], max(settings.largest_hole_mm, nominal(study.risk.hole_sizes_mm[-1]))] if bands else []
    plant = Plant(
        sources=list(sources.values()),
        targets=[_target(target, sources, site) for target in study.targets],
        sensing={
            kind: Sensing(**getattr(settings, f"{kind}_detection").model_dump())
            for kind in _DETECTOR_HEIGHTS_M
        },
        settings=Settings(
            **{field.name: getattr(settings, field.name) for field in fields(Settings)} | dict(failures)
        ),
        timing=model.timing,
        immediate=(float(model.immediate[0]), float(model.immediate[1])) if model.immediate else None,
        burning_rate_kg_m2_s=float(model.burning_rate_kg_m2_s),
        hole_bands_m=[(low / 1000, high / 1000) for low, high in zip(bands, ends, strict=True)]
        if bands
        else None,
        wind_rose=_wind_rose(study.wind),
        shields=_shields(installation),
        sectors=sectors,
    )
    groups, shifts = _posts(installation, crew, process, manning, rng)
    responses = _distribution(settings.securing_s), _distribution(settings.waking_s)
    personnel = Personnel(
        site,
        sectors,
        groups,
        shifts,
        responses,
        installation.hazards(study.blockages),
        steering=settings.crowd_steering,
    )
    persons = np.zeros(len(site.places))
    for _, place, mean in personnel.expected():
        persons[place] += mean
    usual = {"sea": settings.sea_fatality_probability}
    fatality = [
        usual.get(station.role, settings.lifeboat_fatality_probability)
        if station.fatality_probability is None
        else station.fatality_probability
        for station in study.muster_stations
    ]
    rescue = Rescue(site.stations, np.array(fatality), settings.sea_fatality_probability)
    station_sectors = [np.unique(sectors.of_polygon[station.polygons]) for station in site.stations]
    return Simulator(plant, personnel, Sampler(plant, seed, persons.tolist()), rescue, station_sectors)


def _distribution(value: float | Spread) -> Distribution:
    return value.physical if isinstance(value, Spread) else Distribution("uniform", (value, value))


def _wind_rose(written: Sequence[schema.Wind]) -> Floats:
    sectors = written or [schema.Wind.model_validate(row) for row in reference_table("wind_rose")]
    shares, directions = (
        np.array([sector.share for sector in sectors]),
        len({sector.from_deg % 360 for sector in sectors}),
    )
    # Too few directions to be a rose are taken as exact.
    width_deg = 360 / directions if directions >= 4 else 0.0
    return np.array(
        [
            (s.from_deg, width_deg, share, s.scale_m_s, s.shape)
            for s, share in zip(sectors, shares.cumsum() / shares.sum(), strict=True)
        ]
    )


def _shields(installation: Installation) -> Sight:
    see_through = installation.geometry.see_through
    solid = [
        part.triangles
        for part in installation.model.parts
        if not part.passable and not any(map(part.matches, see_through))
    ]
    triangles = np.concatenate([np.empty((0, 3, 3)), *solid])
    owners = np.zeros(len(triangles), np.int64)
    for number, target in enumerate(installation.study.targets, start=1):
        within = ((triangles >= np.subtract(target.min, 0.4)) & (triangles <= np.add(target.max, 0.4))).all(
            axis=(1, 2)
        )
        if target.kind == "wall" and not within.any():
            raise InputError(
                f"{target.place}: no whole triangle of the model lies in its box. Enlarge the box to hold the wall."
            )
        owners[within] = number
    return Sight(triangles, owners)


def _sectors(installation: Installation) -> Sectors:
    navmesh, site, edges = installation.navmesh, installation.site, installation.navmesh.edges
    walked = site.connected | (site.place_of < len(site.places) - 1) & installation.cut_off
    cell = np.column_stack([navmesh.centres // [_SECTOR_M, _SECTOR_M, 2.0], site.place_of])
    patch = navmesh.components((cell[edges["polygon"]] == cell[edges["beyond"]]).all(axis=1))
    kept, numbers = np.unique(patch[walked], return_inverse=True)
    of_polygon = np.full(len(navmesh), len(kept))
    of_polygon[walked] = numbers
    by_size = np.lexsort((-navmesh.polygons["area"], of_polygon))
    largest = by_size[np.searchsorted(of_polygon[by_size], np.arange(len(kept)))]
    return Sectors(of_polygon, navmesh.centres[largest], site.place_of[largest])


def _module(installation: Installation, area: Area, section: Section, rng: np.random.Generator) -> Module:
    floor, zone, space = installation.workplaces(area.tag), installation.zones[area.tag], section.space
    if not floor.any():
        raise InputError(
            f"{area.place}: it has sections but no floor to put their leaks on. Move it onto a deck."
        )
    corners = shapely.get_coordinates(shapely.oriented_envelope(zone.footprint))
    across, along = sorted(
        (corners[1] - corners[0], corners[2] - corners[1]), key=lambda side: round(math.hypot(*side), 6)
    )
    shrink = math.sqrt(space.floor_m2 / (math.hypot(*along) * math.hypot(*across)))
    size = math.hypot(*along) * shrink, math.hypot(*across) * shrink, float(space.volume_m3 / space.floor_m2)
    spots = installation.navmesh.random_places(floor, _LEAK_SPOTS, rng)[1]
    detectors = {
        kind: np.vstack(
            [
                _spread_out(spots, getattr(area, f"{kind}_detectors"))
                + np.array([0, 0, min(height, 0.75 * size[2])]),
                *(d.at for d in installation.study.detectors if (d.kind, d.area) == (kind, area.tag)),
            ]
        )
        for kind, height in _DETECTOR_HEIGHTS_M.items()
    }
    if max(map(len, detectors.values())) > MAX_DETECTORS:
        raise InputError(f"{area.place}: an area may have {MAX_DETECTORS} detectors of each kind. Divide it.")
    hot_work = float(section.hot_work_h or 0.0) / HOURS_PER_YEAR / float(space.floor_m2)
    openness = (
        area.open_share
        * area.confinement_factor
        * congestion_factor(area.blockage_ratio, size[0], float(space.volume_m3))
    )
    return Module(
        installation.site.places.index(area.tag), np.array(zone.footprint.centroid.coords[0]), along / math.hypot(*along), size, openness,
        float(space.largest_pool_m2), area.blast_strength, area.deluge, detectors,
        area.continuous_sources_per_m2 + hot_work, area.intermittent_sources_per_m2, spots,
    )  # fmt: skip


def _spread_out(spots: Floats, count: int) -> Floats:
    """`count` of the spots, each near the middle of an equal share of them: recursive halving."""
    if count <= 1 or len(spots) <= 1:
        return np.repeat(spots[[np.linalg.norm(spots - spots.mean(axis=0), axis=1).argmin()]], count, axis=0)
    ranked = spots[np.argsort(spots[:, np.ptp(spots, axis=0).argmax()], kind="stable")]
    cut = max(1, len(spots) * (count // 2) // count)
    return np.vstack([_spread_out(ranked[:cut], count // 2), _spread_out(ranked[cut:], count - count // 2)])


def _pressures_pa(pressure_pa: float) -> Floats:
    return AMBIENT_PA + PRESSURE_SHARES * (pressure_pa - AMBIENT_PA)


def _inventory(written: schema.Inventory, sections: Sequence[Section], study: StudyFile) -> Inventory:
    """Its gas is that of its gas section with the highest pressure. All its pressures fall in proportion."""
    gases = [section.stream for section in sections if section.phase != "liquid"]
    stream = max(gases or [section.stream for section in sections], key=lambda one: float(one.pressure_pa))
    pressures = _pressures_pa(float(stream.pressure_pa))
    densities = np.asarray(
        gas_density(pressures, stream.temperature_k, stream.molar_mass_kg_mol, stream.compressibility)
    )
    has_gas = bool(written.gas_kg)
    if has_gas and np.isnan(densities[-1] * stream.heat_capacity_ratio):
        raise InputError(
            f"{written.place}: it holds gas, so stream '{stream.tag}' needs temperature_c, molar_mass_g_mol and heat_capacity_ratio."
        )
    blowdown = (
        _BLOWDOWN_COEFFICIENT
        * hole_area(written.blowdown_orifice_mm / 1000)
        * np.asarray(gas_flux(pressures, densities, stream.heat_capacity_ratio))
    )
    liquids = [float(section.stream.liquid_density_kg_m3) for section in sections if section.phase != "gas"]
    return Inventory(
        written.tag, written.gas_kg, written.liquid_kg, written.gas_kg / densities[-1] if has_gas else 1.0, liquids[0] if liquids else 1000.0,
        float(stream.pressure_pa), math.inf if written.feed_kg_s is None else written.feed_kg_s,
        study.accidents.shutdown_s if written.shutdown_s is None else written.shutdown_s, blowdown if has_gas else np.zeros(len(pressures)),
    )  # fmt: skip


def _sources(installation: Installation, model: StaticModel, rng: np.random.Generator) -> dict[str, Source]:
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
    report(
        [
            f"{w.place}: at is outside its area, {w.area}. Move it."
            for w, _ in pairs
            if w.at and not _holds(installation.zones[w.area], w.at)
        ]
    )
    sources = {}
    for written, section in pairs:
        stream, given = section.stream, streams[written.stream]
        sources[section.tag] = Source(
            section, modules[written.area], inventories[str(written.inventory)], np.array(written.at) if written.at else None,
            np.asarray(model.discharge_coefficient * section.mass_flux(_pressures_pa(float(stream.pressure_pa)))),
            float(section.gas_mass_fraction), float(np.nan_to_num(stream.temperature_k, nan=AIR_TEMPERATURE_K)),
            float(np.nan_to_num(stream.molar_mass_kg_mol, nan=_VAPOUR_KG_MOL)), float(stream.heat_capacity_ratio),
            (given.lower_flammable_limit, given.upper_flammable_limit), given.heat_of_combustion_mj_kg * 1e6,
            max((float(leak.hole_m) for leak in section.leaks), default=0.0),
        )  # fmt: skip
    return sources


def _holds(zone: Zone, point: Sequence[float]) -> bool:
    return bool(zone.contains(np.array([point]))[0])


def _target(target: schema.Target, sources: Mapping[str, Source], site: Site) -> Target:
    source = sources[target.section] if target.section else None
    return Target(
        target.tag, np.subtract(target.min, _TARGET_MARGIN_M), np.add(target.max, _TARGET_MARGIN_M), target.endurance_s,
        (target.blast_bar or math.inf) * 1e5, source, source.module.floor_under(np.add(target.min, target.max) / 2) if source else 0.0,
        site.places.index(target.carries) if target.carries else None,
    )  # fmt: skip


def _posts(
    installation: Installation,
    crew: Crew,
    process: Process,
    manning: Mapping[str, float],
    rng: np.random.Generator,
) -> tuple[list[list[Walker]], list[list[Post]]]:
    """Groups of starting spots, and for each shift who may be in which. Roles replace the areas' manning."""
    study = installation.study
    groups: list[list[Walker]] = []
    numbers: dict[str, int] = {}
    each = max(20, min(_SPOTS_PER_GROUP, _MOST_SPOTS // (len(study.places) + len(study.people))))

    def group(of: Area | People) -> int:
        if of.place not in numbers:
            numbers[of.place] = len(groups)
            groups.append(crew.stand_ins(of, each, rng))
        return numbers[of.place]

    def area(tag: str) -> int:
        return group(next(place for place in study.places if place.tag == tag))

    others = len(process.roles)
    always = [
        Post(others, [group(people)], [1.0])
        for people in study.people
        for _ in range(round(people.count * crew.party_size(people)))
    ]
    for work in process.work:
        present = work.activity.hours_per_year / HOURS_PER_YEAR
        always += [
            Post(others, [area(work.area)], [present * min(1.0, work.activity.crew - k)])
            for k in range(math.ceil(work.activity.crew))
        ]
    if not process.roles:
        always += [
            Post(others, [area(tag)], [min(1.0, persons - k)])
            for tag, persons in manning.items()
            for k in range(math.ceil(persons))
        ]
        return groups, [always]
    shifts = []
    for shift in SHIFTS:
        posts = list(always)
        for number, role in enumerate(process.roles):
            working = Post(number, [area(tag) for tag in role.work], list(role.work.values()))
            resting = Post(number, [area(role.rest_area)], [1.0], resting=True)
            posts += [working] * role.persons[shift] + [resting] * (role.headcount - role.persons[shift])
        shifts.append(posts)
    return groups, shifts
