"""Stage 5: group one tile's cells into nearly plane regions, and trace their outlines."""

import numpy as np

from ...core.arrays import Flags, Floats, Ints, Records
from ...core.kernels import kernel
from .body import STAIR

# One row for each unit edge of an outline, anticlockwise round the region.
OUTLINE = np.dtype(
    [("x", "i8"), ("y", "i8"), ("z", "f8"), ("gait", "i1"), ("region", "i8"), ("loop", "i8")], align=True
)
_CORNER_X = (1, 1, 0, 0)
_CORNER_Y = (0, 1, 1, 0)
_SMALLEST_BLOCK = 8
# Limits on the root mean square distance from a region's plane. Stairs get more, because of their treads.
_LEVEL_SCATTER_M = 0.03
_STAIR_SCATTER_M = 0.09
_WORST_MISFIT_M = 0.35


@kernel
def _fit_plane(cells: Records, members: Ints) -> tuple[float, float, float]:
    """Least squares z = a x + b y + c."""
    mx = my = mz = 0.0
    for index in members:
        mx, my, mz = mx + cells[index]["x"], my + cells[index]["y"], mz + cells[index]["z"]
    mx, my, mz = mx / len(members), my / len(members), mz / len(members)
    xx = yy = 1e-3
    xy = xz = yz = 0.0
    for index in members:
        x, y, z = cells[index]["x"] - mx, cells[index]["y"] - my, cells[index]["z"] - mz
        xx, yy, xy, xz, yz = xx + x * x, yy + y * y, xy + x * y, xz + x * z, yz + y * z
    determinant = xx * yy - xy * xy
    a, b = (xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant
    return a, b, mz - a * mx - b * my


@kernel
def label_regions(
    cells: Records, links: Ints, kept: Flags, gaits: Ints, corner: int, side: int
) -> tuple[Ints, Floats]:
    """Return each kept cell's region, and its height on the region's plane.

    A region that does not fit a plane is tried again in blocks of half the size. This also separates the
    turns of a spiral stair.
    """
    region = np.full(len(cells), -1, np.int64)
    fitted = np.zeros(len(cells))
    queue = np.empty(len(cells), np.int64)
    waiting = kept.copy()
    regions = 0
    block = side
    while waiting.any():
        unseen = waiting.copy()
        for seed in range(len(cells)):
            if not unseen[seed]:
                continue
            west = corner + (cells[seed]["x"] - corner) // block * block
            south = corner + (cells[seed]["y"] - corner) // block * block
            queue[0], unseen[seed] = seed, False
            done, size = 0, 1
            while done < size:
                for direction in range(4):
                    other = links[queue[done], direction]
                    if other < 0 or not unseen[other] or gaits[other] != gaits[seed]:
                        continue
                    if 0 <= cells[other]["x"] - west < block and 0 <= cells[other]["y"] - south < block:
                        queue[size], unseen[other] = other, False
                        size += 1
                done += 1
            members = queue[:size]
            a, b, c = _fit_plane(cells, members)
            squares = worst = 0.0
            for index in members:
                fitted[index] = a * cells[index]["x"] + b * cells[index]["y"] + c
                misfit = abs(fitted[index] - cells[index]["z"])
                squares, worst = squares + misfit * misfit, max(worst, misfit)
            scatter = _STAIR_SCATTER_M if gaits[seed] & STAIR else _LEVEL_SCATTER_M
            if block <= _SMALLEST_BLOCK or (squares <= size * scatter**2 and worst <= _WORST_MISFIT_M):
                for index in members:
                    region[index], waiting[index] = regions, False
                regions += 1
        block //= 2
    return region, fitted


@kernel
def trace_outlines(cells: Records, links: Ints, region: Ints, gaits: Ints, fitted: Floats) -> Records:
    untraced = np.zeros((len(cells), 4), np.bool_)
    for index in range(len(cells)):
        if region[index] >= 0:
            for direction in range(4):
                other = links[index, direction]
                untraced[index, direction] = other < 0 or region[other] != region[index]
    border = untraced.copy()
    outlines = np.empty(border.sum(), OUTLINE)
    size = loops = 0
    for start in np.flatnonzero(border):
        index, direction = int(start) // 4, int(start) % 4
        if not untraced[index, direction]:
            continue
        while untraced[index, direction]:
            untraced[index, direction] = False
            point = outlines[size]
            point["x"] = cells[index]["x"] + _CORNER_X[direction]
            point["y"] = cells[index]["y"] + _CORNER_Y[direction]
            point["z"] = fitted[index] if gaits[index] & STAIR else cells[index]["z"]
            point["gait"], point["region"], point["loop"] = gaits[index], region[index], loops
            size += 1
            direction = (direction + 1) % 4
            while not border[index, direction]:
                index, direction = links[index, direction], (direction + 3) % 4
        loops += 1
    return outlines
