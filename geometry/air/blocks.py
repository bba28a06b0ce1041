"""Stage 1: choose the blocks of air, and how finely each is cut. Only air near a floor is covered."""

from itertools import product

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from .cells import BLOCK, FARTHEST_BLOCK, POINTS_PER_CELL, block_keys

MAX_CELLS = 600_000
# From the floor, in metres: below, to the sides, and above.
_FINE_M = ((-2.0, -2.0, -1.0), (2.0, 2.0, 6.0))
_MEDIUM_M = ((-6.0, -6.0, -4.0), (6.0, 6.0, 10.0))
_COVERED_M = ((-20.0, -20.0, -12.0), (20.0, 20.0, 20.0))
_AT_ONCE = 5000
_EIGHTH = BLOCK // 2
_CORNERS = np.array(list(product((0, 1), repeat=3)))


def choose_blocks(floor: Floats, pitch_m: float) -> tuple[Ints, Ints]:
    """The blocks in the order of their keys, and the cell width in lattice points for each eighth of each.

    `floor` holds positions all over the floor, less than a cell apart.
    """
    if np.abs(floor).max() / pitch_m / BLOCK > FARTHEST_BLOCK - 100:
        raise InputError(
            "parts of the floor lie too far apart. Leave out far-off parts with geometry.exclude."
        )
    fine = _near(floor, _FINE_M, _EIGHTH * pitch_m)
    _check_size(len(fine) * (_EIGHTH // POINTS_PER_CELL) ** 3, pitch_m)
    medium = _near(floor, _MEDIUM_M, BLOCK * pitch_m)
    blocks = _near(floor, _COVERED_M, BLOCK * pitch_m)
    widths = np.full((len(blocks), len(_CORNERS)), BLOCK)
    widths[np.isin(block_keys(blocks), block_keys(medium))] = _EIGHTH
    eighths = block_keys((2 * blocks[:, None] + _CORNERS).reshape(-1, 3))
    widths[np.isin(eighths, block_keys(fine)).reshape(widths.shape)] = POINTS_PER_CELL
    _check_size(int(((_EIGHTH / widths) ** 3).sum()), pitch_m)
    return blocks, widths.reshape(-1, 2, 2, 2)


def _check_size(cells: int, pitch_m: float) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"the air round the model needs {cells:,} cells of {POINTS_PER_CELL * pitch_m:g} m or more, and "
            "the "
            f"limit is {MAX_CELLS:,}. Raise accidents.air_cell_m, or leave out the sea and far-off parts "
            "with "
            "geometry.exclude."
        )


def _distinct(boxes: Ints) -> Ints:
    return boxes[np.unique(block_keys(boxes), return_index=True)[1]]


def _near(floor: Floats, reach_m: tuple[tuple[float, ...], tuple[float, ...]], side_m: float) -> Ints:
    """The boxes of a side that come within reach of the floor."""
    ends = np.floor(np.hstack([floor + reach_m[0], floor + reach_m[1]]) / side_m).astype(np.int64)
    low, high = np.hsplit(np.unique(ends, axis=0), 2)
    offsets = np.array(list(product(*map(range, (high - low).max(axis=0) + 1))))
    found: Ints = np.empty((0, 3), np.int64)
    for first in range(0, len(low), _AT_ONCE):
        boxes = low[first : first + _AT_ONCE, None] + offsets
        found = _distinct(
            np.vstack([found, boxes[(boxes <= high[first : first + _AT_ONCE, None]).all(axis=2)]])
        )
    return found
