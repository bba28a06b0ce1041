"""Triangles for the faces of RVM's facet groups, which may be concave and have holes."""

from typing import NamedTuple

import numpy as np
import shapely

from ...core.arrays import Flags, Floats, Ints, Records
from .rvm_chunks import WORDS_PER_CORNER

# The two axes that a face is laid flat on, and then the one that it faces along.
_AXES = np.array([[1, 2, 0], [2, 0, 1], [0, 1, 2]])


class Contours(NamedTuple):
    """In the order of their faces."""

    face: Ints
    place: Ints  # of the first corner, in words
    corners: Ints

    def where(self, chosen: Flags | Ints | slice) -> "Contours":
        return Contours(self.face[chosen], self.place[chosen], self.corners[chosen])


def find_contours(words: Records, places: Ints, counts: Ints) -> Contours:
    """The contours of three corners or more, for faces that start at `places` and have `counts` of them."""
    face = np.repeat(np.arange(len(places)), counts)
    place = places[face]
    for index in np.flatnonzero(face[1:] == face[:-1]).tolist():
        place[index + 1] = place[index] + 1 + WORDS_PER_CORNER * int(words[place[index]])
    corners = words[place].astype(np.int64)
    return Contours(face, place + 1, corners).where(corners >= 3)


def face_triangles(numbers: Records, contours: Contours) -> tuple[Floats, Ints, Ints]:
    """Triangles that keep their face's winding, the face of each, and the faces that cannot be read."""
    points, contour = _points(numbers, contours)
    faulty = np.unique(contours.face[contour[~np.isfinite(points).all(axis=1)]])
    if len(faulty):
        contours = contours.where(~np.isin(contours.face, faulty))
        points, contour = _points(numbers, contours)
    if not len(points):
        return np.empty((0, 3, 3)), contours.face, faulty
    faces, face_of_contour = np.unique(contours.face, return_inverse=True)
    face = face_of_contour[contour]

    # First a fan from each contour's first corner. It will do if there is no hole and no blade folds back.
    first = (np.cumsum(contours.corners) - contours.corners)[contour]
    rank = np.arange(len(points)) - first
    blade = np.flatnonzero(rank >= 2)
    fans, fan_face = points[np.column_stack([first[blade], blade - 1, blade])], face[blade]
    normals = _normals(fans)
    starts = np.searchsorted(fan_face, np.arange(len(faces)))
    normal, spread = np.add.reduceat(normals, starts), np.add.reduceat(np.abs(normals), starts)
    folded = np.logical_or.reduceat((normals * normal[fan_face]).sum(axis=1) <= 0, starts)
    hard = (folded | (np.bincount(face_of_contour) > 1)) & spread.any(axis=1)
    easy = ~folded[fan_face] & ~hard[fan_face]
    if not hard.any():
        return fans[easy], faces[fan_face[easy]], faulty

    axes = _AXES[spread.argmax(axis=1)]
    chosen = hard[face]
    flat = np.take_along_axis(points[chosen], axes[face[chosen]], axis=1)
    cut, index, failed = _cut_outlines(flat, contour[chosen], face_of_contour[hard[face_of_contour]])
    cut_face = np.flatnonzero(hard)[index]
    cut = np.take_along_axis(cut, axes.argsort(axis=1)[cut_face, None], axis=2)
    backwards = (_normals(cut) * normal[cut_face]).sum(axis=1) < 0
    cut[backwards] = cut[backwards, ::-1]
    owners = faces[np.concatenate([fan_face[easy], cut_face])]
    return np.concatenate([fans[easy], cut]), owners, np.concatenate([faulty, faces[hard][failed]])


def _points(numbers: Records, contours: Contours) -> tuple[Floats, Ints]:
    contour = np.repeat(np.arange(len(contours.face)), contours.corners)
    rank = np.arange(len(contour)) - (np.cumsum(contours.corners) - contours.corners)[contour]
    place = contours.place[contour] + WORDS_PER_CORNER * rank
    return numbers[place[:, None] + np.arange(3)].astype(np.float64), contour


def _normals(triangles: Floats) -> Floats:
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])


def _cut_outlines(flat: Floats, contour: Ints, face: Ints) -> tuple[Floats, Ints, Flags]:
    """Shapely works on x and y and carries z along, so the corners come back exactly as they went in."""
    rings = np.asarray(shapely.linearrings(flat, indices=np.unique(contour, return_inverse=True)[1]))
    face = np.unique(face, return_inverse=True)[1]
    # The outer contour is the largest, but need not be the first.
    rings = rings[np.lexsort((-shapely.area(np.asarray(shapely.polygons(rings))), face))]
    outlines = np.asarray(shapely.polygons(rings, indices=face))
    valid = shapely.is_valid(outlines)
    pieces = np.full(len(outlines), None, dtype=object)
    try:
        pieces[valid] = shapely.constrained_delaunay_triangles(outlines[valid])
    except shapely.errors.GEOSException:
        valid[:] = False
    starts = np.searchsorted(face, np.arange(len(outlines) + 1))
    for index in np.flatnonzero(~valid):
        pieces[index] = _cut_tangle(rings[starts[index] : starts[index + 1]])
    corners, owner = shapely.get_coordinates(pieces, include_z=True, return_index=True)
    return corners.reshape(-1, 4, 3)[:, :3], owner[::4], shapely.is_missing(pieces)


def _cut_tangle(rings: Records) -> shapely.Geometry | None:
    """For contours that cross, touch or come in any order. A point inside an odd number of them is steel."""
    try:
        steel: shapely.Geometry = shapely.Polygon()
        for ring in rings:
            area = shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)
            steel = area if shapely.is_empty(steel) else shapely.symmetric_difference(steel, area)
        pieces: shapely.Geometry = shapely.constrained_delaunay_triangles(steel)
    except shapely.errors.GEOSException:
        return None
    return pieces if np.isfinite(shapely.get_coordinates(pieces, include_z=True)).all() else None
