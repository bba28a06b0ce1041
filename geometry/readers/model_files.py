"""Choose the reader for a file, and bring what it read to metres with z up."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from ...core.arrays import Floats
from ...core.errors import InputError, located
from ..parts import Model, Part, check_size, triangle_areas
from ..zones import Zone
from .content import FileContent, Up
from .dxf import read_dxf
from .ifc import read_ifc
from .mesh_files import read_gltf, read_obj, read_ply, read_step, read_stl

UNITS_M = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
MAX_FILE_BYTES = 2_000_000_000
_MAX_COORDINATE_M = 1e9
_PLAUSIBLE_SIZE_M = (2.0, 600.0)
_IMPOSSIBLE_SIZE_M = 5000.0
_SINGLE_PRECISION = (".glb", ".gltf", ".stl", ".ply")
_COARSEST_ROUNDING_M = 0.01
_READERS: dict[str, Callable[[Path], FileContent]] = {
    ".glb": read_gltf,
    ".gltf": read_gltf,
    ".obj": read_obj,
    ".stl": read_stl,
    ".ply": read_ply,
    ".ifc": read_ifc,
    ".dxf": read_dxf,
    ".step": read_step,
    ".stp": read_step,
}
_FROM_NAVISWORKS = "From Navisworks, export FBX and convert it to GLB, or export IFC from the source model."
_WHAT_TO_EXPORT = {
    ".dwg": "Turn its solids into meshes (MESHSMOOTH, smoothness 0) and save as DXF, or export STL or IFC.",
    ".rvm": "Export IFC or STEP from AVEVA E3D or PDMS, or convert the RVM file to GLB or OBJ.",
    ".nwd": _FROM_NAVISWORKS,
    ".nwc": _FROM_NAVISWORKS,
    ".nwf": _FROM_NAVISWORKS,
    ".rvt": "Export IFC from Revit.",
    ".fbx": "Convert it to GLB, with Blender for instance.",
}


def read_model(
    path: Path, units: str | None = None, up: Up | None = None, exclude: Sequence[str] = ()
) -> Model:
    """`units` and `up` override the file's own. Parts in `exclude` need not be readable."""
    with located(path):
        return _convert(path, _read(path), units, up, exclude)


def _read(path: Path) -> FileContent:
    suffix = path.suffix.lower()
    if suffix in _WHAT_TO_EXPORT:
        raise InputError(f"{suffix[1:].upper()} is a closed format. {_WHAT_TO_EXPORT[suffix]}")
    if suffix not in _READERS:
        raise InputError(f"this kind of file cannot be read. Export one of: {', '.join(_READERS)}.")
    if not path.is_file():
        raise InputError("no such file. Paths are relative to the study file.")
    if path.stat().st_size == 0:
        raise InputError("the file is empty. Export it again.")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(
            f"the file is over the limit of {MAX_FILE_BYTES / 1e9:g} GB. Export it more coarsely."
        )
    try:
        return _READERS[suffix](path)
    except InputError:
        raise
    except ModuleNotFoundError as error:
        raise InputError(
            f'reading it needs {error.name}. In Musterline\'s folder, run: pip install ".[cad]"'
        ) from error
    except Exception as error:
        # The libraries raise anything at all on a damaged file.
        raise InputError(
            f"the file is damaged or cut short ({type(error).__name__}: {error}). Export it again."
        ) from error


def _convert(
    path: Path, content: FileContent, units: str | None, up: Up | None, exclude: Sequence[str]
) -> Model:
    lost = sorted({part.name for part in content.unreadable if not any(map(part.matches, exclude))})
    if lost:
        raise InputError(
            f"the shape of {', '.join(lost[:8])} cannot be read (ACIS solids and faulty bodies cannot). "
            "Export these as meshes, or name them in geometry.exclude."
        )
    parts = [part for part in content.parts if len(part.triangles)]
    check_size(sum(len(part.triangles) for part in parts))
    if not any(triangle_areas(part.triangles).any() for part in parts):
        raise InputError("the file holds no triangles. Export surfaces or meshes, not points or lines.")
    unit_m = UNITS_M[units] if units else content.unit_m or 1.0
    for part in parts:
        if not (np.abs(part.triangles) * unit_m < _MAX_COORDINATE_M).all():
            raise InputError(f"part '{part.name}' has a coordinate that is infinite or no number. Mend it.")
    warnings = []
    if units and content.unit_m and not math.isclose(unit_m, content.unit_m):
        warnings.append(
            f"{path.name} declares a unit of {content.unit_m:g} m; the study's '{units}' is used."
        )
    if not units:
        warnings += _doubts_about_size(path, parts, unit_m, declared=content.unit_m is not None)
    if path.suffix.lower() in _SINGLE_PRECISION:
        warnings += _doubts_about_rounding(path, parts, unit_m)

    def upright(part: Part) -> Part:
        turned = part.triangles[..., [0, 2, 1]] * [1, -1, 1] if (up or content.up) == "y" else part.triangles
        return replace(part, triangles=turned * unit_m, layers=(*part.layers, path.name))

    spaces: dict[str, list[Zone]] = {}
    for space in content.spaces:
        if zone := _prism(upright(space).triangles):
            for name in {space.name, *space.layers}:
                spaces.setdefault(name, []).append(zone)
    return Model([upright(part) for part in (*parts, *content.unreadable)], spaces, warnings)


def _doubts_about_size(path: Path, parts: list[Part], unit_m: float, *, declared: bool) -> list[str]:
    triangles = np.concatenate([part.triangles for part in parts])
    # Quantiles, so that a stray triangle does not count.
    low = np.quantile(triangles.min(axis=1), 0.1, axis=0, method="higher")
    high = np.quantile(triangles.max(axis=1), 0.9, axis=0, method="lower")
    size_m = float((high - low).max()) * unit_m
    if _PLAUSIBLE_SIZE_M[0] <= size_m <= _PLAUSIBLE_SIZE_M[1]:
        return []
    basis = "in the unit it declares" if declared else "if in metres, and it declares no unit"
    doubt = (
        f'most of the model spans {size_m:,.1f} m {basis}. Set geometry.units, for instance to "mm" or "m".'
    )
    if size_m > _IMPOSSIBLE_SIZE_M:
        raise InputError(doubt)
    return [f"{path.name}: {doubt}"]


def _doubts_about_rounding(path: Path, parts: list[Part], unit_m: float) -> list[str]:
    # The median, so that a stray triangle does not count.
    far = np.median(np.concatenate([np.abs(part.triangles[:, 0]).max(axis=1) for part in parts]))
    step_m = float(np.spacing(np.float32(far))) * unit_m
    # A model near the origin that a transform has moved keeps its finer digits.
    if step_m <= _COARSEST_ROUNDING_M or any(
        (part.triangles.astype(np.float32) != part.triangles).any() for part in parts
    ):
        return []
    return [
        f"{path.name} lies so far from the origin that its coordinates are rounded to {step_m:.2g} m. "
        "Doors and stairs may be misshapen. Export it near the origin, or as OBJ or IFC."
    ]


def _prism(triangles: Floats) -> Zone | None:
    plans = np.asarray(shapely.polygons(triangles[..., :2]))
    pieces = shapely.get_parts(shapely.union_all(plans[shapely.area(plans) > 1e-9], grid_size=1e-4))
    if not len(pieces):
        return None
    footprint = max(pieces, key=shapely.area).simplify(1e-3)
    return Zone(footprint, float(triangles[..., 2].min()), float(triangles[..., 2].max()))
