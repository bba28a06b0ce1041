"""The air round a model: the stages in order, the cache in front of them, and the wind from any side."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Ints, Records
from ...core.cache import cached_arrays, digest_of
from ..navmesh.grid import commonest_direction
from ..navmesh.mesh import NavMesh, label_components
from ..sight import Sight, free_shares
from .blocks import choose_blocks
from .cells import OUTSIDE, POINTS_PER_CELL, Lattice, cells_at, centres_of
from .cutting import cut_blocks
from .obstacles import add_obstacles
from .wind import WindField, WindSolver

WIND_DIRECTIONS = 12
_SMALLEST_FLOOR_M2 = 10.0
_HIGHEST_ROOF_M, _PROCESS_HEIGHT_M = 12.0, 6.0
# Keeps lattice points off the round coordinates at which plates are drawn.
_OFF_ROUND_M = np.array([0.0131, 0.0173, 0.0119])
_CODE = [*Path(__file__).parent.glob("*.py"), Path(__file__).parent.parent / "sight.py"]
OnProgress = Callable[[int, int], None]


class Airspace:
    """The grid follows the model's own walls and floor, so no area or other label can change it."""

    def __init__(
        self,
        barriers: Floats,
        solids: Floats,
        floor: NavMesh,
        leaks: Floats,
        cell_m: float,
        on_progress: OnProgress,
    ) -> None:
        """`barriers` are the triangles that stop gas, and `solids` all that stand in its way.

        `leaks` are positions that the grid must cover, even if they are far from any floor.
        """
        self.cell_m = cell_m
        angle = commonest_direction(solids)
        cos, sin = math.cos(angle), math.sin(angle)
        self.rotation = np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
        middle = self._main_deck(solids)
        # The shift leans towards the bulk of the steel, so that a quarter turn of the model keeps it.
        bulk = ((solids - middle).mean(axis=(0, 1)) @ self.rotation).round(6)
        self.origin = middle + self.rotation @ (
            _OFF_ROUND_M * np.where([bulk[0] < 0, bulk[1] < 0, False], -1, 1)
        )
        local = self.local(barriers)
        self.steel = Sight(local).steel()
        anchors = self.local(_spread_over(floor, cell_m / 2))
        far = [
            one for one in self.local(leaks) if np.abs(anchors - one).max(axis=1).min() > _PROCESS_HEIGHT_M
        ]
        pitch_m = cell_m / POINTS_PER_CELL
        blocks, widths = choose_blocks(np.vstack([anchors, *far]), pitch_m)
        self._name = digest_of([barriers, solids, blocks, widths, cell_m], _CODE)
        stored = cached_arrays("air", self._name, lambda: self._build(blocks, widths, solids, on_progress))
        self.cells, self.faces = stored.pop("cells"), stored.pop("faces")
        self.lattice = Lattice(pitch_m, **stored)
        self._winds: dict[int, WindField] = {}

    def _main_deck(self, triangles: Floats) -> Floats:
        """The middle of the top of the largest level surface. A quarter turn of the model keeps it."""
        near = triangles[0, 0]
        turned = (triangles - near) @ self.rotation
        areas = np.abs(np.cross(turned[:, 1] - turned[:, 0], turned[:, 2] - turned[:, 0])[:, 2])
        heights, level = np.unique(turned[:, :, 2].max(axis=1).round(2), return_inverse=True)
        totals = np.bincount(level, areas)
        # A plate's top and underside have the same area, and the top is wanted.
        top = np.flatnonzero(totals >= 0.9 * totals.max())
        chosen = top[heights[top] <= heights[top[0]] + 1.0][-1]
        corners = turned[(level == chosen) & (areas >= min(1e-9, areas.max()))].reshape(-1, 3)
        middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
        return np.asarray(near + self.rotation @ [*middle[:2], heights[chosen]])

    def _build(
        self, blocks: Ints, widths: Ints, solids: Floats, on_progress: OnProgress
    ) -> dict[str, Records]:
        lattice, cells, faces = cut_blocks(
            self.steel, blocks, widths, self.cell_m / POINTS_PER_CELL, on_progress
        )
        pockets = _pockets(cells, faces)
        cells["sealed"] = pockets[:-1] != pockets[OUTSIDE]
        all_steel, centres = Sight(self.local(solids)).steel(), centres_of(cells)
        for name, steel, rise_m in (
            ("roofed", self.steel, _HIGHEST_ROOF_M),
            ("over_deck", all_steel, -_PROCESS_HEIGHT_M),
        ):
            cells[name] = free_shares(steel, 0.0, centres, np.tile([0.0, 0.0, rise_m], (len(cells), 1))) < 1
        add_obstacles(cells, lattice, self.steel, all_steel)
        return {"cells": cells, "faces": faces} | {
            name: getattr(lattice, name) for name in Lattice._fields[1:]
        }

    @cached_property
    def pockets(self) -> Ints:
        """Cells that air can pass between have one number. The last entry is that of the open air."""
        return _pockets(self.cells, self.faces)

    def local(self, positions: Floats) -> Floats:
        return np.asarray((positions - self.origin) @ self.rotation)

    def world(self, positions: Floats) -> Floats:
        return np.asarray(positions @ self.rotation.T + self.origin)

    def cells_at(self, positions: Floats) -> Ints:
        """The cell at each position in the model's coordinates, or OUTSIDE."""
        return cells_at(self.lattice, self.steel, self.local(positions))

    @cached_property
    def _solver(self) -> WindSolver:
        return WindSolver(self.cells, self.faces, self.cell_m)

    def wind(self, direction: int) -> WindField:
        """The field of one of the WIND_DIRECTIONS, solved on first use."""
        if direction not in self._winds:
            angle = math.tau * direction / WIND_DIRECTIONS
            stored = cached_arrays(
                "winds", f"{self._name}-{direction}", lambda: self._solver.solve(angle)._asdict()
            )
            self._winds[direction] = WindField(**stored)
        return self._winds[direction]

    def solve_winds(self, directions: Iterable[int], on_progress: OnProgress) -> None:
        wanted = sorted(set(directions))
        for done, direction in enumerate(wanted, start=1):
            self.wind(direction)
            on_progress(done, len(wanted))
        vars(self).pop("_solver", None)

    def blend(self, wind_m_s: Floats) -> list[tuple[int, float]]:
        """The one or two solved directions that add up to a wind in plan, each with its speed."""
        x, y = (wind_m_s @ self.rotation[:2, :2]).tolist()
        apart = math.tau / WIND_DIRECTIONS
        before, past = divmod(round(math.atan2(y, x) / apart, 7), 1.0)
        shares = (math.sin((1 - past) * apart), math.sin(past * apart))
        return [
            ((int(before) + k) % WIND_DIRECTIONS, math.hypot(x, y) * share / math.sin(apart))
            for k, share in enumerate(shares)
            if share > 0
        ]

    def velocities_m_s(self, wind_m_s: Floats, cells: Ints) -> Floats:
        """The air's velocity in some cells, on the model's axes. Outside the grid it is the wind's."""
        local = sum(
            speed * self.wind(direction).velocity_m_s[cells] for direction, speed in self.blend(wind_m_s)
        )
        return np.where((cells == OUTSIDE)[:, None], [*wind_m_s, 0.0], local @ self.rotation.T)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_solver"}


def _pockets(cells: Records, faces: Records) -> Ints:
    # OUTSIDE becomes the last cell.
    count = len(cells) + 1
    return label_components(count, faces["low"] % count, faces["high"] % count)


def _spread_over(floor: NavMesh, apart_m: float) -> Floats:
    """Positions less than `apart_m` apart, all over the floor but not on small equipment."""
    islands = floor.components()
    areas = np.bincount(islands, floor.polygons["area"])
    large = areas[islands] >= min(_SMALLEST_FLOOR_M2, areas.max())
    fan = floor.fan[large[floor.edges["polygon"]]]
    sides = fan[:, 1:] - fan[:, :1]
    steps = np.ceil(np.linalg.norm(sides, axis=2).max(axis=1) / apart_m).astype(np.int64) + 1
    found = []
    for count in np.unique(steps).tolist():
        shares = np.array([(a, b) for a in range(count + 1) for b in range(count + 1 - a)]) / count
        found.append((fan[steps == count, :1] + shares @ sides[steps == count]).reshape(-1, 3))
    positions = np.concatenate(found)
    # One position for each small box is enough.
    return positions[np.unique(np.floor(positions / (apart_m / 2)), axis=0, return_index=True)[1]]
