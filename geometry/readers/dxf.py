"""3D DXF through ezdxf: faces, meshes, polyfaces, extruded lines and nested blocks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..parts import Part, check_size
from .content import FileContent, require_ending, triangulate_face

_ACIS = {
    "3DSOLID",
    "BODY",
    "REGION",
    "SURFACE",
    "EXTRUDEDSURFACE",
    "LOFTEDSURFACE",
    "REVOLVEDSURFACE",
    "SWEPTSURFACE",
    "PLANESURFACE",
}
_CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "CIRCLE", "ARC"}
_CHORD_ERROR_M = 0.01
# A block's triangles by their layer, the blocks they are nested in, and whether they could be read.
_Content = dict[tuple[str, tuple[str, ...], bool], Floats]


def read_dxf(path: Path) -> FileContent:
    from ezdxf.enums import InsertUnits
    from ezdxf.filemanagement import readfile
    from ezdxf.units import conversion_factor

    require_ending(path, b"EOF")
    drawing = readfile(path)
    unit_m = conversion_factor(InsertUnits(drawing.units), InsertUnits.Meters) if drawing.units else None
    source = FileContent([], unit_m=unit_m)
    content = _Blocks(_CHORD_ERROR_M / (unit_m or 1.0)).expand(drawing.modelspace(), ())
    for (layer, blocks, readable), triangles in content.items():
        part = Part(blocks[-1] if blocks else layer, triangles, (layer, *blocks))
        (source.parts if readable else source.unreadable).append(part)
    return source


class _Blocks:
    """Reads each block once, however often it is inserted."""

    def __init__(self, chord_error: float) -> None:
        self._chord_error = chord_error
        self._read: dict[str, _Content] = {}

    def expand(self, entities: Iterable[Any], within: tuple[str, ...]) -> _Content:
        found: dict[tuple[str, tuple[str, ...], bool], list[Floats]] = defaultdict(list)
        count = 0
        for entity in entities:
            layer = entity.dxf.get("layer", "0")
            if entity.dxftype() in _ACIS:
                found[layer, (), False].append(np.empty((0, 3, 3)))
            elif entity.dxftype() == "INSERT":
                name, inner = entity.dxf.name, self._block(entity, within)
                count += max(1, sum(map(len, inner.values()))) * entity.mcount
                check_size(count)
                for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                    matrix = np.array(list(copy.matrix44().rows()))
                    for (own_layer, blocks, readable), triangles in inner.items():
                        key = layer if own_layer == "0" else own_layer, (name, *blocks), readable
                        found[key].append(triangles @ matrix[:3, :3] + matrix[3, :3])
            else:
                for face in self._faces(entity):
                    corners = np.array([vertex.xyz for vertex in face])
                    numbers = np.array(triangulate_face(corners), np.int64).reshape(-1, 3)
                    found[layer, (), True].append(corners[numbers])
        return {key: np.concatenate(pieces) for key, pieces in found.items()}

    def _block(self, insert: Any, within: tuple[str, ...]) -> _Content:
        name, block = insert.dxf.name, insert.block()
        if name in within:
            raise InputError(f"block '{name}' contains itself. Run AUDIT on the drawing and export it again.")
        if block is None or block.block.is_xref:
            raise InputError(f"block '{name}' is missing or an external reference. Bind it and export again.")
        if name not in self._read:
            self._read[name] = self.expand(block, (*within, name))
        return self._read[name]

    def _faces(self, entity: Any) -> Iterator[list[Any]]:
        from ezdxf.path import make_path
        from ezdxf.render.mesh import MeshBuilder

        kind = entity.dxftype()
        if kind == "MESH":
            yield from MeshBuilder.from_mesh(entity).faces_as_vertices()
        elif kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh):
            yield from MeshBuilder.from_polyface(entity).faces_as_vertices()
        elif kind in ("3DFACE", "SOLID", "TRACE"):
            yield list(entity.wcs_vertices())
        if kind in _CURVES | {"SOLID", "TRACE"} and entity.dxf.thickness:
            rise = entity.dxf.extrusion.normalize() * entity.dxf.thickness
            line = list(make_path(entity).flattening(self._chord_error))
            yield from ([a, b, b + rise, a + rise] for a, b in pairwise(line))
            if kind not in _CURVES:
                yield [vertex + rise for vertex in entity.wcs_vertices()]
