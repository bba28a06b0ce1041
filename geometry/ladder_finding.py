"""Find ladders in the steel: stacks of evenly spaced rungs that lead from one floor to another."""

import math
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..core.arrays import Flags, Floats, Ints
from ..core.kernels import kernel
from .navmesh.mesh import NavMesh, label_components

# These limits are assumed. They are wider than the usual fixed ladder, since models are drawn roughly.
_RUNG_LENGTH_M = (0.25, 1.0)
_RUNG_SPACING_M = (0.17, 0.42)
_THICKEST_RUNG_M = 0.09
_FEWEST_RUNGS = 4
_MOST_LEAN = math.tan(math.radians(21.0))
# Plates that stand straight above each other are shelves or louvres. Leaning, they are a stepladder.
_LEAST_LEAN_OF_PLATES = math.tan(math.radians(8.0))
_FLOOR_BELOW_RUNGS_M, _FLOOR_ABOVE_RUNGS_M = 0.75, 0.5
_LEAST_CLIMB_M = 0.7
_REACH_M = 1.1
_SMALLEST_LANDING_M2 = 0.5
_CLIMBER_OFF_RUNGS_M = (0.35, -0.35, 0.2, -0.2)
# A gate or a rail stops some of these lines from the ladder to the floor. A wall stops them all.
_STEP_OFF_HEIGHTS_M = (0.35, 0.8, 1.3, 1.65)
_CHUNK = 500_000
_UP = np.array([0.0, 0.0, 1.0])
# A bar is a row: the box around the middles of its edges, its span in plan, and its widest face.
_LOW, _HIGH, _SPAN, _WIDTH = slice(0, 3), slice(3, 6), slice(6, 8), 8


@dataclass(frozen=True)
class Run:
    """The line that a ladder follows, up the middle of its rungs."""

    foot: Floats
    head: Floats
    facing: Floats  # level, of unit length, and square to the rungs

    def at(self, height_m: float) -> Floats:
        share = np.clip((height_m - self.foot[2]) / (self.head[2] - self.foot[2]), 0, 1)
        return np.append((self.foot + share * (self.head - self.foot))[:2], height_m)


def find_ladders(triangles: Floats, navmesh: NavMesh) -> list[tuple[Floats, Floats]]:
    """The bottom and the top of each ladder, both on the navmesh.

    A ladder that passes a landing is given as two. Rungs are left out if they lead to no floor, or if a
    deck or a wall is in the climber's way.
    """
    return climbs(_runs(_bars(triangles)), triangles, navmesh)


def climbs(runs: list[Run], triangles: Floats, navmesh: NavMesh) -> list[tuple[Floats, Floats]]:
    """The bottom and the top of each climb that these runs allow."""
    pieces = navmesh.components()
    roomy = np.bincount(pieces, navmesh.polygons["area"])[pieces] >= _SMALLEST_LANDING_M2
    served = [(run, levels) for run in runs if len(levels := _levels(run, navmesh, roomy)) > 1]
    if not served:
        return []
    ends = np.array([[run.foot, run.head] for run, _ in served])
    margin = _REACH_M + 1.2
    found: list[tuple[Floats, Floats]] = []
    boxes = np.hstack([ends.min(axis=1) - margin, ends.max(axis=1) + margin])
    pairs = _in_boxes(triangles, boxes[order := np.argsort(boxes[:, 0])])
    for box, number in enumerate(order):
        run, levels = served[number]
        steel = triangles[pairs[pairs[:, 0] == box, 1]]
        options = (_climbs_on_one_side(run, off_m, levels, steel) for off_m in _CLIMBER_OFF_RUNGS_M)
        for climb in max(options, key=lambda one: round(sum(top[2] - bottom[2] for bottom, top in one), 1)):
            # The front and back edges of a stepladder's treads are two runs.
            if not any(np.abs(np.subtract(climb, other)).max() < 0.5 for other in found):
                found.append(climb)
    return sorted(found, key=lambda climb: (round(climb[0][2], 1), climb[0][0], climb[0][1]))


@kernel
def _level_edges(triangles: Floats) -> Floats:
    """A bar for each level edge as long as a rung. Edges that follow each other on one bar share a row."""
    bars, count = np.empty((2 * len(triangles), 9)), 0
    squares = np.empty(3)
    for t in range(len(triangles)):
        for k in range(3):
            squares[k] = 0.0
            for axis in range(3):
                squares[k] += (triangles[t, (k + 1) % 3, axis] - triangles[t, k, axis]) ** 2
        # The longest edge is the diagonal of a face.
        longest = 0 if squares[0] >= max(squares[1], squares[2]) else 1 if squares[1] >= squares[2] else 2
        for k in range(3):
            if k == longest or not _RUNG_LENGTH_M[0] ** 2 <= squares[k] <= _RUNG_LENGTH_M[1] ** 2:
                continue
            j, i = (k + 1) % 3, (k + 2) % 3
            if abs(triangles[t, j, 2] - triangles[t, k, 2]) > 0.02:
                continue
            along = 0.0
            for axis in range(3):
                side = triangles[t, j, axis] - triangles[t, k, axis]
                along += side * (triangles[t, i, axis] - triangles[t, k, axis])
                bars[count, axis] = bars[count, 3 + axis] = triangles[t, k, axis] + side / 2
                if axis < 2:
                    bars[count, 6 + axis] = side
            bars[count, 8] = math.sqrt(max(0.0, squares[i] - along**2 / squares[k]))
            last = count - 1
            same = count > 0
            if same:
                sign = 1.0 if bars[last, 6] * bars[count, 6] + bars[last, 7] * bars[count, 7] > 0 else -1.0
                same = (
                    math.hypot(bars[last, 6] - sign * bars[count, 6], bars[last, 7] - sign * bars[count, 7])
                    < 0.03
                )
                for axis in range(3):
                    gap = max(bars[last, axis] - bars[count, axis], bars[count, axis] - bars[last, 3 + axis])
                    same = same and gap < _THICKEST_RUNG_M
            if same:
                for axis in range(3):
                    bars[last, axis] = min(bars[last, axis], bars[count, axis])
                    bars[last, 3 + axis] = max(bars[last, 3 + axis], bars[count, axis])
                bars[last, 8] = max(bars[last, 8], bars[count, 8])
            else:
                count += 1
    return bars[:count].copy()


def _middles(bars: Floats) -> Floats:
    return (bars[:, _LOW] + bars[:, _HIGH]) / 2


def _alike(bars: Floats, within_m: float) -> Ints:
    """The pairs of bars that are near each other, parallel and of one length."""
    pairs = KDTree(_middles(bars), balanced_tree=False).query_pairs(within_m, output_type="ndarray")
    first, second = bars[pairs[:, 0], _SPAN], bars[pairs[:, 1], _SPAN]
    differ_m = np.minimum(np.hypot(*(first - second).T), np.hypot(*(first + second).T))
    return np.asarray(pairs[differ_m < 0.06])


def _bars(triangles: Floats) -> Floats:
    """The thin level bars, and the edges of thin plates, that are as long as a rung."""

    def thin(bars: Floats) -> Floats:
        return np.asarray(bars[bars[:, _HIGH][:, 2] - bars[:, _LOW][:, 2] <= _THICKEST_RUNG_M])

    chunks = np.array_split(triangles, len(triangles) // _CHUNK + 1)
    edges = np.vstack([thin(_level_edges(chunk)) for chunk in chunks])
    if not len(edges):
        return edges
    bar = label_components(len(edges), *_alike(edges, _THICKEST_RUNG_M).T)
    edges, starts = edges[np.argsort(bar)], np.flatnonzero(np.diff(np.sort(bar), prepend=-1))
    bars = np.maximum.reduceat(edges, starts)
    bars[:, _LOW], bars[:, _SPAN] = np.minimum.reduceat(edges[:, _LOW], starts), edges[starts, _SPAN]
    return thin(bars)


def _runs(bars: Floats) -> list[Run]:
    if len(bars) < _FEWEST_RUNGS:
        return []
    middles = _middles(bars)
    pairs = _alike(bars, _RUNG_SPACING_M[1] * math.hypot(1, _MOST_LEAN))
    step, span = middles[pairs[:, 1]] - middles[pairs[:, 0]], bars[pairs[:, 0], _SPAN]
    rise = np.abs(step[:, 2])
    lean = np.hypot(step[:, 0], step[:, 1]) / np.maximum(rise, 1e-9)
    sideways_m = np.abs((step[:, :2] * span).sum(axis=1)) / np.hypot(*span.T)
    plates = (bars[pairs, _WIDTH] > _THICKEST_RUNG_M).any(axis=1)
    stacked = (rise >= _RUNG_SPACING_M[0]) & (rise <= _RUNG_SPACING_M[1]) & (sideways_m < 0.04)
    stacked &= (lean <= _MOST_LEAN) & (~plates | (lean >= _LEAST_LEAN_OF_PLATES))
    stack = label_components(len(bars), *pairs[stacked].T)
    order = np.lexsort((middles[:, 2], stack))
    order = order[np.bincount(stack)[stack[order]] >= _FEWEST_RUNGS]
    runs = []
    for rungs in np.split(order, np.flatnonzero(np.diff(stack[order])) + 1):
        steps = np.diff(middles[rungs, 2])
        steps = steps[steps > _THICKEST_RUNG_M]
        if len(steps) < _FEWEST_RUNGS - 1 or (spacing := np.median(steps)) < _RUNG_SPACING_M[0]:
            continue
        if np.mean(np.abs(steps / spacing - 1) < 0.12) < 0.75:
            continue
        x, y = bars[rungs[0], _SPAN]
        runs.append(Run(middles[rungs[0]], middles[rungs[-1]], np.array([-y, x, 0.0]) / math.hypot(x, y)))
    return runs


def _levels(run: Run, navmesh: NavMesh, roomy: Flags) -> list[Floats]:
    """Positions on the floor within reach of a run, level by level from the lowest."""
    line = shapely.MultiPoint([run.foot[:2], run.head[:2]]).convex_hull
    near = navmesh.plan.query(line, "dwithin", _REACH_M)
    if not len(near):
        return []
    rungs = np.array([run.at(height) for height in navmesh.centres[near, 2]])
    spots = []
    for off_m in (0.5, -0.5):
        targets = shapely.points((rungs + off_m * run.facing)[:, :2])
        xy = shapely.get_coordinates(shapely.shortest_line(navmesh.plan.geometries[near], targets))[::2]
        # A little inside the polygon, so that the position is still on it when it is rounded.
        inward = navmesh.centres[near, :2] - xy
        xy += inward * np.minimum(1, 0.03 / np.maximum(np.hypot(*inward.T), 1e-9))[:, None]
        spots.append(np.column_stack([xy, navmesh.heights(near, xy), roomy[near]]))
    found = np.vstack(spots)
    within = np.hypot(*(found[:, :2] - np.tile(rungs[:, :2], (2, 1))).T) <= _REACH_M
    within &= found[:, 2] >= run.foot[2] - _FLOOR_BELOW_RUNGS_M
    within &= found[:, 2] <= run.head[2] + _FLOOR_ABOVE_RUNGS_M
    found = found[within][np.argsort(found[within, 2])]
    levels = np.split(found, np.flatnonzero(np.diff(found[:, 2]) > _LEAST_CLIMB_M) + 1)
    # A ledge is a landing only at an end of the ladder, and only if there is no better one.
    return [
        level[level[:, 3] > 0, :3] if level[:, 3].any() else level[:, :3]
        for number, level in enumerate(levels)
        if level[:, 3].any() or (len(level) and number in (0, len(levels) - 1))
    ]


def _climbs_on_one_side(
    run: Run, off_m: float, levels: list[Floats], steel: Floats
) -> list[tuple[Floats, Floats]]:
    def climber(height_m: float) -> Floats:
        return run.at(height_m) + off_m * run.facing

    landings = []
    for level in levels:
        nearest_first = sorted(level, key=lambda spot: math.dist(spot, climber(spot[2])))
        for spot, height_m in product(nearest_first, _STEP_OFF_HEIGHTS_M):
            if _clear(climber(spot[2]) + height_m * _UP, spot + height_m * _UP, steel):
                landings.append(spot)
                break
    return [
        (bottom, top)
        for bottom, top in pairwise(landings)
        if _clear(climber(bottom[2] + 0.5), climber(top[2]), steel)
        and _clear(climber(top[2]) - 0.01 * _UP, climber(top[2]) + 0.5 * _UP, steel)
    ]


def _clear(start: Floats, end: Floats, steel: Floats) -> bool:
    """True if the line between two positions crosses no triangle."""
    corners = steel - start
    normals = np.cross(corners, np.roll(corners, 1, axis=1))
    sides = normals @ (end - start)
    through = ((sides >= 0).all(axis=1) | (sides <= 0).all(axis=1)) & (np.abs(sides.sum(axis=1)) > 1e-12)
    share = (normals[through, 0] * corners[through, 1]).sum(axis=1) / sides[through].sum(axis=1)
    return not ((share >= 0) & (share <= 1)).any()


@kernel
def _in_boxes(triangles: Floats, boxes: Floats) -> Ints:
    """The pairs (box, triangle) that may overlap. The boxes are sorted by their lowest x."""
    wests, widest = boxes[:, 0].copy(), (boxes[:, 3] - boxes[:, 0]).max()
    pairs = [0][:0]
    low, high = np.empty(3), np.empty(3)
    for t in range(len(triangles)):
        for axis in range(3):
            low[axis] = min(triangles[t, 0, axis], triangles[t, 1, axis], triangles[t, 2, axis])
            high[axis] = max(triangles[t, 0, axis], triangles[t, 1, axis], triangles[t, 2, axis])
        for box in range(np.searchsorted(wests, low[0] - widest), len(boxes)):
            if wests[box] > high[0]:
                break
            if low[0] > boxes[box, 3] or low[1] > boxes[box, 4] or low[2] > boxes[box, 5]:
                continue
            if high[1] < boxes[box, 1] or high[2] < boxes[box, 2]:
                continue
            pairs.append(box)
            pairs.append(t)
    return np.array(pairs, np.int64).reshape(-1, 2)
