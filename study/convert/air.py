"""From a study to its model of dispersion: which steel stops gas, and which rooms have fans."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, located
from ...core.progress import Progress
from ...engine.dispersion.in_module import ModuleDispersion
from ...engine.dispersion.on_mesh import MeshDispersion
from ...engine.dispersion.protocols import Dispersion
from ...geometry.air.airspace import Airspace
from ...geometry.air.cells import centres_of
from ...geometry.parts import Part, triangle_areas
from ...geometry.solids import prism
from ..input.defaults import areas_with_ventilation_keys
from ..input.defaults import dispersion_name as dispersion_name
from ..input.schema.study_file import StudyFile
from ..site.installation import Installation

_GRATING = "*grating*"
_DOOR_SEAL_M = 0.05
_LEAF_MARGIN_M = 0.3
_LEAST_ROOFED_SHARE = 0.5


def dispersion_notes(study: StudyFile) -> Iterator[str]:
    tags = ", ".join(areas_with_ventilation_keys(study))
    if tags and study.accidents.dispersion is None:
        yield (
            f"Gas is kept in OPHRA's box, since ventilation keys are set for {tags}. "
            "The risk then depends on how the "
            'areas are drawn. To let gas follow the model, set accidents.dispersion = "mesh".'
        )
    elif tags and study.accidents.dispersion == "mesh":
        yield (
            f"open_share, confinement_factor and blockage_ratio of {tags} are not used: "
            "the model decides the ventilation."
        )
    if dispersion_name(study) == "module" and study.rooms:
        yield '[[rooms]] are not used with dispersion = "module".'
    if dispersion_name(study) == "module" and any(stream.h2s_ppm for stream in study.streams):
        yield (
            'With dispersion = "module", H2S never leaves the area of its leak. '
            'That understates its risk. Use "mesh".'
        )


def is_open_work(installation: Installation, part: Part) -> bool:
    """Whether gas and heat pass through a part that is drawn solid."""
    return any(map(part.matches, (_GRATING, *installation.structure.geometry.see_through)))


def _barriers(installation: Installation) -> Floats:
    """Door leaves stop gas as they are drawn, unless the study says that the door stands open."""
    study, pieces = installation.study, [np.empty((0, 3, 3))]
    open_doors = [
        installation.shapes.zone_of(door).obstruction(_LEAF_MARGIN_M)
        for door in study.doors
        if door.state == "open"
    ]
    for part in installation.structure.model.parts:
        if not is_open_work(installation, part):
            middles = part.triangles.mean(axis=1)
            opened = [zone.contains(middles) for zone in open_doors] if part.passable else []
            pieces.append(part.triangles[~np.any(opened, axis=0)] if opened else part.triangles)
    for zone in (installation.shapes.zone_of(door) for door in study.doors if door.state != "open"):
        outline = zone.footprint.buffer(_DOOR_SEAL_M, join_style="mitre")
        pieces.append(prism(outline, zone.bottom_m - _DOOR_SEAL_M, zone.top_m + _DOOR_SEAL_M))
    triangles = np.concatenate(pieces)
    return triangles[triangle_areas(triangles) > 1e-12]


def build_dispersion(installation: Installation, progress: Progress, warnings: list[str]) -> Dispersion:
    study = installation.study
    warnings += dispersion_notes(study)
    if dispersion_name(study) == "module":
        return ModuleDispersion()
    given = [*(one.at for one in study.sections), *(one.at for one in study.design_accidents)]
    leaks = np.array([at for at in given if at], np.float64)
    with located(study.location):
        air = Airspace(
            _barriers(installation),
            installation.structure.triangles,
            installation.structure.floor,
            leaks.reshape(-1, 3),
            study.accidents.air_cell_m,
            progress("Air grid"),
        )
    centres, fan_m3_s = air.world(centres_of(air.cells)), np.zeros(len(air.cells))
    for room in study.rooms:
        own = installation.shapes.zone_of(room).contains(centres)
        volumes_m3 = air.cells["volume_m3"][own]
        if not own.any():
            raise InputError(
                f"{room.location}: no cell of air lies within its shape. Enlarge it, or move it."
            )
        if volumes_m3 @ air.cells["roofed"][own] < _LEAST_ROOFED_SHARE * volumes_m3.sum():
            warnings.append(
                f"Room {room.tag} is mostly open to the sky. Its fans clean that air too. Check its shape."
            )
        fan_m3_s[own] = volumes_m3 * room.air_changes_per_hour / 3600
    return MeshDispersion(air, fan_m3_s)
