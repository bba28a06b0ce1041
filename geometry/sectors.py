"""The walked floor in patches, so that hazards need not be worked out for every polygon."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Flags, Floats, Ints
from .navmesh.mesh import NavMesh

_SECTOR_M = 3.0


@dataclass(frozen=True, eq=False)
class Sectors:
    """The floor in patches of a few metres, on which heat and smoke are worked out."""

    of_polygon: Ints  # len(points) for a polygon that nobody walks
    points: Floats  # on the floor
    place: Ints


def find_sectors(navmesh: NavMesh, walked: Flags, place_of: Ints) -> Sectors:
    edges = navmesh.edges
    cell = np.column_stack([navmesh.centres // [_SECTOR_M, _SECTOR_M, 2.0], place_of])
    patch = navmesh.components((cell[edges["polygon"]] == cell[edges["beyond"]]).all(axis=1))
    kept, numbers = np.unique(patch[walked], return_inverse=True)
    of_polygon = np.full(len(navmesh), len(kept))
    of_polygon[walked] = numbers
    by_size = np.lexsort((-navmesh.polygons["area"], of_polygon))
    largest = by_size[np.searchsorted(of_polygon[by_size], np.arange(len(kept)))]
    return Sectors(of_polygon, navmesh.centres[largest], place_of[largest])
