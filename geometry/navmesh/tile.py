"""Stages 2 to 5 for one tile: from its triangles to the outlines of its floor."""

import math

import numpy as np

from ...core.arrays import Floats, Ints, Records
from .body import CELLS_PER_RADIUS, DUCK, HALO_CELLS, STAIR, STEEP, TILE_CELLS, Body
from .brinks import FALL_M, FROM_FALL_M, FROM_FALL_ON_STAIR_M, from_brinks, within_steps
from .floor import clear_of_edges, link_cells, steepness, unlink
from .grid import DECLARED, FORBIDDEN
from .hurdles import ducked, step_over
from .regions import label_regions, trace_outlines
from .spans import bridge_gaps, forbid, on_spans, rasterise

STAIR_FROM_DEG = 15.0
# After smoothing, the slope of a stair still varies a little. This much extra slope is allowed for it.
_PITCH_RIPPLE_DEG, _STEEP_RIPPLE_DEG = 5.0, 2.5
# With this margin, a step or a ceiling exactly at its limit stays passable despite rounding.
_SLACK_M = 1e-3
# The deepest beam that is ducked under, and the broadest thing that is stepped over. Assumed.
DEEPEST_BEAM_M, BROADEST_STEP_OVER_M = 1.0, 0.6
_SIDE = TILE_CELLS + 2 * HALO_CELLS


def trace_tile(column: int, row: int, triangles: Floats, roles: Ints, body: Body) -> tuple[Records, Floats]:
    """The outlines, and points of the floor that are next to an edge with no rail. All is in grid units."""
    corner = np.array([column * TILE_CELLS - HALO_CELLS, row * TILE_CELLS - HALO_CELLS, 0])
    triangles = triangles - corner
    step, opening = body.step_height_m + _SLACK_M, body.opening_m - _SLACK_M
    lowest, headroom = body.lowest_m - _SLACK_M, body.headroom_m - _SLACK_M
    spans, counts = rasterise(triangles, roles > 0, _SIDE, opening)
    if (chosen := roles == FORBIDDEN).any():
        forbid(spans, counts, *rasterise(triangles[chosen], chosen[chosen], _SIDE, step))
    bridge_gaps(spans, counts, _SIDE, step, opening)

    def standing(height_m: float) -> tuple[Records, Ints, Records]:
        cells, links = link_cells(spans, counts, _SIDE, step, height_m)
        clear = clear_of_edges(cells, links, spans, counts, _SIDE, step, height_m, CELLS_PER_RADIUS)
        return cells, links, clear

    cells, links, kept = standing(headroom)
    gaits: Ints = np.zeros(len(cells), np.int8)
    room = cells["ceiling"] - cells["z"]
    if lowest < headroom and kept.any() and ((room >= lowest) & (room < headroom + step)).any():
        _, links, stooping = standing(lowest)
        low = ducked(links, kept, stooping, _run_cells(DEEPEST_BEAM_M, body))
        gaits[low], kept = DUCK, kept | low
    inside = _in_tile(cells)
    if not (kept & inside).any():
        return trace_outlines(cells[:0], links[:0], np.empty(0, np.int64), gaits, np.empty(0)), np.empty(
            (0, 3)
        )

    reach = max(math.ceil(FROM_FALL_M / body.cell_m), CELLS_PER_RADIUS) + 1
    to_fall_m = np.sqrt(from_brinks(cells, links, spans, counts, _SIDE, step, FALL_M, reach)) * body.cell_m
    to_edge = from_brinks(cells, links, spans, counts, _SIDE, step, step, CELLS_PER_RADIUS + 1)
    beside = cells[kept & inside & (to_edge < (CELLS_PER_RADIUS + 1) ** 2)]
    unlink(links, kept)
    slope_deg = np.degrees(np.arctan(steepness(cells, links) / body.cell_m))
    ordinary_deg = body.max_slope_deg + _PITCH_RIPPLE_DEG
    kept &= slope_deg <= max(ordinary_deg, body.ship_stair_deg + _STEEP_RIPPLE_DEG)
    gaits[slope_deg > STAIR_FROM_DEG + 0.01] |= STAIR
    gaits[slope_deg > ordinary_deg] |= STEEP
    safe = to_fall_m >= np.where(gaits & STAIR, FROM_FALL_ON_STAIR_M, FROM_FALL_M) - _SLACK_M
    if (chosen := roles == DECLARED).any():
        declared = rasterise(triangles[chosen], chosen[chosen], _SIDE, step)
        safe |= on_spans(cells["y"] * _SIDE + cells["x"], cells["z"].copy(), *declared, step)
    # The margin is only a test of the width. Where the floor passes it, it keeps its whole outline.
    kept &= within_steps(links, kept & safe, 2 * (reach - CELLS_PER_RADIUS))
    unlink(links, kept)
    limits = step, body.step_over_m + _SLACK_M, lowest, headroom
    cells, links, kept, gaits = step_over(
        cells, links, kept, gaits, spans, counts, _SIDE, limits, _run_cells(BROADEST_STEP_OVER_M, body)
    )
    region, fitted = label_regions(cells, links, kept & _in_tile(cells), gaits, HALO_CELLS, TILE_CELLS)
    points = trace_outlines(cells, links, region, gaits, fitted)
    points["x"] += corner[0]
    points["y"] += corner[1]
    return points, np.column_stack([beside["x"], beside["y"], beside["z"]]) + corner


def _run_cells(breadth_m: float, body: Body) -> int:
    """From standing on one side of an obstacle to standing on the other."""
    return min(round(breadth_m / body.cell_m) + 2 * CELLS_PER_RADIUS, HALO_CELLS - CELLS_PER_RADIUS)


def _in_tile(cells: Records) -> Records:
    x, y = cells["x"] - HALO_CELLS, cells["y"] - HALO_CELLS
    return np.asarray((x >= 0) & (x < TILE_CELLS) & (y >= 0) & (y < TILE_CELLS))
