"""Where people start: never on top of each other."""

import math
from collections import defaultdict
from itertools import product

import numpy as np

from ...core.arrays import Flags, Floats, Ints
from ...core.errors import InputError
from ...geometry.navmesh.mesh import NavMesh
from ...geometry.routing.network import Closure
from ..site import Site, Station

Spot = tuple[int, tuple[float, float, float]]  # a polygon and a position on it
_CANDIDATES_PER_M2 = 12
_MAX_CANDIDATES = 300_000
_MIN_CANDIDATES = 2000
# Corners are moved this share of the way to their polygon's centre, so that they are surely on it.
_INSIDE_SHARE = 1e-3
# Each try at random positions draws this many for each person, and some more.
_TRIES, _DRAWN_PER_PERSON, _DRAWN_EXTRA = 30, 5, 20
_SAME_LEVEL_M = 1.0


def by_time_to_muster(
    site: Site, floor: Flags, assigned: Station | None, closures: frozenset[Closure]
) -> tuple[Ints, Floats]:
    """Polygons and positions all over `floor`, the farthest in time from its station first, and closed
    floor last."""
    navmesh = site.network.navmesh
    edges = np.flatnonzero(floor[navmesh.edges["polygon"]])
    owners = navmesh.edges["polygon"][edges]
    corners = navmesh.vertices[navmesh.corners[edges]]
    corners += (navmesh.centres[owners] - corners) * _INSIDE_SHARE
    area_m2 = navmesh.polygons["area"][floor].sum()
    count = min(_MAX_CANDIDATES, _MIN_CANDIDATES + int(area_m2 * _CANDIDATES_PER_M2))
    polygons, positions = navmesh.random_positions(floor, count, np.random.default_rng(0))
    polygons, positions = np.concatenate([owners, polygons]), np.concatenate([corners, positions])
    times_s = site.times_to_muster_s(polygons, positions, closures, assigned)
    order = np.lexsort((-times_s, site.network.inside(closures)[polygons]))
    return polygons[order], positions[order]


class Seating:
    """Hands out starting positions, remembering those already taken."""

    def __init__(self, navmesh: NavMesh, radius_m: float) -> None:
        self._navmesh = navmesh
        self._touching_m = 2 * radius_m
        self._cell_m = 3 * radius_m
        self._taken: dict[tuple[int, int], list[tuple[float, float, float]]] = defaultdict(list)

    def take(self, at: tuple[float, float, float]) -> None:
        x, y, _ = at
        self._taken[math.floor(x / self._cell_m), math.floor(y / self._cell_m)].append(at)

    def first_free(self, polygons: Ints, positions: Floats, count: int) -> list[Spot]:
        """The first `count` candidates that touch nobody."""
        spots: list[Spot] = []
        for polygon, (x, y, z) in zip(polygons, map(np.ndarray.tolist, positions), strict=True):
            if len(spots) == count:
                break
            column, row = math.floor(x / self._cell_m), math.floor(y / self._cell_m)
            near = (
                other
                for cell in product(range(column - 1, column + 2), range(row - 1, row + 2))
                for other in self._taken.get(cell, ())
            )
            if not any(
                math.hypot(x - other_x, y - other_y) < self._touching_m and abs(z - other_z) < _SAME_LEVEL_M
                for other_x, other_y, other_z in near
            ):
                self.take((x, y, z))
                spots.append((int(polygon), (x, y, z)))
        return spots

    def in_order(self, polygons: Ints, positions: Floats, floor: Flags, count: int) -> list[Spot]:
        spots = self.first_free(polygons, positions, count)
        return spots + self.at_random(floor, count - len(spots), np.random.default_rng(0))

    def at_random(self, floor: Flags, count: int, rng: np.random.Generator) -> list[Spot]:
        spots: list[Spot] = []
        for _ in range(_TRIES):
            if len(spots) == count:
                return spots
            drawn = _DRAWN_PER_PERSON * count + _DRAWN_EXTRA
            polygons, positions = self._navmesh.random_positions(floor, drawn, rng)
            found = self.first_free(polygons, positions, count - len(spots))
            if not found:
                break
            spots += found
        if len(spots) < count:
            area_m2 = self._navmesh.polygons["area"][floor].sum()
            raise InputError(
                f"{count - len(spots)} more persons than fit on its {area_m2:.1f} m2 of free floor. "
                "Enlarge it, or lower the number."
            )
        return spots
