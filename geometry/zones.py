"""Zones (areas, stations, blockages, doors). The navmesh is cut so that each is made of whole polygons."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
import shapely

from ..core.arrays import Flags, Floats, Ints, Vector
from .navmesh.mesh import NavMesh

# A zone is tested just above the floor, so a deck at the joint of two stacked zones is in the upper one.
_ABOVE_FLOOR_M = 0.05
# An obstruction also stops people on floor up to this far below it, because it reaches their waist.
_WAIST_M = 1.0
_SLIVER_SHARE = 0.15
_ON_THE_CUT_M = 1e-4


@dataclass(frozen=True)
class Zone:
    """An upright prism."""

    footprint: shapely.Polygon
    bottom_m: float
    top_m: float

    @classmethod
    def box(cls, low: Vector, high: Vector) -> Self:
        return cls(shapely.box(low[0], low[1], high[0], high[1]), low[2], high[2])

    @property
    def volume_m3(self) -> float:
        return self.footprint.area * (self.top_m - self.bottom_m)

    def obstruction(self, radius_m: float) -> "Zone":
        """Where a body's centre cannot be if the body is to stay out of this zone."""
        return Zone(self.footprint.buffer(radius_m, quad_segs=2), self.bottom_m - _WAIST_M, self.top_m)

    def contains(self, feet: Floats) -> Flags:
        height = feet[:, 2] + _ABOVE_FLOOR_M
        inside = shapely.intersects_xy(self.footprint, feet[:, 0], feet[:, 1])
        return np.asarray(inside & (height >= self.bottom_m) & (height < self.top_m))


@dataclass(frozen=True)
class Places:
    """The zones of all areas and stations, which only name positions."""

    zones: Sequence[Zone]
    order: Sequence[int]  # where zones overlap, the later in this order wins

    def of(self, feet: Floats) -> Ints:
        """The number of the zone at each position; len(zones) where there is none."""
        found = np.full(len(feet), len(self.zones))
        for number in self.order:
            found[self.zones[number].contains(feet)] = number
        return found

    @cached_property
    def middles(self) -> list[tuple[float, ...]]:
        """In plan."""
        return [zone.footprint.centroid.coords[0] for zone in self.zones]


def in_any(zones: Iterable[Zone], feet: Floats) -> Flags:
    inside = np.zeros(len(feet), np.bool_)
    for zone in zones:
        inside |= zone.contains(feet)
    return inside


def cut_along(navmesh: NavMesh, zones: Iterable[Zone]) -> NavMesh:
    """The same floor, split so that no polygon straddles the boundary of a zone."""
    cutter = _Cutter(navmesh)
    heights = navmesh.vertices[navmesh.corners, 2] + _ABOVE_FLOOR_M
    lowest = np.minimum.reduceat(heights, navmesh.starts[:-1])
    highest = np.maximum.reduceat(heights, navmesh.starts[:-1])
    for zone in zones:
        in_range = (highest >= zone.bottom_m) & (lowest < zone.top_m)
        under = np.sort(navmesh.plan.query(zone.footprint, "intersects"))
        for height in (zone.bottom_m, zone.top_m):
            for original in under[(lowest[under] < height) & (highest[under] > height)]:
                cutter.split(
                    original, np.array([0.0, 0.0, height - _ABOVE_FLOOR_M]), np.array([0.0, 0.0, 1.0])
                )
        for ring in (zone.footprint.exterior, *zone.footprint.interiors):
            corners = shapely.get_coordinates(ring)
            for start, end in pairwise(corners):
                length = np.linalg.norm(end - start)
                if length == 0:
                    continue
                normal = np.array([end[1] - start[1], start[0] - end[0], 0.0]) / length
                side = shapely.LineString([start, end])
                crossed = np.sort(navmesh.plan.query(side, "intersects"))
                for original in crossed[in_range[crossed]]:
                    cutter.split(original, np.append(start, 0.0), normal, side)
    return NavMesh.from_polygons(np.array(cutter.vertices), cutter.rings, cutter.gaits)


def cut_across(navmesh: NavMesh, lines: Floats) -> NavMesh:
    """The same floor, split along lines that run on it from wall to wall."""
    cutter, heights = _Cutter(navmesh), navmesh.vertices[navmesh.corners, 2]
    lowest, highest = (end.reduceat(heights, navmesh.starts[:-1]) for end in (np.minimum, np.maximum))
    # Without its very ends, a line misses the polygons that it only touches.
    sides = shapely.linestrings((lines + np.array([1e-4, -1e-4])[:, None] * np.diff(lines, axis=1))[..., :2])
    for line, original in navmesh.plan.query(sides, "intersects").T.tolist():
        start, end = lines[line]
        if lowest[original] - _WAIST_M / 2 < (start[2] + end[2]) / 2 < highest[original] + _WAIST_M / 2:
            normal = np.array([end[1] - start[1], start[0] - end[0], 0.0])
            cutter.split(original, start, normal / np.linalg.norm(normal), sides[line])
    return NavMesh.from_polygons(np.array(cutter.vertices), cutter.rings, cutter.gaits)


def cut_into_squares(navmesh: NavMesh, rotation: Floats, origin: Floats, side_m: float) -> NavMesh:
    """The same floor, split along a square grid. A cut that would leave only a sliver is left out."""
    cutter = _Cutter(navmesh)
    for axis in rotation.T[:2]:
        along = (navmesh.vertices[navmesh.corners] - origin) @ axis / side_m
        firsts = np.ceil(np.minimum.reduceat(along, navmesh.starts[:-1]) + _SLIVER_SHARE).astype(np.int64)
        lasts = np.floor(np.maximum.reduceat(along, navmesh.starts[:-1]) - _SLIVER_SHARE).astype(np.int64)
        for original in np.flatnonzero(firsts <= lasts).tolist():
            for line in range(firsts[original], lasts[original] + 1):
                cutter.split(original, origin + line * side_m * axis, axis)
    return NavMesh.from_polygons(np.array(cutter.vertices), cutter.rings, cutter.gaits)


class _Cutter:
    def __init__(self, navmesh: NavMesh) -> None:
        self.vertices: list[list[float]] = navmesh.vertices.tolist()
        self.rings = navmesh.rings()
        self.gaits: list[int] = navmesh.gait.tolist()
        self._pieces = [[index] for index in range(len(navmesh))]
        self._owner: dict[tuple[int, int], int] = {}
        for index in range(len(navmesh)):
            self._claim_edges(index)

    def split(
        self, original: int, point: Floats, normal: Floats, side: shapely.LineString | None = None
    ) -> None:
        """Split by a plane every piece of an original polygon, or only those that `side` crosses."""
        for index in list(self._pieces[original]):
            ring = self.rings[index]
            corners = np.array([self.vertices[vertex] for vertex in ring])
            offsets = (corners - point) @ normal
            offsets[np.abs(offsets) < _ON_THE_CUT_M] = 0.0
            if offsets.min() >= 0 or offsets.max() <= 0:
                continue
            if side is not None and not side.intersects(shapely.Polygon(corners[:, :2])):
                continue
            signed = []
            for k in range(len(ring)):
                if offsets[k - 1] * offsets[k] < 0:
                    share = offsets[k - 1] / (offsets[k - 1] - offsets[k])
                    position = corners[k - 1] + share * (corners[k] - corners[k - 1])
                    signed.append((self._insert(ring[k - 1], ring[k], position), 0.0))
                signed.append((ring[k], offsets[k]))
            # Walk both ways from the farthest corner, so that the halves share exactly one edge.
            peak = max(range(len(signed)), key=lambda k: signed[k][1])
            signed = signed[peak:] + signed[:peak]
            on_cut = [k for k, (_, offset) in enumerate(signed) if offset <= 0]
            order = [vertex for vertex, _ in signed]
            self.rings[index] = order[: on_cut[0] + 1] + order[on_cut[-1] :]
            self.rings.append(order[on_cut[0] : on_cut[-1] + 1])
            self.gaits.append(self.gaits[index])
            self._pieces[original].append(len(self.rings) - 1)
            self._claim_edges(index)
            self._claim_edges(len(self.rings) - 1)

    def _insert(self, start: int, end: int, position: Floats) -> int:
        """Add a vertex on an edge.

        The neighbouring polygon gets it too, so that the two still share edges.
        """
        vertex = len(self.vertices)
        self.vertices.append(position.tolist())
        self._owner.pop((start, end), None)
        neighbour = self._owner.pop((end, start), None)
        if neighbour is not None:
            self.rings[neighbour].insert(self.rings[neighbour].index(start), vertex)
            self._claim_edges(neighbour)
        return vertex

    def _claim_edges(self, index: int) -> None:
        ring = self.rings[index]
        self._owner.update({(ring[k - 1], ring[k]): index for k in range(len(ring))})
