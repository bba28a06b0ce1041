"""Stage 3: the cells where a body's centre can be, and how steep the floor is there.

Cells too near a wall or a drop are removed. Each remaining cell then stands for the square from its own
centre to the next cell's centre in x and y. So a wall through cell centres gets a boundary exactly one
body radius away.
"""

import math

import numpy as np

from ...core.arrays import Flags, Floats, Ints, Records
from ...core.kernels import kernel
from .spans import BOTTOM, FOOTING, TOP, floor_level, is_solid

CELL = np.dtype([("x", "i4"), ("y", "i4"), ("z", "f8"), ("ceiling", "f8")], align=True)
# Directions, anticlockwise from +x.
DX = (1, 0, -1, 0)
DY = (0, 1, 0, -1)
# Half the width of the smoothing window. Two passes turn the treads of a stair into an even slope.
_SMOOTHING_CELLS = 4


@kernel
def link_cells(spans: Floats, counts: Ints, side: int, step: float, headroom: float) -> tuple[Records, Ints]:
    """Return a cell on top of each span, and its neighbour in each direction (-1 if out of reach)."""
    first = np.zeros(side * side + 1, np.int64)
    first[1:] = np.cumsum(counts)
    cells = np.empty(first[-1], CELL)
    links = np.full((first[-1], 4), -1, np.int32)
    for column in range(side * side):
        for level in range(counts[column]):
            cell = cells[first[column] + level]
            cell["x"], cell["y"], cell["z"] = column % side, column // side, spans[level, column, TOP]
            cell["ceiling"] = spans[level + 1, column, BOTTOM] if level + 1 < counts[column] else np.inf
    for column in range(side * side):
        for level in range(counts[column]):
            index = first[column] + level
            cell = cells[index]
            if cell["z"] - spans[level, column, FOOTING] > step:
                continue
            for direction in range(2):
                x, y = cell["x"] + DX[direction], cell["y"] + DY[direction]
                if x == side or y == side:
                    continue
                beside = floor_level(spans, counts, y * side + x, cell["z"], step)
                if beside < 0:
                    continue
                other = first[y * side + x] + beside
                room = min(cell["ceiling"], cells[other]["ceiling"]) - max(cell["z"], cells[other]["z"])
                if room >= headroom and links[other, direction + 2] < 0:
                    links[index, direction], links[other, direction + 2] = other, index
    return cells, links


@kernel
def spread_distances(cells: Records, links: Ints, squared: Floats, nearest: Floats, reach: int) -> None:
    """Carry the squared distances of the cells at an edge along the floor, up to `reach` cells."""
    wave = list(np.flatnonzero(squared < reach * reach))
    done = 0
    while done < len(wave):
        index = wave[done]
        done += 1
        for direction in range(4):
            other = np.int64(links[index, direction])
            if other < 0:
                continue
            dx, dy = cells[other]["x"] + 0.5 - nearest[index, 0], cells[other]["y"] + 0.5 - nearest[index, 1]
            if dx * dx + dy * dy < squared[other]:
                squared[other] = dx * dx + dy * dy
                nearest[other, 0], nearest[other, 1] = nearest[index, 0], nearest[index, 1]
                wave.append(other)


@kernel
def clear_of_edges(
    cells: Records,
    links: Ints,
    spans: Floats,
    counts: Ints,
    side: int,
    step: float,
    headroom: float,
    radius: int,
) -> Flags:
    """Cells at least `radius` cells from every wall and drop, measured along their own floor."""
    squared = np.full(len(cells), float(radius * radius))
    nearest = np.empty((len(cells), 2))
    for index in range(len(cells)):
        cell = cells[index]
        for direction in range(4):
            if links[index, direction] >= 0:
                continue
            x, y = cell["x"] + DX[direction], cell["y"] + DY[direction]
            inside = 0 <= x < side and 0 <= y < side
            if not (
                inside
                and is_solid(spans, counts, y * side + x, cell["z"] + step, cell["z"] + step + headroom)
            ):
                # This is a drop, so measure from this cell. For a wall, measure from the next cell.
                x, y = cell["x"], cell["y"]
            distance = (cell["x"] + 0.5 - x) ** 2 + (cell["y"] + 0.5 - y) ** 2
            if distance < squared[index]:
                squared[index], nearest[index, 0], nearest[index, 1] = distance, x, y
    spread_distances(cells, links, squared, nearest, radius)
    return squared >= radius * radius


@kernel
def unlink(links: Ints, kept: Flags) -> None:
    for index in range(len(links)):
        for direction in range(4):
            if links[index, direction] >= 0 and not (kept[index] and kept[links[index, direction]]):
                links[index, direction] = -1


@kernel
def _smooth(values: Floats, links: Ints, axis: int) -> Floats:
    """The mean over a window along one axis. Most floor is flat, so only non-zero values are spread."""
    sums = values.copy()
    for index in np.flatnonzero(values):
        for direction in (axis, axis + 2):
            other = index
            for _ in range(_SMOOTHING_CELLS):
                other = links[other, direction]
                if other < 0:
                    break
                sums[other] += values[index]
    for index in np.flatnonzero(sums):
        count = 1
        for direction in (axis, axis + 2):
            other = index
            for _ in range(_SMOOTHING_CELLS):
                other = links[other, direction]
                if other < 0:
                    break
                count += 1
        sums[index] /= count
    return sums


@kernel
def steepness(cells: Records, links: Ints) -> Floats:
    """The smoothed rise in metres per cell."""
    steepest = np.zeros(len(cells))
    for axis in range(2):
        rise = np.zeros(len(cells))
        for index in range(len(cells)):
            ahead, behind = links[index, axis], links[index, axis + 2]
            high = cells[ahead if ahead >= 0 else index]["z"]
            low = cells[behind if behind >= 0 else index]["z"]
            if abs(high - low) > 1e-6:
                rise[index] = (high - low) / (2 if ahead >= 0 and behind >= 0 else 1)
        if rise.any():
            for along in (axis, 1 - axis, axis, 1 - axis):
                rise = _smooth(rise, links, along)
            for index in range(len(cells)):
                steepest[index] = math.hypot(steepest[index], rise[index])
    return steepest
