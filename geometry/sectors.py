"""The walked floor in patches, so that hazards need not be worked out for every polygon."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Flags, Floats, Ints, sum_by
from .navmesh.grid import commonest_direction
from .navmesh.mesh import NavMesh
from .zones import cut_into_squares

SECTOR_M = 2.0
_SECTOR_HEIGHT_M = 1.5


@dataclass(frozen=True, eq=False)
class Sectors:
    """The floor in patches of about 2 by 2 m, on which heat, gas and smoke are worked out."""

    of_polygon: Ints  # len(points) for a polygon that nobody walks
    points: Floats  # on the floor, near the middle
    polygons: Ints  # under those points


class SectorGrid:
    """Squares along the model's own walls. They do not depend on any area."""

    def __init__(self, triangles: Floats, floor: NavMesh) -> None:
        angle = commonest_direction(triangles)
        cos, sin = math.cos(angle), math.sin(angle)
        self._rotation = np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
        # A little below and beside the floor's corner, so that no deck or wall lies on a line.
        self._origin = self._rotation @ ((floor.vertices @ self._rotation).min(axis=0) - 0.13)

    def cut(self, navmesh: NavMesh) -> NavMesh:
        return cut_into_squares(navmesh, self._rotation, self._origin, SECTOR_M)

    def sectors(self, navmesh: NavMesh, walked: Flags) -> Sectors:
        """Of a navmesh that has been cut."""
        edges, areas = navmesh.edges, navmesh.polygons["area"]
        square = (navmesh.centres - self._origin) @ self._rotation // [SECTOR_M, SECTOR_M, _SECTOR_HEIGHT_M]
        patch = navmesh.components((square[edges["polygon"]] == square[edges["beyond"]]).all(axis=1))
        kept, numbers = np.unique(patch[walked], return_inverse=True)
        of_polygon = np.full(len(navmesh), len(kept))
        of_polygon[walked] = numbers
        sums = [sum_by(of_polygon, areas * axis, len(kept) + 1) for axis in (*navmesh.centres.T, 1.0)]
        middles = np.column_stack(sums[:3]) / np.maximum(sums[3], 1e-12)[:, None]
        order = np.lexsort((np.linalg.norm(navmesh.centres - middles[of_polygon], axis=1), of_polygon))
        middle = order[np.searchsorted(of_polygon[order], np.arange(len(kept)))]
        return Sectors(of_polygon, navmesh.centres[middle], middle)
