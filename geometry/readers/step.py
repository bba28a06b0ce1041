"""STEP, which OpenCASCADE turns into GLB."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.text import decode
from ..parts import Part
from .content import LINES, FileContent, require_ending
from .gltf import gltf_content
from .gltf_data import GltfData

_DEFLECTION = 0.02
_TRIANGLES = 4  # glTF's number for this kind of primitive


def read_step(path: Path) -> FileContent:
    require_ending(path, b"END-ISO-10303-21")
    data = path.read_bytes()
    glb = _as_glb(data, whole_parts=True)
    if not glb:
        raise InputError("no solid or surface could be read. Export it again as AP214 or AP242.")
    # OpenCASCADE converts to metres and leaves the axes alone.
    content = replace(gltf_content(GltfData(glb, path.parent)), up="z")
    # An assembly may keep its parts in other files, and OpenCASCADE passes over those.
    for name in re.findall(rb"(?i)DOCUMENT_FILE\s*\(\s*'([^']*\.ste?p)'", data):
        content.unreadable.append(Part(decode(name), np.empty((0, 3, 3)), ("external file",)))
    if not content.skipped.get(LINES):
        curves = re.findall(rb"GEOMETRIC_CURVE_SET\s*\(\s*'([^']*)'", data)
        content.skipped[LINES] = [decode(name) or "curve set" for name in curves]
    written = len(re.findall(rb"(?i)\b(?:ADVANCED_FACE|FACE_SURFACE)\s*\(", data))
    if (lost := written - _faces_with_triangles(data, path.parent)) > 0:
        content.notes.append(
            f"{lost:,} of its {written:,} faces could not be turned into triangles, so a wall or floor may "
            "have a "
            "hole. Look at the deck plans, or export the model as glTF or OBJ."
        )
    return content


def _as_glb(data: bytes, whole_parts: bool) -> bytes:
    import cascadio

    return bytes(cascadio.load(data, tol_linear=_DEFLECTION, tol_relative=True, merge_primitives=whole_parts))


def _faces_with_triangles(data: bytes, folder: Path) -> int:
    """OpenCASCADE does not report the faces that it drops. Unmerged, each of the others is one primitive."""
    meshes = GltfData(_as_glb(data, whole_parts=False), folder).header.get("meshes", [])
    primitives = [one for mesh in meshes for one in mesh["primitives"]]
    # Copies of a part share their indices, as they share their faces in the file.
    return len({one["indices"] for one in primitives if one.get("mode", _TRIANGLES) == _TRIANGLES})
