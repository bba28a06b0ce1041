"""Stage 3: how much pipework and equipment each cell holds. It slows the wind and feeds explosions."""

import numpy as np

from ...core.arrays import Floats, Records, sum_by
from ...core.kernels import kernel
from ..sight import Steel, nearest_hit, normal_of, square_to
from .cells import Lattice, cells_at

_SAMPLES_PER_M2 = 3.0
_MOST_SAMPLES = 2_000_000
# A surface is a wall or a deck if it goes on, flat, for this far on three sides of a point.
_FLAT_FOR_M, _FLAT_WITHIN_M = 1.1, 0.06
_THICKEST_M, _THINNEST_M = 4.0, 0.02
_OFF_SURFACE_M = 0.01


def add_obstacles(cells: Records, lattice: Lattice, barriers: Steel, solids: Steel) -> None:
    """Fill in the cells' obstacle figures, from points spread evenly over all the solid triangles."""
    corner, first, second = (
        np.column_stack([solids.faces[side + axis] for axis in "xyz"]) for side in ("", "a", "b")
    )
    cumulative_m2 = np.cumsum(np.linalg.norm(np.cross(first, second), axis=1) / 2)
    count = int(min(_MOST_SAMPLES, cumulative_m2[-1] * _SAMPLES_PER_M2)) + 1
    each_m2 = cumulative_m2[-1] / count
    faces = cumulative_m2.searchsorted((np.arange(count) + 0.5) * each_m2)
    u, v = np.random.default_rng(0).random((2, count))
    u, v = np.where(u + v > 1, 1 - u, u), np.where(u + v > 1, 1 - v, v)
    positions = corner[faces] + u[:, None] * first[faces] + v[:, None] * second[faces]
    thickness_m = _thickness(solids, faces, positions)
    thickness_m, positions = thickness_m[thickness_m > 0], positions[thickness_m > 0]
    cell = cells_at(lattice, barriers, positions)
    thickness_m, cell = thickness_m[cell >= 0], cell[cell >= 0]
    cells["obstacle_m2"] = each_m2 * np.bincount(cell, minlength=len(cells))
    # A cylinder's volume is its surface times a quarter of its diameter.
    cells["obstacle_m3"] = each_m2 * sum_by(cell, thickness_m / 4, len(cells))
    small = cell[thickness_m < 2 * lattice.pitch_m]
    cells["small_obstacle_m2"] = each_m2 * np.bincount(small, minlength=len(cells))


@kernel
def _thickness(steel: Steel, faces: Records, positions: Floats) -> Floats:
    """The obstacle's thickness at each position, or 0 on a wall or deck. Moves each position into the air."""
    thickness = np.zeros(len(faces))
    for row in range(len(faces)):
        x, y, z = positions[row, 0], positions[row, 1], positions[row, 2]
        nx, ny, nz = normal_of(steel.faces[faces[row]])
        ax, ay, az, bx, by, bz = square_to(nx, ny, nz)
        flat_sides, depth = 0, 2 * _FLAT_WITHIN_M
        for a, b in ((1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)):
            px = x + _FLAT_FOR_M * (a * ax + b * bx) - _FLAT_WITHIN_M * nx
            py = y + _FLAT_FOR_M * (a * ay + b * by) - _FLAT_WITHIN_M * ny
            pz = z + _FLAT_FOR_M * (a * az + b * bz) - _FLAT_WITHIN_M * nz
            hit = nearest_hit(steel, 0.0, px, py, pz, depth * nx, depth * ny, depth * nz)[1]
            if hit >= 0:
                mx, my, mz = normal_of(steel.faces[hit])
                flat_sides += abs(mx * nx + my * ny + mz * nz) > 0.99
        if flat_sides >= 3:
            continue
        # Normals are not trusted. The solid is taken to lie on the side where the next surface is nearer.
        least = np.inf
        for sign in (1.0, -1.0):
            ox, oy, oz = sign * _OFF_SURFACE_M * nx, sign * _OFF_SURFACE_M * ny, sign * _OFF_SURFACE_M * nz
            reach = sign * _THICKEST_M
            share = nearest_hit(steel, 0.0, x + ox, y + oy, z + oz, reach * nx, reach * ny, reach * nz)[0]
            if share < least:
                least = share
                positions[row, 0], positions[row, 1], positions[row, 2] = x - ox, y - oy, z - oz
        thickness[row] = _THINNEST_M if least == 1 else least * _THICKEST_M + _OFF_SURFACE_M
    return thickness
