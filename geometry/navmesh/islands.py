"""Floor that is cut off from the rest: what kind of floor it is, and where the gap is smallest."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Flags, Floats, Ints
from .mesh import NavMesh, label_components

Kind = Literal["floor", "inside equipment", "on equipment"]
_SAMPLE_M = 0.1
_MAX_SAMPLES_PER_EDGE = 64
# Slabs are thinner than this, so the top of anything thicker is taken for equipment.
_THICKEST_SLAB_M = 0.6


@dataclass(frozen=True)
class Island:
    polygons: Ints
    area_m2: float
    kind: Kind
    near: Floats  # the island's point nearest to the rest
    far: Floats  # the rest's point nearest to the island


class _Shells:
    """The closed shells among the triangles.

    A position is inside a shell if a ray from it crosses the shell an odd number of times. This test needs
    no normals.
    """

    def __init__(self, triangles: Floats) -> None:
        keys = np.round(triangles.reshape(-1, 3) * 1e4).astype(np.int64)
        order = np.lexsort(keys.T)
        vertex = np.empty(len(keys), np.int64)
        vertex[order] = np.cumsum(np.diff(keys[order], axis=0, prepend=keys[order[:1]]).any(axis=1))
        faces = vertex.reshape(-1, 3)
        shell = label_components(len(keys), faces[:, :2].ravel(), faces[:, 1:].ravel())[faces[:, 0]]
        order = np.argsort(shell, kind="stable")
        self._triangles = triangles[order]
        self._starts = np.append(np.flatnonzero(np.diff(shell[order], prepend=-1)), len(shell))
        self._low = np.minimum.reduceat(self._triangles.min(axis=1), self._starts[:-1])
        self._high = np.maximum.reduceat(self._triangles.max(axis=1), self._starts[:-1])
        self._thick = np.flatnonzero(self._high[:, 2] - self._low[:, 2] > _THICKEST_SLAB_M)

    def contain(self, point: Floats) -> bool:
        around = ((self._low[self._thick] < point) & (point < self._high[self._thick])).all(axis=1)
        for shell in self._thick[around]:
            # Shift the position slightly, so that the vertical ray does not hit an edge exactly.
            corners = self._triangles[self._starts[shell] : self._starts[shell + 1]] - point - [1e-4, 3e-4, 0]
            b, c = np.roll(corners, 1, axis=1), np.roll(corners, 2, axis=1)
            weights = b[..., 0] * c[..., 1] - b[..., 1] * c[..., 0]
            hit = (weights > 0).all(axis=1) | (weights < 0).all(axis=1)
            heights = (weights * corners[..., 2])[hit].sum(axis=1) / weights[hit].sum(axis=1)
            heights = np.unique(heights.round(4))
            if (heights > 0).sum() % 2 and (heights < 0).sum() % 2:
                return True
        return False


def find_islands(navmesh: NavMesh, connected: Flags, crossable: Flags, triangles: Floats) -> list[Island]:
    """The parts of the navmesh outside `connected`, largest first."""
    if connected.all() or not connected.any():
        return []
    labels = np.where(connected, -1, navmesh.components(crossable))
    edges = navmesh.edges
    rim = np.flatnonzero((edges["beyond"] < 0) | (labels[edges["beyond"]] != labels[edges["polygon"]]))
    counts = np.minimum(np.hypot(edges["dx"], edges["dy"])[rim] // _SAMPLE_M + 1, _MAX_SAMPLES_PER_EDGE)
    counts = counts.astype(np.int64)
    edge = np.repeat(rim, counts)
    share = (np.arange(len(edge)) - np.repeat(np.cumsum(counts) - counts, counts)) / np.repeat(counts, counts)
    start, end = navmesh.vertices[navmesh.corners[edge]], navmesh.vertices[navmesh.ends[edge]]
    samples, owners = start + share[:, None] * (end - start), labels[edges["polygon"][edge]]
    mainland, samples, owners = samples[owners < 0], samples[owners >= 0], owners[owners >= 0]
    gaps, nearest = KDTree(mainland).query(samples)
    by_gap = np.lexsort((np.asarray(gaps), owners))
    closest = by_gap[np.flatnonzero(np.diff(owners[by_gap], prepend=-1))]
    shells, areas = _Shells(triangles), navmesh.polygons["area"]
    islands = []
    for sample in closest:
        polygons = np.flatnonzero(labels == owners[sample])
        spot = navmesh.centres[polygons[areas[polygons].argmax()]]
        kind: Kind = "floor"
        if shells.contain(np.add(spot, [0, 0, 1.0])):
            kind = "inside equipment"
        elif shells.contain(np.add(spot, [0, 0, -_THICKEST_SLAB_M])):
            kind = "on equipment"
        far = mainland[np.asarray(nearest)[sample]]
        islands.append(Island(polygons, float(areas[polygons].sum()), kind, samples[sample], far))
    return sorted(islands, key=lambda island: -island.area_m2)
