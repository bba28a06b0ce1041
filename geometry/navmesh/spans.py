"""Stage 2: rasterise one tile's triangles into columns of solid spans.

Solids that are too close for anyone to pass between become one span.
`spans[k, column]` is the k-th span from below. It holds the heights of its bottom, its top, and its
highest surface that is level enough to stand on (its footing).
"""

import math

import numpy as np

from ...core.arrays import Flags, Floats, Ints
from ...core.kernels import inner_kernel, kernel

BOTTOM, TOP, FOOTING = 0, 1, 2
_MAX_LEVELS = 400
# At the default body, gaps up to 0.1 m are always bridged, and gaps from 0.2 m never.
_BRIDGED_CELLS = 2


@inner_kernel
def _clip(source: Floats, size: int, axis: int, bound: float, sign: float, target: Floats) -> int:
    kept = 0
    before = size - 1
    for index in range(size):
        was = sign * (source[before, axis] - bound)
        now = sign * (source[index, axis] - bound)
        if (was >= 0) != (now >= 0):
            share = was / (was - now)
            for k in range(3):
                target[kept, k] = source[before, k] + share * (source[index, k] - source[before, k])
            kept += 1
        if now >= 0:
            for k in range(3):
                target[kept, k] = source[index, k]
            kept += 1
        before = index
    return kept


@inner_kernel
def clip_to_strip(
    source: Floats, size: int, axis: int, low: float, high: float, scratch: Floats, target: Floats
) -> int:
    """Write the part of a convex polygon between two bounds into `target`, and return its size."""
    return _clip(scratch, _clip(source, size, axis, low, 1.0, scratch), axis, high, -1.0, target)


@inner_kernel
def extent(points: Floats, size: int, axis: int) -> tuple[float, float]:
    low, high = np.inf, -np.inf
    for index in range(size):
        low, high = min(low, points[index, axis]), max(high, points[index, axis])
    return low, high


@inner_kernel
def _add(
    spans: Floats, counts: Ints, column: int, bottom: float, top: float, footing: float, headroom: float
) -> None:
    count = counts[column]
    first = 0
    # If the column is full, merge into its last span. That can remove free space, but never add any.
    while first < min(count, len(spans) - 1) and spans[first, column, TOP] + headroom <= bottom:
        first += 1
    end = first
    while end < count and (
        spans[end, column, BOTTOM] - headroom < top or (end == first and count == len(spans))
    ):
        bottom = min(bottom, spans[end, column, BOTTOM])
        top = max(top, spans[end, column, TOP])
        footing = max(footing, spans[end, column, FOOTING])
        end += 1
    shift = first + 1 - end
    if shift != 0:
        for moved in range(count - end):
            level = count - 1 - moved if shift > 0 else end + moved
            for k in range(3):
                spans[level + shift, column, k] = spans[level, column, k]
    spans[first, column, BOTTOM], spans[first, column, TOP] = bottom, top
    spans[first, column, FOOTING] = footing
    counts[column] = count + shift


@kernel
def rasterise(triangles: Floats, level: Flags, side: int, headroom: float) -> tuple[Floats, Ints]:
    """Spans and their count in each column. Every cell that a triangle touches is solid."""
    height = triangles[:, :, 2].max() - triangles[:, :, 2].min()
    spans = np.empty((int(min(height / headroom + 3, _MAX_LEVELS)), side * side, 3))
    counts = np.zeros(side * side, np.int64)
    strip, piece, scratch = np.empty((8, 3)), np.empty((10, 3)), np.empty((10, 3))
    for index in range(len(triangles)):
        corners = triangles[index]
        south, north = extent(corners, 3, 1)
        bottom, top = extent(corners, 3, 2)
        flat = top - bottom < 1e-3
        for y in range(max(0, math.floor(south + 0.5)), min(side, math.floor(north + 0.5) + 1)):
            size = clip_to_strip(corners, 3, 1, y - 0.5, y + 0.5, scratch, strip)
            if size == 0:
                continue
            west, east = extent(strip, size, 0)
            for x in range(max(0, math.floor(west + 0.5)), min(side, math.floor(east + 0.5) + 1)):
                if not flat:
                    piece_size = clip_to_strip(strip, size, 0, x - 0.5, x + 0.5, scratch, piece)
                    if piece_size == 0:
                        continue
                    bottom, top = extent(piece, piece_size, 2)
                _add(spans, counts, y * side + x, bottom, top, top if level[index] else -np.inf, headroom)
    return spans, counts


@inner_kernel
def floor_level(spans: Floats, counts: Ints, column: int, height: float, step: float) -> int:
    """The span of `column` that one can step onto from `height`, or -1."""
    for level in range(counts[column]):
        top = spans[level, column, TOP]
        if abs(top - height) <= step and top - spans[level, column, FOOTING] <= step:
            return level
    return -1


@inner_kernel
def is_solid(spans: Floats, counts: Ints, column: int, low: float, high: float) -> bool:
    for level in range(counts[column]):
        if spans[level, column, TOP] > low and spans[level, column, BOTTOM] < high:
            return True
    return False


@kernel
def bridge_gaps(spans: Floats, counts: Ints, side: int, step: float, headroom: float) -> None:
    """Add floor over gaps too narrow for a foot, such as those between plates, grating bars and treads."""
    for stride in (1, side):
        for column in range(side * side):
            if (column // stride) % side + _BRIDGED_CELLS + 1 >= side:
                continue
            for level in range(counts[column]):
                height = spans[level, column, TOP]
                if height - spans[level, column, FOOTING] > step:
                    continue
                for gap in range(_BRIDGED_CELLS + 1):
                    ahead = column + (gap + 1) * stride
                    far = floor_level(spans, counts, ahead, height, step)
                    if far >= 0:
                        z = min(height, spans[far, ahead, TOP])
                        for between in range(column + stride, ahead, stride):
                            _add(spans, counts, between, z, z, z, headroom)
                        break
                    if is_solid(spans, counts, ahead, height + step, height + headroom):
                        break


@kernel
def forbid(spans: Floats, counts: Ints, forbidden: Floats, forbidden_counts: Ints) -> None:
    """Take the footing from each span that has a forbidden span on top. A flush deck keeps its footing."""
    for column in range(len(counts)):
        for other in range(forbidden_counts[column]):
            top = forbidden[other, column, TOP]
            for level in range(counts[column]):
                if spans[level, column, FOOTING] + 1e-3 < top <= spans[level, column, TOP]:
                    if top >= spans[level, column, BOTTOM]:
                        spans[level, column, FOOTING] = -np.inf
                    break


@kernel
def on_spans(columns: Ints, heights: Floats, spans: Floats, counts: Ints, step: float) -> Flags:
    found = np.zeros(len(columns), np.bool_)
    for index in range(len(columns)):
        found[index] = floor_level(spans, counts, columns[index], heights[index], step) >= 0
    return found
