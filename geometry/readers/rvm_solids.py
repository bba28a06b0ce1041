"""Triangles for RVM's boxes, cylinders, tori and their kin, many of one kind at a time.

Each solid is a row of rings that are joined by a skin and closed by two lids. Neighbouring triangles take
their corners from the same ring, so they meet exactly.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Ints
from . import rvm_chunks as kinds

CHORD_ERROR_M = 0.01
_FEWEST_SIDES, _MOST_SIDES = 8, 128
_TURN = 2 * np.pi
_SQUARE = np.array([[-1.0, 1.0, 1.0, -1.0], [-1.0, -1.0, 1.0, 1.0]])
_ENDS = np.array([[-0.5], [0.5]])


class Grid(NamedTuple):
    sides: int  # corners of a ring
    steps: int  # from the first ring to the last
    looped: int  # 1 for a whole torus, whose skin returns to the first ring


def grids(kind: int, sizes: Floats, scale: Floats) -> Ints:
    """A row of `Grid` for each solid. `scale` is the metres in one unit of its sizes."""
    size = np.abs(sizes).T
    sides, steps, looped = (np.full(len(sizes), value) for value in (4, 1, 0))

    def around(radius: Floats) -> Ints:
        # A multiple of four reaches the full width along both axes.
        return 4 * _steps(radius * scale, np.pi / 2)

    if kind == kinds.CYLINDER:
        sides = around(size[0])
    elif kind == kinds.SNOUT:
        sides = around(size[:2].max(axis=0))
    elif kind == kinds.SPHERE:
        sides = around(size[0] / 2)
        steps = sides // 2
    elif kind == kinds.ELLIPTICAL_DISH:
        sides, steps = around(size[0]), around(size.max(axis=0)) // 4
    elif kind == kinds.SPHERICAL_DISH:
        radius, arc = _sphere_of_dish(size[0], size[1])
        sides = around(np.where(arc > np.pi / 2, radius, size[0]))
        steps = np.maximum(_steps(radius * scale, arc), 2)
    elif kind in (kinds.RECTANGULAR_TORUS, kinds.CIRCULAR_TORUS):
        round_tube = kind == kinds.CIRCULAR_TORUS
        outer = size[0] + size[1] if round_tube else size[:2].max(axis=0)
        sides = around(size[1]) if round_tube else sides
        looped = (size[-1] > _TURN - 1e-4).astype(int)
        steps = np.where(looped, around(outer), _steps(outer * scale, np.minimum(size[-1], _TURN)))
    return np.column_stack([sides, steps, looped])


def triangle_counts(grid_rows: Ints) -> Ints:
    """Before those without area are dropped."""
    sides, steps, looped = grid_rows.T
    return np.asarray(2 * sides * steps + 2 * (sides - 2) * (1 - looped))


def solid_triangles(kind: int, grid: Grid, sizes: Floats, matrices: Floats) -> tuple[Floats, Flags]:
    """Triangles (solids, n, 3, 3) that face outwards, and which of them have three different corners."""
    (x, y, z), handedness = _RINGS[kind](sizes.T[:, :, None, None], grid)
    rings = np.stack(np.broadcast_arrays(x, y, z), axis=-1)
    corners = placed(rings.reshape(len(sizes), -1, 3), matrices[:, None])
    triangles = corners[:, _skin(grid)]
    inside_out = mirrored(matrices) != (handedness.ravel() < 0)
    triangles[inside_out] = triangles[inside_out, :, ::-1]
    return triangles, have_three_corners(triangles)


def placed(points: Floats, matrices: Floats) -> Floats:
    """A matrix (..., 4, 3) holds three axes and an origin. Unlike `@`, this keeps equal points equal."""
    x, y, z = (points[..., axis, None] * matrices[..., axis, :] for axis in range(3))
    return np.asarray(x + y + z + matrices[..., 3, :] + 0.0)  # Adding zero turns -0.0 into 0.0.


def mirrored(matrices: Floats) -> Flags:
    return np.asarray(np.linalg.det(matrices[:, :3]) < 0)


def have_three_corners(triangles: Floats) -> Flags:
    differ = triangles != triangles[..., [1, 2, 0], :]
    apart = differ[..., 0] | differ[..., 1] | differ[..., 2]
    return np.asarray(apart[..., 0] & apart[..., 1] & apart[..., 2])


def _steps(radius_m: Floats, arc: Floats | float) -> Ints:
    widest = 2 * np.arccos(1 - CHORD_ERROR_M / np.maximum(radius_m, CHORD_ERROR_M))
    step = np.clip(widest, _TURN / _MOST_SIDES, _TURN / _FEWEST_SIDES)
    # The margin keeps a right angle in single precision from taking one more step.
    return np.asarray(np.maximum(np.ceil(arc / step - 1e-4), 1), dtype=np.int64)


@cache
def _skin(grid: Grid) -> Ints:
    ring = np.arange((grid.steps + 1) * grid.sides).reshape(-1, grid.sides)
    if grid.looped:
        ring[-1] = ring[0]
    beside = np.roll(ring, -1, axis=1)
    faces = [(ring[:-1], beside[:-1], beside[1:]), (ring[:-1], beside[1:], ring[1:])]
    if not grid.looped:
        faces += [(ring[0, :1], ring[0, 2:], ring[0, 1:-1]), (ring[-1, :1], ring[-1, 1:-1], ring[-1, 2:])]
    return np.concatenate([np.stack(np.broadcast_arrays(*face), axis=-1).reshape(-1, 3) for face in faces])


def _circle(grid: Grid) -> tuple[Floats, Floats]:
    angle = np.arange(grid.sides) * _TURN / grid.sides
    return np.cos(angle).round(15), np.sin(angle).round(15)


def _shares(grid: Grid) -> Floats:
    return np.linspace(0.0, 1.0, grid.steps + 1)[:, None]


def _sphere_of_dish(rim: Floats, height: Floats) -> tuple[Floats, Floats]:
    """The sphere's radius, and its angle from the crown to the rim. A flat dish gets a very large sphere."""
    height = np.maximum(height, 1e-9 * rim)
    return (rim**2 + height**2) / np.maximum(2 * height, 1e-300), 2 * np.arctan2(height, rim)


# Each function below takes the sizes in the file's order. It gives x, y and z for (solid, ring, corner),
# and a number that is negative where the rings run backwards.
_Rings = tuple[tuple[Floats, Floats, Floats], Floats]


def _pyramid(sizes: Floats, grid: Grid) -> _Rings:
    bottom_x, bottom_y, top_x, top_y, offset_x, offset_y, height = sizes
    x = np.abs(np.where(_ENDS < 0, bottom_x, top_x)) / 2 * _SQUARE[0] + offset_x * _ENDS
    y = np.abs(np.where(_ENDS < 0, bottom_y, top_y)) / 2 * _SQUARE[1] + offset_y * _ENDS
    return (x, y, height * _ENDS), height


def _box(sizes: Floats, grid: Grid) -> _Rings:
    x, y, z = np.abs(sizes)
    return (x / 2 * _SQUARE[0], y / 2 * _SQUARE[1], z * _ENDS), z


def _cylinder(sizes: Floats, grid: Grid) -> _Rings:
    radius, height = np.abs(sizes)
    cos, sin = _circle(grid)
    return (radius * cos, radius * sin, height * _ENDS), height


def _snout(sizes: Floats, grid: Grid) -> _Rings:
    bottom, top, height, offset_x, offset_y = sizes[:5]
    radius = np.abs(np.where(_ENDS < 0, bottom, top))
    slope_x, slope_y = np.tan(np.where(_ENDS < 0, sizes[5:7], sizes[7:9]))
    x, y = (radius * part for part in _circle(grid))
    return (x + offset_x * _ENDS, y + offset_y * _ENDS, height * _ENDS + slope_x * x + slope_y * y), height


def _swept(radius: Floats, z: Floats, angle: Floats, grid: Grid) -> _Rings:
    turned = (np.copysign(_TURN, angle) if grid.looped else angle) * _shares(grid)
    return (radius * np.cos(turned), radius * np.sin(turned), z), -angle


def _rectangular_torus(sizes: Floats, grid: Grid) -> _Rings:
    inner, outer = np.sort(np.abs(sizes[:2]), axis=0)
    radius = np.concatenate([inner, outer, outer, inner], axis=-1)
    return _swept(radius, np.abs(sizes[2]) / 2 * _SQUARE[1], sizes[3], grid)


def _circular_torus(sizes: Floats, grid: Grid) -> _Rings:
    bend, tube = np.abs(sizes[:2])
    cos, sin = _circle(grid)
    return _swept(bend + tube * cos, tube * sin, sizes[2], grid)


def _revolved(radius: Floats, z: Floats, grid: Grid) -> tuple[Floats, Floats, Floats]:
    cos, sin = _circle(grid)
    return radius * cos, radius * sin, z


def _elliptical_dish(sizes: Floats, grid: Grid) -> _Rings:
    rim, height = sizes
    rise = np.pi / 2 * _shares(grid)
    return _revolved(np.abs(rim) * np.cos(rise).round(15), height * np.sin(rise), grid), height


def _spherical_dish(sizes: Floats, grid: Grid) -> _Rings:
    rim, height = np.abs(sizes)
    radius, arc = _sphere_of_dish(rim, height)
    from_crown = arc * (1 - _shares(grid))
    z = np.maximum(height - 2 * radius * np.sin(from_crown / 2) ** 2, 0)
    return _revolved(radius * np.sin(from_crown), np.copysign(z, sizes[1]), grid), sizes[1]


def _sphere(sizes: Floats, grid: Grid) -> _Rings:
    radius = np.abs(sizes[0]) / 2
    rise = np.pi * (_shares(grid) - 0.5)
    return _revolved(radius * np.cos(rise).round(15), radius * np.sin(rise), grid), radius


_RINGS: dict[int, Callable[[Floats, Grid], _Rings]] = {
    kinds.PYRAMID: _pyramid,
    kinds.BOX: _box,
    kinds.RECTANGULAR_TORUS: _rectangular_torus,
    kinds.CIRCULAR_TORUS: _circular_torus,
    kinds.ELLIPTICAL_DISH: _elliptical_dish,
    kinds.SPHERICAL_DISH: _spherical_dish,
    kinds.SNOUT: _snout,
    kinds.CYLINDER: _cylinder,
    kinds.SPHERE: _sphere,
}
SOLID_KINDS = tuple(_RINGS)
