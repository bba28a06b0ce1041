"""The navmesh: convex polygons that cover everywhere a body's centre can be."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Self

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...core.arrays import Flags, Floats, Ints, Records
from .body import STAIR

# (x, y, z) is the centroid, and the polygon's plane rises by (slope_x, slope_y) from there.
POLYGON = np.dtype(
    [(name, "f8") for name in ("x", "y", "z", "slope_x", "slope_y", "area")]
    + [("first", "i8"), ("end", "i8"), ("stair", "?")],
    align=True,
)
# An edge runs anticlockwise from (x, y) by (dx, dy). At a wall, `twin` and `beyond` are -1.
EDGE = np.dtype(
    [(name, "f8") for name in ("x", "y", "dx", "dy")]
    + [(name, "i8") for name in ("polygon", "twin", "beyond")],
    align=True,
)


def label_components(count: int, first: Ints, second: Ints) -> Ints:
    """Number the connected components of a graph given by its edges."""
    graph = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


@dataclass(frozen=True, eq=False)
class NavMesh:
    """Convex polygons of floor. Neighbours share their vertices, and a shared edge is called a portal."""

    vertices: Floats
    corners: Ints  # the vertex at which each edge starts, polygon after polygon
    starts: Ints  # each polygon's first edge, with the end last
    gait: Ints  # how each polygon is walked; see body.py
    # Points of the floor beside an edge with no wall or rail. Only the uncut navmesh has them.
    brinks: Floats = field(default_factory=lambda: np.empty((0, 3)))

    @classmethod
    def from_polygons(cls, vertices: Floats, polygons: Sequence[Sequence[int]], gaits: Sequence[int]) -> Self:
        used, corners = np.unique(np.fromiter(chain.from_iterable(polygons), np.int64), return_inverse=True)
        starts = np.cumsum([0, *map(len, polygons)])
        return cls(vertices[used], corners, starts, np.array(gaits, np.int8))

    def arrays(self) -> dict[str, Records]:
        return {
            "vertices": self.vertices,
            "corners": self.corners,
            "starts": self.starts,
            "gait": self.gait,
            "brinks": self.brinks,
        }

    @cached_property
    def stair(self) -> Flags:
        return np.asarray(self.gait & STAIR > 0)

    def to_obj(self) -> str:
        lines = ["# Musterline navmesh: metres, z up"]
        lines += [f"v {x:.4f} {y:.4f} {z:.4f}" for x, y, z in self.vertices.tolist()]
        lines += ["f " + " ".join(str(vertex + 1) for vertex in ring) for ring in self.rings()]
        return "\n".join(lines) + "\n"

    def __len__(self) -> int:
        return len(self.gait)

    def rings(self) -> list[list[int]]:
        corners, starts = self.corners.tolist(), self.starts.tolist()
        return [corners[starts[index] : starts[index + 1]] for index in range(len(self))]

    def subset(self, chosen: Flags) -> Self:
        rings = self.rings()
        return self.from_polygons(
            self.vertices, [rings[index] for index in np.flatnonzero(chosen)], self.gait[chosen].tolist()
        )

    @cached_property
    def ends(self) -> Ints:
        """The vertex at which each edge ends."""
        following = np.arange(1, len(self.corners) + 1)
        following[self.starts[1:] - 1] = self.starts[:-1]
        return self.corners[following]

    @cached_property
    def edges(self) -> Records:
        edges = np.zeros(len(self.corners), EDGE)
        start, end = self.vertices[self.corners], self.vertices[self.ends]
        edges["x"], edges["y"] = start[:, :2].T
        edges["dx"], edges["dy"] = (end - start)[:, :2].T
        edges["polygon"] = np.repeat(np.arange(len(self)), np.diff(self.starts))
        forward = self.corners * len(self.vertices) + self.ends
        backward = self.ends * len(self.vertices) + self.corners
        order = np.argsort(forward)
        twin = order[np.searchsorted(forward, backward, sorter=order) % len(order)]
        paired = (forward[twin] == backward) & (twin[twin] == np.arange(len(twin)))
        edges["twin"] = np.where(paired, twin, -1)
        edges["beyond"] = np.where(paired, edges["polygon"][twin], -1)
        return edges

    @cached_property
    def fan(self) -> Floats:
        """One triangle for each edge, from its polygon's first corner; two in each polygon have no area."""
        apex = self.corners[self.starts[self.edges["polygon"]]]
        return self.vertices.take(np.column_stack([apex, self.corners, self.ends]), axis=0)

    @cached_property
    def polygons(self) -> Records:
        sides = self.fan - self.fan[:, :1]
        normals = np.cross(sides[:, 1], sides[:, 2])
        first = self.starts[:-1]
        normal = np.add.reduceat(normals, first)
        double_area = np.maximum(normal[:, 2], 1e-12)
        offset = np.add.reduceat(sides.mean(axis=1) * normals[:, 2:], first) / double_area[:, None]
        polygons = np.zeros(len(self), POLYGON)
        polygons["x"], polygons["y"], polygons["z"] = (self.fan[first, 0] + offset).T
        polygons["slope_x"], polygons["slope_y"] = -normal[:, :2].T / double_area
        polygons["area"], polygons["stair"] = double_area / 2, self.stair
        polygons["first"], polygons["end"] = first, self.starts[1:]
        return polygons

    @cached_property
    def centres(self) -> Floats:
        return np.column_stack([self.polygons[axis] for axis in "xyz"])

    @cached_property
    def plan(self) -> shapely.STRtree:
        """The polygons seen from above, indexed."""
        rings = shapely.linearrings(self.vertices[self.corners, :2], indices=self.edges["polygon"])
        return shapely.STRtree(np.asarray(shapely.polygons(rings)))

    def components(self, crossable: Flags | None = None) -> Ints:
        """Number the connected parts of the floor. If `crossable` is given, only those edges connect."""
        joined = self.edges["twin"] >= 0
        portals = self.edges[joined if crossable is None else joined & crossable]
        return label_components(len(self), portals["polygon"], portals["beyond"])

    def heights(self, polygons: Ints, xy: Floats) -> Floats:
        plane = self.polygons[polygons]
        rise = plane["slope_x"] * (xy[:, 0] - plane["x"]) + plane["slope_y"] * (xy[:, 1] - plane["y"])
        return np.asarray(plane["z"] + rise)

    def locate(
        self, point: Sequence[float], reach_m: float = 0.6, height_m: float = 1.0
    ) -> tuple[int, Floats] | None:
        """The polygon and the position on it nearest to `point`, within a reach in plan and in height."""
        spot = shapely.Point(point[0], point[1])
        near = np.sort(self.plan.query(spot, "dwithin", reach_m))
        if not len(near):
            return None
        xy = shapely.get_coordinates(shapely.shortest_line(self.plan.geometries[near], spot))[::2]
        # Move slightly towards the centroid, so that rounding cannot put the position outside its polygon.
        xy += (self.centres[near, :2] - xy) * 1e-5
        positions = np.column_stack([xy, self.heights(near, xy)])
        distances = np.linalg.norm(positions - point, axis=1)
        distances[np.abs(positions[:, 2] - point[2]) > height_m] = np.inf
        best = int(distances.argmin())
        return (int(near[best]), positions[best]) if np.isfinite(distances[best]) else None

    def polygons_at(self, positions: Floats, reach_m: float = 0.01) -> Ints:
        """The polygon under each position that is on the floor, or -1."""
        rows, near = self.plan.query(np.asarray(shapely.points(positions[:, :2])), "dwithin", reach_m)
        off_m = np.abs(self.heights(near, positions[rows]) - positions[rows, 2])
        off_m += (
            0.5 * shapely.distance(self.plan.geometries[near], shapely.points(positions[rows, :2])) / reach_m
        )
        best = np.lexsort((-off_m, rows))
        found = np.full(len(positions), -1)
        found[rows[best]] = np.where(off_m[best] < 1.0, near[best], -1)
        return found

    def random_positions(self, chosen: Flags, count: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Polygons and positions spread evenly by area over the chosen polygons."""
        edges = np.flatnonzero(chosen[self.edges["polygon"]])
        fan = self.fan[edges]
        areas = np.abs(np.cross(fan[:, 1] - fan[:, 0], fan[:, 2] - fan[:, 0])[:, 2])
        picks = rng.choice(len(edges), count, p=areas / areas.sum())
        sides = fan[picks] - fan[picks, :1]
        positions = fan[picks, 0] + (sides * rng.dirichlet(np.ones(3), count)[:, :, None]).sum(axis=1)
        polygons = self.edges["polygon"][edges[picks]]
        positions[:, 2] = self.heights(polygons, positions)
        return polygons, positions
