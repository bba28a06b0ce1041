"""The results of a command: a summary and tables, in memory or in a folder."""

import json
import re
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...core.errors import InputError
from ..input.document import FORMAT
from ..tables.columns.catalogue import STUDY_TABLES
from ..tables.columns.definition import Catalogue
from .folders import MANIFEST, Content, read_manifest, read_whole, replace_results
from .formats import from_csv, text_columns, to_csv, to_json
from .migration import up_to_date
from .workbook import to_workbook

if TYPE_CHECKING:
    import pedpy

SCENARIOS, DESIGN_ACCIDENTS, WORST_REPLAYS = "scenarios", "design_accidents", "worst_replays"
_PARTS = (SCENARIOS, DESIGN_ACCIDENTS, WORST_REPLAYS)
_NOT_IN_WORKBOOK = {table.name for table in STUDY_TABLES if not table.in_workbook}


@dataclass(repr=False)
class Results:
    """The summary and the tables that a command returns.

    docs/reference/outputs.md describes the tables and the summary keys. Each parameter is also an attribute.

    Parameters
    ----------
    summary : dict
        The main figures and the warnings. It is written as summary.json.
    tables : dict of str to pandas.DataFrame
        The tables by name. Each is written as a CSV file. Each is also an attribute, such as
        `results.manning`.
    scenarios : dict of str to Results, optional
        The results of each scenario, by tag.
    design_accidents : dict of str to Results, optional
        The results of each design accident of `run`, by tag.
    worst_replays : dict of int to Results, optional
        The sampled accidents of `run` that carry most risk, played in full. The key is the number in the
        `accidents` table, and the worst comes first.
    """

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    scenarios: dict[str, "Results"] = field(default_factory=dict)
    _attachments: dict[str, Content] = field(default_factory=dict)
    design_accidents: dict[str, "Results"] = field(default_factory=dict, kw_only=True)
    worst_replays: dict[int, "Results"] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        self.summary = {"format": FORMAT, **self.summary}

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables: dict[str, pd.DataFrame] = vars(self).get("tables", {})
        if name not in tables:
            raise AttributeError(f"these results have no table '{name}'. They have: {', '.join(tables)}")
        return tables[name]

    def __repr__(self) -> str:
        return f"Results({', '.join(self.tables)})"

    def write(self, folder: str | PathLike[str]) -> None:
        """Write the results to a folder.

        Earlier results in the folder are replaced. If writing fails, they stay unchanged. Files that you
        added to the folder are kept.

        Parameters
        ----------
        folder : str or path-like
            A new folder, an empty folder, or a folder with earlier results.

        Raises
        ------
        InputError
            If the folder has other files and no results, cannot be written, or is in use by another command.
        """
        files, details = self._files("", {})
        replace_results(Path(folder), files, details)

    def to_pedpy(self) -> "pedpy.TrajectoryData":
        """Convert the `trajectories` table for PedPy, which must be installed.

        PedPy uses only x and y. If decks lie above each other, filter the table by z first.

        Returns
        -------
        pedpy.TrajectoryData
            The position of each person in each frame.
        """
        import pedpy

        data = self.trajectories.rename(columns={"person": "id"})[["id", "frame", "x", "y"]]
        return pedpy.TrajectoryData(data=data, frame_rate=self.summary["frames_per_s"])

    def _files(self, prefix: str, shared: dict[str, Content]) -> tuple[dict[str, Content], dict[str, Any]]:
        """The files to write and their manifest entry. `shared` attachments are written at the top only."""
        # A user's table may have numbers for column names.
        tables = {name: table.rename(columns=str) for name, table in self.tables.items()}
        written: dict[str, Content] = {f"{name}.csv": to_csv(table) for name, table in tables.items()}
        if sheets := {name: table for name, table in tables.items() if name not in _NOT_IN_WORKBOOK}:
            written["results.xlsx"] = to_workbook(sheets)
        attached = {name: content for name, content in self._attachments.items() if name not in shared}
        written |= {**attached, "summary.json": to_json(self.summary)}
        files = {prefix + name: content for name, content in written.items()}
        details: dict[str, Any] = {
            "folder": prefix,
            "text_columns": {name: text_columns(table) for name, table in tables.items()},
            "attachments": sorted(attached),
        }
        for kind in _PARTS:
            details[kind] = {}
            for number, (key, part) in enumerate(getattr(self, kind).items(), start=1):
                tag = str(key)
                # The number keeps folder names unique after special characters are removed from the tags.
                name = f"{number}-{re.sub(r'[^A-Za-z0-9]+', '-', tag).strip('-')[:40]}"
                inner, details[kind][tag] = part._files(f"{prefix}{kind}/{name}/", self._attachments)
                files |= inner
        return files, details


def checked(results: Results, defined: Catalogue = STUDY_TABLES) -> Results:
    """Every command returns its results through this, which refuses a table or column that is not defined.

    Tables and columns that a user adds afterwards are never checked.
    """
    for name, table in results.tables.items():
        defined[name].check(table)
    for kind in _PARTS:
        for part in getattr(results, kind).values():
            checked(part, defined)
    return results


def attachment(results: Results, name: str) -> bytes | None:
    return results._attachments.get(name)


def read_results(folder: str | PathLike[str]) -> Results:
    """Read results from a folder.

    Parameters
    ----------
    folder : str or path-like
        A result folder, or the folder of one scenario inside it.

    Returns
    -------
    Results
        The tables, summary and scenarios that were written there.

    Raises
    ------
    InputError
        If the folder has no results, or they are damaged.
    """
    folder = Path(folder)
    kind = folder.resolve().parent.name
    root = folder.resolve().parent.parent if kind in _PARTS else folder
    return read_whole(root, lambda: _read_folder(folder, root, kind))


def _read_folder(folder: Path, root: Path, kind: str) -> Results:
    manifest = read_manifest(folder) or read_manifest(root)
    if manifest is None:
        raise InputError(f"{folder}: there are no Musterline results here. Name a folder that --out wrote.")
    try:
        if (folder / MANIFEST).exists():
            return _read(folder, manifest, {})
        shared = {name: (root / name).read_bytes() for name in manifest.get("attachments", ())}
        name = folder.resolve().name
        return _read(
            root, next(one for one in manifest[kind].values() if Path(one["folder"]).name == name), shared
        )
    except (OSError, ValueError, KeyError, StopIteration) as error:
        raise InputError(f"{folder}: the results are damaged ({error}). Run the study again.") from error


def _read(root: Path, details: dict[str, Any], shared: dict[str, Content]) -> Results:
    folder = root / details["folder"]
    # They are read now, since other results may be in the folder by the time they are used.
    attachments = shared | {name: (folder / name).read_bytes() for name in details.get("attachments", ())}
    scenarios, design_accidents, worst = (
        {tag: _read(root, inner, attachments) for tag, inner in details.get(kind, {}).items()}
        for kind in _PARTS
    )
    tables = {name: from_csv(folder / f"{name}.csv", text) for name, text in details["text_columns"].items()}
    return Results(
        json.loads((folder / "summary.json").read_bytes()),
        {name: up_to_date(name, table) for name, table in tables.items()},
        scenarios,
        attachments,
        design_accidents=design_accidents,
        worst_replays={int(number): one for number, one in worst.items()},
    )
