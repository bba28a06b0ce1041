"""Necks: the straight lines from wall to wall along which the floor is narrowest.

They follow from the walls alone, so no area and no cut of the navmesh can add or hide one.
"""

import math

import numpy as np
import shapely

from ...core.arrays import Floats, Ints, Records
from ...core.kernels import inner_kernel, kernel
from ..navmesh.mesh import NavMesh
from ..navmesh.walking import height_at, walk_to

# Of the navmesh. The clear width is a body's width more.
WIDEST_NECK_M = 6.5
# A line that only cuts off a small recess is no neck. It counts as a recess if the wall between the
# line's ends is shorter than _NOOK_RATIO times the line, plus _NOOK_M.
_NOOK_RATIO, _NOOK_M = 3.0, 1.0
# A neck is square to the walls at its ends, to within this sine.
_SQUARE = 0.02
# Between parallel walls there is a neck about this often.
_ALONG_WALL_M = 4.0
_OFF_WALL_M = 1e-3
_PAST_DOOR_M = 0.3
_SAME_LEVEL_M = 0.7


def find_necks(navmesh: NavMesh) -> Floats:
    """Both ends of each, shortest first. No two of them cross."""
    necks = _candidates(navmesh.polygons, navmesh.edges).reshape(-1, 2, 3)
    lengths = np.linalg.norm(np.diff(necks[..., :2], axis=1)[:, 0], axis=1)
    necks = necks[np.argsort(lengths.round(3), kind="stable")]
    # Lines that only share an end do not cross. Two that nearly coincide do.
    inner = necks + np.array([0.1, -0.1])[:, None] * np.diff(necks, axis=1)
    lines, heights = np.asarray(shapely.linestrings(necks[..., :2])), necks[..., 2].mean(axis=1)
    first, second = shapely.STRtree(lines).query(lines, "intersects")
    crossing = shapely.crosses(lines[first], lines[second])
    short = np.asarray(shapely.linestrings(inner[..., :2]))
    # A long line that runs past the mouth of a door is no neck of its own.
    door, past = shapely.STRtree(lines).query(lines, "dwithin", _PAST_DOOR_M)
    ends_m = shapely.distance(shapely.points(necks[door, :, :2]), lines[past, None])
    grazes = (ends_m.max(axis=1) < _PAST_DOOR_M) & (
        shapely.length(lines[past]) > shapely.length(lines[door]) + 1
    )
    pairs = np.hstack(
        [
            [first[crossing], second[crossing]],
            [door[grazes], past[grazes]],
            shapely.STRtree(short).query(short, "dwithin", 0.003),
        ]
    )
    pairs = pairs[:, (pairs[0] < pairs[1]) & (np.abs(heights[pairs[0]] - heights[pairs[1]]) < _SAME_LEVEL_M)]
    kept = np.ones(len(necks), np.bool_)
    for shorter, longer in pairs[:, np.argsort(pairs[0], kind="stable")].T.tolist():
        kept[longer] &= not kept[shorter]
    return necks[kept]


@kernel
def _wall_loops(polygons: Records, edges: Records) -> tuple[Ints, Ints, Floats, Floats]:
    """By wall edge: the one before it, its loop's first, how far along the loop it starts, and that
    length."""
    before, loop = np.full(len(edges), -1), np.full(len(edges), -1)
    along_m, round_m = np.zeros(len(edges)), np.zeros(len(edges))
    for first in range(len(edges)):
        edge = first
        while edges[edge]["twin"] < 0 and loop[edge] < 0:
            loop[edge], along_m[edge] = first, round_m[first]
            round_m[first] += math.hypot(edges[edge]["dx"], edges[edge]["dy"])
            following = edge
            for _ in range(1000):
                polygon = polygons[edges[following]["polygon"]]
                following = following + 1 if following + 1 < polygon["end"] else polygon["first"]
                if edges[following]["twin"] < 0:
                    break
                following = edges[following]["twin"]
            before[following], edge = edge, following
    return before, loop, along_m, round_m


@inner_kernel
def _heading(edges: Records, edge: int) -> tuple[float, float, float]:
    length = max(math.hypot(edges[edge]["dx"], edges[edge]["dy"]), 1e-12)
    return edges[edge]["dx"] / length, edges[edge]["dy"] / length, length


@kernel
def _walls_near(
    polygons: Records, edges: Records, polygon: int, x: float, y: float, seen: Ints, mark: int
) -> list[int]:
    walls, todo, seen[polygon] = [0][:0], [polygon], mark
    while todo:
        here = polygons[todo.pop()]
        for number in range(here["first"], here["end"]):
            edge, (ux, uy, length) = edges[number], _heading(edges, number)
            along = min(length, max(0.0, (x - edge["x"]) * ux + (y - edge["y"]) * uy))
            if math.hypot(edge["x"] + along * ux - x, edge["y"] + along * uy - y) > WIDEST_NECK_M:
                continue
            if edge["twin"] < 0:
                walls.append(number)
            elif seen[edge["beyond"]] != mark:
                seen[edge["beyond"]] = mark
                todo.append(edge["beyond"])
    return walls


@kernel
def _candidates(polygons: Records, edges: Records) -> Floats:
    """From each corner that juts out, each end of a stair, and at intervals along each long wall."""
    before, loop, along_m, round_m = _wall_loops(polygons, edges)
    found, seen, mark, toll = [0.0][:0], np.zeros(len(polygons), np.int64), 0, np.zeros(len(edges))
    for wall in range(len(edges)):
        if before[wall] < 0:
            continue
        (ux, uy, length), (px, py, _) = _heading(edges, wall), _heading(edges, before[wall])
        polygon = edges[wall]["polygon"]
        turn = px * uy - py * ux
        stair_ends = polygons[polygon]["stair"] != polygons[edges[before[wall]]["polygon"]]["stair"]
        parts = max(1 + (length > 2), round(length / _ALONG_WALL_M))
        for part in range(0 if turn < -_SQUARE / 2 or (stair_ends and turn < _SQUARE) else 1, parts):
            offset_m, (bx, by) = part * length / parts, (ux, uy) if part else (px, py)
            x, y, mark = edges[wall]["x"] + offset_m * ux, edges[wall]["y"] + offset_m * uy, mark + 1
            off_x, off_y = x - _OFF_WALL_M * (uy + by), y + _OFF_WALL_M * (ux + bx)
            start = walk_to(
                polygons, edges, toll, polygon, polygons[polygon]["x"], polygons[polygon]["y"], off_x, off_y
            )
            start = polygon if start < 0 else start
            for other in _walls_near(polygons, edges, polygon, x, y, seen, mark):
                ox, oy, other_m = _heading(edges, other)
                foot_m = (x - edges[other]["x"]) * ox + (y - edges[other]["y"]) * oy
                to_m = min(other_m, max(0.0, foot_m))
                dx, dy = edges[other]["x"] + to_m * ox - x, edges[other]["y"] + to_m * oy - y
                width = math.hypot(dx, dy)
                slack = _SQUARE * width
                if (
                    width < 4 * _OFF_WALL_M
                    or foot_m > other_m + 1e-6
                    or before[other] < 0
                    or (part and other < wall)
                ):
                    continue
                qx, qy, _ = _heading(edges, before[other])
                narrowest = dx * bx + dy * by >= -slack and dx * ux + dy * uy <= slack
                if (
                    not narrowest
                    or (foot_m < 0 and dx * qx + dy * qy > slack)
                    or dx * (uy + by) >= dy * (ux + bx)
                ):
                    continue
                around = abs(along_m[wall] + offset_m - along_m[other] - to_m)
                if (
                    loop[wall] == loop[other]
                    and min(around, round_m[loop[wall]] - around) < _NOOK_RATIO * width + _NOOK_M
                ):
                    continue
                short = 1 - 2 * _OFF_WALL_M / width
                end = walk_to(polygons, edges, toll, start, off_x, off_y, x + short * dx, y + short * dy)
                to_z = height_at(polygons, edges[other]["polygon"], x + dx, y + dy)
                if end >= 0 and abs(height_at(polygons, end, x + dx, y + dy) - to_z) < _SAME_LEVEL_M:
                    found.extend([x, y, height_at(polygons, polygon, x, y), x + dx, y + dy, to_z])
    return np.array(found)
