"""Run the stages that build a navmesh, and cache the result."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from ...core.arrays import Flags, Floats, Ints, Records
from ...core.cache import cached_arrays, digest_of
from ...core.errors import InputError
from .body import DUCK, STEP_OVER, Body
from .grid import fit_grid, surface_roles, tiles
from .mesh import NavMesh, label_components
from .outlines import corners_to_keep, weld
from .polygons import convex_polygons
from .tile import trace_tile

_SMALLEST_ISLAND_M2 = 0.1
_LEAST_SAVING_M = 2.0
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
    navmesh = navmesh.subset(~_idle_hurdles(navmesh))
    islands = navmesh.components()
    large = np.bincount(islands, navmesh.polygons["area"])[islands] >= _SMALLEST_ISLAND_M2
    if not large.any():
        raise InputError(_NO_FLOOR)
    return replace(navmesh.subset(large), brinks=grid.to_world(np.concatenate(brinks)))


def _idle_hurdles(navmesh: NavMesh) -> Flags:
    """Floor that is passed slowly but saves no way round, such as under the end of a vessel.

    It touches the other floor along one stretch, which is nearly straight. It must not count as clear width.
    """
    edges, slow = navmesh.edges, navmesh.gait & (STEP_OVER | DUCK) > 0
    patches = navmesh.components(slow[edges["polygon"]] & slow[edges["beyond"]])
    border = np.flatnonzero(slow[edges["polygon"]] & (edges["beyond"] >= 0) & ~slow[edges["beyond"]])
    starts, ends = navmesh.corners[border], navmesh.ends[border]
    stretch_of = label_components(len(navmesh.vertices), starts, ends)[starts]
    patch_of, useful = patches[edges["polygon"][border]], []
    order = np.argsort(patch_of)
    for own in np.split(order, np.flatnonzero(np.diff(patch_of[order])) + 1) if len(order) else ():
        first, last = navmesh.vertices[starts[own], :2], navmesh.vertices[ends[own], :2]
        across_m = 2 * shapely.minimum_bounding_radius(shapely.multipoints(np.vstack([first, last])))
        if np.ptp(stretch_of[own]) or np.hypot(*(last - first).T).sum() - across_m > _LEAST_SAVING_M:
            useful.append(patch_of[own[0]])
    return np.asarray(slow & ~np.isin(patches, useful))
