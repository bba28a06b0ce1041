"""Points that lie in or on steel, and the nearest air that stands for them."""

import math

import numpy as np

from ..core.arrays import Flags, Floats
from ..core.kernels import kernel
from .navmesh.mesh import NavMesh
from .parts import triangle_areas
from .sight import Sight, Steel, free_shares, nearest_hit, normal_of

_OFF_STEEL_M = 0.05
_TOUCHING_M = 0.005
_LARGEST_EQUIPMENT_M = 40.0
_ENCLOSED_SHARE = 0.9
_SURFACE_SPOTS = 256
_GOLDEN = (math.sqrt(5) - 1) / 2
# Up comes first, so that a point on a floor belongs to the air above it.
_AXES = np.array([(0, 0, 1), (0, 0, -1), (1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0)], np.float64)


def _all_round(count: int) -> Floats:
    up, angle = 1 - (2 * np.arange(count) + 1) / count, math.tau * _GOLDEN * np.arange(count)
    return np.column_stack([np.sqrt(1 - up**2) * np.cos(angle), np.sqrt(1 - up**2) * np.sin(angle), up])


_RAYS = _all_round(48)


class Surfacing:
    def __init__(self, shields: Sight, floor: NavMesh, walked: Floats) -> None:
        """`walked` are positions, above the floor, that people can reach."""
        self._steel, self._floor, self._walked = shields.steel(), floor, walked

    def inside(self, points: Floats) -> Flags:
        """In equipment or a slab. A room is enclosed too, but has a floor and shows the fronts of walls."""
        hits, backs, floors_m = _look_round(self._steel, points, _RAYS * _LARGEST_EQUIPMENT_M)
        inside = hits >= _ENCLOSED_SHARE * len(_RAYS)
        for row in np.flatnonzero(inside):
            x, y, z = points[row]
            is_room = 2 * backs[row] < hits[row] and self._floor.locate((x, y, z - floors_m[row]), 0.6, 0.2)
            inside[row] = not (is_room or self._is_seen(points[row]))
        return inside

    def _is_seen(self, point: Floats) -> bool:
        offsets = self._walked - point
        nearest = offsets[np.argsort(np.linalg.norm(offsets, axis=1))[:24]]
        return bool((free_shares(self._steel, 0.0, np.tile(point, (len(nearest), 1)), nearest) == 1).any())

    def off_steel(self, points: Floats) -> Floats:
        """Each point that lies on a surface is moved just off it."""
        moved = points.copy()
        for row, point in enumerate(points):
            touching = free_shares(self._steel, 0.0, point - _TOUCHING_M * _AXES, 2 * _TOUCHING_M * _AXES) < 1
            choices = point + _OFF_STEEL_M * _AXES[touching]
            if len(free := choices[~self.inside(choices)]):
                moved[row] = free[0]
        return moved

    def ways_out(self, point: Floats) -> tuple[Floats, Floats]:
        """From a point inside: where each of many directions first reaches the air, and those directions."""
        spots, directions = [], []
        for direction in (*_AXES[[0, 2, 3, 4, 5]], *_RAYS[_RAYS[:, 2] > 0]):
            spot = point
            for _ in range(8):
                offset = direction * _LARGEST_EQUIPMENT_M
                share = free_shares(self._steel, 0.0, spot[None], offset[None])[0]
                spot = spot + (share < 1) * share * offset + _OFF_STEEL_M * direction
                if not self.inside(spot[None])[0]:
                    spots.append(spot)
                    directions.append(direction)
                    break
        return np.reshape(spots, (-1, 3)), np.reshape(directions, (-1, 3))

    def over(self, triangles: Floats) -> tuple[Floats, Floats]:
        """Spots in the air, spread evenly over a surface, and the way that it faces at each."""
        areas, number = triangle_areas(triangles).cumsum(), np.arange(_SURFACE_SPOTS)
        chosen = triangles[areas.searchsorted((number + 0.5) / _SURFACE_SPOTS * areas[-1])]
        root, split = np.sqrt((0.5 + number * _GOLDEN) % 1), (0.5 + number * (math.sqrt(2) - 1)) % 1
        weights = np.column_stack([1 - root, root * split, root * (1 - split)])
        on = np.einsum("ij,ijk->ik", weights, chosen)
        normals = np.cross(chosen[:, 1] - chosen[:, 0], chosen[:, 2] - chosen[:, 0])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-30)
        # Files do not agree on which side is out, so both are tried. A side that rests on a deck is no use.
        on, normals = np.vstack([on, on]), np.vstack([normals, -normals])
        spots = on + _OFF_STEEL_M * normals
        clear = free_shares(self._steel, 0.0, on + 1e-4 * normals, 2 * _OFF_STEEL_M * normals) == 1
        kept = clear & ~self.inside(spots)
        return spots[kept], normals[kept]


@kernel
def _look_round(steel: Steel, points: Floats, rays: Floats) -> tuple[Floats, Floats, Floats]:
    """For each point: the rays that hit, those that hit a triangle's back, and the drop to the floor."""
    hits, backs, floors_m = np.zeros(len(points)), np.zeros(len(points)), np.zeros(len(points))
    for row, (x, y, z) in enumerate(points):
        for dx, dy, dz in rays:
            face = nearest_hit(steel, 0.0, x, y, z, dx, dy, dz)[1]
            if face >= 0:
                nx, ny, nz = normal_of(steel.faces[face])
                hits[row] += 1
                backs[row] += nx * dx + ny * dy + nz * dz > 0
        drop_m = _LARGEST_EQUIPMENT_M
        floors_m[row] = drop_m * nearest_hit(steel, 0.0, x, y, z, 0.0, 0.0, -drop_m)[0]
    return hits, backs, floors_m
