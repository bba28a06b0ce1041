"""The air as cells joined by faces, and kernels that find the cell at a position.

Space is covered by blocks of 16 by 16 by 16 lattice points. A cell is a set of lattice points that no
steel separates, so the air on the two sides of a plate is never in one cell. Positions here are on the
grid's own axes.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Records
from ...core.kernels import inner_kernel, kernel
from ..sight import Steel, is_clear

BLOCK = 16
POINTS_PER_CELL = 4
OUTSIDE = -1
_KEY_BITS = 20
_KEY_OFFSET = 1 << (_KEY_BITS - 1)
FARTHEST_BLOCK = _KEY_OFFSET - 2

CELL = np.dtype(
    [
        *((name, "f8") for name in ("x", "y", "z", "volume_m3")),
        # Of the pipes and equipment in it. Walls and decks do not count.
        *((name, "f8") for name in ("obstacle_m2", "obstacle_m3")),
        ("small_obstacle_m2", "f8"),  # of those that are too thin for the lattice to see
        ("sealed", "?"),  # no way leads from it to the open air
        ("roofed", "?"),
        ("over_deck", "?"),  # at the height of process equipment
    ],
    align=True,
)
# A face is square to `axis`. `low` and `high` are the cells on its two sides, or OUTSIDE.
FACE = np.dtype(
    [(name, "i4") for name in ("low", "high", "axis")]
    + [(name, "f8") for name in ("area_m2", "from_low_m", "to_high_m")],
    align=True,
)


class Lattice(NamedTuple):
    pitch_m: float
    keys: Ints  # of the blocks, sorted
    first_cell: Ints  # by block
    detail: Ints  # by block: its row of `labels`, or -1 if it is one cell
    labels: Ints  # by lattice point: its cell, counted from the block's first


def block_keys(blocks: Ints) -> Ints:
    """One number for each row of three block indices."""
    x, y, z = (blocks.astype(np.int64) + _KEY_OFFSET).T
    return np.asarray((x << 2 * _KEY_BITS) + (y << _KEY_BITS) + z)


@inner_kernel
def _block_at(lattice: Lattice, i: int, j: int, k: int) -> int:
    x, y, z = i // BLOCK + _KEY_OFFSET, j // BLOCK + _KEY_OFFSET, k // BLOCK + _KEY_OFFSET
    if min(x, y, z) < 0 or max(x, y, z) >= 2 * _KEY_OFFSET:
        return OUTSIDE
    key, low, high = (x << 2 * _KEY_BITS) + (y << _KEY_BITS) + z, 0, len(lattice.keys) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if lattice.keys[middle] < key else (low, middle)
    return low if lattice.keys[low] == key else OUTSIDE


@inner_kernel
def _cell_of_point(lattice: Lattice, block: int, i: int, j: int, k: int) -> int:
    if block == OUTSIDE:
        return OUTSIDE
    row = lattice.detail[block]
    return int(
        lattice.first_cell[block] + (lattice.labels[row, i % BLOCK, j % BLOCK, k % BLOCK] if row >= 0 else 0)
    )


@inner_kernel
def cell_at(lattice: Lattice, steel: Steel, x: float, y: float, z: float) -> int:
    """The cell of the nearest lattice point that can be seen from a position; OUTSIDE if there is none."""
    pitch = lattice.pitch_m
    i, j, k = math.floor(x / pitch), math.floor(y / pitch), math.floor(z / pitch)
    block = _block_at(lattice, i, j, k)
    if block == OUTSIDE or is_clear(
        steel, 0.0, x, y, z, (i + 0.5) * pitch - x, (j + 0.5) * pitch - y, (k + 0.5) * pitch - z
    ):
        return _cell_of_point(lattice, block, i, j, k)
    found, least = OUTSIDE, np.inf
    for reach in range(1, 3):
        for a in range(i - reach, i + reach + 1):
            for b in range(j - reach, j + reach + 1):
                for c in range(k - reach, k + reach + 1):
                    dx, dy, dz = (a + 0.5) * pitch - x, (b + 0.5) * pitch - y, (c + 0.5) * pitch - z
                    squared = dx * dx + dy * dy + dz * dz
                    if squared < least and is_clear(steel, 0.0, x, y, z, dx, dy, dz):
                        found, least = _cell_of_point(lattice, _block_at(lattice, a, b, c), a, b, c), squared
        if least < np.inf:
            break
    return found


@kernel
def cells_at(lattice: Lattice, steel: Steel, positions: Floats) -> Ints:
    cells = np.empty(len(positions), np.int64)
    for row in range(len(positions)):
        cells[row] = cell_at(lattice, steel, positions[row, 0], positions[row, 1], positions[row, 2])
    return cells


def centres_of(cells: Records) -> Floats:
    return np.column_stack([cells[axis] for axis in "xyz"])
