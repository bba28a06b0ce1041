"""Kernels that move in a straight line over the navmesh."""

import math

import numpy as np

from ...core.arrays import Floats, Records
from ...core.kernels import inner_kernel

# Rounding can make a ray go round a vertex for ever. This limit stops it; no real line reaches it.
_MAX_POLYGONS = 100_000


@inner_kernel
def height_at(polygons: Records, polygon: int, x: float, y: float) -> float:
    plane = polygons[polygon]
    return float(plane["z"] + plane["slope_x"] * (x - plane["x"]) + plane["slope_y"] * (y - plane["y"]))


@inner_kernel
def leave(
    polygons: Records, edges: Records, polygon: int, x: float, y: float, ux: float, uy: float
) -> tuple[int, float]:
    """The edge by which a ray along the unit vector (ux, uy) leaves a polygon, and how far off it is."""
    exit_edge, distance, least_miss = -1, 0.0, np.inf
    for index in range(polygons[polygon]["first"], polygons[polygon]["end"]):
        edge = edges[index]
        outward = ux * edge["dy"] - uy * edge["dx"]
        if outward <= 1e-9:
            continue
        ax, ay = edge["x"] - x, edge["y"] - y
        # Edges can be collinear, so the choice is by where the ray passes and not by distance.
        left_of_ray = ux * ay - uy * ax
        miss = max(left_of_ray, -left_of_ray - outward)
        if edge["beyond"] < 0:
            miss += 1e-8  # a ray that only grazes a corner goes on
        if miss < least_miss:
            exit_edge, least_miss = index, miss
            distance = (ax * edge["dy"] - ay * edge["dx"]) / outward
    return exit_edge, max(distance, 0.0)


@inner_kernel
def cast(
    polygons: Records,
    edges: Records,
    toll: Floats,
    polygon: int,
    x: float,
    y: float,
    ux: float,
    uy: float,
    length: float,
) -> tuple[int, float]:
    """Follow a ray, and return the last polygon and the distance covered.

    The ray stops at a wall, at a closed edge (one with infinite toll), or after `length`.
    """
    distance = 0.0
    for _ in range(_MAX_POLYGONS):
        edge, distance = leave(polygons, edges, polygon, x, y, ux, uy)
        if distance >= length:
            return polygon, length
        if edge < 0 or edges[edge]["beyond"] < 0 or math.isinf(toll[edge]):
            break
        polygon = edges[edge]["beyond"]
    return polygon, distance


@inner_kernel
def walk_to(
    polygons: Records,
    edges: Records,
    toll: Floats,
    polygon: int,
    x: float,
    y: float,
    to_x: float,
    to_y: float,
) -> int:
    """The polygon at the end of a straight line, or -1 if a wall is in the way."""
    length = max(math.hypot(to_x - x, to_y - y), 1e-12)
    last, covered = cast(
        polygons, edges, toll, polygon, x, y, (to_x - x) / length, (to_y - y) / length, length
    )
    return last if covered >= length else -1


@inner_kernel
def in_sight(
    polygons: Records,
    edges: Records,
    toll: Floats,
    polygon: int,
    x: float,
    y: float,
    targets: Records,
    reach: float,
) -> bool:
    """Whether a straight line over the floor, at most `reach` long, meets one of the `targets` edges."""
    for edge in targets:
        nearest = ((x - edge["x"]) * edge["dx"] + (y - edge["y"]) * edge["dy"]) / (
            edge["dx"] ** 2 + edge["dy"] ** 2
        )
        for share in (min(0.99, max(0.01, nearest)), 0.5):
            dx, dy = edge["x"] + share * edge["dx"] - x, edge["y"] + share * edge["dy"] - y
            distance = math.hypot(dx, dy)
            if distance > reach:
                continue
            last = polygon
            if distance > 1e-5:
                last, seen = cast(
                    polygons, edges, toll, polygon, x, y, dx / distance, dy / distance, distance - 1e-6
                )
                if seen < distance - 1e-5:
                    continue
            if last == edge["polygon"] or last == edge["beyond"]:
                return True
    return False
