"""Turn a layout into parts. Stairs get openings in the decks, and open edges get handrails."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import shapely

from ...core.arrays import Floats
from ..parts import Colour, Part
from ..solids import box, placed, prism, tube
from .equipment import DARK, SILVER, YELLOW, draw_equipment
from .pieces import Deck, Layout, Opening, Piece, Stair, StairTower, Wall
from .structure import GOING_M, flight, handrail, jacket, risers, truss

_WHITE: Colour = (238, 238, 232)
_DECKS: dict[str, Colour] = {
    "plate": (150, 158, 162),
    "grating": (125, 135, 142),
    "helideck": (55, 105, 85),
    "muster": (95, 170, 110),
}
_WALLS: dict[str, Colour] = {"wall": _WHITE, "fire": (205, 170, 140), "blast": (165, 150, 135)}
_COMPASS_DEG = {"east": 0, "north": 90, "west": 180, "south": 270}
_WELL_M = 0.2
_TOUCHING_M = 0.02


def _strip(start: Iterable[float], end: Iterable[float], width: float) -> shapely.Polygon:
    return shapely.LineString([tuple(start)[:2], tuple(end)[:2]]).buffer(width / 2, cap_style="flat")


class Drawing:
    def __init__(self, layout: Layout) -> None:
        self.parts: list[Part] = []
        self.problems: list[str] = []
        self._decks, self._stairs = list(layout.decks), list(layout.stairs)
        for tower in layout.stair_towers:
            self._tower(tower)
        for bridge in layout.bridges:
            outline = [(x, y) for x, y in _strip(bridge.start, bridge.end, bridge.width).exterior.coords]
            self._decks.append(
                Deck(tag=bridge.tag, group=bridge.group, z=bridge.z, polygon=outline, thickness=0.15)
            )
            self._add(
                bridge,
                "truss",
                SILVER,
                [truss((*bridge.start, bridge.z), (*bridge.end, bridge.z), bridge.width)],
            )
        for stair in self._stairs:
            treads, rails = flight(stair.bottom, stair.top, stair.width)
            self._add(stair, "grating", _DECKS["grating"], [treads])
            self._add(stair, "handrail", YELLOW, [rails])
        for deck in self._decks:
            self._deck(deck, layout.walls)
        used = [opening for wall in layout.walls for opening in self._wall(wall, layout.openings)]
        self.problems += [
            f"{opening.location}: there is no wall at {list(opening.at)}. "
            "Put it on a wall's path, at the floor."
            for opening in layout.openings
            if opening not in used
        ]
        for legs in layout.jackets:
            below, above = jacket(legs.min, legs.max, legs.bottom, legs.levels)
            self._add(legs, "jacket", YELLOW, [below])
            self._add(legs, "column", DARK, [above])
        for item in layout.equipment:
            by_colour = defaultdict(list)
            for colour, triangles in draw_equipment(item.kind, *item.size):
                by_colour[colour].append(placed(triangles, item.at, item.angle_deg))
            for colour, solids in by_colour.items():
                self._add(item, item.kind, colour, solids)
        for pipe in layout.pipes:
            self._add(
                pipe,
                "pipe",
                SILVER,
                (tube(a, b, pipe.diameter / 2, sides=8) for a, b in pairwise(pipe.path) if a != b),
            )

    def _add(self, piece: Piece, layer: str, colour: Colour, solids: Iterable[Floats]) -> None:
        triangles = np.concatenate([np.empty((0, 3, 3)), *solids])
        if len(triangles):
            self.parts.append(Part(piece.tag, triangles, (piece.group, layer), colour))

    def _tower(self, tower: StairTower) -> None:
        """Switchback flights that run away from the deck's edge, with a landing at each level."""
        width, angle = tower.width, _COMPASS_DEG[tower.towards]
        half, lane = width + _WELL_M / 2, (width + _WELL_M) / 2
        turn = width + GOING_M * risers(max(b - a for a, b in pairwise(tower.levels)) / 2)

        def world(x: float, y: float, z: float) -> tuple[float, float, float]:
            east, north, up = placed(np.array([x, y, z]), (*tower.at, 0), angle).round(9)
            return east, north, up

        def landing(x: float, z: float) -> None:
            corners = [
                world(x + dx, dy, z)[:2] for dx, dy in ((0, -half), (width, -half), (width, half), (0, half))
            ]
            self._decks.append(
                Deck(tag=tower.tag, group=tower.group, z=z, polygon=corners, kind="grating", thickness=0.1)
            )

        landing(0, tower.levels[0])
        for low, high in pairwise(tower.levels):
            middle = (low + high) / 2
            landing(turn, middle)
            landing(0, high)
            for bottom, top in (
                ((width, -lane, low), (turn, -lane, middle)),
                ((turn, lane, middle), (width, lane, high)),
            ):
                self._stairs.append(
                    Stair(
                        tag=tower.tag, group=tower.group, bottom=world(*bottom), top=world(*top), width=width
                    )
                )
        column_positions = ((x, y) for x in (width, turn + width) for y in (-half - 0.12, half + 0.12))
        low, high = tower.levels[0] - 0.3, tower.levels[-1]
        self._add(
            tower,
            "column",
            DARK,
            (tube(world(x, y, low), world(x, y, high), 0.1, sides=4) for x, y in column_positions),
        )

    def _outline(self, deck: Deck) -> shapely.Geometry:
        wells = [
            _strip(s.bottom, s.top, s.width)
            for s in self._stairs
            if s.bottom[2] < deck.z - _TOUCHING_M <= s.top[2]
        ]
        return shapely.difference(deck.outline, shapely.union_all(wells), grid_size=1e-6)

    def _deck(self, deck: Deck, walls: list[Wall]) -> None:
        outline = self._outline(deck)
        self._add(
            deck,
            "grating" if deck.kind == "grating" else "deck",
            _DECKS[deck.kind],
            [prism(outline, deck.z - deck.thickness, deck.z)],
        )
        if deck.kind == "helideck":
            self._helideck_markings(deck)
        if not deck.handrail:
            return
        level = [other for other in self._decks if abs(other.z - deck.z) < _TOUCHING_M and other is not deck]
        passable = [self._outline(other) for other in level]
        passable += [
            shapely.LineString(w.path).buffer(w.thickness) for w in walls if abs(w.z - deck.z) < _TOUCHING_M
        ]
        for stair in self._stairs:
            along = (
                np.subtract(stair.top, stair.bottom)
                * _TOUCHING_M
                / math.dist(stair.top[:2], stair.bottom[:2])
            )
            passable += [
                _strip(end - along, end + along, stair.width)
                for end in np.array([stair.bottom, stair.top])
                if abs(end[2] - deck.z) < _TOUCHING_M
            ]
        edge = shapely.difference(
            shapely.boundary(outline), shapely.union_all(passable).buffer(_TOUCHING_M, join_style="mitre")
        )
        runs = (run for line in shapely.get_parts(edge) for run in pairwise(shapely.get_coordinates(line)))
        bars = (bar for a, b in runs if math.dist(a, b) > 0.1 for bar in handrail((*a, deck.z), (*b, deck.z)))
        self._add(deck, "handrail", YELLOW, bars)

    def _helideck_markings(self, deck: Deck) -> None:
        centre, size = deck.outline.centroid, math.sqrt(deck.outline.area)
        ring = shapely.difference(centre.buffer(0.3 * size), centre.buffer(0.26 * size))
        self._add(deck, "marking", YELLOW, [prism(ring, deck.z, deck.z + 0.01)])
        strokes = (((-8, -10), (-5, 10)), ((5, -10), (8, 10)), ((-5, -1.5), (5, 1.5)))
        letter = np.concatenate([box((*low, 0), (*high, 1)) for low, high in strokes]) * [
            size / 100,
            size / 100,
            0.01,
        ]
        self._add(deck, "marking", _WHITE, [placed(letter, (centre.x, centre.y, deck.z), 0)])

    def _wall(self, wall: Wall, openings: list[Opening]) -> list[Opening]:
        """Draw a wall, and return the openings in it."""
        solids, frames, used = [], [], []
        half = wall.thickness / 2
        for start, end in pairwise(wall.path):
            line, length = shapely.LineString([start, end]), math.dist(start, end)
            # The wall is drawn flat here: x runs along it, and y is the height.
            face: shapely.Geometry = shapely.box(-half, 0, length + half, wall.height)
            frame = []
            for opening in openings:
                point, sill = shapely.Point(opening.at[:2]), opening.at[2] - wall.z
                if line.distance(point) <= half + 0.05 and -_TOUCHING_M <= sill < wall.height - _TOUCHING_M:
                    used.append(opening)
                    left, right = (
                        line.project(point) - opening.width / 2,
                        line.project(point) + opening.width / 2,
                    )
                    hole = shapely.box(left, sill, right, sill + opening.height)
                    face = shapely.difference(face, hole)
                    around = shapely.box(left - 0.1, sill, right + 0.1, sill + opening.height + 0.1)
                    frame += [
                        prism(shapely.difference(around, hole), -half - 0.01, half + 0.01)
                    ] * opening.door
            angle = math.degrees(math.atan2(end[1] - start[1], end[0] - start[0]))
            solids.append(_stood_up(prism(face, -half, half), (*start, wall.z), angle))
            frames += [_stood_up(piece, (*start, wall.z), angle) for piece in frame]
        self._add(wall, "wall", _WALLS[wall.kind], solids)
        self._add(wall, "door frame", (40, 130, 80), frames)
        return used


def _stood_up(lying: Floats, at: tuple[float, float, float], angle_deg: float) -> Floats:
    return placed(lying[..., [0, 2, 1]] * [1, -1, 1], at, angle_deg)
