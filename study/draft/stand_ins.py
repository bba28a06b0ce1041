"""Where a draft puts its stations, and what it makes of floor that has no route to them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...core.arrays import Flags, Floats, Ints
from ...geometry.navmesh.islands import Island
from ...geometry.navmesh.mesh import NavMesh, label_components
from ...geometry.parts import Part
from ...geometry.zones import Zone
from .deck_finding import SAME_LEVEL_M, outlines_of
from .part_names import is_named_door, labels, words

# These limits are assumed.
_SMALLEST_BUILDING_M2 = 10.0
_LEAST_SHARE_OF_A_NEIGHBOUR = 1 / 3
_LARGEST_POCKET_M2, _LARGEST_EQUIPMENT_TOP_M2 = 15.0, 25.0
_LARGEST_SHAFT_M2 = 4.0
_HALF_STATION_M, _STATION_HEIGHT_M = 1.5, 2.0
_RAIL_M, _WALL_M = 0.85, 1.7
_ROOF = re.compile(r"\b(roofs?|roofing|canopy|ceilings?|ifc covering)\b")
_FOR_PEOPLE = re.compile(r"deck|floor|platform|walkway|landing|grating|mezz|bridge|stair|slab")
_EQUIPMENT = re.compile(
    r"\b(tanks?|vessels?|containers?|skids?|equipment|equi|cabinets?|ducts?|furnishing)\b"
)
_MUSTER = re.compile(r"\b(muster|refuge|lifeboat)\b")


@dataclass(frozen=True)
class StandIn:
    """A station, or floor that is ignored, with the reason for it."""

    zone: Zone
    reason: str
    tag: str = ""
    room: bool = False  # a sealed pocket that is large enough to be one


class Floors:
    """The floor of a model in groups, within each of which people can walk or climb everywhere."""

    def __init__(
        self, navmesh: NavMesh, triangles: Floats, parts: Sequence[Part], under: Ints, ladder_ends: Ints
    ) -> None:
        self._navmesh, self._triangles, self._parts, self._under = navmesh, triangles, parts, under
        self._areas, self._heights = navmesh.polygons["area"], navmesh.centres[:, 2]
        pieces = navmesh.components()
        self.group = label_components(pieces.max() + 1, *pieces[ladder_ends].T)[pieces]
        self._with_ladder = set(self.group[ladder_ends.ravel()].tolist())

    def stations(self, usable: Flags) -> tuple[list[StandIn], Flags]:
        """A station on the largest floor and in each separate building, and the floor that they serve."""
        sizes = np.bincount(self.group, self._areas * usable)
        order = [k for k in np.argsort(-sizes, kind="stable") if sizes[k] > 0]
        # Of floors that are about as large, the lowest is the likeliest to be the way out.
        alike = int((sizes >= 0.9 * sizes.max()).sum())
        order[:alike] = sorted(
            order[:alike], key=lambda k: round(self._base(np.flatnonzero(self.group == k)))
        )
        groups = (np.flatnonzero(self.group == k) for k in order)
        main = next((one for one in groups if not self.is_bare_roof(one)), np.flatnonzero(usable))
        served = [main]
        stations = [self._station(main, "It is on the largest connected floor.")]
        for own in groups:
            if self._areas[own].sum() < min(_SMALLEST_BUILDING_M2, self._areas[main].sum() / 2):
                break
            if usable[own].any() and (reason := self._why_separate(own, served)):
                served.append(own)
                stations.append(self._station(own, reason))
        return stations, np.isin(np.arange(len(usable)), np.concatenate(served))

    def _base(self, polygons: Ints) -> float:
        return float(
            np.quantile(self._heights[polygons], 0.1, weights=self._areas[polygons], method="inverted_cdf")
        )

    def _outline(self, polygons: Ints) -> BaseGeometry:
        return shapely.union_all(outlines_of(self._navmesh, polygons))

    def _why_separate(self, own: Ints, served: Sequence[Ints]) -> str:
        """Nothing if the floor is more likely a deck or a room that has lost its way in."""
        if abs(self._base(own) - self._base(served[0])) > SAME_LEVEL_M:
            return ""
        mend = (
            "If a bridge, a door or the ground is missing from the model, add that and delete this station."
        )
        outline, others = self._outline(own), self._outline(np.concatenate(served))
        level = np.flatnonzero(np.abs(self._heights - self._base(own)) <= SAME_LEVEL_M)
        grounds = (one for one in outlines_of(self._navmesh, level) if one.intersects(outline))
        if outline.distance(others) > 0.5 and not any(one.intersects(others) for one in grounds):
            return f"This floor stands apart at the same level, and the model has no ground between. {mend}"
        upstairs = self._heights[own].max() > self._base(own) + 2.0
        # A door between the two that lets nobody through is a fault.
        shared = outline.buffer(0.3).intersection(others.buffer(0.3))
        if self._has_door(shared, self._base(own)) and not upstairs:
            return ""
        doors = self._has_door(outline, self._base(own))
        comparable = self._areas[own].sum() >= _LEAST_SHARE_OF_A_NEIGHBOUR * self._areas[served[0]].sum()
        if comparable and (upstairs or doors) and outline.intersection(others).area < outline.area / 2:
            return (
                f"This seems a separate dwelling, with its own {'stairs' if upstairs else 'doors'}. "
                f"It stands at the same level, and no ground in the model joins it to the rest. {mend}"
            )
        if self._opens_onto_nothing(own, 0.4) and self._opens_onto_nothing(served[0], 0.7):
            return (
                "Walls part this floor from the rest of a building. Both open to the outside, where the "
                f"model has no ground. {mend}"
            )
        return ""

    def _opens_onto_nothing(self, own: Ints, least_walled: float) -> bool:
        """Whether floor has walls round it, and an opening in them where the floor ends."""
        base, brinks = self._base(own), self._navmesh.brinks
        ends = shapely.MultiPoint(brinks[np.abs(brinks[:, 2] - base) < 0.3, :2])
        if not shapely.dwithin(self._navmesh.plan.geometries[own], ends, 0.15).any():
            return False
        return self._share_fenced(self._outline(own), base + _WALL_M, base + _WALL_M) >= least_walled

    def _station(self, own: Ints, reason: str) -> StandIn:
        """In the most open spot of the lowest large level, or of a floor that is named for mustering."""
        navmesh = self._navmesh
        own = own[~navmesh.stair[own]] if not navmesh.stair[own].all() else own
        named = [k for k in np.unique(self._under[own]) if k >= 0 and _MUSTER.search(self._words(k))]
        if self._areas[chosen := own[np.isin(self._under[own], named)]].sum() >= _SMALLEST_BUILDING_M2:
            own, reason = chosen, f"{reason} The name of the part under it suggests a muster station."
        level = np.unique(np.round(self._heights[own] / 0.25), return_inverse=True)[1]
        sizes = np.bincount(level, self._areas[own])
        own = own[level == np.flatnonzero(sizes >= sizes.max() / 2)[0]]
        floor = shapely.union_all(shapely.buffer(navmesh.plan.geometries[own], 0.005, join_style="bevel"))
        radius = shapely.maximum_inscribed_circle(shapely.MultiPolygon(list(shapely.get_parts(floor))), 0.05)
        middle = shapely.get_coordinates(radius)[0]
        half_m = float(np.clip(radius.length / 2, 0.2, _HALF_STATION_M))
        z = self._heights[own[shapely.distance(navmesh.plan.geometries[own], shapely.Point(middle)).argmin()]]
        low, high = [*(middle - half_m), z - 0.2], [*(middle + half_m), z + _STATION_HEIGHT_M]
        return StandIn(Zone.box(np.round(low, 1), np.round(high, 1)), reason)

    def _words(self, part: int) -> str:
        return " / ".join(map(words, labels(self._parts[part])))

    def _called(self, polygons: Ints, pattern: re.Pattern[str], *, own_name: bool = False) -> bool:
        """Whether most of this floor lies on parts with such a name."""
        named = [
            k
            for k in np.unique(self._under[polygons])
            if k >= 0 and pattern.search(words(self._parts[k].name) if own_name else self._words(k))
        ]
        return bool(
            self._areas[polygons] @ np.isin(self._under[polygons], named) > self._areas[polygons].sum() / 2
        )

    @cached_property
    def _spans(self) -> tuple[Floats, Floats]:
        z = self._triangles[..., 2]
        return np.minimum(np.minimum(z[:, 0], z[:, 1]), z[:, 2]), np.maximum(
            np.maximum(z[:, 0], z[:, 1]), z[:, 2]
        )

    def _share_fenced(self, outline: BaseGeometry, low_m: float, high_m: float) -> float:
        """The share of an outline that has steel beside it between two heights."""
        plans = self._triangles[(self._spans[0] <= high_m) & (self._spans[1] >= low_m), :, :2]
        west, south, east, north = outline.buffer(1.0).bounds
        plans = plans[((plans.max(axis=1) > (west, south)) & (plans.min(axis=1) < (east, north))).all(axis=1)]
        steel = shapely.STRtree(np.asarray(shapely.linestrings(plans[:, [0, 1, 2, 0]])))
        rings = shapely.MultiLineString(list(shapely.get_rings(shapely.get_parts(outline))))
        rim = shapely.line_interpolate_point(rings, np.linspace(0, 1, 80), normalized=True)
        return len(np.unique(steel.query(rim, "dwithin", 0.6)[0])) / len(rim)

    def _covered(self, own: Ints, among: Flags) -> float:
        """The share of some floor that has other floor straight above or below it."""
        chosen = np.isin(np.arange(len(among)), own)
        spots = self._navmesh.random_positions(chosen, 50, np.random.default_rng(0))[1]
        spot, polygon = self._navmesh.plan.query(np.asarray(shapely.points(spots[:, :2])), "intersects")
        return len(np.unique(spot[among[polygon]])) / len(spots)

    def is_bare_roof(self, own: Ints) -> bool:
        """The top of a building, with no way up and no rail round it. It is not a deck on columns."""
        low, high = self._heights[own].min(), self._heights[own].max()
        named = self._called(own, _ROOF)
        if self.group[own[0]] in self._with_ladder or (high - low > SAME_LEVEL_M and not named):
            return False
        if self._covered(own, self._heights < low - 1.5) < 0.2 or (
            not named and self._called(own, _FOR_PEOPLE, own_name=True)
        ):
            return False
        outline = self._outline(own)
        if self._share_fenced(outline, high + _RAIL_M, high + 1.3) > 0.5:
            return False
        return named or self._share_fenced(outline, low - 1.2, low - 1.2) > 0.7

    @cached_property
    def _doors(self) -> Floats:
        """The middle of each part that is a door, or is named after one."""
        doors = [one for one in self._parts if len(one.triangles) and (one.passable or is_named_door(one))]
        return np.reshape([part.triangles.mean(axis=(0, 1)) for part in doors], (-1, 3))

    def _has_door(self, outline: BaseGeometry, z: float) -> bool:
        doors = self._doors[(self._doors[:, 2] > z) & (self._doors[:, 2] < z + 2.2)]
        return bool(outline.dwithin(shapely.MultiPoint(doors[:, :2]), 0.5))

    def ignorable(self, island: Island, connected: Flags) -> StandIn | None:
        """A small sealed pocket in a deck, or the top of equipment. Never floor with a stair or a ladder."""
        own = island.polygons
        low, high = self._heights[own].min(), self._heights[own].max()
        if self.group[own[0]] in self._with_ladder or high - low > SAME_LEVEL_M:
            return None
        equipment = self._called(own, _EQUIPMENT)
        if island.area_m2 > _LARGEST_EQUIPMENT_TOP_M2 and not equipment:
            return None
        outline = self._outline(own)
        beside = abs(island.near[2] - island.far[2]) < 0.3 and math.dist(island.near, island.far) < 3.0
        fenced = self._share_fenced(outline, high + _RAIL_M, high + 1.3) > 0.5
        small = island.area_m2 <= min(_LARGEST_POCKET_M2, self._areas[connected].sum() / 2)
        sealed = beside and small and self._share_fenced(outline, high + _WALL_M, high + _WALL_M) > 0.95
        if sealed and not self._has_door(outline, low):
            reason = (
                "A sealed pocket of {:.1f} m2, with walls all round. If it is a room, its door is missing."
            )
        elif beside or fenced or self._called(own, _FOR_PEOPLE, own_name=True):
            return None
        elif equipment or self._covered(own, connected & (self._heights < low)) < 0.2:
            reason = "The top of equipment, {:.1f} m2, with no stair, ladder or rail."
        else:
            return None
        floor = shapely.union_all(self._navmesh.plan.geometries[own]).convex_hull.buffer(
            0.15, join_style="mitre"
        )
        footprint = shapely.Polygon(shapely.get_coordinates(shapely.set_precision(floor.simplify(0.05), 0.1)))
        bottom, top = math.floor(low * 10 - 1) / 10, math.ceil(high * 10 + 3) / 10
        return StandIn(
            Zone(footprint, bottom, top),
            reason.format(island.area_m2),
            room=sealed and island.area_m2 > _LARGEST_SHAFT_M2,
        )
