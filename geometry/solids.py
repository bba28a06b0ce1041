"""Simple solids as triangles."""

import numpy as np
import shapely

from ..core.arrays import Floats, Vector


def loft(bottom: Floats, top: Floats) -> Floats:
    """Return the closed solid between two convex rings that have the same number of corners."""
    fans = [[ring[0], ring[k], ring[k + 1]] for ring in (bottom[::-1], top) for k in range(1, len(ring) - 1)]
    return np.concatenate([_sides(bottom, top), np.array(fans)])


def _sides(bottom: Floats, top: Floats) -> Floats:
    next_bottom, next_top = np.roll(bottom, -1, axis=0), np.roll(top, -1, axis=0)
    return np.concatenate(
        [np.stack([bottom, next_bottom, next_top], 1), np.stack([bottom, next_top, top], 1)]
    )


def _at_height(xy: Floats, z: float) -> Floats:
    return np.concatenate([xy, np.full((*xy.shape[:-1], 1), z)], axis=-1)


def box(low: Vector, high: Vector) -> Floats:
    ring = np.array([[low[0], low[1]], [high[0], low[1]], [high[0], high[1]], [low[0], high[1]]], np.float64)
    return loft(_at_height(ring, low[2]), _at_height(ring, high[2]))


def prism(outline: shapely.Geometry, bottom: float, top: float) -> Floats:
    """Return the solid that fills polygons between two heights. The polygons may have holes."""
    pieces = [np.empty((0, 3, 3))]
    for polygon in shapely.get_parts(shapely.orient_polygons(outline)):
        cap = shapely.orient_polygons(shapely.constrained_delaunay_triangles(polygon))
        flat = shapely.get_coordinates(cap).reshape(-1, 4, 2)[:, :3]
        pieces += [_at_height(flat, top), _at_height(flat[:, ::-1], bottom)]
        for ring in shapely.get_rings(polygon):
            xy = shapely.get_coordinates(ring)[:-1]
            pieces.append(_sides(_at_height(xy, bottom), _at_height(xy, top)))
    return np.concatenate(pieces)


def tube(
    start: Vector, end: Vector, radius: float, end_radius: float | None = None, sides: int = 12
) -> Floats:
    first, last = np.asarray(start, np.float64), np.asarray(end, np.float64)
    axis = (last - first) / np.linalg.norm(last - first)
    across = np.cross([0.0, 0.0, 1.0] if abs(axis[2]) < 0.99 else [0.0, 1.0, 0.0], axis)
    across /= np.linalg.norm(across)
    angles = (np.arange(sides)[:, None] + 0.5) * 2 * np.pi / sides
    ring = np.cos(angles) * across + np.sin(angles) * np.cross(axis, across)
    return loft(first + radius * ring, last + (radius if end_radius is None else end_radius) * ring)


def placed(triangles: Floats, at: Vector, angle_deg: float) -> Floats:
    """Return the triangles turned anticlockwise about the z axis, and then moved."""
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return np.asarray(triangles @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]) + np.asarray(at))
