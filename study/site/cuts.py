"""Cut the floor, so that no polygon lies across a narrow place or the edge of a shape."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...core.arrays import Floats, Records
from ...core.cache import cached_arrays, digest_of, source_digest
from ...core.text import point_text
from ...geometry.navmesh.mesh import NavMesh
from ...geometry.routing.necks import find_necks
from ...geometry.sectors import SectorGrid
from ...geometry.zones import Zone, cut_across, cut_along, in_any
from ..input.schema.study_file import StudyFile
from .shapes import Shapes, box_of
from .structure import Structure

_TASK_HALF_WIDTH_M = 0.6
_TASK_REACH_M = 1.0


@dataclass(frozen=True)
class Cuts:
    """What the navmesh of musters and that of accidents are both made from."""

    necks: Floats
    necked: NavMesh  # the floor, cut across the necks
    tasks: dict[str, Zone]  # where each task is done


def find_cuts(study: StudyFile, floor: NavMesh, shapes: Shapes, problems: list[str]) -> Cuts:
    tasks = {}
    for task in study.tasks:
        if found := floor.locate(task.at, reach_m=_TASK_REACH_M):
            _, at = found
            tasks[task.tag] = Zone.box(at - _TASK_HALF_WIDTH_M, at + _TASK_HALF_WIDTH_M)
        else:
            problems.append(f"{task.location}: {point_text(task.at)} is off the navmesh. Put it on a floor.")
    necked, necks = _cut_at_necks(floor, shapes.lasting)
    return Cuts(necks, necked, tasks)


def _cut_at_necks(floor: NavMesh, lasting: Sequence[Zone]) -> tuple[NavMesh, Floats]:
    """The `lasting` obstructions count as walls, so that a door which is half shut is half as wide."""
    floor = cut_along(floor, lasting) if lasting else floor
    free = ~in_any(lasting, floor.centres)

    def cut() -> dict[str, Records]:
        necks = find_necks(floor.subset(free) if free.any() else floor)
        return {"necks": necks, **cut_across(floor, necks).arrays()}

    stored = cached_arrays("necks", digest_of([*floor.arrays().values(), free, source_digest()]), cut)
    necks = stored.pop("necks")
    return NavMesh(**stored), necks


def navmesh_for_musters(study: StudyFile, shapes: Shapes, cuts: Cuts) -> NavMesh:
    """Cut along every shape."""
    boxes = [box_of(group) for group in study.people if group.at is None]
    return cut_along(
        cuts.necked, [*shapes.zones.values(), *_ruling_routes(shapes, cuts), *boxes, *shapes.ignored]
    )


def navmesh_for_accidents(
    study: StudyFile, structure: Structure, shapes: Shapes, cuts: Cuts, grid: SectorGrid
) -> NavMesh:
    """Cut into small patches, and not along the areas.

    So redrawing the areas changes no route and no hazard. Only an area that can fall is cut out.
    """
    tags = [
        *(station.tag for station in study.muster_stations),
        *(target.carries for target in study.targets if target.carries),
    ]
    zones = [*(shapes.zones[tag] for tag in tags), *_ruling_routes(shapes, cuts)]
    coarse = cut_along(cuts.necked if study.accidents.crowd_steering else structure.floor, zones)
    name = digest_of([structure.triangles, *coarse.arrays().values(), source_digest()])
    return NavMesh(**cached_arrays("patches", name, lambda: grid.cut(coarse).arrays()))


def _ruling_routes(shapes: Shapes, cuts: Cuts) -> list[Zone]:
    """The zones that change where people walk."""
    return [*shapes.obstructions, *shapes.escape_routes, *cuts.tasks.values()]
