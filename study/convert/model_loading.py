"""From a study's geometry files to one model, with the parts that the study selects."""

from collections.abc import Sequence
from pathlib import Path

from ...core.errors import located
from ...geometry.parts import Model, check_size
from ...geometry.readers.model_files import read_model
from ..input.layout_file import read_layout
from ..input.schema.geometry_keys import Geometry


def load_model(geometry: Geometry, files: Sequence[Path]) -> Model:
    model = Model([])
    for path in files:
        read = (
            read_layout(path)
            if path.suffix.lower() == ".toml"
            else read_model(path, geometry.units, geometry.up, geometry.exclude)
        )
        model.parts.extend(read.parts)
        model.warnings.extend(read.warnings)
        for name, zones in read.spaces.items():
            model.spaces.setdefault(name, []).extend(zones)
    with located(geometry.location):
        check_size(sum(len(part.triangles) for part in model.parts))
        model.require("see_through", geometry.see_through)
        return model.select(geometry.include, geometry.exclude, geometry.passable)
