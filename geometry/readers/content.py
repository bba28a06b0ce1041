"""What every reader returns, and the help they share."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
import shapely

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ..parts import Part

Up = Literal["y", "z"]
TRUNCATED = "the file is cut short. Export or copy it again."
# Reasons for `FileContent.skipped` that several formats share.
HIDDEN = "marked as invisible"
LINES = "lines or points, which stop nobody"


@dataclass(frozen=True)
class FileContent:
    """A file's content in its own coordinates."""

    parts: list[Part]
    unit_m: float | None = None  # None where the file declares no unit
    up: Up = "z"
    spaces: list[Part] = field(default_factory=list)
    unreadable: list[Part] = field(default_factory=list)  # named, but without triangles
    # What was left out on purpose: for each reason, such as "on frozen layers", one name for each item.
    skipped: dict[str, list[str]] = field(default_factory=dict)
    storeys: dict[str, float] = field(default_factory=dict)  # the height of each, in the parts' coordinates
    notes: list[str] = field(default_factory=list)  # other doubts, which become warnings


def require_ending(path: Path, marker: bytes) -> None:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 4096))
        if marker.lower() not in file.read().lower():
            raise InputError(TRUNCATED)


def transformed(vertices: Floats, faces: Ints, matrices: Floats) -> Floats:
    """The triangles of a mesh under each matrix. A mirrored copy still faces outwards."""
    turns = matrices[:, :3, :3]
    triangles = (vertices @ turns.transpose(0, 2, 1) + matrices[:, None, :3, 3]).take(faces, axis=1)
    if (mirrored := np.linalg.det(turns) < 0).any():
        triangles[mirrored] = triangles[mirrored, :, ::-1]
    return np.asarray(triangles.reshape(-1, 3, 3))


def triangulate_face(corners: Floats) -> list[list[int]]:
    """Corner numbers of the triangles of a face. A plain fan would floor over the notch of an L."""
    fan = [[0, k, k + 1] for k in range(1, len(corners) - 1)]
    if len(corners) <= 3:
        return fan
    sides = corners[1:] - corners[0]
    normals = np.cross(sides[:-1], sides[1:])
    normal = normals.sum(axis=0)
    if (normals @ normal >= 0).all():
        return fan
    flat = np.delete(corners, np.abs(normal).argmax(), axis=1)
    outline = shapely.make_valid(shapely.Polygon(flat), method="structure", keep_collapsed=False)
    points = shapely.get_coordinates(shapely.constrained_delaunay_triangles(outline)).reshape(-1, 4, 2)[:, :3]
    nearest: list[list[int]] = np.linalg.norm(points[:, :, None] - flat, axis=3).argmin(axis=2).tolist()
    return nearest


def triangulate_faces(vertices: Floats, corners: Ints, starts: Ints, sizes: Ints) -> Ints:
    """The triangles of many faces. Each face is a run of `corners`. Plain quadrilaterals are done at once."""
    quads = corners[starts[sizes == 4, None] + np.arange(4)]
    sides = vertices[quads[:, 1:]] - vertices[quads[:, :1]]
    plain = (np.cross(sides[:, 0], sides[:, 1]) * np.cross(sides[:, 1], sides[:, 2])).sum(axis=1) >= 0
    faces = [
        corners[starts[sizes == 3, None] + np.arange(3)],
        quads[plain][:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3),
    ]
    large = (
        corners[start : start + size] for start, size in zip(starts[sizes > 4], sizes[sizes > 4], strict=True)
    )
    for ring in (*quads[~plain], *large):
        faces.append(ring[np.array(triangulate_face(vertices[ring]), np.int64).reshape(-1, 3)])
    return np.concatenate(faces)
