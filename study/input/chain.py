"""Read a TOML file, the tables that it names, and the chain of files that it extends."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...core.errors import InputError, located
from ...core.keys import Table
from .files import find_file, read_toml, split_sheet
from .merging import FromSheet, Merger, Written, nested, row_model
from .tables.reading import Reading
from .tables.rows import read_records
from .tables.sheet import open_sheet

EXTENDS = "extends"
# The keys of a study that hold a path, by table.
PATHS = {
    "accidents": ("detection_failure_tree", "shutdown_failure_tree"),
    "risk": ("leak_frequency_table",),
    "maintenance": ("assessment",),
}


class Chain:
    """`raw` holds the merged values. All paths in it are relative to the first file."""

    def __init__(self, path: Path, model: type[Table], newest_format: int) -> None:
        self._model, self._newest = model, newest_format
        self.problems: list[str] = []
        self.warnings: list[str] = []
        self.readings: list[tuple[str, Reading]] = []
        self.unread: set[str] = set()  # lists whose table could not be read
        self._folders: dict[str, Path] = {}  # of the file that holds each place
        texts = self._follow(path)
        self.files = list(texts)
        *changes, (base, self.raw) = [(one, self._layer(one, *texts[one])) for one in texts]
        for changing, layer in reversed(changes):
            # They are changes to the other study, so they cannot be compared with this one.
            self.raw.pop("measures", None)
            Merger(str(base), self.problems, self.warnings).table(self.raw, layer, model)
            base = changing
        if changes:
            self._rebase(path.parent)

    def _follow(self, path: Path) -> dict[Path, tuple[dict[str, Any], str]]:
        texts: dict[Path, tuple[dict[str, Any], str]] = {}
        while True:
            raw, text = texts[path] = read_toml(path)
            if isinstance(raw.get("format"), int) and raw["format"] > self._newest:
                raise InputError(
                    f"{path}: format {raw['format']} is newer than this version reads. Upgrade Musterline."
                )
            if EXTENDS not in raw or EXTENDS not in self._model.model_fields:
                return texts
            with located(f"{_place_of(path, text, EXTENDS)}, {EXTENDS}"):
                if not isinstance(raw[EXTENDS], str) or not raw[EXTENDS].strip():
                    raise InputError(f'name one study file, as in {EXTENDS} = "study.toml".')
                path = find_file(path.parent, raw[EXTENDS])
                if any(path.samefile(one) for one in texts):
                    circle = " extends ".join(str(one) for one in (*texts, path))
                    raise InputError(f"the files are circular: {circle}. Remove one {EXTENDS}.")

    def _layer(self, path: Path, raw: dict[str, Any], text: str) -> Written:
        layer = Written(raw, str(path))
        for key, value in raw.items():
            layer.origins[key] = _place_of(path, text, key)
            if model := row_model(self._model, key):
                layer[key] = self._rows(path, text, key, value, model)
            elif nested(self._model, key) and isinstance(value, dict):
                table = layer[key] = Written(value, f"{path}, [{key}]")
                table.origins = {inner: _place_of(path, text, key, inner) for inner in value}
                self._folders |= dict.fromkeys(table.origins.values(), path.parent)
        return layer

    def _rows(self, path: Path, text: str, key: str, written: object, model: type[Table]) -> list[Any]:
        items: list[Any] = []
        if isinstance(written, list):
            lines = [
                text.count("\n", 0, match.end()) + 1
                for match in re.finditer(rf"(?m)^\s*\[\[\s*{key}\s*\]\]", text)
            ]
            where = (
                [f"line {line}" for line in lines]
                if len(lines) == len(written)
                else [f"entry {k + 1}" for k in range(len(written))]
            )
            rows = [(f"{path}, {location}", item) for location, item in zip(where, written, strict=True)]
        else:
            rows, items = self._table_rows(path, key, written, model), FromSheet()
        for location, item in rows:
            if isinstance(item, dict):
                place = f"{location}, {key} '{item['tag']}'" if "tag" in item else f"{location}, {key}"
                self._folders[place] = path.parent
                items.append(Written(item, place))
            else:
                self.problems.append(
                    f"{location}, {key}: {str(item)[:60]!r} will not do. It must be a table: write [[{key}]]."
                )
                self.unread.add(key)
        return items

    def _table_rows(self, path: Path, key: str, written: object, model: type[Table]) -> list[tuple[str, Any]]:
        if isinstance(written, dict) and "file" in written and set(written) <= {"file", "sheet"}:
            written = "#".join(str(written[part]) for part in ("file", "sheet") if part in written)
        try:
            if not isinstance(written, str):
                raise InputError(
                    f"write each as [[{key}]] with double brackets, or name a CSV file or a workbook."
                )
            sheet = open_sheet(path.parent, written, key)
        except InputError as error:
            self.problems.append(f"{path}, {key}: {error}")
        else:
            self.files.append(sheet.path)
            try:
                records, reading = read_records(sheet, model, self.problems)
            except InputError as error:
                self.problems += str(error).splitlines()
            else:
                self.readings.append((key, reading))
                self.warnings += reading.warnings
                return records
        self.unread.add(key)
        return []

    def _rebase(self, folder: Path) -> None:
        for holder, slot, place, name in self._paths():
            written = holder[slot]
            if isinstance(written, str) and written and self._folders[place] != folder:
                file, sheet = split_sheet(written)
                try:
                    found = find_file(self._folders[place], file)
                except InputError as error:
                    raise InputError("\n".join([*self.problems, f"{place}, {name}: {error}"])) from error
                holder[slot] = _path_from(folder, found) + (f"#{sheet}" if sheet else "")

    def _paths(self) -> Iterator[tuple[Any, str | int, str, str]]:
        """Each path: what holds it, its key or index there, where it was written, and its name."""
        for key, names in PATHS.items():
            value = self.raw.get(key)
            for table in value if isinstance(value, list) else [value]:
                if isinstance(table, Written):
                    yield from ((table, name, table.origins[name], name) for name in names if name in table)
        geometry = self.raw.get("geometry")
        if isinstance(geometry, Written) and isinstance(files := geometry.get("files"), list):
            for index, entry in enumerate(files):
                where = geometry.origins["files"], "geometry.files"
                placed = isinstance(entry, dict) and "file" in entry
                yield (entry, "file", *where) if placed else (files, index, *where)


def _path_from(folder: Path, file: Path) -> str:
    # Real folders, since ".." from a linked folder leads to the parent of its target.
    real = file.parent.resolve() / file.name
    try:
        return Path(os.path.relpath(real, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return real.as_posix()


def _place_of(path: Path, text: str, *keys: str) -> str:
    """The file and, if it is found, the line of a key or of a key in a table."""
    first, last = re.escape(keys[0]), re.escape(keys[-1])
    table = re.search(rf"(?m)^\s*\[{first}[\].]", text)
    match = re.compile(rf"(?m)^\s*{last}\s*=").search(text, table.end() if table else 0) or table
    line = text.count("\n", 0, match.end()) + 1 if match else 0
    return f"{path}, line {line}" if line else str(path)
