"""Whether a stretcher can be carried along a route, by a search over its positions and headings.

It is a level rectangle that may not pass over a handrail or any other obstacle.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats, Ints, Records
from ...core.kernels import inner_kernel, kernel
from ..navmesh.walking import height_at, walk_to
from .network import Network, Route

_STEP_M, _HEADINGS = 0.07, 48  # in half a turn
_MARK_M = 0.25
# The bearers stray this far from the route, go back this far for a new try, and start and end this close.
_ASIDE_M, _BACK_M, _NEAR_M = 2.5, 5.0, 3.0


def stretcher_stops(network: Network, route: Route, inner_m: tuple[float, float]) -> Iterator[Floats]:
    """Each position that it cannot get past. `inner_m` is its length and width, less the navmesh's body."""
    ladders = np.flatnonzero(route.polygons < 0).tolist()
    yield from route.points[ladders]
    for first, end in pairwise([-1, *ladders, len(route.polygons)]):
        points, under = route.points[first + 1 : end + 1], route.polygons[first + 1 : end]
        along_m = np.append(0.0, np.linalg.norm(np.diff(points[:, :2], axis=0), axis=1).cumsum())
        marks_m = np.arange(_MARK_M / 2, along_m[-1], _MARK_M)
        marks = np.column_stack([np.interp(marks_m, along_m, axis) for axis in points.T])
        polygons, start, near = under[along_m.searchsorted(marks_m) - 1], 0, round(_NEAR_M / _MARK_M)
        while start < len(marks) - near:
            reached = _carry(
                network.navmesh.polygons, network.edges, network.toll, marks, polygons, start, *inner_m
            )
            if reached < len(marks) - near:
                yield marks[min(reached + 2, len(marks) - 1)]
            start = reached + near


@inner_kernel
def _fits(
    polygons: Records, edges: Records, toll: Floats, polygon: int, x: float, y: float, heading: int,
    length_m: float, width_m: float,
) -> bool:  # fmt: skip
    ux, uy = math.cos(math.pi * heading / _HEADINGS) / 2, math.sin(math.pi * heading / _HEADINGS) / 2
    at_x, at_y = x, y
    for ahead, aside in ((1.0, 1.0), (1.0, -1.0), (-1.0, -1.0), (-1.0, 1.0), (1.0, 1.0)):
        to_x, to_y = (
            x + ahead * length_m * ux - aside * width_m * uy,
            y + ahead * length_m * uy + aside * width_m * ux,
        )
        polygon, at_x, at_y = walk_to(polygons, edges, toll, polygon, at_x, at_y, to_x, to_y), to_x, to_y
        if polygon < 0:
            return False
    return True


@inner_kernel
def _nearest_mark(marks: Floats, mark: int, x: float, y: float, z: float) -> tuple[int, float]:
    best, least = mark, np.inf
    for other in range(max(0, mark - 8), min(len(marks), mark + 9)):
        squared = (marks[other, 0] - x) ** 2 + (marks[other, 1] - y) ** 2 + 4 * (marks[other, 2] - z) ** 2
        if squared < least:
            best, least = other, squared
    return best, math.sqrt(least)


@kernel
def _carry(
    polygons: Records, edges: Records, toll: Floats, marks: Floats, under: Ints, start: int,
    length_m: float, width_m: float,
) -> int:  # fmt: skip
    """The last mark that the stretcher's middle reaches. It is picked up anywhere near `start`."""
    near, (x0, y0, _) = round(_NEAR_M / _MARK_M), marks[start]
    heap, seen, farthest = [(0.0, 0, 0, 0, 0, 0)][:0], {(0, 0, -1, 0)}, start
    for mark in range(start, min(len(marks), start + near), 2):
        middle_i, middle_j = round((marks[mark, 0] - x0) / _STEP_M), round((marks[mark, 1] - y0) / _STEP_M)
        for i in range(middle_i - 8, middle_i + 9, 2):
            for j in range(middle_j - 8, middle_j + 9, 2):
                x, y = x0 + i * _STEP_M, y0 + j * _STEP_M
                polygon = walk_to(polygons, edges, toll, under[mark], marks[mark, 0], marks[mark, 1], x, y)
                for heading in range(0, _HEADINGS * (polygon >= 0), 2):
                    if _fits(polygons, edges, toll, polygon, x, y, heading, length_m, width_m):
                        heap.append((0.0, i, j, heading, polygon, mark))
        if heap:
            break
    while heap and farthest < len(marks) - near:
        _, i, j, heading, polygon, mark = heapq.heappop(heap)
        if (farthest - mark) * _MARK_M > _BACK_M:
            continue
        farthest = max(farthest, mark)
        for di, dj, turn in ((1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)):
            x, y, turned = x0 + (i + di) * _STEP_M, y0 + (j + dj) * _STEP_M, (heading + turn) % _HEADINGS
            from_x, from_y = x - di * _STEP_M, y - dj * _STEP_M
            there = polygon if turn else walk_to(polygons, edges, toll, polygon, from_x, from_y, x, y)
            if there < 0:
                continue
            z = height_at(polygons, there, x, y)
            if (i + di, j + dj, turned, round(z)) in seen:
                continue
            seen.add((i + di, j + dj, turned, round(z)))
            nearest, aside_m = _nearest_mark(marks, mark, x, y, z)
            if aside_m <= _ASIDE_M and _fits(polygons, edges, toll, there, x, y, turned, length_m, width_m):
                # Farthest along first, and then nearest to where the route goes next.
                ahead = marks[min(nearest + 6, len(marks) - 1)]
                order = math.hypot(ahead[0] - x, ahead[1] - y) - nearest * _MARK_M * 2
                heapq.heappush(heap, (order, i + di, j + dj, turned, there, nearest))
    return farthest
