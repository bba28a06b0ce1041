"""Small studies, written as a mesh and a study file and read back as any user's are."""

import json
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..core.arrays import Floats
from ..core.warning import StudyWarning
from ..geometry.solids import prism
from ..study.api import Study, load_study

Rectangle = tuple[float, float, float, float]  # west, south, east, north
WALL_M = 0.2
_HEIGHT_M = 2.5


def walled(*rooms: Rectangle) -> Floats:
    """A floor under the rectangles, and a wall all round them. A doorway is a small rectangle."""
    free = shapely.union_all([shapely.box(*room) for room in rooms])
    outer = free.buffer(WALL_M, join_style="mitre")
    return np.concatenate([prism(outer, -0.2, 0), prism(shapely.difference(outer, free), 0, _HEIGHT_M)])


def region(room: Rectangle, z: float = 0.0, **keys: Any) -> dict[str, Any]:
    return {"min": [*room[:2], z], "max": [*room[2:], z + _HEIGHT_M], **keys}


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)


def write_toml(path: Path, keys: Mapping[str, Any]) -> Path:
    lines = (f"{key} = {_toml(value)}\n" for key, value in {"format": 1, **keys}.items())
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(lines), encoding="utf-8")
    return path


def write_study(folder: Path, triangles: Floats, **keys: Any) -> Path:
    """Unless the keys say otherwise, everyone sets off at once."""
    keys["geometry"] = {"files": ["model.obj"], "units": "m", **keys.get("geometry", {})}
    keys["muster"] = {"delay_s": 0, **keys.get("muster", {})}
    path = write_toml(folder / "study.toml", keys)
    lines = [f"v {x!r} {y!r} {z!r}\n" for x, y, z in triangles.reshape(-1, 3).tolist()]
    lines += [f"f {k} {k + 1} {k + 2}\n" for k in range(1, 3 * len(triangles), 3)]
    (folder / "model.obj").write_text("".join(lines), encoding="utf-8")
    return path


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)
        yield Path(folder)


@contextmanager
def study_of(triangles: Floats, **keys: Any) -> Iterator[Study]:
    with scratch() as folder:
        yield load_study(write_study(folder, triangles, **keys))


def crossing_s(track: pd.DataFrame, x: float) -> float:
    """When someone who walks along the x axis passes `x`."""
    along = track.sort_values("x")
    return float(np.interp(x, along["x"], along["time_s"]))
