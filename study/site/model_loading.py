"""From a study's geometry files to one model, with the parts that the study selects."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...core.errors import located
from ...geometry.parts import Model, check_size
from ...geometry.readers.model_files import read_model
from ...geometry.readers.placing import crop, placed
from ..input.defaults import placing_of
from ..input.layout_file import read_layout
from ..input.schema.geometry_keys import Geometry, PlacedFile


def load_model(geometry: Geometry, files: Sequence[Path]) -> Model:
    """`files` holds the path of each entry of `geometry.files`."""
    model = Model([])
    for path, entry in zip(files, geometry.placed_files, strict=True):
        read = _read_placed(path, entry, geometry)
        model.parts.extend(read.parts)
        model.warnings.extend(read.warnings)
        for name, zones in read.spaces.items():
            model.spaces.setdefault(name, []).extend(zones)
    with located(geometry.location):
        check_size(sum(len(part.triangles) for part in model.parts))
        for key in ("see_through", "floor", "not_floor"):
            model.require(key, getattr(geometry, key))
        model = model.select(geometry.include, geometry.exclude, geometry.passable)
        box = geometry.crop
        return crop(model, box.min, box.max, geometry.headroom_m) if box else model


def _read_placed(path: Path, entry: PlacedFile, geometry: Geometry) -> Model:
    if path.suffix.lower() != ".toml":
        entry = placing_of(entry, geometry)
        return read_model(
            path, entry.units, entry.up, geometry.exclude, scale=entry.scale, offset_m=entry.offset
        )
    layout = read_layout(path)
    moved = zip(layout.parts, placed(layout.parts, False, 1.0, entry.offset), strict=True)
    return replace(layout, parts=[replace(part, triangles=triangles) for part, triangles in moved])
