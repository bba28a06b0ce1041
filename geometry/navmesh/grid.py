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
from .spans import clip_to_strip

# The limit counts undersides as level surface too, because a model's normals may point either way.
MAX_LEVEL_CELLS = 400_000_000
MAX_TILE_ENTRIES = 50_000_000
MAX_TILES = 100_000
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


def footing(triangles: Floats, body: Body) -> tuple[Flags, Floats]:
    """Which triangles are level enough to stand on, whichever way they face, and each one's plan area."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    upward = np.abs(normals[:, 2])
    level = upward >= np.linalg.norm(normals, axis=1) * math.cos(math.radians(body.max_slope_deg + 0.01))
    area_m2 = float(upward[level].sum() / 2)
    limit_m2 = MAX_LEVEL_CELLS * body.cell_m**2
    if area_m2 > limit_m2:
        raise InputError(
            f"the model has {area_m2:,.0f} m2 of level surface; the limit is {limit_m2:,.0f}. {_TOO_LARGE}"
        )
    return level, upward / 2


def fit_grid(triangles: Floats, weights: Floats, cell_m: float) -> Grid:
    """A grid along the commonest edge direction, through the model's median corner."""
    angle = commonest_direction(triangles)
    cos, sin = math.cos(angle), math.sin(angle)
    rotation = np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
    near = np.median(triangles[:, 0], axis=0)
    corners = ((triangles - near) @ rotation).min(axis=1)
    median = np.quantile(corners, 0.5, axis=0, weights=np.sqrt(weights) + 1e-12, method="inverted_cdf")
    return Grid(near + rotation @ median, rotation, cell_m)


def commonest_direction(triangles: Floats) -> float:
    edges = (triangles - np.roll(triangles, 1, axis=1))[..., :2].reshape(-1, 2)
    # Lengths are capped, so that one very long stray edge cannot count for more than the walls.
    lengths = np.minimum(np.hypot(edges[:, 0], edges[:, 1]), 20.0)
    half_bin = math.radians(0.125)
    angles = (np.arctan2(edges[:, 1], edges[:, 0]) + half_bin) % (math.pi / 2)
    bins = (angles / (2 * half_bin)).astype(np.int64)
    chosen = bins == np.bincount(bins, weights=lengths).argmax()
    weights = lengths[chosen] ** 2 + 1e-12
    return float(np.quantile(angles[chosen], 0.5, weights=weights, method="inverted_cdf")) - half_bin


def tiles(triangles: Floats, level: Flags) -> Iterator[tuple[int, int, Ints]]:
    """Yield the column, row and triangles of each tile that has some surface level enough to stand on."""
    entries = _tile_entries(triangles, np.empty((0, 3), np.int64))
    if entries > MAX_TILE_ENTRIES:
        raise InputError(f"the model's triangles reach over too large a region. {_TOO_LARGE}")
    table = np.empty((entries, 3), np.int64)
    _tile_entries(triangles, table)
    table = table[np.lexsort((table[:, 1], table[:, 0]))]
    starts = np.flatnonzero(np.diff(table[:, :2], axis=0).any(axis=1)) + 1
    if len(starts) > MAX_TILES:
        raise InputError(f"the model's triangles reach over too large a region. {_TOO_LARGE}")
    for rows in np.split(table, starts):
        if level[rows[:, 2]].any():
            yield int(rows[0, 0]), int(rows[0, 1]), rows[:, 2]


@kernel
def _tile_entries(triangles: Floats, table: Ints) -> int:
    """Count the (column, row, triangle) entries, and fill `table` if it has room."""
    strip, scratch = np.empty((8, 3)), np.empty((8, 3))
    margin = HALO_CELLS + 1.0
    count = 0
    for index in range(len(triangles)):
        corners = triangles[index]
        first_row = math.floor((corners[:, 1].min() - margin) / TILE_CELLS)
        for row in range(first_row, math.floor((corners[:, 1].max() + margin) / TILE_CELLS) + 1):
            low = row * TILE_CELLS - margin
            size = clip_to_strip(corners, 3, 1, low, low + TILE_CELLS + 2 * margin, scratch, strip)
            if size == 0:
                continue
            first = math.floor((strip[:size, 0].min() - margin) / TILE_CELLS)
            last = math.floor((strip[:size, 0].max() + margin) / TILE_CELLS)
            if count + last - first >= MAX_TILE_ENTRIES:
                return MAX_TILE_ENTRIES + 1
            for column in range(first, last + 1):
                if len(table):
                    table[count, 0], table[count, 1], table[count, 2] = column, row, index
                count += 1
    return count
