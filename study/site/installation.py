"""A study's geometry, stage by stage: the model, the shapes, the cut floor, and the ways over it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ...agents.movement.flow_limits import doorways
from ...agents.site import Goal, Site
from ...core.arrays import Floats
from ...core.errors import InputError, refuse
from ...core.progress import Progress
from ...geometry.routing.necks import WIDEST_NECK_M
from ...geometry.sectors import SectorGrid, Sectors
from ..input.defaults import body_of
from ..input.schema.study_file import StudyFile
from .closures import Closures
from .cuts import Cuts, find_cuts, navmesh_for_accidents, navmesh_for_musters
from .floor_account import FloorAccount
from .model_loading import load_model
from .places import PlacedFloor, check_places, overhang_warnings, place_floor, place_floor_like
from .shapes import Shapes
from .structure import Structure, build_structure
from .ways import build_network, build_site, task_goals, timed_doors
from .workplaces import Workplaces


@dataclass(frozen=True)
class Installation:
    """The parts of a study's geometry. Those from `floor` on belong to one navmesh."""

    study: StudyFile
    structure: Structure
    shapes: Shapes
    cuts: Cuts
    floor: PlacedFloor
    site: Site
    goals: dict[str, Goal]  # by task
    closures: Closures
    floor_account: FloorAccount
    workplaces: Workplaces
    warnings: list[str]

    @cached_property
    def impassable_doors(self) -> list[str]:
        return [
            f"Door {door.tag} is declared {door.state}, but nobody can pass it: {why}"
            for door in self.study.doors
            if door.state != "closed"
            and (why := self.floor_account.why_impassable(self.shapes.zone_of(door)))
        ]


def build_installation(
    study: StudyFile, files: Sequence[Path], progress: Progress, structure: Structure | None = None
) -> Installation:
    """For musters. `structure` is that of another study with the same [geometry], if one has been built."""
    if (geometry := study.geometry) is None:
        raise InputError(
            f"{study.location}: a muster needs a model. Add [geometry], or run `risk --manning FILE`."
        )
    model = structure.model if structure else load_model(geometry, files)
    shapes = Shapes(study, model.spaces, body_of(geometry).radius_m)
    structure = structure or build_structure(geometry, files, model, progress)
    problems: list[str] = []
    warnings = list(model.warnings)
    cuts = find_cuts(study, structure.floor, shapes, problems)
    floor = place_floor(study, shapes.places, navmesh_for_musters(study, shapes, cuts), cuts.necks)
    check_places(study, shapes, floor, problems, warnings)
    network = build_network(study, shapes, floor.navmesh, problems, zone_labels=floor.place_of)
    site = build_site(study, shapes, floor, network, problems, necks=cuts.necks)
    warnings += overhang_warnings(study, shapes, floor, site)
    closures = Closures(study, shapes, network, problems)
    account = FloorAccount(site, structure, shapes.ignored)
    refuse([*problems, *_doors_without_doorway(study, shapes, site, account)])
    return Installation(
        study=study,
        structure=structure,
        shapes=shapes,
        cuts=cuts,
        floor=floor,
        site=site,
        goals=task_goals(cuts.tasks, floor.navmesh),
        closures=closures,
        floor_account=account,
        workplaces=Workplaces(study, site, account, closures.hazards(study.blockages)),
        warnings=warnings,
    )


def _doors_without_doorway(
    study: StudyFile, shapes: Shapes, site: Site, account: FloorAccount
) -> Iterator[str]:
    """A door that nobody can pass is a fault of its own."""
    for door in timed_doors(study):
        has_doorway = doorways(site.passages.all, shapes.obstruction(door))
        if not has_doorway and not account.why_impassable(shapes.zone_of(door)):
            yield (
                f"{door.location}: its shape holds no doorway of up to "
                f"{WIDEST_NECK_M + 2 * shapes.radius_m:g} m, so its flow and opening time cannot apply. "
                "Move it onto one."
            )


def on_patches(installation: Installation) -> tuple[Installation, Sectors]:
    """The same structure, shapes and cuts on the navmesh of accidents, and that navmesh's sectors."""
    study, structure = installation.study, installation.structure
    shapes, cuts = installation.shapes, installation.cuts
    grid = SectorGrid(structure.triangles, structure.floor)
    navmesh = navmesh_for_accidents(study, structure, shapes, cuts, grid)
    floor = place_floor_like(study, shapes.places, navmesh, installation.floor)
    pieces = navmesh.components()
    walked = np.isin(pieces, pieces[navmesh.polygons_at(_where_people_can_be(installation))])
    problems: list[str] = []
    # With steering, routes need their full set of nodes. Without it, a coarse set is quicker.
    coarse = None if study.accidents.crowd_steering else walked
    labels = floor.at_station.astype(np.int64)
    network = build_network(study, shapes, navmesh, problems, zone_labels=labels, coarse=coarse)
    site = build_site(study, shapes, floor, network, problems, necks=cuts.necks)
    closures = Closures(study, shapes, network, problems)
    refuse(problems)
    account = FloorAccount(site, structure, shapes.ignored)
    patched = Installation(
        study=study,
        structure=structure,
        shapes=shapes,
        cuts=cuts,
        floor=floor,
        site=site,
        goals=task_goals(cuts.tasks, navmesh),
        closures=closures,
        floor_account=account,
        workplaces=Workplaces(study, site, account, closures.hazards(study.blockages)),
        warnings=[],
    )
    return patched, grid.sectors(navmesh, walked)


def _where_people_can_be(installation: Installation) -> Floats:
    """Points on floor with a route, on cut-off floor within a place, and wherever someone may start."""
    study, site, workplaces = installation.study, installation.site, installation.workplaces
    navmesh = installation.floor.navmesh
    in_a_place = site.place_of < len(study.places)
    floors = [
        site.connected,
        in_a_place & installation.floor_account.cut_off,
        *(workplaces.of_area(place.tag) for place in study.places),
        *(workplaces.of_group(group) for group in study.people if not group.at),
    ]
    found = (navmesh.locate(group.at) for group in study.people if group.at)
    return np.vstack([navmesh.centres[np.logical_or.reduce(floors)], *(at for _, at in filter(None, found))])
