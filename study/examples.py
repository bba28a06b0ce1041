"""`musterline init`: an example to edit."""

import re
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from os import PathLike
from pathlib import Path

import pandas as pd

from ..assets import EXAMPLES
from ..core.errors import InputError, suggest
from .storage.folders import writing_to
from .storage.workbook import to_workbook

_WORKBOOK = "tables.xlsx"
_NAMES_A_TABLE = re.compile(r'(?m)^(\w+) = "([\w-]+\.csv)"')
_MAIN_FILES = ("study.toml", "tree.toml", "assessment.toml")


def init_study(
    folder: str | PathLike[str], example: str = "three-platform", *, workbook: bool = False
) -> Path:
    """Copy an example into a folder. No file is overwritten.

    Parameters
    ----------
    folder : str or path-like
        The folder to copy into. It is created if it does not exist.
    example : str, default "three-platform"
        The example: "three-platform", "integrated-platform", "fatality-tree" or "flowline-workshop".
    workbook : bool, default False
        If true, put the tables in one Excel workbook instead of CSV files.

    Returns
    -------
    Path
        The main file: study.toml, tree.toml or assessment.toml.

    Raises
    ------
    InputError
        If the example is unknown, one of its files exists already, or it has no tables for a workbook.
    """
    folder, names = Path(folder), sorted(path.name for path in EXAMPLES.iterdir() if path.is_dir())
    if example not in names:
        raise InputError(f"there is no example '{example}'. {suggest(example, names)}")
    files = {path.name: path.read_bytes() for path in sorted((EXAMPLES / example).iterdir())}
    main = next(name for name in _MAIN_FILES if name in files)
    if workbook:
        text = files[main].decode()
        sheets = {
            key: pd.read_csv(EXAMPLES / example / name, keep_default_na=False, na_values=[""])
            for key, name in _NAMES_A_TABLE.findall(text)
        }
        if not sheets:
            raise InputError(
                f"the example '{example}' has no tables to put in a workbook. Leave out --workbook."
            )
        files = {name: data for name, data in files.items() if not name.endswith(".csv")}
        files |= {
            main: _NAMES_A_TABLE.sub(rf'\1 = "{_WORKBOOK}#\1"', text).encode(),
            _WORKBOOK: to_workbook(sheets, whole=True),
        }
    add_new_files(folder, files)
    return folder / main


def require_new(folder: Path, names: Iterable[str]) -> None:
    if any(one.exists() and not one.is_dir() for one in (folder, *folder.parents)):
        raise InputError(f"{folder} cannot be a folder, since a file is in the way. Name a new folder.")
    if taken := [name for name in names if (folder / name).exists()]:
        raise InputError(
            f"{folder / taken[0]} exists already. Name a new folder, so that nothing is overwritten."
        )


def add_new_files(folder: Path, files: dict[str, bytes]) -> None:
    """All of them or none."""
    require_new(folder, files)
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".") as staged, ExitStack() as undo:
            for name, data in files.items():
                Path(staged, name).write_bytes(data)
            for name in files:
                shutil.move(Path(staged, name), folder / name)
                undo.callback((folder / name).unlink)
            undo.pop_all()
