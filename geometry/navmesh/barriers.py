"""What stops people between two pieces of floor.

Straight lines are followed outwards from the edge of one piece, over whatever is there. Of those that reach
the other piece, the one that is nearest to passable names the cause.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...core.arrays import Flags, Floats, Ints, Records
from ...core.kernels import inner_kernel, kernel
from .body import Body
from .grid import Grid, commonest_direction, surface_roles
from .islands import Rim
from .mesh import NavMesh
from .spans import BOTTOM, FOOTING, TOP, floor_level, rasterise

Cause = Literal["slope", "step", "obstacle", "headroom", "no footing", "girder", "opening", "gap", "wall"]
_CELL_M, _BLOCK_CELLS, _REACH_CELLS = 0.05, 160, 200
_SIDE = _BLOCK_CELLS + 2 * _REACH_CELLS
_MOST_BLOCKS = 24
# A line climbs or drops this far at once, and passes through gaps of this height.
_CLIMB_M, _CRAWL_M = 1.25, 0.8
_HIGHEST_RAIL_M = 1.25
_THICKEST_WALL_CELLS, _ASIDE_CELLS = 12, 16
_FLOOR, _UNFOOTED, _VOID, _WALL = range(4)
_STEP = np.dtype([("z", "f8"), ("clear", "f8"), ("width", "f8"), ("state", "i8"), ("bare", "?")], align=True)


@dataclass(frozen=True)
class Barrier:
    cause: Cause
    size: float  # a height, width or gap in m, or a slope in degrees
    length_m: float  # along the way
    at: Floats
    severity: float


class Barriers:
    def __init__(self, triangles: Floats, navmesh: NavMesh, body: Body, rulings: Ints | None) -> None:
        self._triangles, self._navmesh, self._body, self._rulings = triangles, navmesh, body, rulings
        cos, sin = math.cos(angle := commonest_direction(triangles)), math.sin(angle)
        self._rotation = np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])

    def least(self, rim: Rim, goal: Flags, onward: Flags | None = None) -> Barrier | None:
        """The least barrier from `rim` to the `goal` polygons. A stair may also end on the `onward` ones."""
        grid = Grid(np.median(self._navmesh.vertices, axis=0), self._rotation, _CELL_M)
        starts, outward = grid.from_world(rim.points), rim.outward @ self._rotation[:2, :2]
        blocks, first, block_of = np.unique(
            starts[:, :2] // _BLOCK_CELLS, axis=0, return_index=True, return_inverse=True
        )
        found = []
        for block in np.argsort(first)[:_MOST_BLOCKS]:
            corner = np.append(blocks[block] * _BLOCK_CELLS - _REACH_CELLS, 0.0)
            window = replace(grid, origin=grid.to_world(corner))
            own = block_of == block
            found += self._in_window(window, starts[own] - corner, outward[own], goal, onward)
        return min(found, key=lambda barrier: barrier.severity, default=None)

    def _in_window(
        self, window: Grid, starts: Floats, outward: Floats, goal: Flags, onward: Flags | None
    ) -> list[Barrier]:
        reach = np.array([_REACH_CELLS * _CELL_M + 1] * 3)
        world = window.to_world(starts)
        low, high = world.min(axis=0) - reach, world.max(axis=0) + reach
        near = _within(self._triangles, low, high)
        triangles, rulings = self._triangles[near], None if self._rulings is None else self._rulings[near]
        level = surface_roles(triangles, self._body, rulings)[0] > 0
        steel = rasterise(window.from_world(triangles), level, _SIDE, _CRAWL_M)
        found, steps = [], np.zeros(_REACH_CELLS - _ASIDE_CELLS - 2, _STEP)
        for target in (goal, onward):
            if target is None:
                continue
            fan = self._navmesh.fan[target[self._navmesh.edges["polygon"]]]
            fan = fan[_within(fan, low, high)]
            if not len(fan):
                continue
            floor = rasterise(window.from_world(fan), np.ones(len(fan), np.bool_), _SIDE, _CRAWL_M)
            for start, way in zip(starts, outward, strict=True):
                size = _follow(*steel, *floor, start, way, self._body.step_height_m, steps)
                judged = _judge(steps[:size], self._body) if size else None
                if judged and (target is goal or judged[0] == "slope"):
                    cause, figure, length_m, k, severity = judged
                    at = window.to_world(np.append(start[:2] + k * way, steps["z"][max(0, k - 1)]))
                    found.append(Barrier(cause, figure, length_m, at, severity + 0.01 * size * _CELL_M))
        return found


@kernel
def _within(triangles: Floats, low: Floats, high: Floats) -> Ints:
    near = np.ones(len(triangles), np.bool_)
    for index in range(len(triangles)):
        for axis in range(3):
            a, b, c = triangles[index, 0, axis], triangles[index, 1, axis], triangles[index, 2, axis]
            if max(a, b, c) < low[axis] or min(a, b, c) > high[axis]:
                near[index] = False
                break
    return np.flatnonzero(near)


@inner_kernel
def _underfoot(spans: Floats, counts: Ints, x: float, y: float, z: float) -> tuple[int, int]:
    """The column, and its highest span that someone at height z would meet or drop onto; -1 for none."""
    column = round(y) * _SIDE + round(x)
    level = counts[column] - 1
    while level >= 0 and spans[level, column, BOTTOM] > z + _CRAWL_M:
        level -= 1
    return column, level if level >= 0 and spans[level, column, TOP] >= z - _CLIMB_M else -1


@inner_kernel
def _follow(
    spans: Floats, counts: Ints, floor: Floats, floor_counts: Ints, start: Floats, way: Floats, step: float,
    steps: Records,
) -> int:  # fmt: skip
    """Fill `steps` along a line, and return how many lead to the floor; 0 if it is not reached."""
    z, wall_cells = start[2], 0
    for k in range(len(steps)):
        x, y, here = start[0] + k * way[0], start[1] + k * way[1], steps[k]
        column, level = _underfoot(spans, counts, x, y, z)
        here["clear"], here["width"], here["bare"] = np.inf, np.inf, False
        if level < 0:
            here["state"] = _VOID
        elif spans[level, column, TOP] > z + _CLIMB_M:
            here["state"], wall_cells = _WALL, wall_cells + 1
            if wall_cells > _THICKEST_WALL_CELLS:
                return 0
        else:
            z = spans[level, column, TOP]
            here["state"] = _FLOOR if z - spans[level, column, FOOTING] <= step else _UNFOOTED
            if level + 1 < counts[column]:
                here["clear"] = spans[level + 1, column, BOTTOM] - z
            width = 0
            for sign in (-1, 1):
                for aside in range(1, _ASIDE_CELLS):
                    other, at = _underfoot(
                        spans, counts, x - sign * aside * way[1], y + sign * aside * way[0], z
                    )
                    width += 1
                    if at < 0 or abs(spans[at, other, TOP] - z) > 2 * step:
                        bare = at < 0 or spans[at, other, TOP] < z
                        here["bare"] |= bare
                        # A wall is somewhere in the cell that was hit, and an edge in the one before.
                        width -= bare
                        break
            here["width"] = max(1, width) * _CELL_M
        here["z"] = z
        if k > 3 and here["state"] == _FLOOR and floor_level(floor, floor_counts, column, z, step) >= 0:
            return k + 1
    return 0


def _judge(steps: Records, body: Body) -> tuple[Cause, float, float, int, float] | None:
    """The worst barrier on one line: its cause, size, length, position and severity."""
    state, z, clear, width = steps["state"], steps["z"], steps["clear"], steps["width"]
    found: list[tuple[Cause, float, float, int, float]] = []

    def add(cause: Cause, size: float, where: Flags, severity: float) -> None:
        if where.any():
            found.append((cause, float(size), float(where.sum() * _CELL_M), int(where.argmax()), severity))

    add("wall", 0.0, state == _WALL, 50.0)
    gap_m = (np.count_nonzero(state == _VOID) + 1) * _CELL_M
    add("gap", gap_m, (state == _VOID) & (gap_m > 3 * _CELL_M), 4.5 + gap_m)
    rises = np.diff(z, prepend=z[0])
    moves, highest = np.flatnonzero(np.abs(rises) > 0.02), np.abs(rises).max()
    over_m = z.max() - max(z[0], z[-1])
    if over_m > body.step_height_m:
        add("obstacle", over_m, z > z.max() - over_m + body.step_height_m, 1 + 3 * over_m)
    elif highest > body.step_height_m + 1e-3:
        add("step", highest, np.abs(rises) == highest, 1 + 3 * highest)
    steep = False
    if len(moves) >= 3 and abs(z[-1] - z[0]) > 2 * body.step_height_m and over_m <= body.step_height_m:
        slope_deg = math.degrees(
            math.atan2(abs(z[moves[-1]] - z[moves[0]]), (moves[-1] - moves[0]) * _CELL_M)
        )
        smooth = (state == _UNFOOTED).sum() > 3
        if steep := slope_deg > (body.max_slope_deg if smooth else body.steepest_deg):
            add("slope", slope_deg, np.abs(rises) > 0.02, 1.0)
    if not steep:
        low = clear < body.headroom_m - 1e-3
        is_rail = clear.min() < _HIGHEST_RAIL_M and low.sum() <= 3
        add("obstacle" if is_rail else "headroom", clear.min(), low, 1 + 2 * (body.headroom_m - clear.min()))
        add("no footing", 0.0, (state == _UNFOOTED) & ((state == _UNFOOTED).sum() > 3), 3.2)
        narrowest = int(width.argmin())
        if steps["bare"][narrowest]:
            add("girder", width[narrowest], width < 0.66, 2.6)
        else:
            add("opening", width[narrowest], width < 2 * body.radius_m + 0.11, 3.0 - width[narrowest])
    return max(found, key=lambda one: one[-1], default=None)
