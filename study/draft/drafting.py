"""`musterline init --from`: a first study of the user's own model."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from ...core.errors import InputError, suggest
from ...core.progress import Progress, silent
from ...core.warning import warn
from ...geometry.readers.content import Up
from ...geometry.readers.model_files import UNITS_M
from ..examples import add_new_files, require_new
from ..storage.formats import to_csv
from .draft_text import layer_table, part_table, remarks, study_text
from .survey import Survey, survey

STUDY, PARTS, LAYERS = "study.toml", "model-parts.csv", "model-layers.csv"
_AXES: dict[str, Up] = {"y": "y", "z": "z"}


def draft_study(
    folder: str | PathLike[str],
    models: str | PathLike[str] | Sequence[str | PathLike[str]],
    *,
    units: str | None = None,
    up: str | None = None,
    exclude: Sequence[str] = (),
    progress: Progress = silent,
) -> Path:
    """Write a first study of a model, with lists of its parts and layers. No file is overwritten.

    Its manning and its stations are stand-ins. Floor that has no route gives a `StudyWarning`.

    Parameters
    ----------
    folder : str or path-like
        The folder to write in. It is created if it does not exist.
    models : str or path-like, or a sequence of them
        The 3D models or layout files.
    units : str, optional
        The unit of length in the models: "m", "cm", "mm", "in" or "ft". By default it is guessed.
    up : str, optional
        The axis that points up in the models: "y" or "z". By default it is guessed.
    exclude : sequence of str, optional
        Names of parts or layers to leave out, as in `geometry.exclude`.
    progress : callable, optional
        Reports the progress of long jobs. See `load_study`.

    Returns
    -------
    Path
        The study file.

    Raises
    ------
    InputError
        If a model cannot be read or has no floor, or if one of the files exists already.
    """
    exclude = [exclude] if isinstance(exclude, str) else exclude
    paths = [models] if isinstance(models, str | PathLike) else models
    found, files = draft(Path(folder), [Path(one) for one in paths], units, up, exclude, progress)
    add_new_files(Path(folder), files)
    for text in (*found.model.warnings, *remarks(found)):
        warn(text)
    return Path(folder) / STUDY


def draft(
    folder: Path,
    models: Sequence[Path],
    units: str | None,
    up: str | None,
    exclude: Sequence[str],
    progress: Progress,
) -> tuple[Survey, dict[str, bytes]]:
    """What was found, and the files to write. Nothing is written."""
    units, up = (value and value.strip().lower() for value in (units, up))
    for name, value, choices in (("unit", units, UNITS_M), ("up axis", up, _AXES)):
        if value is not None and value not in choices:
            raise InputError(f"there is no {name} '{value}'. Choose from: {', '.join(choices)}.")
    if not models:
        raise InputError("no model is given. Name at least one file.")
    for path in models:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name the model files in it.")
        if not path.is_file():
            beside = [one.name for one in path.parent.glob("*.*")]
            raise InputError(
                f"{path}: no such file. {suggest(path.name, beside) if beside else 'Check the path.'}"
            )
    require_new(folder, (STUDY, PARTS, LAYERS))
    once = list({path.resolve(): path for path in models}.values())
    found = survey(once, units, _AXES[up] if up else None, exclude, progress)
    return found, {
        PARTS: to_csv(part_table(found.model.parts)),
        LAYERS: to_csv(layer_table(found.model.parts)),
        STUDY: study_text(found, folder).encode(errors="replace"),
    }
