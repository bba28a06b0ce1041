"""What `view` is given: results, a study or a model."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import shapely
from pydantic import ValidationError

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.warning import warn
from ...geometry.layout.pieces import Layout
from ...geometry.parts import Model, Part
from ...geometry.zones import Zone
from ...study.input.chain import Chain
from ...study.input.document import FORMAT, Document
from ...study.input.files import find_file, read_toml
from ...study.input.schema.geometry_keys import Geometry
from ...study.input.schema.muster_keys import Area, Station
from ...study.input.schema.study_file import StudyFile
from ...study.site.model_loading import load_model
from ...study.storage.folders import read_manifest
from ...study.storage.results import Results
from ...study.storage.scene import SCENE, Scene
from ...study.what_if import WhatIf
from ..scene.sketch import Sketch
from .clicks import Clicks, Place, StudyClicks, Tell

RESULTS, STUDY, MODEL = "results", "a study", "a model"


@dataclass(frozen=True)
class Subject:
    shown: Results | Sketch
    clicks: Clicks
    marks: Sequence[Floats] | None = field(default=None)  # of the passages that a click can close


def kind_of(path: Path) -> tuple[str, Path]:
    """What a path holds, and the file or folder to read."""
    if path.is_dir():
        study = path / "study.toml"
        return (STUDY, study) if study.is_file() and read_manifest(path) is None else (RESULTS, path)
    if not path.exists():
        if not path.suffix:
            return RESULTS, path
        raise InputError(f"{path}: there is no such file or folder. Name a model, a study or results.")
    if path.suffix.lower() != ".toml":
        return MODEL, path
    keys = set(read_toml(path)[0])
    is_layout = keys <= set(Layout.model_fields) and not keys <= set(StudyFile.model_fields)
    return MODEL if is_layout else STUDY, path


def of_results(results: Results, scene: Scene, tell: Tell) -> Subject:
    """Results keep the triangles, but not the names of parts."""
    places = [
        Place(
            one["tag"],
            Zone(shapely.Polygon(one["outline"]), one["z_min"], one["z_max"]),
            "station" if one["role"] else "area",
        )
        for one in scene.places
    ]
    return Subject(results, Clicks([Part("", scene.triangles)], places, tell))


def of_model(path: Path, units: str | None, up: str | None, tell: Tell) -> Subject:
    if path.suffix.lower() == ".toml" and (units or up):
        raise InputError(f"{path}: a layout is in metres with z up. Leave out --units and --up.")
    try:
        geometry = Geometry.model_validate({"files": [path.name], "units": units, "up": up})
    except ValidationError as error:
        raise InputError(
            "\n".join(
                f"--{one['loc'][0]}: '{one['input']}' will not do. {one['msg']}." for one in error.errors()
            )
        ) from error
    geometry._location = str(path)
    model = load_model(geometry, [path])
    spaces = [Place(name, zone, "space") for name, zones in model.spaces.items() for zone in zones]
    return _sketched(model, path.name, spaces, tell)


def _sketched(model: Model, name: str, places: Sequence[Place], tell: Tell) -> Subject:
    for text in model.warnings:
        warn(text)
    return Subject(Sketch.of(model, name), Clicks(model.parts, places, tell))


def _place(item: Area, zone: Zone) -> Place:
    return Place(item.tag, zone, "station" if isinstance(item, Station) else "area")


def of_study(path: Path, progress: Progress, tell: Tell) -> Subject:
    """A study that is not valid yet is shown as its model, since that is when coordinates are needed."""
    try:
        what_if = WhatIf(path, progress)
    except InputError as error:
        subject = _model_of_study(path, tell)
        if subject is None:
            raise
        for line in str(error).splitlines():
            warn(line)
        warn("The study cannot be mustered until that is mended, so only its model is shown.")
        return subject
    installation = what_if.steps.installation
    for text in (*installation.warnings, *what_if.base.summary["warnings"]):
        warn(text)
    places = [_place(one, installation.shapes.zones[one.tag]) for one in installation.study.places]
    clicks = StudyClicks(what_if, places, tell)
    return Subject(replace(what_if.base, _attachments={SCENE: what_if.steps.scene}), clicks, clicks.marks)


def _model_of_study(path: Path, tell: Tell) -> Subject | None:
    """None if the model itself is at fault."""
    try:
        geometry = Geometry.model_validate(Chain(path, StudyFile, FORMAT).raw.get("geometry"))
        model = load_model(geometry, [find_file(path.parent, one.file) for one in geometry.placed_files])
    except (InputError, ValidationError):
        return None
    places = []
    with suppress(InputError):
        for one in Document(path, StudyFile).content.places:
            zones = [one.zone] if one.zone else model.spaces.get(str(one.space), [])
            places += [_place(one, zone) for zone in zones]
    return _sketched(
        model, f"{path.name} is not valid yet: see the terminal. This is its model.", places, tell
    )
