"""From a study to the plant and the personnel that its accidents happen to."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace

import numpy as np

from ...agents.site import Site
from ...assets import reference_table
from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.seeds import Purpose, generator
from ...engine.accidents.accident import Simulator
from ...engine.accidents.detection import DETECTOR_HEIGHTS_M
from ...engine.accidents.fatalities import Rescue
from ...engine.accidents.personnel import Personnel
from ...engine.accidents.plant import LeakSource, Plant, Sensing, Settings, Target
from ...engine.accidents.releases import Sampler
from ...engine.uncertainty.distributions import Distribution
from ...geometry.sectors import find_sectors
from ...geometry.sight import Sight
from ..input.schema import accident_keys as schema
from ..input.schema.spreads import Spread, nominal
from ..input.schema.study_file import StudyFile
from .duties import build_duties
from .installation import Installation
from .leak_sources import build_sources
from .process_model import Process
from .roster import Roster

_TARGET_MARGIN_M = 0.05


def missing_inputs(study: StudyFile) -> Iterator[str]:
    if study.geometry is None:
        yield (
            f"{study.location}: simulated accidents happen in the 3D model. "
            "Add [geometry], [[areas]] and [[muster_stations]]."
        )
    if not study.sections:
        yield (
            f"{study.location}: simulated accidents need a process. "
            "Add [[streams]], [[sections]] and [[inventories]]."
        )
    if bare := [section.tag for section in study.sections if section.inventory is None]:
        yield (
            f"{study.location}: simulated accidents need to know how much can leak. "
            "Add [[inventories]] with tag and "
            f'gas_kg or liquid_kg, and inventory = "TAG" to these sections: {", ".join(bare)}.'
        )
    inventories = {inventory.tag: inventory for inventory in study.inventories}
    for section in study.sections:
        for key in {"gas": ["gas_kg"], "liquid": ["liquid_kg"], "two-phase": ["gas_kg", "liquid_kg"]}[
            section.phase
        ]:
            if section.inventory and not getattr(inventories[section.inventory], key):
                yield (
                    f"{inventories[section.inventory].location}: section '{section.tag}' is {section.phase}. "
                    f"Add {key}."
                )
    if study.wind and not any(sector.share for sector in study.wind):
        yield f"{study.wind[0].location}: every share is 0. Raise one."


def build_simulator(
    installation: Installation,
    roster: Roster,
    process: Process,
    manning: Mapping[str, float],
    failures: Mapping[str, float],
    seed: int,
) -> Simulator:
    """`failures` are the probabilities that fault trees give in place of the study's keys."""
    study, settings = installation.study, installation.study.accidents.model_copy(update=failures)
    site = replace(
        installation.site,
        network=installation.network(installation.site.place_of, coarse=not settings.crowd_steering),
    )
    rng, model = generator(seed, Purpose.STARTING_SPOTS), process.model()
    sectors = find_sectors(installation.navmesh, installation.walked, site.place_of)
    sources = build_sources(installation, model, rng)
    if not any(leak.per_year > 0 for section in model.sections for leak in section.leaks):
        raise InputError(f"{study.location}: every leak frequency is 0, so there is nothing to simulate.")
    bands = study.risk.bands_from_mm if settings.holes == "band" else None
    ends = [*bands[1:], max(settings.largest_hole_mm, nominal(study.risk.hole_sizes_mm[-1]))] if bands else []
    plant = Plant(
        sources=list(sources.values()),
        targets=[_target(target, sources, site) for target in study.targets],
        sensing={
            kind: Sensing(**getattr(settings, f"{kind}_detection").model_dump())
            for kind in DETECTOR_HEIGHTS_M
        },
        settings=Settings(**{one.name: getattr(settings, one.name) for one in fields(Settings)}),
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
    groups, shifts = build_duties(installation, roster, process, manning, rng)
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
                f"{target.location}: no whole triangle of the model lies in its box. "
                "Enlarge the box to hold the wall."
            )
        owners[within] = number
    return Sight(triangles, owners)


def _target(target: schema.Target, sources: Mapping[str, LeakSource], site: Site) -> Target:
    source = sources[target.section] if target.section else None
    return Target(
        target.tag,
        np.subtract(target.min, _TARGET_MARGIN_M),
        np.add(target.max, _TARGET_MARGIN_M),
        target.endurance_s,
        (target.blast_bar or math.inf) * 1e5,
        source,
        source.module.floor_under(np.add(target.min, target.max) / 2) if source else 0.0,
        site.places.index(target.carries) if target.carries else None,
    )
