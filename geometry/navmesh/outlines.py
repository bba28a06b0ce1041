"""Stage 6: weld the outlines of all tiles, and choose the corners to keep.

Corners are kept by vertex, not by outline, so two regions always agree on the border between them.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Flags, Floats, Ints, Records
from ...core.kernels import kernel
from .body import STAIR

_TOLERANCE_CELLS = 1.2
_LONG_RUN_CELLS = 10


@dataclass(frozen=True)
class Outlines:
    vertices: Floats  # in grid coordinates
    points: Ints  # the vertex at each step of each loop
    loop_starts: Ints  # into `points`, with the end last
    loop_regions: Ints
    region_gaits: Ints


def weld(traced: Records, level_gap_m: float) -> Outlines:
    order = np.lexsort((traced["z"], traced["y"], traced["x"]))
    ranked = traced[order]
    new = np.ones(len(traced), np.bool_)
    new[1:] = (np.diff(ranked["x"]) != 0) | (np.diff(ranked["y"]) != 0) | (np.diff(ranked["z"]) > level_gap_m)
    points = np.empty(len(traced), np.int64)
    points[order] = np.cumsum(new) - 1
    # A landing's height is exact and a stair's is fitted. Where they meet, use the landing's height.
    trust = np.where(traced["gait"] & STAIR, 1e-9, 1.0)
    heights = np.bincount(points, traced["z"] * trust) / np.bincount(points, trust)
    starts = np.flatnonzero(np.diff(traced["loop"], prepend=-1))
    region_gaits = np.zeros(traced["region"].max() + 1, np.int8)
    region_gaits[traced["region"]] = traced["gait"]
    vertices = np.column_stack([ranked["x"][new], ranked["y"][new], heights])
    return Outlines(vertices, points, np.append(starts, len(traced)), traced["region"][starts], region_gaits)


def corners_to_keep(outlines: Outlines) -> Flags:
    points, starts = outlines.points, outlines.loop_starts
    following = np.arange(1, len(points) + 1)
    following[starts[1:] - 1] = starts[:-1]
    count = len(outlines.vertices)
    shared = np.isin(points * count + points[following], points[following] * count + points)
    junction = np.zeros(count, np.bool_)
    junction[points[following][shared != shared[following]]] = True
    junction[points[np.bincount(points)[points] != 1 + shared]] = True
    return _simplify(outlines.vertices, points, starts, junction)


@kernel
def _fix_straight_runs(xy: Floats, fixed: Flags) -> None:
    """Mark the ends of long or outermost straight runs as fixed, so that walls along the grid stay exact."""
    size = len(xy)
    bends, turns = [], []
    for here in range(size):
        before, after = (here - 1) % size, (here + 1) % size
        turn = (xy[here, 0] - xy[before, 0]) * (xy[after, 1] - xy[here, 1]) - (
            xy[here, 1] - xy[before, 1]
        ) * (xy[after, 0] - xy[here, 0])
        if turn != 0:
            bends.append(here)
            turns.append(turn)
    for k in range(len(bends)):
        if turns[k] == turns[k - 1] or (bends[k] - bends[k - 1]) % size >= _LONG_RUN_CELLS:
            fixed[bends[k]] = fixed[bends[k - 1]] = True


@kernel
def _simplify(vertices: Floats, points: Ints, loop_starts: Ints, junction: Flags) -> Flags:
    """Return the vertices to keep, by the Douglas-Peucker method between the fixed corners of each loop."""
    keep = junction.copy()
    for loop in range(len(loop_starts) - 1):
        ring = points[loop_starts[loop] : loop_starts[loop + 1]]
        xy, fixed = vertices[ring], keep[ring]
        _fix_straight_runs(xy, fixed)
        size = len(ring)
        ends = np.flatnonzero(fixed)
        chords = [(ends[k - 1] - (size if k == 0 else 0), ends[k]) for k in range(len(ends))]
        while chords:
            first, last = chords.pop()
            keep[ring[first]] = keep[ring[last]] = True
            dx, dy = xy[last, 0] - xy[first, 0], xy[last, 1] - xy[first, 1]
            worst, farthest = _TOLERANCE_CELLS**2, last
            for here in range(first + 1, last):
                x, y = xy[here, 0] - xy[first, 0], xy[here, 1] - xy[first, 1]
                along = min(1.0, max(0.0, (x * dx + y * dy) / max(dx * dx + dy * dy, 1e-9)))
                squared = (x - along * dx) ** 2 + (y - along * dy) ** 2
                if squared > worst:
                    worst, farthest = squared, here
            if farthest != last:
                chords.append((first, farthest))
                chords.append((farthest, last))
    return keep
