"""All floor is reachable, cut off or ignored. This finds which, and says why floor is cut off."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from ...agents.site import Site
from ...core.arrays import Flags, Floats, Ints
from ...core.cache import cached_arrays, digest_of, source_digest
from ...core.text import point_text
from ...geometry.ladder_finding import find_ladders
from ...geometry.navmesh.barriers import Barrier, Barriers
from ...geometry.navmesh.islands import Island, find_islands, rim_of
from ...geometry.navmesh.mesh import NavMesh
from ...geometry.navmesh.tile import DEEPEST_BEAM_M
from ...geometry.zones import Zone, in_any
from .structure import Structure

# The state of a polygon is its number in this list. From the third on, it is ignored.
STATES = ("reachable", "cut off", "inside equipment", "on equipment", "small or narrow", "by the study")
REACHABLE, CUT_OFF = 0, 1
_DOOR_SLACK_M, _ROUND_DOOR_M, _CLEAR_OF_DOOR_M = 0.1, 1.5, 0.35
_STAIR_WITHIN_M, _HIGHEST_STEPS_M, _HIGHEST_RISER_M = 0.8, 2.0, 0.5
_MOST_EXAMINED = 12


class FloorAccount:
    """The state of each polygon of one site. Nothing is worked out until it is asked for."""

    def __init__(self, site: Site, structure: Structure, ignored: Sequence[Zone]) -> None:
        self._site = site
        self._navmesh = site.network.navmesh
        self._structure = structure
        self._ignored = ignored

    @cached_property
    def _ladders(self) -> list[tuple[Floats, Floats, list[int]]]:
        """The ladders in the model, with the polygons at their ends."""
        return [
            (*ends, [spot[0] for end in ends if (spot := self._navmesh.locate(end.tolist()))])
            for ends in find_ladders(self._structure.triangles, self._structure.floor)
        ]

    @cached_property
    def islands(self) -> list[Island]:
        if self._site.connected.all():
            return []
        served = [polygon for *_, polygons in self._ladders for polygon in polygons]
        islands = find_islands(
            self._navmesh,
            self._site.connected,
            self._structure.triangles,
            self._structure.floor.brinks,
            served,
        )
        tops = [k for k, island in enumerate(islands) if island.kind == "on equipment"]
        for rank, k in enumerate(tops):
            if self._has_a_way_up(islands[k], closely=rank < _MOST_EXAMINED):
                islands[k] = replace(islands[k], kind="floor")
        return islands

    def _has_a_way_up(self, island: Island, *, closely: bool) -> bool:
        """Steps or a stair show that people are meant to go there."""
        navmesh, leads_up = self._navmesh, self._site.connected.copy()
        heights, sizes = navmesh.centres[island.polygons, 2], navmesh.polygons["area"][island.polygons]
        leads_up[island.polygons] = heights < heights[sizes.argmax()] - 2 * self._structure.body.step_height_m
        stairs = navmesh.vertices[navmesh.corners[(navmesh.stair & leads_up)[navmesh.edges["polygon"]]]]
        apart = stairs[:, None] - island.rim.points[::4]
        if (
            (np.hypot(apart[..., 0], apart[..., 1]) < _STAIR_WITHIN_M) & (np.abs(apart[..., 2]) < 0.45)
        ).any():
            return True
        if not closely or abs(island.near[2] - island.far[2]) > _HIGHEST_STEPS_M:
            return False
        barrier = self._barriers.least(island.rim, self._site.connected)
        if barrier is None:
            return False
        return barrier.cause in ("headroom", "slope") or (
            barrier.cause == "step" and barrier.size <= _HIGHEST_RISER_M
        )

    @cached_property
    def states(self) -> Ints:
        def find() -> dict[str, Ints]:
            states = np.where(self._site.connected, REACHABLE, CUT_OFF)
            for island in self.islands:
                states[island.polygons] = CUT_OFF if island.kind == "floor" else STATES.index(island.kind)
            return {"states": states}

        if self._site.connected.all():
            return np.zeros(len(self._navmesh), np.int64)
        inputs = [
            self._structure.triangles,
            self._site.connected,
            self._structure.floor.brinks,
            *self._navmesh.arrays().values(),
        ]
        states = cached_arrays("cut-off", digest_of([*inputs, source_digest()]), find)["states"]
        states[(states == CUT_OFF) & in_any(self._ignored, self._navmesh.centres)] = len(STATES) - 1
        return states

    @cached_property
    def cut_off(self) -> Flags:
        """Floor with no route, on which people could be."""
        return np.asarray(self.states == CUT_OFF)

    @cached_property
    def _barriers(self) -> Barriers:
        return Barriers(
            self._structure.triangles, self._navmesh, self._structure.body, self._structure.rulings
        )

    def why_cut_off(self, island: Island) -> tuple[str, str, Floats]:
        """The cause, the mend, and where the cause is."""
        own, edges = np.zeros(len(self._navmesh), np.bool_), self._navmesh.edges
        own[island.polygons] = True
        if (joints := own[edges["polygon"]] & (edges["beyond"] >= 0) & ~own[edges["beyond"]]).any():
            at = self._navmesh.centres[edges["polygon"][joints][0]]
            return f"a closed or one-way door at {point_text(at)}", "Check its state and direction.", at
        barrier = self._barriers.least(island.rim, self._site.connected, ~self._site.connected & ~own)
        # The treads of a steep stair look like rungs.
        is_stair = (
            barrier and barrier.cause in ("slope", "step") and barrier.severity < 2.6 and barrier.size < 78
        )
        ladders = [one for one in self._ladders if own[one[2]].sum() == 1 and not is_stair]
        for bottom, top, _ in sorted(ladders, key=lambda one: not self._site.connected[one[2]].any()):
            return (
                "a ladder that the study does not declare",
                f"If people use it, add [[ladders]] with bottom = {_toml(bottom)} and top = {_toml(top)}.",
                top,
            )
        if barrier and (barrier.cause not in ("wall", "gap") or abs(island.near[2] - island.far[2]) < 1):
            return *self._explained(barrier), barrier.at
        ruled = (self._structure.rulings < 0).any()
        return (
            "a missing stair, bridge or door; floor with a route is "
            f"{math.dist(island.near, island.far):.1f} m "
            f"away, at {point_text(island.far)}",
            "Add it to the model, or declare a ladder in [[ladders]]."
            + " Check that the way is not a part in geometry.not_floor." * bool(ruled),
            island.near,
        )

    def why_impassable(self, door: Zone) -> str:
        """The cause and the mend if no floor leads through the door, and otherwise nothing."""
        navmesh, edges = self._navmesh, self._navmesh.edges
        zone = door.obstruction(self._structure.body.radius_m)
        within = zone.contains(navmesh.centres)
        if not within.any() or _leads_through(navmesh, door):
            return ""
        walls = np.flatnonzero(edges["beyond"] < 0)
        rim = rim_of(navmesh, walls[zone.contains(navmesh.centres[edges["polygon"][walls]])])
        ahead = rim.points + np.pad(rim.outward, ((0, 0), (0, 1))) * (
            self._structure.body.radius_m + _DOOR_SLACK_M
        )
        rim = rim[shapely.intersects_xy(door.footprint.buffer(_CLEAR_OF_DOOR_M), ahead[:, 0], ahead[:, 1])]
        barrier = self._barriers.least(rim, np.ones(len(navmesh), np.bool_)) if len(rim.points) else None
        if barrier is None:
            return "no floor leads through it. Move its shape onto the doorway, or clear the floor behind it."
        return "there is {}. {}".format(*self._explained(barrier))

    def _explained(self, barrier: Barrier) -> tuple[str, str]:
        size, body = barrier.size, self._structure.body
        cause, mend = {
            "slope": (
                f"a stair or slope of {size:.0f} degrees",
                f"geometry.ship_stair_deg is {body.ship_stair_deg:g}. Raise it, or declare a ladder in "
                "[[ladders]]. A stair that is drawn as a smooth slope must also be in geometry.floor.",
            ),
            "step": (
                f"a step of {size:.2f} m",
                f"Add a tread to the model, or raise geometry.step_height_m from {body.step_height_m:g}.",
            ),
            "obstacle": (
                f"an obstacle or rail {size:.2f} m high",
                f"People step over narrow things up to geometry.step_over_m, which is {body.step_over_m:g}. "
                "If it is a gate, name it in geometry.passable.",
            ),
            "headroom": (
                f"headroom of {size:.2f} m over a length of {barrier.length_m:.1f} m",
                f"People duck to geometry.duck_under_m ({body.lowest_m:g}) for {DEEPEST_BEAM_M:g} m at most, "
                f"and otherwise need geometry.headroom_m ({body.headroom_m:g}). Lower one if you can.",
            ),
            "no footing": (
                "a way only over pipes, or over a part in geometry.not_floor",
                "Add a walkway to the model. If people do walk there, name the part in geometry.floor.",
            ),
            "girder": (
                f"a way only along a girder or ledge {size:.2f} m wide, with no rail",
                "Add a walkway to the model. If people do walk there, name the part in geometry.floor.",
            ),
            "opening": (
                f"an opening only {size:.2f} m wide",
                f"A body needs about {2 * body.radius_m + 0.1:.1f} m. Mend the model, or lower "
                "geometry.body_radius_m.",
            ),
            "gap": (f"a gap of {size:.1f} m in the floor", "Add the missing plate or bridge to the model."),
            "wall": ("a wall or a shut door", "If it is a door leaf, name the part in geometry.passable."),
        }[barrier.cause]
        return f"{cause} at {point_text(barrier.at)}", mend


def _leads_through(navmesh: NavMesh, door: Zone) -> bool:
    """Whether a straight line over the floor passes through the door, and goes on clear of it both ways."""
    near = navmesh.plan.query(door.footprint, "dwithin", _ROUND_DOOR_M)
    middle = np.array(door.footprint.centroid.coords[0])
    heights = navmesh.heights(near, np.tile(middle, (len(near), 1)))
    heights = np.where(navmesh.stair[near], navmesh.centres[near, 2], heights)
    near = near[(heights >= door.bottom_m - 1.0) & (heights < door.top_m - 0.05)]
    floor = shapely.union_all(navmesh.plan.geometries[near]).buffer(0.01)
    sides = np.diff(shapely.get_coordinates(shapely.oriented_envelope(door.footprint))[:3], axis=0)
    lengths = np.hypot(*sides.T)
    for k in range(2):
        ahead, aside = sides[k] / lengths[k], sides[1 - k] / lengths[1 - k]
        # Along the longer side, the line may only be running in the wall, so it must pass the shape's ends.
        reach_m = max(_CLEAR_OF_DOOR_M, min(lengths[k] / 2, 1.0) * (lengths[k] > 0.9 * lengths[1 - k]))
        starts = middle + np.linspace(-0.45, 0.45, 19)[:, None] * lengths[1 - k] * aside * (
            1 if lengths[k] <= lengths[1 - k] * 0.9 else 0.3
        )
        for turn in (0.0, 0.5, -0.5):
            way = reach_m * (ahead + turn * aside)
            if shapely.covers(
                floor, shapely.linestrings(np.stack([starts - way, starts + way], axis=1))
            ).any():
                return True
    return False


def _toml(point: Floats) -> str:
    return "[" + ", ".join(f"{round(float(value), 2) + 0.0:.10g}" for value in point) + "]"
