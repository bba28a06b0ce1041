"""Stage 7: triangulate each region, and merge the triangles into convex polygons."""

import math
from collections import defaultdict

import numpy as np
import shapely
from scipy.spatial import Delaunay

from ...core.arrays import Flags, Floats, Ints
from .outlines import Outlines

_COPLANAR_M = 1e-3


def convex_polygons(outlines: Outlines, keep: Flags) -> tuple[list[list[int]], list[int]]:
    """Anticlockwise vertex lists, and the gait of each."""
    corners: list[list[float]] = outlines.vertices.tolist()
    polygons: list[list[int]] = []
    gaits: list[int] = []
    for region, triangles in sorted(_triangulate_all(outlines, keep.copy()).items()):
        merged = _merge(triangles.tolist(), corners)
        polygons += merged
        gaits += [int(outlines.region_gaits[region])] * len(merged)
    return polygons, gaits


def _triangulate_all(outlines: Outlines, keep: Flags) -> dict[int, Ints]:
    """Triangulate each region.

    Simplifying can make an outline invalid. Its bends are then restored, and if that fails, all its
    points.
    """
    rings: dict[int, list[Ints]] = defaultdict(list)
    loops = np.split(outlines.points, outlines.loop_starts[1:-1])
    for region, ring in zip(outlines.loop_regions.tolist(), loops, strict=True):
        rings[region].append(ring)
    point_regions = np.repeat(outlines.loop_regions, np.diff(outlines.loop_starts))
    failures: dict[int, int] = defaultdict(int)
    triangles: dict[int, Ints] = {}
    pending = set(rings)
    while pending:
        kept_before = keep.copy()
        failed = set()
        for region in sorted(pending):
            if failures[region] >= 2:
                triangles[region] = _triangulate_lattice(outlines.vertices, rings[region])
                continue
            found = _triangulate(outlines.vertices, [ring[kept_before[ring]] for ring in rings[region]])
            if found is not None:
                triangles[region] = found
                continue
            failed.add(region)
            failures[region] += 1
            for ring in rings[region]:
                xy = outlines.vertices[ring, :2]
                bends = (np.roll(xy, 1, axis=0) + np.roll(xy, -1, axis=0) != 2 * xy).any(axis=1)
                keep[ring[bends] if failures[region] == 1 else ring] = True
        pending = failed | set(point_regions[(keep & ~kept_before)[outlines.points]].tolist())
    return triangles


def _double_area(xy: Floats) -> Floats:
    following = np.roll(xy, -1, axis=-2)
    areas: Floats = (xy[..., 0] * following[..., 1] - xy[..., 1] * following[..., 0]).sum(axis=-1)
    return areas


def _anticlockwise(vertices: Floats, triangles: Ints) -> Ints:
    return np.where(_double_area(vertices[triangles])[:, None] < 0, triangles[:, ::-1], triangles)


def _triangulate(vertices: Floats, rings: list[Ints]) -> Ints | None:
    if min(len(ring) for ring in rings) < 3:
        return None
    shell, *holes = sorted((vertices[ring, :2] for ring in rings), key=lambda xy: -float(_double_area(xy)))
    polygon = shapely.Polygon(shell, holes)
    if _double_area(shell) <= 0 or not polygon.is_valid:
        return None
    try:
        pieces = shapely.get_coordinates(shapely.constrained_delaunay_triangles(polygon))
    except shapely.errors.GEOSException:
        return None
    used = np.concatenate(rings)
    by_position = dict(zip(map(tuple, vertices[used, :2].tolist()), used.tolist(), strict=True))
    found = np.array([by_position[x, y] for x, y in pieces.tolist()]).reshape(-1, 4)[:, :3]
    triangles = _anticlockwise(vertices, found)
    areas = _double_area(vertices[triangles])
    sides = {(a, b) for t in triangles.tolist() for a, b in zip(t, t[1:] + t[:1], strict=True)}
    whole = all(
        side in sides
        for ring in rings
        for side in zip(ring.tolist(), np.roll(ring, -1).tolist(), strict=True)
    )
    return triangles if whole and areas.min() > 0 and math.isclose(areas.sum(), 2 * polygon.area) else None


def _triangulate_lattice(vertices: Floats, rings: list[Ints]) -> Ints:
    """Triangulate a region from all the grid points of its outline.

    This cannot fail, because every unit edge of a grid is in the Delaunay triangulation of its points.
    """
    used = np.unique(np.concatenate(rings))
    triangles = used[Delaunay(vertices[used, :2] - vertices[used[0], :2]).simplices]
    centres = vertices[triangles, :2].mean(axis=1)
    inside = np.zeros(len(triangles), np.bool_)
    for ring in rings:
        inside ^= shapely.contains_xy(shapely.Polygon(vertices[ring, :2]), centres[:, 0], centres[:, 1])
    return _anticlockwise(vertices, triangles[inside & (_double_area(vertices[triangles]) != 0)])


def _turn(a: list[float], b: list[float], c: list[float]) -> float:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _off_plane(triangle: list[list[float]], point: list[float]) -> float:
    a, b, c = triangle
    height = _turn(point, b, c) * a[2] + _turn(a, point, c) * b[2] + _turn(a, b, point) * c[2]
    return abs(height / _turn(a, b, c) - point[2])


def _merge(triangles: list[list[int]], corners: list[list[float]]) -> list[list[int]]:
    """Merge triangles into convex polygons by the Hertel-Mehlhorn method.

    The longest diagonals are removed first, so that the short ones across doorways remain.
    """
    polygons = dict(enumerate(triangles))
    owner = {(t[k - 1], t[k]): index for index, t in polygons.items() for k in range(3)}
    diagonals = [(a, b) for a, b in owner if a < b and (b, a) in owner]
    for a, b in sorted(diagonals, key=lambda ends: -math.dist(corners[ends[0]][:2], corners[ends[1]][:2])):
        kept, gone = owner[a, b], owner[b, a]
        one, other = polygons[kept], polygons[gone]
        one = one[one.index(b) :] + one[: one.index(b)]
        other = other[other.index(a) :] + other[: other.index(a)]
        plane = [corners[vertex] for vertex in triangles[kept]]
        if (
            _turn(corners[one[-2]], corners[a], corners[other[1]]) >= 0
            and _turn(corners[other[-2]], corners[b], corners[one[1]]) >= 0
            and all(_off_plane(plane, corners[vertex]) < _COPLANAR_M for vertex in other)
        ):
            polygons[kept] = one + other[1:-1]
            del polygons[gone]
            owner.update({(other[k - 1], other[k]): kept for k in range(len(other))})
    return list(polygons.values())
