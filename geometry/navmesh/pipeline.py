"""Run the stages that build a navmesh, and cache the result."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from ...core.arrays import Flags, Floats, Records
from ...core.cache import cached_arrays, digest_of
from ...core.errors import InputError
from .body import CELLS_PER_RADIUS, HALO_CELLS, TILE_CELLS, Body
from .floor import clear_of_edges, link_cells, steepness, unlink
from .grid import fit_grid, footing, tiles
from .mesh import NavMesh
from .outlines import corners_to_keep, weld
from .polygons import convex_polygons
from .regions import label_regions, trace_outlines
from .spans import bridge_gaps, rasterise

STAIR_FROM_DEG = 15.0
# After smoothing, the slope of a stair still varies a little. This much extra slope is allowed for it.
_PITCH_RIPPLE_DEG = 5.0
# With this margin, a step or a ceiling exactly at its limit stays passable despite rounding.
_SLACK_M = 1e-3
_SMALLEST_ISLAND_M2 = 0.1
_NO_FLOOR = "the model has no floor that a person can stand on. Check geometry.units and geometry.up."

OnProgress = Callable[[int, int], None]


def cached_navmesh(triangles: Floats, body: Body, on_progress: OnProgress | None = None) -> NavMesh:
    """The navmesh, kept under a digest of the triangles, the body and the code that builds it."""
    name = digest_of([triangles, body], Path(__file__).parent.glob("*.py"))
    return NavMesh(
        **cached_arrays("navmeshes", name, lambda: build_navmesh(triangles, body, on_progress).arrays())
    )


def build_navmesh(triangles: Floats, body: Body, on_progress: OnProgress | None = None) -> NavMesh:
    """`triangles` is (n, 3, 3), in metres, z up."""
    level, plan_areas = footing(triangles, body)
    if not level.any():
        raise InputError(_NO_FLOOR)
    grid = fit_grid(triangles, plan_areas, body.cell_m)
    local = grid.from_world(triangles)
    work = list(tiles(local, level))
    traced = []
    regions = loops = 0
    with ThreadPoolExecutor(min(8, os.cpu_count() or 1)) as threads:
        results = threads.map(lambda t: _trace_tile(t[0], t[1], local[t[2]], level[t[2]], body), work)
        for done, points in enumerate(results, start=1):
            if len(points):
                points["region"] += regions
                points["loop"] += loops
                regions, loops = points["region"].max() + 1, points["loop"].max() + 1
                traced.append(points)
            if on_progress:
                on_progress(done, len(work))
    if not traced:
        raise InputError(_NO_FLOOR)
    outlines = weld(np.concatenate(traced), body.headroom_m / 2)
    polygons, stair = convex_polygons(outlines, corners_to_keep(outlines))
    navmesh = NavMesh.from_polygons(grid.to_world(outlines.vertices), polygons, stair)
    islands = navmesh.components()
    large = np.bincount(islands, navmesh.polygons["area"])[islands] >= _SMALLEST_ISLAND_M2
    if not large.any():
        raise InputError(_NO_FLOOR)
    return navmesh.subset(large)


def _trace_tile(column: int, row: int, triangles: Floats, level: Flags, body: Body) -> Records:
    side = TILE_CELLS + 2 * HALO_CELLS
    west, south = column * TILE_CELLS - HALO_CELLS, row * TILE_CELLS - HALO_CELLS
    step, headroom = body.step_height_m + _SLACK_M, body.headroom_m - _SLACK_M
    spans, counts = rasterise(triangles - [west, south, 0.0], level, side, headroom)
    bridge_gaps(spans, counts, side, step, headroom)
    cells, links = link_cells(spans, counts, side, step, headroom)
    kept = clear_of_edges(cells, links, spans, counts, side, step, headroom, CELLS_PER_RADIUS)
    unlink(links, kept)
    gradient = steepness(cells, links) / body.cell_m
    kept &= gradient <= math.tan(math.radians(body.max_slope_deg + _PITCH_RIPPLE_DEG))
    for axis in ("x", "y"):
        kept &= (cells[axis] >= HALO_CELLS) & (cells[axis] < HALO_CELLS + TILE_CELLS)
    stair = gradient > math.tan(math.radians(STAIR_FROM_DEG + 0.01))
    region, fitted = label_regions(cells, links, kept, stair, HALO_CELLS, TILE_CELLS)
    points = trace_outlines(cells, links, region, stair, fitted)
    points["x"] += west
    points["y"] += south
    return points
