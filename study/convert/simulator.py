"""From a study to the plant and the personnel that its accidents happen to."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import fields

import numpy as np

from ...assets import reference_table
from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.progress import Progress
from ...engine.accidents.people.personnel import Personnel
from ...engine.accidents.plant import CHEST_M, HEAD_M, LeakSource, Plant, Sensing, Settings, Target
from ...engine.accidents.simulation import Simulator
from ...engine.accidents.sources.detection import DETECTOR_HEIGHTS_M, spread_detectors
from ...engine.uncertainty.distributions import Distribution
from ...geometry.navmesh.scatter import Scatter, floor_triangles
from ...geometry.sight import Sight, free_shares
from ...geometry.surfacing import Surfacing
from ...geometry.zones import in_any
from ..input.schema import accident_keys as schema
from ..input.schema.spreads import Spread
from ..input.schema.study_file import StudyFile
from ..site.installation import Installation
from ..site.roster import Roster
from .air import build_dispersion, dispersion_name, is_open_work
from .duties import build_duties
from .leak_sources import build_sources, doubts_about_streams
from .leak_spots import leak_spots
from .process_model import Process
from .rescue import build_rescue

_TARGET_MARGIN_M = 0.05
_DETECTOR_SPOTS = 2000


def missing_inputs(study: StudyFile, emptying: Collection[str] | None = None) -> Iterator[str]:
    """`emptying` are the sections that need an inventory. By default all do."""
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
    if bare := [
        section.tag
        for section in study.sections
        if section.inventory is None and (emptying is None or section.tag in emptying)
    ]:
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
    progress: Progress,
) -> tuple[Simulator, Installation, Surfacing, list[str]]:
    """The simulator, the installation on the navmesh that it uses, its steel's surfaces, and warnings.

    `failures` are the probabilities that fault trees give in place of the study's keys.
    """
    study, settings = installation.study, installation.study.accidents.model_copy(update=failures)
    model, warnings = process.model(), list(doubts_about_streams(study))
    (patched, sectors), shields = installation.for_accidents(), _shields(installation)
    surfacing = Surfacing(shields, installation.floor, sectors.points + CHEST_M)
    spots = leak_spots(installation, surfacing, warnings)
    sources = build_sources(installation, process, spots, in_modules=dispersion_name(study) == "module")
    site, dispersion = patched.site, build_dispersion(installation, progress, warnings)
    floors = [
        floor_triangles(installation.navmesh, installation.workplaces(section.area))
        if section.tag not in spots
        else np.tile(sectors.points[0], (1, 3, 1))
        for section in study.sections
    ]
    plant = Plant(
        sources=list(sources.values()),
        targets=[_target(target, sources, patched) for target in study.targets],
        sensing={
            kind: Sensing(**getattr(settings, f"{kind}_detection").model_dump())
            for kind in DETECTOR_HEIGHTS_M
        },
        settings=Settings(
            **{
                one.name: getattr(study if one.name == "leak_followed_s" else settings, one.name)
                for one in fields(Settings)
            }
        ),
        timing=model.timing,
        immediate=(float(model.immediate[0]), float(model.immediate[1])) if model.immediate else None,
        wind_rose=wind_rose(study.wind),
        shields=shields,
        dispersion=dispersion,
        detectors={
            kind: dispersion.locate(surfacing.off_steel(_detectors(installation, shields, kind)))
            for kind in DETECTOR_HEIGHTS_M
        },
        leak_floors=Scatter(patched.navmesh, floors),
        sectors=sectors,
        breathed=dispersion.locate(sectors.points + HEAD_M),
        deluged=in_any((installation.zones[one.tag] for one in study.places if one.deluge), sectors.points),
    )
    groups, shifts = build_duties(installation, roster, process, manning, patched)
    responses = _distribution(settings.securing_s), _distribution(settings.waking_s)
    blockages = patched.hazards(study.blockages)
    personnel = Personnel(
        site, sectors, groups, shifts, responses, blockages, steering=settings.crowd_steering
    )
    rescue = build_rescue(patched, plant, surfacing, warnings)
    return Simulator(plant, personnel, rescue), patched, surfacing, warnings


def _detectors(installation: Installation, shields: Sight, kind: str) -> Floats:
    """Those that the study lists, and then those that it spreads over areas, hung under any steel."""
    study = installation.study
    found = [np.array([one.at for one in study.detectors if one.kind == kind], np.float64).reshape(-1, 3)]
    for area in study.places:
        floor = installation.workplaces(area.tag) if (count := getattr(area, f"{kind}_detectors")) else None
        if floor is not None and not floor.any():
            raise InputError(
                f"{area.location}: it has detectors but no floor to hang them over. Move it onto a deck."
            )
        if floor is not None:
            spots = installation.navmesh.random_positions(floor, _DETECTOR_SPOTS, np.random.default_rng(0))[1]
            knees, rise = (
                np.add(spread_detectors(spots, count), [0, 0, 0.5]),
                [0, 0, DETECTOR_HEIGHTS_M[kind] - 0.5],
            )
            free = free_shares(shields.steel(), 0.0, knees, np.tile(rise, (count, 1)))
            found.append(knees + np.where(free < 1, 0.9 * free, 1.0)[:, None] * rise)
    return np.concatenate(found)


def _distribution(value: float | Spread) -> Distribution:
    return value.physical if isinstance(value, Spread) else Distribution("uniform", (value, value))


def wind_rose(written: Sequence[schema.Wind]) -> Floats:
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
    solid = [
        part.triangles
        for part in installation.model.parts
        if not part.passable and not is_open_work(installation, part)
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


def _target(target: schema.Target, sources: Mapping[str, LeakSource], patched: Installation) -> Target:
    site, drops = patched.site, []
    if target.carries:
        zone, areas = patched.zones[target.carries], patched.navmesh.polygons["area"]
        within = patched.inside(zone)
        stations = [
            one.tag
            for one in site.stations
            if 2 * areas[one.polygons & within].sum() > areas[one.polygons].sum()
        ]
        drops = [site.places.index(tag) for tag in dict.fromkeys([target.carries, *stations])]
    source = sources[target.section] if target.section else None
    return Target(
        target.tag,
        np.subtract(target.min, _TARGET_MARGIN_M),
        np.add(target.max, _TARGET_MARGIN_M),
        target.endurance_s,
        (target.blast_bar or math.inf) * 1e5,
        source,
        drops[0] if drops else None,
        tuple(drops),
    )
