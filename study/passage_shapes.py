"""A passage as a shape: the one to point at, and the blockage that closes it."""

from typing import Any

import numpy as np
import shapely

from ..agents.site import Site
from ..core.arrays import Floats
from ..geometry.routing.cross_sections import CrossSection
from ..geometry.routing.passages import Passage
from ..geometry.solids import prism, tube

_HALF_THICKNESS_M = 0.05
# Lower than any headroom, so that a barrier never reaches the floor above.
_BARRIER_HEIGHT_M = 0.9
# A blockage also closes floor 1 m below it. This much above a ladder's middle, it is centred on it.
_ABOVE_MIDDLE_M = 0.45
_MARK_ABOVE_FLOOR_M = 0.1
_MARK_HALF_WIDTH_M = 0.2
_BESIDE_M = 0.45
_HANDRAIL_M = 1.3
_DOOR_HEAD_M = 2.3
_ON_THE_FLOOR_M = 0.25
_LADDER_REACH_M = 0.7


def _middle(passage: Passage) -> CrossSection:
    """The cross-section that is nearest to half way along."""
    steps = np.linalg.norm(np.diff([one.middle for one in passage.cross_sections], axis=0), axis=1)
    along = np.concatenate([[0.0], np.cumsum(steps)])
    return passage.cross_sections[int(np.abs(along - along[-1] / 2).argmin())]


def _band(ends: Floats, half_width_m: float) -> shapely.Polygon:
    return shapely.LineString(ends[:, :2]).buffer(half_width_m, cap_style="flat")


def barrier(passage: Passage) -> dict[str, Any]:
    """The keys of a thin blockage across the middle of a passage.

    A box round the whole passage would also close the floor beside a diagonal stair, and under any stair.
    """
    if passage.cross_sections:
        ends = _middle(passage).ends
        outline, low, high = _band(ends, _HALF_THICKNESS_M), ends[:, 2].min(), ends[:, 2].max()
        high += _BARRIER_HEIGHT_M
    else:
        x, y, z = passage.bottleneck_at
        outline = shapely.Point(x, y).buffer(_MARK_HALF_WIDTH_M, cap_style="square")
        low, high = z + _ABOVE_MIDDLE_M, z + _ABOVE_MIDDLE_M + 2 * _HALF_THICKNESS_M
    return {
        "polygon": (shapely.get_coordinates(outline)[:-1].round(3) + 0.0).tolist(),
        "z_min": round(float(low), 3),
        "z_max": round(float(high), 3),
    }


def _ladder_ends(site: Site) -> dict[int, Floats]:
    numbers = [k for k, passage in enumerate(site.passages.all) if not passage.cross_sections]
    return {k: ladder.ends for k, ladder in zip(numbers, site.network.ladders, strict=True)}


def marks(site: Site) -> list[Floats]:
    """For each passage, triangles that show it: its floor, or a pole for a ladder."""
    navmesh, ladders, shapes = site.network.navmesh, _ladder_ends(site), []
    for number, passage in enumerate(site.passages.all):
        if number in ladders:
            shape = tube(ladders[number][0], ladders[number][1], _MARK_HALF_WIDTH_M)
        elif len(passage.polygons):
            shape = navmesh.fan[np.isin(navmesh.edges["polygon"], passage.polygons)]
        else:
            section = _middle(passage)
            shape = prism(
                _band(section.ends, _MARK_HALF_WIDTH_M), section.middle[2], section.middle[2] + 0.01
            )
        shapes.append(np.add(shape, [0, 0, _MARK_ABOVE_FLOOR_M]))
    return shapes


def passage_beside(site: Site, doors: list[int], at: Floats) -> int | None:
    """The passage that a point on the steel belongs to: a tread, a handrail, a door's leaf or a rung."""
    navmesh, passages = site.network.navmesh, site.passages.all
    on_floor = navmesh.locate(at.tolist(), _BESIDE_M, _ON_THE_FLOOR_M)
    if on_floor is None:
        for number, (bottom, top) in _ladder_ends(site).items():
            share = np.clip((at - bottom) @ (top - bottom) / ((top - bottom) @ (top - bottom)), 0, 1)
            if np.linalg.norm(bottom + share * (top - bottom) - at) < _LADDER_REACH_M:
                return number
        spot = shapely.Point(at[:2])
        near = [
            (distance_m, number)
            for number in doors
            for section in passages[number].cross_sections
            if 0 < at[2] - section.middle[2] <= _DOOR_HEAD_M
            and (distance_m := shapely.LineString(section.ends[:, :2]).distance(spot)) < _BESIDE_M
        ]
        if near:
            return min(near)[1]
    found = on_floor or navmesh.locate((at - [0, 0, _HANDRAIL_M / 2]).tolist(), _BESIDE_M, _HANDRAIL_M / 2)
    return next((k for k, passage in enumerate(passages) if found and found[0] in passage.polygons), None)
