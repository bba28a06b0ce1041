"""Random positions on given pieces of floor, drawn afresh for every accident."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Flags, Floats, Ints, Records
from ...core.kernels import kernel
from .mesh import NavMesh
from .walking import cast, height_at


def floor_triangles(navmesh: NavMesh, chosen: Flags) -> Floats:
    return np.asarray(navmesh.fan[chosen[navmesh.edges["polygon"]]])


class Scatter:
    """Each group is some triangles of floor. A single position is a triangle with no size."""

    def __init__(self, navmesh: NavMesh, groups: Sequence[Floats]) -> None:
        self._navmesh, self._open = navmesh, np.zeros(len(navmesh.edges))
        self._triangles = np.concatenate([np.empty((0, 3, 3)), *groups])
        self._middles = self._triangles.mean(axis=1)
        self._polygons = navmesh.polygons_at(self._middles)
        sides = self._triangles[:, 1:] - self._triangles[:, :1]
        areas = (np.abs(np.cross(sides[:, 0], sides[:, 1])[:, 2]) + 1e-30) * (self._polygons >= 0)
        self.bounds = np.cumsum([0, *map(len, groups)])
        # Group k takes up the range from k to k + 1.
        own = [np.cumsum(part) for part in np.split(areas, self.bounds[1:-1])] if groups else []
        self._cumulative = np.concatenate([np.empty(0), *(k + part / part[-1] for k, part in enumerate(own))])

    def draw(self, groups: Ints, draws: Floats) -> tuple[Ints, Ints, Floats]:
        """For three draws from 0 to 1 for each group: the triangle, the polygon and the position."""
        picks = self._cumulative.searchsorted(groups + np.clip(draws[:, 0], 1e-9, 1 - 1e-9))
        polygons, positions = self._polygons[picks], self._middles[picks]
        navmesh = self._navmesh
        _move_within(
            navmesh.polygons, navmesh.edges, self._open, self._triangles[picks], draws, polygons, positions
        )
        return picks, polygons, positions


@kernel
def _move_within(
    planes: Records,
    edges: Records,
    toll: Floats,
    triangles: Floats,
    draws: Floats,
    polygons: Ints,
    positions: Floats,
) -> None:
    """Walk from the middle of each triangle to a point that is even over it, to find that point's polygon."""
    for row in range(len(polygons)):
        u, v, corners = draws[row, 1], draws[row, 2], triangles[row]
        u, v = (1 - u, 1 - v) if u + v > 1 else (u, v)
        x, y = positions[row, 0], positions[row, 1]
        dx = (1 - u - v) * corners[0, 0] + u * corners[1, 0] + v * corners[2, 0] - x
        dy = (1 - u - v) * corners[0, 1] + u * corners[1, 1] + v * corners[2, 1] - y
        length = math.hypot(dx, dy)
        if length > 1e-6:
            polygons[row], reached = cast(
                planes, edges, toll, polygons[row], x, y, dx / length, dy / length, length
            )
            x, y = x + dx * reached / length, y + dy * reached / length
        positions[row, 0], positions[row, 1], positions[row, 2] = x, y, height_at(planes, polygons[row], x, y)
