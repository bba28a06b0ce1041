"""What every command gives: a summary and tables, in memory or in a folder."""

import json
import re
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...core.errors import InputError
from ..input.document import FORMAT
from .folders import MANIFEST, Content, read_manifest, replace_results
from .formats import from_csv, text_columns, to_csv, to_json
from .workbook import to_workbook

if TYPE_CHECKING:
    import pedpy

SCENARIOS = "scenarios"
_NOT_IN_WORKBOOK = ("trajectories", "samples", "route_points", "risk_map", "accidents", "case_samples")


@dataclass(repr=False)
class Results:
    """`summary` is summary.json. Each of `tables` is a CSV file, and an attribute: `results.manning`."""

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    scenarios: dict[str, "Results"] = field(default_factory=dict)
    _attachments: dict[str, Content] = field(default_factory=dict)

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
        """Replace any earlier results in `folder`, whole or not at all. Other folders are refused."""
        files, details = self._files("")
        replace_results(Path(folder), files, {**details, "attachments": sorted(self._attachments)})

    def to_pedpy(self) -> "pedpy.TrajectoryData":
        """The trajectories for PedPy. It sees one plan: where decks overlap, filter them by z first."""
        import pedpy

        data = self.trajectories.rename(columns={"person": "id"})[["id", "frame", "x", "y"]]
        return pedpy.TrajectoryData(data=data, frame_rate=self.summary["frames_per_s"])

    def _files(self, prefix: str) -> tuple[dict[str, Content], dict[str, Any]]:
        """A scenario's attachments are its study's, and are written once."""
        own: dict[str, Content] = {f"{name}.csv": to_csv(table) for name, table in self.tables.items()}
        if sheets := {name: table for name, table in self.tables.items() if name not in _NOT_IN_WORKBOOK}:
            own["results.xlsx"] = to_workbook(sheets)
        own |= {**({} if prefix else self._attachments), "summary.json": to_json(self.summary)}
        files = {prefix + name: content for name, content in own.items()}
        details: dict[str, Any] = {
            "folder": prefix,
            "text_columns": {name: text_columns(table) for name, table in self.tables.items()},
            SCENARIOS: {},
        }
        for number, (tag, scenario) in enumerate(self.scenarios.items(), start=1):
            # The number keeps apart tags that differ only in what a file name cannot hold.
            name = f"{number}-{re.sub(r'[^A-Za-z0-9]+', '-', tag).strip('-')[:40]}"
            inner, details[SCENARIOS][tag] = scenario._files(f"{prefix}{SCENARIOS}/{name}/")
            files |= inner
        return files, details


def attachment(results: Results, name: str) -> bytes | None:
    content = results._attachments.get(name)
    return content.read_bytes() if isinstance(content, Path) else content


def read_results(folder: str | PathLike[str]) -> Results:
    """Open a folder of results, or one of its scenarios."""
    folder = Path(folder)
    root = folder.resolve().parent.parent if folder.resolve().parent.name == SCENARIOS else folder
    manifest = read_manifest(folder) or read_manifest(root)
    if manifest is None:
        raise InputError(f"{folder}: there are no Musterline results here. Name a folder that --out wrote.")
    own = (folder / MANIFEST).exists()
    attachments: dict[str, Content] = {
        name: (folder if own else root) / name for name in manifest.get("attachments", ())
    }
    try:
        if own:
            return _read(folder, manifest, attachments)
        name = folder.resolve().name
        return _read(
            root,
            next(one for one in manifest[SCENARIOS].values() if Path(one["folder"]).name == name),
            attachments,
        )
    except (OSError, ValueError, KeyError, StopIteration) as error:
        raise InputError(f"{folder}: the results are damaged ({error}). Run the study again.") from error


def _read(root: Path, details: dict[str, Any], attachments: dict[str, Content]) -> Results:
    folder = root / details["folder"]
    for path in attachments.values():
        Path(str(path)).stat()
    return Results(
        json.loads((folder / "summary.json").read_bytes()),
        {name: from_csv(folder / f"{name}.csv", text) for name, text in details["text_columns"].items()},
        {tag: _read(root, inner, attachments) for tag, inner in details[SCENARIOS].items()},
        attachments,
    )
