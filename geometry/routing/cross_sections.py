"""Cross-sections: short wall-to-wall lines on the floor, made of portals. Anyone passing crosses them."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Flags, Floats
from ..navmesh.mesh import NavMesh

_WIDEST_M = 3.7
_STRAIGHTNESS = 0.8
_MOST_PORTALS = 5
# A line that only cuts off a small recess is not a cross-section. It counts as a recess if the wall
# between the line's ends is shorter than _NOOK_RATIO times the line, plus _NOOK_M.
_NOOK_RATIO, _NOOK_M = 3.0, 1.0


@dataclass(frozen=True)
class CrossSection:
    edges: tuple[int, ...]  # all crossed in the same direction
    ends: Floats  # (2, 3)
    length_m: float
    width_m: float  # of the navmesh, square to the walls

    @property
    def middle(self) -> Floats:
        return np.asarray(self.ends.mean(axis=0))


class _Walls:
    """The navmesh's boundary as loops."""

    def __init__(self, navmesh: NavMesh, floor: Flags, lengths: list[float]) -> None:
        self._points: list[list[float]] = navmesh.vertices[:, :2].tolist()
        walls = np.flatnonzero((navmesh.edges["twin"] < 0) & floor[navmesh.edges["polygon"]]).tolist()
        starts, ends = navmesh.corners.tolist(), navmesh.ends.tolist()
        self._next = {starts[edge]: (ends[edge], lengths[edge]) for edge in walls}
        self._previous = {ends[edge]: (starts[edge], lengths[edge]) for edge in walls}
        self.along: dict[int, tuple[int, float]] = {}  # by vertex: its loop, and how far along it
        self._perimeters: dict[int, float] = {}
        for first in self._next:
            vertex, distance = first, 0.0
            while vertex not in self.along:
                self.along[vertex] = first, distance
                vertex, length = self._next[vertex]
                distance += length
            self._perimeters.setdefault(first, distance)

    def is_nook(self, a: int, b: int, length_m: float) -> bool:
        (loop, at_a), (other, at_b) = self.along[a], self.along[b]
        around = abs(at_a - at_b)
        return (
            loop == other and min(around, self._perimeters[loop] - around) < _NOOK_RATIO * length_m + _NOOK_M
        )

    def distance(self, vertex: int, near: int, reach_m: float) -> float:
        """Return the shortest distance from `vertex` to the wall on either side of the vertex `near`.

        The wall is followed only while it comes closer, and for about `reach_m` at most.
        """
        x, y = self._points[vertex]
        least = math.dist((x, y), self._points[near])
        for links in (self._next, self._previous):
            here, walked = near, 0.0
            while walked < reach_m:
                there, length = links[here]
                (ax, ay), (bx, by) = self._points[here], self._points[there]
                share = min(
                    1.0, max(0.0, ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / max(length**2, 1e-12))
                )
                least = min(least, math.hypot(ax + share * (bx - ax) - x, ay + share * (by - ay) - y))
                if share < 1:
                    break
                here, walked = there, walked + length
        return least


def find_cross_sections(navmesh: NavMesh, floor: Flags) -> list[CrossSection]:
    """Return the cross-sections of `floor`, shortest first. No two of them cross each other."""
    edges = navmesh.edges
    lengths: list[float] = np.hypot(edges["dx"], edges["dy"]).tolist()
    walls, ends = _Walls(navmesh, np.ones(len(navmesh), np.bool_), lengths), navmesh.ends.tolist()
    leaving = defaultdict(list)
    for edge in np.flatnonzero(
        (edges["twin"] >= 0) & floor[edges["polygon"]] & floor[edges["beyond"]]
    ).tolist():
        leaving[int(navmesh.corners[edge])].append(edge)
    points = navmesh.vertices[:, :2].tolist()
    lines = []
    for start in leaving.keys() & walls.along.keys():
        open_lines: list[tuple[float, tuple[int, ...], int]] = [(0.0, (), start)]
        while open_lines:
            so_far, line, vertex = open_lines.pop()
            for edge in leaving[vertex]:
                end, length = ends[edge], so_far + lengths[edge]
                if length > _WIDEST_M or math.dist(points[start], points[end]) < _STRAIGHTNESS * length:
                    continue
                if end not in walls.along:
                    open_lines += [(length, (*line, edge), end)] * (len(line) + 1 < _MOST_PORTALS)
                elif start < end and not walls.is_nook(start, end, length):
                    lines.append((length, (*line, edge), start, end))
    cross_sections = []
    taken: set[int] = set()
    for length, line, start, end in sorted(lines):
        inner = {ends[edge] for edge in line[:-1]}
        if not inner & taken:
            taken |= inner
            width = min(walls.distance(start, end, length), walls.distance(end, start, length))
            cross_sections.append(CrossSection(line, navmesh.vertices[[start, end]], length, width))
    return cross_sections
