"""OBJ, STL and PLY."""

import re
import struct
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.text import decode
from ..parts import STEEL_GREY, Colour, Part, check_size
from .content import LINES, TRUNCATED, FileContent, require_ending, triangulate_face, triangulate_faces

_OBJ_NO_SHAPE = {
    *("vt", "vn", "vp", "s", "mg", "mtllib", "maplib", "usemap", "lod", "bevel", "c_interp", "d_interp"),
    *("cstype", "deg", "bmat", "step", "curv2", "parm", "trim", "hole", "scrv", "sp", "end", "con"),
    *("ctech", "stech", "shadow_obj", "trace_obj"),
}


def read_stl(path: Path) -> FileContent:
    with path.open("rb") as file:
        head = file.read(512)
    whole = len(head) >= 84 and path.stat().st_size == 84 + 50 * struct.unpack_from("<I", head, 80)[0]
    if whole:
        check_size(struct.unpack_from("<I", head, 80)[0])
    elif b"solid" in head.lower() and b"\0" not in head:
        require_ending(path, b"endsolid")
    else:
        raise InputError(TRUNCATED)
    parts = _parts(_load_scene(path))
    # trimesh passes over a solid whose text it cannot follow.
    if not whole:
        written = len(re.findall(rb"(?i)endfacet", path.read_bytes()))
        if (read := sum(len(part.triangles) for part in parts)) < written:
            raise InputError(f"only {read:,} of its {written:,} facets can be read. Export it as binary STL.")
    return FileContent(parts)


def read_ply(path: Path) -> FileContent:
    scene = _load_scene(path, fix_texture=False, skip_materials=True)
    content = FileContent([])
    for mesh in scene.geometry.values():
        if edges := mesh.metadata["_ply_raw"].get("edge", {}).get("length"):
            content.skipped[LINES] = ["edge"] * edges
        if mesh.metadata["_ply_raw"].get("tristrips", {}).get("length"):
            raise InputError("it holds triangle strips, which cannot be read. Export it with plain faces.")
        raw = mesh.metadata["_ply_raw"].get("face", {"length": 0})
        if not raw["length"]:
            continue
        if not hasattr(mesh, "faces"):
            raise InputError(TRUNCATED)
        columns = raw["data"]
        names = columns if isinstance(columns, dict) else columns.dtype.names
        faces = columns[next(name for name in names if name.startswith("vertex_ind"))]
        faces = faces["f1"] if faces.dtype.names else faces
        if len(faces) < raw["length"] or len(faces[-1]) < 3:
            raise InputError(TRUNCATED)
        if len(mesh.faces) > len(faces):
            rings = [np.asarray(face, np.int64) for face in faces]
            mesh.faces = np.array(
                [r[t] for r in rings for t in triangulate_face(np.asarray(mesh.vertices[r]))]
            )
    return replace(content, parts=_parts(scene))


def read_obj(path: Path) -> FileContent:
    """Parsed here: trimesh fans concave faces, and merges the groups that parts are chosen by."""
    vertices: list[list[str]] = []
    groups: dict[tuple[str, ...], list[list[int]]] = {}
    names = {"o": path.stem, "g": "", "usemtl": ""}
    faces = groups.setdefault(tuple(names.values()), [])
    content = FileContent([])
    for number, line in enumerate(re.sub(r"\\\r?\n", " ", decode(path.read_bytes())).splitlines(), start=1):
        keyword, *values = line.partition("#")[0].split() or [""]
        if keyword in ("v", "f") and len(values) < 3:
            raise InputError(f"line {number} is incomplete, as if {TRUNCATED}")
        if keyword == "v":
            vertices.append(values[:3])
        elif keyword in ("f", "fo"):
            indices = [int(value.partition("/")[0]) for value in values]
            if 0 in indices or min(indices) < -len(vertices):
                raise InputError(f"line {number} names a vertex that does not exist. Export it again.")
            faces.append([index - 1 if index > 0 else len(vertices) + index for index in indices])
        elif keyword in ("l", "p", "curv"):
            content.skipped.setdefault(LINES, []).append(names["g"] or names["o"])
        elif keyword in ("surf", "call"):
            labels = tuple(filter(None, (f"OBJ {keyword}", names["o"], names["usemtl"])))
            content.unreadable.append(Part(names["g"] or names["o"], np.empty((0, 3, 3)), labels))
        elif keyword in names:
            names[keyword] = " ".join(values)
            faces = groups.setdefault(tuple(names.values()), [])
        elif keyword and keyword not in _OBJ_NO_SHAPE:
            content.skipped.setdefault("with an unknown keyword", []).append(f"line {number}")
    points = np.array(vertices, np.float64).reshape(-1, 3)
    for (name, *layers), faces in groups.items():
        if faces:
            sizes = np.array([len(face) for face in faces])
            corners = triangulate_faces(
                points, np.fromiter(chain(*faces), np.int64), np.cumsum(sizes) - sizes, sizes
            )
            content.parts.append(Part(name, points[corners], tuple(filter(None, layers))))
    return content


def _load_scene(source: Path, **options: Any) -> Any:
    # Imported late, since OBJ and layout files need none of it.
    import trimesh

    return trimesh.load_scene(source, process=False, **options)


def _parts(scene: Any) -> list[Part]:
    graph = scene.graph
    instances = [(node, *graph[node]) for node in graph.nodes_geometry]
    meshes = {name: mesh for name, mesh in scene.geometry.items() if hasattr(mesh, "faces")}
    check_size(sum(len(meshes[name].faces) for _, _, name in instances if name in meshes))
    parents = graph.transforms.parents
    parts = []
    for node, transform, name in sorted(instances, key=lambda instance: str(instance[0])):
        if name not in meshes:
            continue
        layers, ancestor = [str(name)], parents.get(node)
        while ancestor is not None and ancestor != graph.base_frame:
            layers.append(str(ancestor))
            ancestor = parents.get(ancestor)
        mesh = meshes[name]
        placed = np.asarray(mesh.vertices) @ transform[:3, :3].T + transform[:3, 3]
        parts.append(Part(str(node), placed[mesh.faces], tuple(layers), _colour(mesh.visual)))
    return parts


def _colour(visual: Any) -> Colour:
    if visual is None or not visual.defined:
        return STEEL_GREY
    red, green, blue = getattr(visual, "material", visual).main_color[:3]
    return int(red), int(green), int(blue)
