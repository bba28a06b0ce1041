"""Steelwork as triangles: handrails, flights of stairs, trusses and jackets."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats, Vector
from ..solids import box, placed, tube

_RAIL_HEIGHTS_M = (0.55, 1.1)
_POST_SPACING_M = 2.0
_RISER_M = 0.19
GOING_M = 0.26
_TRUSS_HEIGHT_M = 3.4
_TRUSS_BAY_M = 5.0
_JACKET_BAY_M = 11.0
_JACKET_BATTER = 0.1


def risers(rise_m: float) -> int:
    return math.ceil(rise_m / _RISER_M - 1e-6)


def handrail(start: Vector, end: Vector) -> Iterator[Floats]:
    for height in _RAIL_HEIGHTS_M:
        yield tube(np.add(start, (0, 0, height)), np.add(end, (0, 0, height)), 0.03, sides=4)
    for foot in np.linspace(start, end, math.ceil(math.dist(start, end) / _POST_SPACING_M) + 1):
        yield tube(foot, np.add(foot, (0, 0, _RAIL_HEIGHTS_M[-1])), 0.03, sides=4)


def flight(bottom: Vector, top: Vector, width: float) -> tuple[Floats, Floats]:
    """Return the open treads and the handrails of a flight. The last tread is level with the top."""
    run, rise = math.dist(bottom[:2], top[:2]), top[2] - bottom[2]
    count = risers(rise)
    treads = [
        box(
            (k * run / count, -width / 2, (k + 1) * rise / count - 0.05),
            ((k + 1) * run / count, width / 2, (k + 1) * rise / count),
        )
        for k in range(count)
    ]
    rails = [bar for side in (-width / 2, width / 2) for bar in handrail((0, side, 0), (run, side, rise))]
    angle = math.degrees(math.atan2(top[1] - bottom[1], top[0] - bottom[0]))
    return placed(np.concatenate(treads), bottom, angle), placed(np.concatenate(rails), bottom, angle)


def truss(start: Vector, end: Vector, width: float) -> Floats:
    """A box truss just outside a walkway."""
    length, side = math.dist(start, end), width / 2 + 0.25
    joints = np.linspace(0.3, length - 0.3, 2 * math.ceil(length / _TRUSS_BAY_M / 2) + 1)
    heights = (-0.4, _TRUSS_HEIGHT_M)
    bars = [tube((x, -side, z), (x, side, z), 0.08, sides=6) for x in joints for z in heights]
    for y in (-side, side):
        bars += [tube((joints[0], y, z), (joints[-1], y, z), 0.16, sides=6) for z in heights]
        bars += [
            tube((a, y, heights[k % 2]), (b, y, heights[1 - k % 2]), 0.1, sides=6)
            for k, (a, b) in enumerate(pairwise(joints))
        ]
    return placed(np.concatenate(bars), start, math.degrees(math.atan2(end[1] - start[1], end[0] - start[0])))


def jacket(low: Vector, high: Vector, bottom: float, levels: Sequence[float]) -> tuple[Floats, Floats]:
    """Return sloping, braced legs up to the first level, and columns from there to the last level."""
    corners = np.array([[low[0], low[1]], [high[0], low[1]], [high[0], high[1]], [low[0], high[1]]])
    outward = np.sign(corners - corners.mean(axis=0))
    top = levels[0] - 0.3
    frames = [
        np.column_stack([corners + outward * _JACKET_BATTER * (top - z), np.full(4, z)])
        for z in np.linspace(bottom, top - 0.7, math.ceil((top - bottom) / _JACKET_BAY_M) + 1)
    ]
    bars = [tube(frames[0][k], (*corners[k], top - 0.1), 0.65) for k in range(4)]
    for lower, upper in pairwise(frames):
        for k in range(4):
            pairs = ((lower[k], upper[k - 1]), (lower[k - 1], upper[k]), (upper[k - 1], upper[k]))
            bars += [tube(a, b, 0.25, sides=8) for a, b in pairs]
    columns = [
        box((x - 0.25, y - 0.25, top), (x + 0.25, y + 0.25, max(top + 0.1, levels[-1] - 0.1)))
        for x, y in corners
    ]
    return np.concatenate(bars), np.concatenate(columns)
