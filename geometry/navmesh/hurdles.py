"""Stage 4: floor that is passed slowly, under a low beam or over a coaming or pipe.

Such floor counts only on a short straight line between two places where a person stands upright. So a crawl
space stays closed, and a pipe along a wall does not widen a corridor.
"""

import math

import numpy as np

from ...core.arrays import Flags, Floats, Ints, Records
from ...core.kernels import inner_kernel, kernel
from .body import CELLS_PER_RADIUS, DUCK, STEP_OVER
from .floor import CELL, DX, DY
from .spans import BOTTOM, FOOTING, TOP

# Outlines that are nearer than this in height would be welded into one.
_OTHER_FLOOR_M = 1.0
_RAISED_M = 0.05


@kernel
def ducked(links: Ints, upright: Flags, stooping: Flags, longest: int) -> Flags:
    """The cells where one can only stoop, and is upright again within `longest` cells."""
    found, run = np.zeros(len(links), np.bool_), np.empty(2 * longest + 2, np.int64)
    for start in np.flatnonzero(upright):
        for way in range(8):
            # An odd way is a diagonal, taken as one step along each axis in turn.
            most = int(longest * math.sqrt(2)) if way % 2 else longest
            here = start
            for size in range(most + 1):
                here = links[here, (way // 2 + way % 2 * (size % 2)) % 4]
                if here < 0 or not stooping[here]:
                    break
                if upright[here]:
                    for k in range(size):
                        found[run[k]] = True
                    break
                run[size] = here
    return found


@inner_kernel
def _gait_at(
    spans: Floats, counts: Ints, side: int, x: int, y: int, z: float, limits: tuple[float, ...]
) -> int:
    """How a body with its feet at z passes here, or -1 if it cannot."""
    step, over, lowest, headroom = limits
    gait, radius = 0, CELLS_PER_RADIUS
    if min(x, y) < radius or max(x, y) + radius >= side:
        return -1
    for dy in range(1 - radius, radius + 1):
        for dx in range(1 - radius, radius + 1):
            if (dx - 0.5) ** 2 + (dy - 0.5) ** 2 >= radius * radius:
                continue
            column, level = (y + dy) * side + x + dx, 0
            while level < counts[column] and spans[level, column, TOP] < z - step:
                level += 1
            if level == counts[column]:
                return -1
            top = spans[level, column, TOP]
            ceiling = spans[level + 1, column, BOTTOM] if level + 1 < counts[column] else np.inf
            footed = top - spans[level, column, FOOTING] <= step
            if top > z + max(step, over) or ceiling < z + lowest or not (footed or top > z + _RAISED_M):
                return -1
            if top > z + step or not footed:
                if top > z + over:
                    return -1
                gait |= STEP_OVER
            if ceiling < max(z, top) + headroom:
                gait |= DUCK
    return gait


@inner_kernel
def _cell_near(cells: Records, heads: Ints, chain: Ints, column: int, z: float, reach: float) -> int:
    found = heads[column]
    while found >= 0 and abs(cells[found]["z"] - z) > reach:
        found = chain[found]
    return int(found)


@kernel
def step_over(
    cells: Records, links: Ints, kept: Flags, gaits: Ints, spans: Floats, counts: Ints, side: int,
    limits: tuple[float, ...], longest: int,
) -> tuple[Records, Ints, Flags, Ints]:  # fmt: skip
    """Add cells at the height of the floor, through whatever is stepped over within `longest` cells.

    `limits` are the highest step, the highest coaming, the lowest beam and the headroom.
    """
    step, old = limits[0], len(cells)
    room = old + 2 * side * side
    heads, chain = np.full(side * side, -1, np.int32), np.full(room, -1, np.int32)
    for index in np.flatnonzero(kept):
        column = cells[index]["y"] * side + cells[index]["x"]
        chain[index], heads[column] = heads[column], index
    runs = [(0, 0, 0.0, 0)][:0]
    for start in np.flatnonzero(kept):
        if min(links[start, 0], links[start, 1], links[start, 2], links[start, 3]) >= 0:
            continue
        for way in range(8):
            x, y, z = int(np.int64(cells[start]["x"])), int(np.int64(cells[start]["y"])), cells[start]["z"]
            first, gait, landed = len(runs), 0, False
            for size in range((int(longest * math.sqrt(2)) if way % 2 else longest) + 1):
                direction = (way // 2 + way % 2 * (size % 2)) % 4
                x, y = x + DX[direction], y + DY[direction]
                if min(x, y) < 1 or max(x, y) >= side - 1:
                    break
                landed = _cell_near(cells, heads, chain, y * side + x, z, step) >= 0
                here = -1 if landed else _gait_at(spans, counts, side, x, y, z, limits)
                for near in range(9 if here >= 0 else 0):
                    column = (y + near // 3 - 1) * side + x + near % 3 - 1
                    other = _cell_near(cells, heads, chain, column, z, _OTHER_FLOOR_M)
                    if other >= 0 and abs(cells[other]["z"] - z) > step:
                        here = -1
                if here < 0:
                    break
                gait |= here
                runs.append((x, y, z, 0))
            if landed and gait:
                for k in range(first, len(runs)):
                    runs[k] = (runs[k][0], runs[k][1], z, gait)
            else:
                del runs[first:]
    if len(runs) == 0:
        return cells, links, kept, gaits
    more, size = np.empty(room, CELL), old
    more[:old] = cells
    joined, all_gaits = np.full((room, 4), -1, np.int32), np.zeros(room, gaits.dtype)
    joined[:old], all_gaits[:old] = links, gaits
    for x, y, z, gait in runs:
        found = _cell_near(more, heads, chain, y * side + x, z, _OTHER_FLOOR_M)
        if found < 0 and size < room:
            found, size = size, size + 1
            more[found]["x"], more[found]["y"], more[found]["z"], more[found]["ceiling"] = x, y, z, np.inf
            chain[found], heads[y * side + x] = heads[y * side + x], found
        if found >= old:
            all_gaits[found] |= gait
    for added in range(old, size):
        for direction in range(4):
            column = (more[added]["y"] + DY[direction]) * side + more[added]["x"] + DX[direction]
            other = _cell_near(more, heads, chain, column, more[added]["z"], step)
            if other >= 0 and joined[other, (direction + 2) % 4] < 0:
                joined[added, direction], joined[other, (direction + 2) % 4] = other, added
    return more[:size], joined[:size], np.concatenate((kept, np.ones(size - old, np.bool_))), all_gaits[:size]
