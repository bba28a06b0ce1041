"""The things in a picture as PyVista meshes, in world coordinates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyvista as pv
import shapely
from matplotlib.colors import to_rgb

from ...agents.choice.placement import Seating
from ...core.arrays import Flags, Floats, Ints
from ...geometry.navmesh.mesh import NavMesh
from ...geometry.solids import prism, tube
from ...study.storage.scene import Scene
from ..palette import STATE_COLOURS
from .playback import STATES, Playback

_STATE_RGB = (np.array([to_rgb(colour) for colour in STATE_COLOURS.values()]) * 255).astype(np.uint8)
_ABOVE_FLOOR = np.array([0.0, 0.0, 0.14])
_FIGURE = np.concatenate(
    [
        *(tube((0, side, 0), (0, side, 0.85), 0.09, 0.12, sides=5) for side in (-0.12, 0.12)),
        tube((0, 0, 0.8), (0, 0, 1.45), 0.22, 0.3, sides=8),
        tube((0, 0, 1.48), (0, 0, 1.66), 0.1, 0.19, sides=8),
        tube((0, 0, 1.66), (0, 0, 1.85), 0.19, 0.1, sides=8),
    ]
)
_CROWDING_CELL_M = 1.0
_STANDING_APART_M = 0.65


def surface(triangles: Floats, **cell_data: Any) -> pv.PolyData:
    if not len(triangles):
        return pv.PolyData()
    faces: Any = np.arange(3 * len(triangles)).reshape(-1, 3)
    mesh: pv.PolyData = pv.PolyData.from_regular_faces(triangles.reshape(-1, 3), faces)
    mesh.cell_data.update(cell_data)
    return mesh


def segments(ends: Floats) -> pv.PolyData:
    """Line segments on the floor. `ends` has the shape (n, 2, 3)."""
    if not len(ends):
        return pv.PolyData()
    lines = np.column_stack([np.full(len(ends), 2), np.arange(2 * len(ends)).reshape(-1, 2)])
    return pv.PolyData(ends.reshape(-1, 3) + 1.5 * _ABOVE_FLOOR, lines=lines.ravel())


def edges(triangles: Floats) -> pv.PolyData:
    return surface(triangles).clean().extract_feature_edges() if len(triangles) else pv.PolyData()


def floor(navmesh: NavMesh, chosen: Flags, **by_polygon: Any) -> pv.PolyData:
    if not chosen.any():
        return pv.PolyData()
    part = navmesh.subset(chosen)
    mesh: pv.PolyData = pv.PolyData.from_irregular_faces(part.vertices + _ABOVE_FLOOR, part.rings())
    mesh.cell_data.update({name: values[chosen] for name, values in by_polygon.items()})
    return mesh


def zone(outline: Mapping[str, Any]) -> Floats:
    return prism(shapely.Polygon(outline["outline"]), outline["z_min"], outline["z_max"])


def figures(feet: Floats, states: Ints, scale: float) -> pv.PolyData:
    """A figure for each person. People who have died are drawn lying down."""
    shapes = np.where(
        (states == STATES.index("dead"))[:, None, None, None], _FIGURE[..., ::-1] + [-0.9, 0, 0.25], _FIGURE
    )
    triangles = (shapes * scale + feet[:, None, None]).reshape(-1, 3, 3)
    return surface(triangles, colour=np.repeat(_STATE_RGB[states], len(_FIGURE), axis=0))


def dots(feet: Floats, states: Ints) -> pv.PolyData:
    if not len(feet):
        return pv.PolyData()
    mesh = pv.PolyData(np.add(feet, [0, 0, 1.0]))
    mesh.point_data["colour"] = _STATE_RGB[states]
    return mesh


def trails(playback: Playback, from_s: float, to_s: float, person: int | None = None) -> pv.PolyData:
    rows = playback.steps[
        (playback.times_s[playback.steps] > from_s) & (playback.times_s[playback.steps] <= to_s)
    ]
    rows = rows if person is None else rows[playback.person[rows] == person]
    return segments(np.stack([playback.points[rows - 1], playback.points[rows]], axis=1))


def crowding(playback: Playback) -> pv.PolyData:
    """Person-seconds on each square metre, from each person's first step to their last."""
    started = np.full(len(playback.weights), np.inf)
    np.minimum.at(started, playback.person[playback.steps], playback.times_s[playback.steps])
    rows = np.flatnonzero(playback.times_s >= started[playback.person])
    if not len(rows):
        return pv.PolyData()
    cells, index = np.unique(playback.points[rows] // _CROWDING_CELL_M, axis=0, return_inverse=True)
    seconds = np.bincount(index.ravel(), playback.weights[playback.person[rows]]) * playback.frame_s
    corner = cells * _CROWDING_CELL_M
    corner[:, 2] = np.bincount(index.ravel(), playback.points[rows, 2]) / np.bincount(index.ravel())
    square = (
        np.array([[[0, 0, 0], [1, 0, 0], [1, 1, 0]], [[0, 0, 0], [1, 1, 0], [0, 1, 0]]]) * _CROWDING_CELL_M
    )
    return surface(
        (corner[:, None, None] + square + _ABOVE_FLOOR).reshape(-1, 3, 3), value=np.repeat(seconds, 2)
    )


def standing_room(scene: Scene, stations: Sequence[str], arrivals: Floats) -> Floats:
    """Give each mustered person a spot inside the station, so that they are not all drawn at its edge."""
    spots, seating = arrivals.copy(), Seating(scene.navmesh, _STANDING_APART_M / 2)
    for number, place in enumerate(scene.places):
        if own := [k for k, station in enumerate(stations) if station == place["tag"]]:
            candidates = scene.navmesh.random_positions(
                scene.place_of == number, 20 * len(own), np.random.default_rng(0)
            )
            for k, (_, at) in zip(own, seating.first_free(*candidates, len(own)), strict=False):
                spots[k] = at
    return spots
