"""Stage 1: lay a grid over the triangles, and sort them into tiles.

The grid follows the model's own walls, so that turning or moving a model gives the same cells.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Flags, Floats, Ints
from ...core.errors import InputError
from ...core.kernels import kernel
from .body import HALO_CELLS, TILE_CELLS, Body
from .facets import round_facets, slopes_and_areas, twin_sides
from .spans import clip_to_strip, extent

# The limit counts undersides as level surface too, because a model's normals may point either way.
MAX_LEVEL_CELLS = 400_000_000
MAX_TILE_ENTRIES = 250_000_000
MAX_TILES = 100_000
# A triangle's role is 1 if it gives footing and 0 if not, unless the study has ruled on it.
DECLARED, FORBIDDEN = 2, -1
_ENOUGH_TRIANGLES = 1_000_000
# An entry packs a tile's column and row, and a triangle, into one number. That reaches 1600 km each way.
_TILE_BITS, _TRIANGLE_BITS = 19, 25
_MIDDLE = 2 ** (_TILE_BITS - 1)
_TOO_LARGE = (
    "Check geometry.units, and leave out the sea, the seabed and far-off parts with geometry.exclude."
)


@dataclass(frozen=True)
class Grid:
    """Cell (i, j) is centred on grid coordinates (i, j). Heights stay in metres above the origin."""

    origin: Floats
    rotation: Floats
    cell_m: float

    def from_world(self, points: Floats) -> Floats:
        local: Floats = (points - self.origin) @ self.rotation
        local[..., :2] /= self.cell_m
        return local

    def to_world(self, points: Floats) -> Floats:
        world: Floats = (points * [self.cell_m, self.cell_m, 1.0]) @ self.rotation.T + self.origin
        return world


def surface_roles(triangles: Floats, body: Body, rulings: Ints | None = None) -> tuple[Ints, Floats]:
    """Each triangle's role, whichever way it faces, and its area in plan."""
    upward, areas = slopes_and_areas(triangles)
    level = upward >= math.cos(math.radians(body.max_slope_deg + 0.01))
    roles = (level & ~round_facets(triangles, twin_sides(triangles), upward)).astype(np.int8)
    if rulings is not None:
        roles[(rulings > 0) & (upward >= math.cos(math.radians(body.steepest_deg + 0.01)))] = DECLARED
        roles[(rulings < 0) & (upward > 0.01)] = FORBIDDEN
    areas *= upward
    area_m2, limit_m2 = float(areas[roles > 0].sum()), MAX_LEVEL_CELLS * body.cell_m**2
    if area_m2 > limit_m2:
        raise InputError(
            f"the model has {area_m2:,.0f} m2 of level surface; the limit is {limit_m2:,.0f}. {_TOO_LARGE}"
        )
    return roles, areas


def fit_grid(triangles: Floats, weights: Floats, cell_m: float) -> Grid:
    """A grid along the commonest edge direction, through the model's median corner."""
    angle = commonest_direction(triangles)
    every = len(triangles) // _ENOUGH_TRIANGLES + 1
    triangles, weights = triangles[::every], weights[::every]
    cos, sin = math.cos(angle), math.sin(angle)
    rotation = np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
    near = np.median(triangles[:, 0], axis=0)
    corners = ((triangles - near) @ rotation).min(axis=1)
    median = np.quantile(corners, 0.5, axis=0, weights=np.sqrt(weights) + 1e-12, method="inverted_cdf")
    return Grid(near + rotation @ median, rotation, cell_m)


def commonest_direction(triangles: Floats) -> float:
    triangles = triangles[:: len(triangles) // _ENOUGH_TRIANGLES + 1]
    edges = (triangles - np.roll(triangles, 1, axis=1))[..., :2].reshape(-1, 2)
    # Lengths are capped, so that one very long stray edge cannot count for more than the walls.
    lengths = np.minimum(np.hypot(edges[:, 0], edges[:, 1]), 20.0)
    half_bin = math.radians(0.125)
    angles = (np.arctan2(edges[:, 1], edges[:, 0]) + half_bin) % (math.pi / 2)
    bins = (angles / (2 * half_bin)).astype(np.int64)
    chosen = bins == np.bincount(bins, weights=lengths).argmax()
    weights = lengths[chosen] ** 2 + 1e-12
    return float(np.quantile(angles[chosen], 0.5, weights=weights, method="inverted_cdf")) - half_bin


def tiles(triangles: Floats, grid: Grid, level: Flags) -> Iterator[tuple[int, int, Ints]]:
    """Yield the column, row and triangles of each tile that has some surface level enough to stand on."""
    too_large = InputError(f"the model's triangles reach over too large a region. {_TOO_LARGE}")
    frame = grid.origin, grid.rotation / grid.cell_m
    entries = _tile_entries(triangles, *frame, np.empty(0, np.int64))
    if entries > MAX_TILE_ENTRIES:
        raise too_large
    table = np.empty(entries, np.int64)
    _tile_entries(triangles, *frame, table)
    table.sort()
    start = 0
    for _ in range(MAX_TILES):
        if start == entries:
            return
        tile = int(table[start]) >> _TRIANGLE_BITS
        end = int(np.searchsorted(table, (tile << _TRIANGLE_BITS) + 2**_TRIANGLE_BITS - 1, "right"))
        own, start = (table[start:end] % 2**_TRIANGLE_BITS).astype(np.int32), end
        if level[own].any():
            yield (tile >> _TILE_BITS) - _MIDDLE, tile % 2**_TILE_BITS - _MIDDLE, own
    raise too_large


@kernel
def _tile_entries(triangles: Floats, origin: Floats, axes: Floats, table: Ints) -> int:
    """Count the entries, and fill `table` if it has room."""
    strip, scratch, corners = np.empty((8, 3)), np.empty((8, 3)), np.zeros((3, 3))
    margin = HALO_CELLS + 1.0
    count = 0
    for index in range(len(triangles)):
        for k in range(3):
            x, y = triangles[index, k, 0] - origin[0], triangles[index, k, 1] - origin[1]
            corners[k, 0], corners[k, 1] = x * axes[0, 0] + y * axes[1, 0], x * axes[0, 1] + y * axes[1, 1]
        south, north = extent(corners, 3, 1)
        first_row = max(-_MIDDLE, math.floor((south - margin) / TILE_CELLS))
        for row in range(first_row, min(_MIDDLE, math.floor((north + margin) / TILE_CELLS) + 1)):
            low = row * TILE_CELLS - margin
            size = clip_to_strip(corners, 3, 1, low, low + TILE_CELLS + 2 * margin, scratch, strip)
            if size == 0:
                continue
            west, east = extent(strip, size, 0)
            first = max(-_MIDDLE, math.floor((west - margin) / TILE_CELLS))
            last = min(_MIDDLE - 1, math.floor((east + margin) / TILE_CELLS))
            if count + last - first >= MAX_TILE_ENTRIES:
                return MAX_TILE_ENTRIES + 1
            for column in range(first, last + 1):
                if len(table):
                    tile = ((column + _MIDDLE) << _TILE_BITS) + row + _MIDDLE
                    table[count] = (tile << _TRIANGLE_BITS) + index
                count += 1
    return count
