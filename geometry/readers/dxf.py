"""3D DXF through ezdxf: faces, meshes, polyfaces, extruded lines and nested blocks."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..parts import Part, check_size
from .content import HIDDEN, LINES, FileContent, require_ending, triangulate_face

_INCH_M, _SURVEY_FOOT_M = 0.0254, 1200 / 3937
# Metres for each value of $INSUNITS, from 1.
_UNITS_M = (
    *(_INCH_M, 0.3048, 1609.344, 0.001, 0.01, 1.0, 1000.0, _INCH_M / 1e6, _INCH_M / 1e3, 0.9144),
    *(1e-10, 1e-9, 1e-6, 0.1, 10.0, 100.0, 1e9, 1.495978707e11, 9.4607304725808e15, 3.0856775814914e16),
    *(_SURVEY_FOOT_M, _SURVEY_FOOT_M / 12, _SURVEY_FOOT_M * 3, _SURVEY_FOOT_M * 5280),
)
_FACES = {"3DFACE", "SOLID", "TRACE", "MESH"}
_CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "CIRCLE", "ARC"}
# These have no surface, but may be a wall that was drawn in plan.
_FLAT = {
    *("POINT", "SPLINE", "ELLIPSE", "HELIX", "MLINE", "HATCH", "MPOLYGON", "SHAPE"),
    *("PDFUNDERLAY", "PDFREFERENCE", "DWFUNDERLAY", "DGNUNDERLAY"),
}
_NEVER_SOLID = {
    *("TEXT", "MTEXT", "RTEXT", "ARCALIGNEDTEXT", "ATTDEF", "ATTRIB", "TOLERANCE", "ACAD_TABLE", "LEADER"),
    *("MLEADER", "MULTILEADER", "DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION", "RAY", "XLINE"),
    *("VIEWPORT", "IMAGE", "WIPEOUT", "OLEFRAME", "OLE2FRAME", "LIGHT", "SUN", "SECTIONOBJECT"),
}
_CHORD_ERROR_M = 0.01
_READ, _UNREADABLE = "read", "unreadable"
_FROZEN = "on layers that are frozen or off"
_CLIPPED = "clipped"


class _Content(NamedTuple):
    # By layer, and by the blocks that they are nested in.
    triangles: dict[tuple[str, tuple[str, ...]], Floats]
    # What became of each entity: by its fate, its type, its layer and its blocks.
    entities: Counter[tuple[str, str, str, tuple[str, ...]]]


def read_dxf(path: Path) -> FileContent:
    from ezdxf.filemanagement import read, readfile

    require_ending(path, b"EOF")
    with path.open(encoding="utf-8", errors="replace") as file:
        # A text editor may have added a byte-order mark, which ezdxf does not expect.
        drawing = read(file) if file.read(1) == "\ufeff" else readfile(path)
    unit_m = _UNITS_M[drawing.units - 1] if 1 <= drawing.units <= len(_UNITS_M) else None
    frozen = {layer.dxf.name.casefold() for layer in drawing.layers if layer.is_frozen()}
    unseen = frozen | {layer.dxf.name.casefold() for layer in drawing.layers if layer.is_off()}
    content = _Blocks(_CHORD_ERROR_M / (unit_m or 1.0), frozen).expand(drawing.modelspace(), ())
    source = FileContent([], unit_m=unit_m)
    for (layer, blocks), triangles in content.triangles.items():
        if layer.casefold() not in unseen:
            source.parts.append(Part(blocks[-1] if blocks else layer, triangles, (layer, *blocks)))
    for (fate, kind, layer, blocks), count in content.entities.items():
        if fate == _FROZEN or layer.casefold() in unseen:
            source.skipped.setdefault(_FROZEN, []).extend([layer] * count)
        elif fate == _UNREADABLE:
            source.unreadable.extend([Part(kind, np.empty((0, 3, 3)), (layer, *blocks))] * count)
        elif fate == _CLIPPED:
            source.notes.append(f"block '{kind}' is clipped (XCLIP), but is read whole. Explode and trim it.")
        elif fate != _READ:
            name = blocks[-1] if blocks and fate == HIDDEN else layer
            source.skipped.setdefault(fate, []).extend([name] * count)
    return source


class _Blocks:
    """Reads each block once, however often it is inserted."""

    def __init__(self, chord_error: float, frozen: set[str]) -> None:
        self._chord_error, self._frozen = chord_error, frozen
        self._read: dict[str, _Content] = {}

    def expand(self, entities: Iterable[Any], within: tuple[str, ...]) -> _Content:
        from ezdxf.xclip import XClip

        found: dict[tuple[str, tuple[str, ...]], list[Floats]] = defaultdict(list)
        fates: Counter[tuple[str, str, str, tuple[str, ...]]] = Counter()
        count = 0
        for entity in entities:
            kind = entity.dxftype()
            if kind in _NEVER_SOLID:
                continue
            layer, invisible = _layer_and_hiding(entity)
            # A frozen layer hides the whole of a block. One that is off hides only the block's layer 0.
            if layer.casefold() in self._frozen and not (within and layer == "0"):
                fates[_FROZEN, kind, layer, ()] += 1
            elif invisible:
                fates[HIDDEN, kind, layer, ()] += 1
            elif kind == "INSERT":
                name, inner = entity.dxf.name, self._block(entity, within)
                size = max(1, inner.entities.total(), sum(map(len, inner.triangles.values())))
                count += size * entity.mcount
                check_size(count)
                if (clip := XClip(entity)).has_clipping_path and clip.is_clipping_enabled:
                    fates[_CLIPPED, name, layer, ()] += 1
                for (fate, own_kind, own, blocks), n in inner.entities.items():
                    fates[fate, own_kind, layer if own == "0" else own, (name, *blocks)] += n * entity.mcount
                for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                    matrix = np.array(list(copy.matrix44().rows()))
                    for (own, blocks), triangles in inner.triangles.items():
                        key = layer if own == "0" else own, (name, *blocks)
                        found[key].append(triangles @ matrix[:3, :3] + matrix[3, :3])
            elif kind in _FACES or kind in _CURVES:
                faces = [np.array([vertex.xyz for vertex in face]) for face in self._faces(entity)]
                pieces = [face[numbers] for face in faces if (numbers := triangulate_face(face))]
                if pieces:
                    found[layer, ()] += pieces
                fates[_READ if pieces else LINES, kind, layer, ()] += 1
            else:
                fates[LINES if kind in _FLAT else _UNREADABLE, kind, layer, ()] += 1
        return _Content({key: np.concatenate(pieces) for key, pieces in found.items()}, fates)

    def _block(self, insert: Any, within: tuple[str, ...]) -> _Content:
        name, block = insert.dxf.name, insert.block()
        if name in within:
            raise InputError(f"block '{name}' contains itself. Run AUDIT on the drawing and export it again.")
        if block is None or block.block.is_xref or block.block.is_xref_overlay:
            raise InputError(f"block '{name}' is missing or an external reference. Bind it and export again.")
        if name not in self._read:
            self._read[name] = self.expand(block, (*within, name))
        return self._read[name]

    def _faces(self, entity: Any) -> Iterator[list[Any]]:
        from ezdxf.render.mesh import MeshBuilder

        kind = entity.dxftype()
        if kind == "MESH":
            yield from MeshBuilder.from_mesh(entity).faces_as_vertices()
        elif kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh):
            yield from MeshBuilder.from_polyface(entity).faces_as_vertices()
        elif kind == "3DFACE":
            yield list(entity.wcs_vertices())
        elif entity.dxf.thickness:
            rise = entity.dxf.extrusion.normalize() * entity.dxf.thickness
            for line, filled in self._outlines(entity):
                sides = pairwise([*line, line[0]] if filled else line)
                yield from ([a, b, b + rise, a + rise] for a, b in sides if a != b)
                if filled:
                    yield from (line, [vertex + rise for vertex in line])
        elif kind not in _CURVES:
            yield list(entity.wcs_vertices())

    def _outlines(self, entity: Any) -> Iterator[tuple[list[Any], bool]]:
        """The lines that a thickness draws upwards, and whether each has a lid."""
        from ezdxf.math import Vec3
        from ezdxf.path import make_path
        from ezdxf.render.trace import TraceBuilder

        kind = entity.dxftype()
        if kind in ("SOLID", "TRACE"):
            yield list(entity.wcs_vertices()), True
            return
        line = list(make_path(entity).flattening(self._chord_error))
        yield (line[:-1], True) if kind == "CIRCLE" and len(line) > 3 else (line, False)
        if kind.endswith("POLYLINE") and entity.has_width:
            height = entity.dxf.elevation if kind == "LWPOLYLINE" else Vec3(entity.dxf.elevation).z
            for face in TraceBuilder.from_polyline(entity).faces():
                yield [entity.ocs().to_wcs(Vec3(corner.x, corner.y, height)) for corner in face], True


def _layer_and_hiding(entity: Any) -> tuple[str, bool]:
    if entity.dxf.is_supported("layer"):
        return entity.dxf.layer, bool(entity.dxf.get("invisible", 0))
    # ezdxf keeps an entity that it does not know as bare tags. Code 8 is the layer, and 60 hides it.
    tags = [tag for group in entity.xtags.subclasses[:2] for tag in group] if hasattr(entity, "xtags") else []
    values = {tag.code: tag.value for tag in reversed(tags)}
    return str(values.get(8, "0")), bool(values.get(60))
