"""FBX, binary or ASCII, through ufbx."""

import ctypes
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ..parts import Part, check_size
from .content import HIDDEN, LINES, TRUNCATED, FileContent, transformed, triangulate_face

# For each up axis other than +y and +z, by ufbx's number: the turn that brings it to +z.
_TURNS = {
    0: [[0, 0, -1], [0, 1, 0], [1, 0, 0]],
    1: [[0, 0, 1], [0, 1, 0], [-1, 0, 0]],
    3: [[1, 0, 0], [0, 0, 1], [0, -1, 0]],
    5: [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
}
_Z_UP = 4


def read_fbx(path: Path) -> FileContent:
    import ufbx

    data = path.read_bytes()
    # ufbx reads an ASCII file that ends between two objects as if it were whole.
    if not data.startswith(b"Kaydara") and data.count(b"{") > data.count(b"}"):
        raise InputError(TRUNCATED)
    try:
        scene = ufbx.load_memory(data, ignore_animation=True, ignore_embedded=True)
    except ufbx.UnrecognizedFileFormatError as error:
        raise InputError("this is not an FBX file. Export it again.") from error
    with scene:
        return _content(scene)


def _held(element: Any) -> Any:
    """ufbx 0.0.5 hands out nodes and meshes without counting the reference, and Python then crashes.

    Should a later version count it, this costs a few bytes for each element.
    """
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(element))
    return element


def _content(scene: Any) -> FileContent:
    up = int(scene.settings.axes.up)
    turn = np.array(_TURNS.get(up, np.eye(3)), np.float64)
    meshes: dict[int, tuple[Floats, Ints]] = {}
    parts, unreadable, skipped, count = [], [], defaultdict(list), 0
    for node in map(_held, scene.nodes):
        above, parent = [], _held(node.parent)
        while parent is not None and not parent.is_root:
            above.append(parent.name)
            parent = _held(parent.parent)
        mesh, kind = _held(node.mesh), node.attrib_type.name
        name = node.name or str(node.typed_id)
        layers = tuple(filter(None, [mesh.name if mesh else "", *above]))
        if kind in ("LINE_CURVE", "NURBS_CURVE"):
            skipped[LINES].append(name)
        elif mesh is None and not kind.startswith(("NURBS", "PROCEDURAL")):
            continue
        elif not node.visible:
            skipped[HIDDEN].append(name)
        elif mesh is None:
            unreadable.append(Part(name, np.empty((0, 3, 3)), (kind, *layers)))
        else:
            count += mesh.num_triangles
            check_size(count)
            if mesh.typed_id not in meshes:
                meshes[mesh.typed_id] = _mesh(mesh)
            vertices, faces = meshes[mesh.typed_id]
            if len(faces):
                matrix = turn @ np.array(node.geometry_to_world).T
                parts.append(Part(name, transformed(vertices, faces, matrix[None]), layers))
            else:
                skipped[LINES].append(name)
    unit_m = float(scene.settings.unit_meters)
    return FileContent(parts, unit_m, "z" if up in (*_TURNS, _Z_UP) else "y", [], unreadable, dict(skipped))


def _mesh(mesh: Any) -> tuple[Floats, Ints]:
    vertices = np.array(list(mesh.vertices), np.float64).reshape(-1, 3)
    corners = np.array(list(mesh.vertex_indices), np.int64)
    starts, sizes = np.array(list(mesh.faces), np.int64).reshape(-1, 2).T
    faces = [corners[starts[sizes == 3, None] + np.arange(3)]]
    for start, size in zip(starts[sizes > 3], sizes[sizes > 3], strict=True):
        ring = corners[start : start + size]
        faces.append(ring[np.array(triangulate_face(vertices[ring]), np.int64).reshape(-1, 3)])
    return vertices, np.concatenate(faces)
