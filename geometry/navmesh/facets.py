"""Which triangles meet, which form closed solids, and which are the facets of something round.

Nothing here uses normals, since a model's faces may point either way.
"""

import math

import numpy as np

from ...core.arrays import Flags, Floats, Ints
from ...core.kernels import inner_kernel, kernel
from ...core.triples import Triple

_WELD_M = 1e-4
_MOST_PROBES = 64
# A pipe drawn with six sides bends by 60 degrees from one facet to the next.
_SHARPEST_BEND, _FLAT = math.cos(math.radians(62.0)), math.cos(math.radians(1.0))
_LARGEST_RADIUS_M = 6.0
_ALIKE = 1.6
_STEEP = 0.6


@inner_kernel
def _name(triangles: Floats, index: int, corner: int) -> np.uint64:
    """The same number for corners at the same position."""
    name = np.uint64(0)
    for axis in range(3):
        name += np.uint64(np.int64(np.rint(triangles[index, corner, axis] / _WELD_M + 0.137)))
        name *= np.uint64(0x9E3779B97F4A7C15)
        name ^= name >> np.uint64(29)
    return name


@kernel
def twin_sides(triangles: Floats) -> Ints:
    """For side 3t + k, from corner k of triangle t to the next, the side that lies on it, or -1."""
    sides = 3 * len(triangles)
    twins, keys = np.full(sides, -1, np.int32), np.empty(sides, np.uint64)
    size = 16
    while size < 1.3 * sides:
        size *= 2
    table = np.full(size, -1, np.int32)
    for index in range(len(triangles)):
        names = (_name(triangles, index, 0), _name(triangles, index, 1), _name(triangles, index, 2))
        for corner in range(3):
            side = 3 * index + corner
            keys[side] = names[corner] + names[(corner + 1) % 3]
            slot = np.int64(keys[side] >> np.uint64(20)) & (size - 1)
            for _ in range(_MOST_PROBES):
                other = table[slot]
                if other < 0:
                    table[slot] = side
                    break
                # A face that is drawn twice is not its own neighbour.
                if (
                    keys[other] == keys[side]
                    and twins[other] < 0
                    and _name(triangles, other // 3, (other + 2) % 3) != names[(corner + 2) % 3]
                ):
                    twins[side], twins[other] = other, side
                    break
                slot = (slot + 1) & (size - 1)
    return twins


@inner_kernel
def _root(parents: Ints, index: int) -> int:
    while parents[index] != index:
        parents[index] = parents[parents[index]]
        index = parents[index]
    return index


@kernel
def closed_shells(twins: Ints) -> Ints:
    """The number of the closed solid that each triangle belongs to, or -1 if its surface is open."""
    parents = np.arange(len(twins) // 3).astype(np.int32)
    for side in range(len(twins)):
        if twins[side] > side:
            parents[_root(parents, twins[side] // 3)] = _root(parents, side // 3)
    shells, is_open = np.empty_like(parents), np.zeros(len(parents), np.bool_)
    for index in range(len(parents)):
        shells[index] = _root(parents, index)
        is_open[shells[index]] |= min(twins[3 * index], twins[3 * index + 1], twins[3 * index + 2]) < 0
    for index in range(len(parents)):
        if is_open[shells[index]]:
            shells[index] = -1
    return shells


@inner_kernel
def _across(triangles: Floats, side: int) -> Triple:
    """From a side to the opposite corner, at a right angle."""
    one, a, b, c = triangles[side // 3], side % 3, (side + 1) % 3, (side + 2) % 3
    ex, ey, ez = one[b, 0] - one[a, 0], one[b, 1] - one[a, 1], one[b, 2] - one[a, 2]
    x, y, z = one[c, 0] - one[a, 0], one[c, 1] - one[a, 1], one[c, 2] - one[a, 2]
    share = (x * ex + y * ey + z * ez) / (ex * ex + ey * ey + ez * ez)
    return x - share * ex, y - share * ey, z - share * ez


@kernel
def round_facets(triangles: Floats, twins: Ints, upward: Floats) -> Flags:
    """The facets of pipes and vessels. `upward` is the cosine of each triangle's slope.

    A facet bends gently into another of about its own width, and such bends lead on round to a steep side.
    A ramp has no steep side, and a chamfer is far narrower than its deck.
    """
    parents = np.arange(len(triangles)).astype(np.int32)
    bent = np.zeros(len(triangles), np.bool_)
    for side in range(len(twins)):
        other = twins[side]
        if other < side:
            continue
        (x, y, z), (u, v, w) = _across(triangles, side), _across(triangles, other)
        here, there = math.sqrt(x * x + y * y + z * z), math.sqrt(u * u + v * v + w * w)
        cosine = -(x * u + y * v + z * w) / (here * there)
        if not cosine >= _SHARPEST_BEND:
            continue
        if cosine < _FLAT:
            wider = max(here, there)
            if wider > _ALIKE * min(here, there) or wider > _LARGEST_RADIUS_M * math.acos(cosine):
                continue
            bent[side // 3] = bent[other // 3] = True
        parents[_root(parents, other // 3)] = _root(parents, side // 3)
    has_side = np.zeros(len(triangles), np.bool_)
    for index in range(len(triangles)):
        if bent[index] and upward[index] < _STEEP:
            has_side[_root(parents, index)] = True
    for index in range(len(triangles)):
        bent[index] &= has_side[_root(parents, index)]
    return bent


@kernel
def slopes_and_areas(triangles: Floats) -> tuple[Floats, Floats]:
    """The cosine of each triangle's slope, and its area."""
    upward, areas = np.zeros(len(triangles)), np.zeros(len(triangles))
    for index in range(len(triangles)):
        one = triangles[index]
        x, y, z = one[1, 0] - one[0, 0], one[1, 1] - one[0, 1], one[1, 2] - one[0, 2]
        u, v, w = one[2, 0] - one[0, 0], one[2, 1] - one[0, 1], one[2, 2] - one[0, 2]
        double = math.sqrt((y * w - z * v) ** 2 + (z * u - x * w) ** 2 + (x * v - y * u) ** 2)
        areas[index] = double / 2
        upward[index] = abs(x * v - y * u) / double if double > 0 else 0.0
    return upward, areas
