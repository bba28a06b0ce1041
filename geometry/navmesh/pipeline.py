"""Run the stages that build a navmesh, and cache the result."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Ints, Records
from ...core.cache import cached_arrays, digest_of
from ...core.errors import InputError
from .body import Body
from .grid import fit_grid, surface_roles, tiles
from .mesh import NavMesh
from .outlines import corners_to_keep, weld
from .polygons import convex_polygons
from .tile import trace_tile

_SMALLEST_ISLAND_M2 = 0.1
_NO_FLOOR = "the model has no floor that a person can stand on. Check geometry.units and geometry.up."

OnProgress = Callable[[int, int], None]


def cached_navmesh(
    triangles: Floats, body: Body, on_progress: OnProgress | None = None, rulings: Ints | None = None
) -> NavMesh:
    """The navmesh, kept under a digest of its inputs and the code that builds it."""
    rulings = rulings if rulings is not None and rulings.any() else None
    name = digest_of([triangles, body, rulings], Path(__file__).parent.glob("*.py"))
    return NavMesh(
        **cached_arrays(
            "navmeshes", name, lambda: build_navmesh(triangles, body, on_progress, rulings).arrays()
        )
    )


def build_navmesh(
    triangles: Floats, body: Body, on_progress: OnProgress | None = None, rulings: Ints | None = None
) -> NavMesh:
    """`triangles` is (n, 3, 3), in metres, z up. A ruling is 1 for floor, -1 for not floor, or 0."""
    roles, plan_areas = surface_roles(triangles, body, rulings)
    if not (roles > 0).any():
        raise InputError(_NO_FLOOR)
    grid = fit_grid(triangles, plan_areas, body.cell_m)
    work = list(tiles(triangles, grid, roles > 0))

    def trace(tile: tuple[int, int, Ints]) -> tuple[Records, Floats]:
        column, row, own = tile
        return trace_tile(column, row, grid.from_world(triangles[own]), roles[own], body)

    traced, brinks = [], []
    regions = loops = 0
    with ThreadPoolExecutor(min(8, os.cpu_count() or 1)) as threads:
        for done, (points, beside) in enumerate(threads.map(trace, work), start=1):
            if len(points):
                points["region"] += regions
                points["loop"] += loops
                regions, loops = points["region"].max() + 1, points["loop"].max() + 1
                traced.append(points)
                brinks.append(beside)
            if on_progress:
                on_progress(done, len(work))
    if not traced:
        raise InputError(_NO_FLOOR)
    outlines = weld(np.concatenate(traced), body.lowest_m / 2)
    polygons, gaits = convex_polygons(outlines, corners_to_keep(outlines))
    navmesh = NavMesh.from_polygons(grid.to_world(outlines.vertices), polygons, gaits)
    islands = navmesh.components()
    large = np.bincount(islands, navmesh.polygons["area"])[islands] >= _SMALLEST_ISLAND_M2
    if not large.any():
        raise InputError(_NO_FLOOR)
    return replace(navmesh.subset(large), brinks=grid.to_world(np.concatenate(brinks)))
