"""Choose the reader for a file, and bring what it read to metres with z up."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from ...core.arrays import Floats, Vector
from ...core.errors import InputError, located
from ..parts import Model, Part, check_size, triangle_areas
from ..zones import Zone
from .content import FileContent, Up
from .dxf import read_dxf
from .fbx import read_fbx
from .gltf import read_gltf
from .ifc import read_ifc
from .mesh_files import read_obj, read_ply, read_stl
from .placing import batches, placed
from .rvm import read_rvm
from .step import read_step

UNITS_M = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
MAX_FILE_BYTES = 2_000_000_000
_MAX_COORDINATE_M = 1e9
_PLAUSIBLE_SIZE_M = (2.0, 600.0)
_IMPOSSIBLE_SIZE_M = 5000.0
_SINGLE_PRECISION = (".glb", ".gltf", ".stl", ".ply")
_COARSEST_ROUNDING_M = 0.01
_SAMPLE_TRIANGLES = 200_000
_NAMES_SHOWN = 5
_READERS: dict[str, Callable[[Path], FileContent]] = {
    ".glb": read_gltf,
    ".gltf": read_gltf,
    ".obj": read_obj,
    ".stl": read_stl,
    ".ply": read_ply,
    ".fbx": read_fbx,
    ".rvm": read_rvm,
    ".ifc": read_ifc,
    ".dxf": read_dxf,
    ".step": read_step,
    ".stp": read_step,
}
_FROM_NAVISWORKS = "From Navisworks, export FBX, or export IFC from the source model."
_WHAT_TO_EXPORT = {
    ".dwg": "Turn its solids into meshes (MESHSMOOTH, smoothness 0) and save as DXF, or export STL or IFC.",
    ".nwd": _FROM_NAVISWORKS,
    ".nwc": _FROM_NAVISWORKS,
    ".nwf": _FROM_NAVISWORKS,
    ".rvt": "Export IFC from Revit.",
}


def read_model(
    path: Path,
    units: str | None = None,
    up: Up | None = None,
    exclude: Sequence[str] = (),
    *,
    scale: float | None = None,
    offset_m: Vector = (0.0, 0.0, 0.0),
) -> Model:
    """Read a file and convert it. `convert_content` explains the arguments."""
    return convert_content(path, read_content(path), units, up, exclude, scale=scale, offset_m=offset_m)


def read_content(path: Path) -> FileContent:
    """What a model file holds, in its own units and axes."""
    with located(path):
        return _read(path)


def convert_content(
    path: Path,
    content: FileContent,
    units: str | None = None,
    up: Up | None = None,
    exclude: Sequence[str] = (),
    *,
    scale: float | None = None,
    offset_m: Vector = (0.0, 0.0, 0.0),
) -> Model:
    """Bring what was read from `path` to metres with z up. `content` is not changed.

    `units` and `up` override the file's own. `scale` multiplies the unit, and `offset_m` is added last.
    Parts in `exclude` need not be readable.
    """
    unit_m = UNITS_M[units] if units else content.unit_m or 1.0
    factor = unit_m * (scale or 1.0)
    parts = [part for part in content.parts if len(part.triangles)]
    left_out, excluded = _left_out(content, exclude)
    warnings = []
    with located(path):
        _require_readable(content.unreadable, exclude)
        _require_sound(parts, factor, left_out)
        sample = _sample(parts)
        if units and content.unit_m and not math.isclose(unit_m, content.unit_m, rel_tol=1e-5):
            warnings.append(
                f"{path.name} declares a unit of {content.unit_m:g} m; the study's '{units}' is used."
            )
        if not units or scale:
            basis = "in the unit it declares" if content.unit_m else "if in metres, and it declares no unit"
            warnings += _doubts_about_size(path, sample, factor, f"at scale {scale:g}" if scale else basis)
    if path.suffix.lower() in _SINGLE_PRECISION:
        warnings += _doubts_about_rounding(path, sample, factor)
    warnings += [f"{path.name}: {note}" for note in (*content.notes, *left_out)]
    y_up = (up or content.up) == "y"
    spaces: dict[str, list[Zone]] = {}
    for space, triangles in zip(content.spaces, placed(content.spaces, y_up, factor, offset_m), strict=True):
        if zone := _prism(triangles):
            for name in {space.name, *space.layers}:
                spaces.setdefault(name, []).append(zone)
    parts += [*content.unreadable, *excluded]
    file_name = path.name
    upright = [
        replace(part, triangles=triangles, layers=(*part.layers, file_name))
        for part, triangles in zip(parts, placed(parts, y_up, factor, offset_m), strict=True)
    ]
    return Model(upright, spaces, warnings)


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


def _some(names: Sequence[str]) -> str:
    """The most frequent names, each with its count."""
    counts = Counter(" ".join(name.split())[:80] for name in names)
    shown = [f"{name} ({n:,})" if n > 1 else name for name, n in counts.most_common(_NAMES_SHOWN)]
    return ", ".join(shown) + (f" and {len(counts) - len(shown):,} more" if len(counts) > len(shown) else "")


def _left_out(content: FileContent, exclude: Sequence[str]) -> tuple[list[str], list[Part]]:
    """What the reader skipped, in words; and an empty part for each name that the study excludes anyway."""
    empty = np.empty((0, 3, 3))
    named = [Part(name, empty) for name in sorted(set().union(*content.skipped.values()))]
    excluded = {part.name: part for part in named if any(map(part.matches, exclude))}
    notes = [
        f"left out {_items(len(rest))} ({reason}): {_some(rest)}."
        for reason, names in content.skipped.items()
        if (rest := [name for name in names if name not in excluded])
    ]
    return notes, list(excluded.values())


def _items(count: int) -> str:
    return "1 item" if count == 1 else f"{count:,} items"


def _require_readable(unreadable: Sequence[Part], exclude: Sequence[str]) -> None:
    if lost := [part for part in unreadable if not any(map(part.matches, exclude))]:
        names = [" / ".join(dict.fromkeys((part.name, *part.layers[:1]))) for part in lost]
        raise InputError(
            f"the shape of {_items(len(lost))} cannot be read, and a wall "
            f"may be lost: {_some(names)}. ACIS solids, proxies, add-on objects and faulty bodies hold no "
            "usable mesh. Export these as meshes, or put either of their names in geometry.exclude."
        )


def _require_sound(parts: Sequence[Part], factor: float, left_out: list[str]) -> None:
    check_size(sum(len(part.triangles) for part in parts))
    limit, has_area = _MAX_COORDINATE_M / factor, False
    for run, triangles, _ in batches(parts):
        if not -limit < triangles.min() <= triangles.max() < limit:
            name = next(part.name for part in run if not (np.abs(part.triangles) < limit).all())
            raise InputError(
                f"part '{name}' has a coordinate that is infinite or no number. Mend it, or the scale."
            )
        has_area = has_area or bool(triangle_areas(triangles).any())
    if not has_area:
        mend = "the file holds no triangles. Export surfaces or meshes, not points or lines."
        raise InputError("\n".join([mend, *left_out]))


def _sample(parts: Sequence[Part]) -> Floats:
    """Triangles from all over the model, and all of a small one."""
    stride = sum(len(part.triangles) for part in parts) // _SAMPLE_TRIANGLES + 1
    pieces, start = [], 0
    for part in parts:
        if start < len(part.triangles):
            pieces.append(part.triangles[start::stride])
        start = (start - len(part.triangles)) % stride
    return np.concatenate(pieces)


def _doubts_about_size(path: Path, triangles: Floats, unit_m: float, basis: str) -> list[str]:
    # Quantiles, so that a stray triangle does not count.
    low = np.quantile(triangles.min(axis=1), 0.1, axis=0, method="higher")
    high = np.quantile(triangles.max(axis=1), 0.9, axis=0, method="lower")
    size_m = float((high - low).max()) * unit_m
    if _PLAUSIBLE_SIZE_M[0] <= size_m <= _PLAUSIBLE_SIZE_M[1]:
        return []
    doubt = (
        f"most of the model spans {size_m:,.1f} m {basis}. "
        'Set geometry.units, for instance to "mm" or "m", or geometry.scale.'
    )
    if size_m > _IMPOSSIBLE_SIZE_M:
        raise InputError(doubt)
    return [f"{path.name}: {doubt}"]


def _doubts_about_rounding(path: Path, triangles: Floats, unit_m: float) -> list[str]:
    # The median, so that a stray triangle does not count.
    far = np.median(np.abs(triangles[:, 0]).max(axis=1))
    step_m = float(np.spacing(np.float32(far))) * unit_m
    # A model near the origin that a transform has moved keeps its finer digits.
    if step_m <= _COARSEST_ROUNDING_M or (triangles.astype(np.float32) != triangles).any():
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
