"""From a study to the plant and the personnel that its accidents happen to."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.progress import Progress
from ...engine.accidents.effects.explosion import BlastModel
from ...engine.accidents.effects.hazards import HAZARDS
from ...engine.accidents.people.closed_floor import Wariness
from ...engine.accidents.people.personnel import Personnel
from ...engine.accidents.plant import Durations, Plant
from ...engine.accidents.sampling.sampler import SamplingPlan
from ...engine.accidents.sampling.winds import WindSector
from ...engine.accidents.simulation import Simulator
from ...engine.accidents.sources.ignition import IgnitionModel
from ...engine.accidents.sources.source import LeakSource, Spots
from ...engine.accidents.targets import Target
from ...engine.accidents.topsides import CHEST_M, HEAD_M, Topsides
from ...engine.physics.constants import PA_PER_BAR
from ...engine.uncertainty.distributions import Distribution
from ...geometry.navmesh.scatter import Scatter, floor_triangles
from ...geometry.sight import Sight
from ...geometry.surfacing import Surfacing
from ..input import defaults
from ..input.schema import accident_keys as schema
from ..input.schema.spreads import Spread
from ..input.schema.study_file import StudyFile
from ..site.installation import Installation, on_patches
from ..site.roster import Roster
from .air import build_dispersion, is_open_work
from .duties import build_duties
from .keyed import from_keys
from .leak_sources import build_sources, doubts_about_streams
from .leak_spots import leak_spots
from .process_model import Process
from .rescue import build_rescue
from .safety_systems import build_safety_systems

_TARGET_MARGIN_M = 0.05
# A triangle is a target's if it lies within this distance of the target's box.
_OWNED_WITHIN_M = 0.4
# Fewer directions than this are no rose, and are taken as exact.
_FEWEST_IN_A_ROSE = 4


@dataclass(frozen=True)
class BuiltSimulator:
    """A simulator, and what was made on the way to it."""

    simulator: Simulator
    plan: SamplingPlan
    patched: Installation  # on the navmesh that the simulator uses
    surfacing: Surfacing
    warnings: list[str]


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
) -> BuiltSimulator:
    """`failures` are the probabilities that fault trees give in place of the study's keys."""
    study = installation.study
    keys, warnings = defaults.accident_keys(study, failures), list(doubts_about_streams(study))
    patched, sectors = on_patches(installation)
    shields = _shields(installation)
    surfacing = Surfacing(shields, installation.structure.floor, sectors.points + CHEST_M)
    spots = leak_spots(installation, surfacing, warnings)
    in_modules = defaults.dispersion_name(study) == "module"
    sources = build_sources(installation, process, spots, in_modules=in_modules)
    dispersion = build_dispersion(installation, progress, warnings)
    breathed = dispersion.locate(sectors.points + HEAD_M)
    topsides = Topsides(shields, len(study.targets), dispersion, sectors, breathed)
    plant = Plant(
        topsides=topsides,
        sources=list(sources.values()),
        targets=[_target(target, number, sources, patched) for number, target in _numbered_targets(study)],
        safety=build_safety_systems(installation, keys, topsides, surfacing),
        ignition=_ignition_model(keys, process),
        blast=from_keys(BlastModel, keys),
        durations=Durations(keys.step_s, keys.duration_s, study.leak_followed_s),
    )
    groups, shifts = build_duties(installation, roster, process, manning, patched)
    responses = _distribution(keys.securing_s), _distribution(keys.waking_s)
    blockages = patched.closures.hazards(study.blockages)
    simulator = Simulator(
        plant=plant,
        hazards=tuple(HAZARDS),
        personnel=Personnel(
            patched.site, sectors, groups, shifts, responses, blockages, steering=keys.crowd_steering
        ),
        wariness=from_keys(Wariness, keys),
        heat_criterion=keys.heat_criterion,
        rescue=build_rescue(study, patched, plant, surfacing, warnings),
    )
    floors = Scatter(patched.floor.navmesh, _leak_floors(installation, spots, sectors.points[0]))
    plan = SamplingPlan(keys.sampling, wind_rose(defaults.wind_of(study)), floors)
    return BuiltSimulator(simulator, plan, patched, surfacing, warnings)


def _ignition_model(keys: schema.Accidents, process: Process) -> IgnitionModel:
    model = process.model()
    immediate = (float(model.immediate[0]), float(model.immediate[1])) if model.immediate else None
    return IgnitionModel(keys.ignition, model.timing, immediate)


def _leak_floors(installation: Installation, spots: Mapping[str, Spots], anywhere: Floats) -> list[Floats]:
    """By section, the triangles over which it leaks. One that has spots gets a point that is never used."""
    return [
        np.tile(anywhere, (1, 3, 1))
        if section.tag in spots
        else floor_triangles(installation.floor.navmesh, installation.workplaces.of_area(section.area))
        for section in installation.study.sections
    ]


def _distribution(value: float | Spread) -> Distribution:
    return value.physical if isinstance(value, Spread) else Distribution("uniform", (value, value))


def wind_rose(sectors: Sequence[schema.Wind]) -> list[WindSector]:
    shares = np.array([sector.share for sector in sectors])
    directions = len({sector.from_deg % 360 for sector in sectors})
    width_deg = 360 / directions if directions >= _FEWEST_IN_A_ROSE else 0.0
    return [
        WindSector(sector.from_deg, width_deg, share_so_far, sector.scale_m_s, sector.shape)
        for sector, share_so_far in zip(sectors, (shares.cumsum() / shares.sum()).tolist(), strict=True)
    ]


def _numbered_targets(study: StudyFile) -> Iterator[tuple[int, schema.Target]]:
    """Steel that is no target's has the number 0."""
    return enumerate(study.targets, start=1)


def _shields(installation: Installation) -> Sight:
    solid = [
        part.triangles
        for part in installation.structure.model.parts
        if not part.passable and not is_open_work(installation, part)
    ]
    triangles = np.concatenate([np.empty((0, 3, 3)), *solid])
    owners = np.zeros(len(triangles), np.int64)
    for number, target in _numbered_targets(installation.study):
        low, high = np.subtract(target.min, _OWNED_WITHIN_M), np.add(target.max, _OWNED_WITHIN_M)
        within = ((triangles >= low) & (triangles <= high)).all(axis=(1, 2))
        if target.kind == "wall" and not within.any():
            raise InputError(
                f"{target.location}: no whole triangle of the model lies in its box. "
                "Enlarge the box to hold the wall."
            )
        owners[within] = number
    return Sight(triangles, owners)


def _target(
    target: schema.Target, number: int, sources: Mapping[str, LeakSource], patched: Installation
) -> Target:
    site, drops = patched.site, []
    if target.carries:
        zone, areas = patched.shapes.zones[target.carries], patched.floor.navmesh.polygons["area"]
        within = zone.contains(patched.floor.navmesh.centres)
        stations = [
            station.tag
            for station in site.stations
            if 2 * areas[station.polygons & within].sum() > areas[station.polygons].sum()
        ]
        drops = [site.places.index(tag) for tag in dict.fromkeys([target.carries, *stations])]
    source = sources[target.section] if target.section else None
    return Target(
        target.tag,
        number,
        np.subtract(target.min, _TARGET_MARGIN_M),
        np.add(target.max, _TARGET_MARGIN_M),
        target.endurance_s,
        (target.blast_bar or math.inf) * PA_PER_BAR,
        source,
        drops[0] if drops else None,
        tuple(drops),
    )
