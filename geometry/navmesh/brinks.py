"""Edges of the floor that have no wall or rail, and floor between them that is too narrow to escape along."""

import numpy as np

from ...core.arrays import Flags, Floats, Ints, Records
from ...core.kernels import kernel
from .floor import DX, DY, spread_distances
from .spans import FOOTING, TOP, is_solid

# A rail may be fixed to the outside of a walkway, this many cells from its edge.
_RAIL_WITHIN_CELLS = 3
_RAIL_TO_M = 1.3
# People keep this far from a fall that has no rail, where they have no more room. Assumed.
FALL_M, FROM_FALL_M, FROM_FALL_ON_STAIR_M = 0.6, 0.3, 0.25


@kernel
def from_brinks(
    cells: Records, links: Ints, spans: Floats, counts: Ints, side: int, step: float, fall: float, reach: int
) -> Floats:
    """The squared distance in cells, up to `reach`, to an edge with no rail and a drop of over `fall`."""
    squared, nearest = np.full(len(cells), float(reach * reach)), np.empty((len(cells), 2))
    for index in range(len(cells)):
        cell = cells[index]
        if max(links[index, 0], links[index, 1], links[index, 2], links[index, 3]) < 0:
            continue
        for direction in range(4):
            bare = links[index, direction] < 0
            for away in range(1, _RAIL_WITHIN_CELLS + 1 if bare else 0):
                x, y = cell["x"] + away * DX[direction], cell["y"] + away * DY[direction]
                column = y * side + x
                if min(x, y) < 0 or max(x, y) >= side:
                    bare = False
                    break
                bare &= not is_solid(spans, counts, column, cell["z"] + step, cell["z"] + _RAIL_TO_M)
                for level in range(counts[column]):
                    top = spans[level, column, TOP]
                    if -fall <= top - cell["z"] <= step and top - spans[level, column, FOOTING] <= step:
                        bare = False
            if bare:
                squared[index], nearest[index, 0], nearest[index, 1] = 0.5, cell["x"], cell["y"]
    spread_distances(cells, links, squared, nearest, reach)
    return squared


@kernel
def within_steps(links: Ints, start: Flags, steps: int) -> Flags:
    reached = start.copy()
    waiting = np.flatnonzero((~start) & (links[:, 0] + links[:, 1] + links[:, 2] + links[:, 3] > -4))
    for _ in range(steps):
        before = reached.copy()
        for index in waiting:
            for other in links[index]:
                reached[index] |= other >= 0 and before[other]
    return reached
