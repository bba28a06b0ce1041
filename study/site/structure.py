"""The model's steel, and the floor that a body can stand on. Only [geometry] decides them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.progress import Progress
from ...geometry.navmesh.body import Body
from ...geometry.navmesh.mesh import NavMesh
from ...geometry.navmesh.pipeline import cached_navmesh
from ...geometry.parts import Model
from ..input.defaults import body_of
from ..input.schema.geometry_keys import Geometry


@dataclass(frozen=True)
class Structure:
    """It is slow to make, so studies with the same [geometry] share one."""

    geometry: Geometry
    model: Model
    body: Body
    triangles: Floats  # of the parts that stop people
    rulings: Ints  # for each triangle, whether the study says that it is floor or is not
    floor: NavMesh  # not yet cut along any shape


def build_structure(geometry: Geometry, files: Sequence[Path], model: Model, progress: Progress) -> Structure:
    """`model` is what the `files` hold."""
    body = body_of(geometry)
    triangles, rulings = model.solids(geometry.floor, geometry.not_floor)
    try:
        floor = cached_navmesh(triangles, body, progress("Navmesh"), rulings)
    except InputError as error:
        raise InputError(" ".join([f"{', '.join(map(str, files))}: {error}", *model.warnings])) from error
    return Structure(geometry, model, body, triangles, rulings, floor)
