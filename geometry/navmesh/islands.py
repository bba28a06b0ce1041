"""Floor with no route: whether people could be on it, and where it comes nearest to the rest.

When in doubt it counts as floor that is cut off. Only what is plainly not for people is ignored.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Flags, Floats, Ints
from ...core.kernels import kernel
from .facets import closed_shells, twin_sides
from .mesh import NavMesh

Kind = Literal["floor", "inside equipment", "on equipment", "small or narrow"]
_SAMPLE_M = 0.1
_MAX_SAMPLES_PER_EDGE = 64
_PROBES = 12
# Slabs are thinner than this, so the top of anything thicker may be equipment.
_THICKEST_SLAB_M = 0.6
# The limits are of the floor that a body's centre can reach. They suit a cupboard, a double bed, the flange
# of a girder and the roof of a 40-foot container.
_LARGEST_NOOK_M2, _LARGEST_FURNITURE_M2, _WIDEST_LEDGE_M, _LARGEST_EQUIPMENT_M2 = 2.0, 4.0, 0.45, 25.0
_SMALLEST_PLATFORM_M2, _NOOK_WITHIN_M = 1.0, 1.5
# The share of the outline that has no wall or rail, on furniture against a wall and on a bare top.
_PARTLY_BARE, _MOSTLY_BARE = 0.2, 0.6


@dataclass(frozen=True)
class Rim:
    """Points along the outline of some floor."""

    points: Floats
    outward: Floats  # in plan
    polygons: Ints

    def __getitem__(self, chosen: Flags | Ints) -> "Rim":
        return Rim(self.points[chosen], self.outward[chosen], self.polygons[chosen])


@dataclass(frozen=True)
class Island:
    polygons: Ints
    area_m2: float
    kind: Kind
    near: Floats  # the island's point nearest to the rest
    far: Floats  # the rest's point nearest to the island
    rim: Rim  # nearest to the rest first


def rim_of(navmesh: NavMesh, edges: Ints) -> Rim:
    along = np.column_stack([navmesh.edges["dx"][edges], navmesh.edges["dy"][edges]])
    lengths = np.maximum(np.hypot(*along.T), 1e-9)
    counts = np.minimum(lengths // _SAMPLE_M + 1, _MAX_SAMPLES_PER_EDGE).astype(np.int64)
    row = np.repeat(np.arange(len(edges)), counts)
    share = (np.arange(len(row)) - (np.cumsum(counts) - counts)[row] + 0.5) / counts[row]
    start, end = navmesh.vertices[navmesh.corners[edges[row]]], navmesh.vertices[navmesh.ends[edges[row]]]
    outward = along[:, ::-1] * [1, -1] / lengths[:, None]
    return Rim(start + share[:, None] * (end - start), outward[row], navmesh.edges["polygon"][edges[row]])


def find_islands(
    navmesh: NavMesh, connected: Flags, triangles: Floats, brinks: Floats, served: Sequence[int] = ()
) -> list[Island]:
    """The floor outside `connected`, largest part first. A ladder leads to the `served` polygons."""
    if connected.all() or not connected.any():
        return []
    edges, areas = navmesh.edges, navmesh.polygons["area"]
    labels = navmesh.components(connected[edges["polygon"]] == connected[edges["beyond"]])
    labels[connected] = -1
    rim = rim_of(
        navmesh, np.flatnonzero((edges["beyond"] < 0) | (labels[edges["beyond"]] != labels[edges["polygon"]]))
    )
    mainland, rim = rim.points[connected[rim.polygons]], rim[~connected[rim.polygons]]
    gaps, nearest = map(np.asarray, KDTree(mainland).query(rim.points))
    bare = np.asarray(KDTree(brinks).query(rim.points, distance_upper_bound=1.5 * _SAMPLE_M)[0]) < np.inf
    walls = edges[edges["beyond"] < 0]
    outline_m = np.bincount(walls["polygon"], np.hypot(walls["dx"], walls["dy"]), len(navmesh))
    members, samples = _groups(labels, np.zeros(len(labels)))[1:], _groups(labels[rim.polygons], gaps)
    sizes = np.array([areas[polygons].sum() for polygons in members])
    inside, on_top = np.zeros((2, len(members)))
    large = np.flatnonzero(sizes >= _SMALLEST_PLATFORM_M2)
    if len(large):
        probes = np.array([_probes(navmesh, members[k]) for k in large])
        shifts = np.array([[0, 0, 1.0], [0, 0, -_THICKEST_SLAB_M]])[:, None, None]
        solid = _in_solids(triangles, (probes + shifts).reshape(-1, 3))
        inside[large], on_top[large] = solid.reshape(2, -1, _PROBES).mean(axis=2)
    islands, has_ladder = [], set(labels[list(served)].tolist())
    for k, (polygons, own) in enumerate(zip(members, samples, strict=True)):
        kind: Kind = "floor"
        bare_share, width_m = bare[own].mean(), 2 * sizes[k] / max(outline_m[polygons].sum(), 1e-9)
        near, far = rim.points[own[0]], mainland[nearest[own[0]]]
        # A nook lies just behind a wall. Railed floor that stands apart is a platform, however small.
        smallest_m2 = _LARGEST_NOOK_M2 if gaps[own[0]] < _NOOK_WITHIN_M else _SMALLEST_PLATFORM_M2
        smallest_m2 = _LARGEST_FURNITURE_M2 if bare_share > _PARTLY_BARE else smallest_m2
        if inside[k] == 1:
            kind = "inside equipment"
        elif labels[polygons[0]] in has_ladder:
            kind = "floor"
        elif sizes[k] < smallest_m2 or (width_m < _WIDEST_LEDGE_M and bare_share > 2 * _PARTLY_BARE):
            kind = "small or narrow"
        elif on_top[k] > 0.8 and bare_share > _MOSTLY_BARE and sizes[k] <= _LARGEST_EQUIPMENT_M2:
            kind = "on equipment"
        islands.append(Island(polygons, float(sizes[k]), kind, near, far, rim[own]))
    return sorted(islands, key=lambda island: -island.area_m2)


def _groups(labels: Ints, ranks: Floats) -> list[Ints]:
    order = np.lexsort((ranks, labels))
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _probes(navmesh: NavMesh, polygons: Ints) -> Floats:
    """Positions spread evenly by area."""
    chosen = np.zeros(len(navmesh), np.bool_)
    chosen[polygons] = True
    return navmesh.random_positions(chosen, _PROBES, np.random.default_rng(0))[1]


def _in_solids(triangles: Floats, points: Floats) -> Flags:
    """A point is in a closed solid if a line straight up from it crosses that an odd number of times."""
    order = np.argsort(points[:, 0])
    shells = closed_shells(twin_sides(triangles))
    pairs, crossings = np.unique(_crossings_above(triangles, shells, points[order]), return_counts=True)
    inside = np.zeros(len(points), np.bool_)
    inside[order[pairs[crossings % 2 == 1] // len(triangles)]] = True
    return inside


@kernel
def _crossings_above(triangles: Floats, shells: Ints, points: Floats) -> Ints:
    """One number for the point and the shell of each crossing. The points are sorted by x."""
    found, xs = [0][:0], points[:, 0].copy()
    for index in np.flatnonzero(shells >= 0):
        (ax, ay, az), (bx, by, bz), (cx, cy, cz) = (
            triangles[index, 0],
            triangles[index, 1],
            triangles[index, 2],
        )
        south, north, east = min(ay, by, cy), max(ay, by, cy), max(ax, bx, cx)
        for point in range(np.searchsorted(xs, min(ax, bx, cx)), len(xs)):
            x, y = xs[point], points[point, 1]
            if x > east:
                break
            if y < south or y > north:
                continue
            a, b = (bx - x) * (cy - y) - (by - y) * (cx - x), (cx - x) * (ay - y) - (cy - y) * (ax - x)
            c = (ax - x) * (by - y) - (ay - y) * (bx - x)
            if (min(a, b, c) > 0 or max(a, b, c) < 0) and (a * az + b * bz + c * cz) / (a + b + c) > points[
                point, 2
            ]:
                found.append(point * len(triangles) + shells[index])
    return np.array(found, np.int64)
