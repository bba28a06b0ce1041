"""Read and validate a TOML file and the tables that it names. All errors are found in one pass."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ...core.errors import InputError, refuse, suggest
from ...core.keys import Table, Tagged
from .files import read_toml
from .schema.spreads import NUMBER, SPREAD
from .tables.rows import FAULTY, read_records, types_within
from .tables.sheet import open_sheet

FORMAT = 1
_Root = TypeVar("_Root", bound=Table)
_Item = TypeVar("_Item", bound=Tagged)


def unique(items: Sequence[_Item]) -> dict[str, _Item]:
    """Return the items by tag. Raise `InputError` if a tag is used twice."""
    by_tag = {item.tag.casefold(): item for item in items}
    refuse(
        [
            f"{item.location}: this tag is used twice. Rename one."
            for item in items
            if by_tag[item.tag.casefold()] is not item
        ]
    )
    return {item.tag: item for item in items}


def _nested(model: type[Table], key: str) -> type[Table] | None:
    field = model.model_fields.get(key)
    kinds = types_within(field.annotation) if field else ()
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Table)), None)


class Document(Generic[_Root]):
    """A validated file. `content` holds its valid parts, and `problems` lists its errors.

    The caller can add more `problems`, and must then pass them to `refuse`.
    """

    def __init__(self, path: Path, model: type[_Root]) -> None:
        self.path, self._model = path, model
        self.problems: list[str] = []
        self.files = [path]
        # Tags of the invalid items that were removed, by key. References to them give no further error.
        self.dropped: dict[str, set[str]] = {}
        self._locations: dict[str, list[str]] = {}
        raw, self._text = read_toml(path)
        if isinstance(raw.get("format"), int) and raw["format"] > FORMAT:
            raise InputError(
                f"{path}: format {raw['format']} is newer than this version reads. Upgrade Musterline."
            )
        for key, field in model.model_fields.items():
            row_model = _nested(model, key)
            if row_model and key in raw and next(types_within(field.annotation)) is list:
                raw[key] = self._rows(key, raw[key], row_model)
        self.content = self._validate(raw)
        self.content._location = str(path)
        for key, value in self.content:
            if isinstance(value, Table):
                value._location = f"{path}, [{key}]"
            for item, location in (
                zip(value, self._locations[key], strict=True) if key in self._locations else ()
            ):
                item._location = location

    def _rows(self, key: str, written: object, model: type[Table]) -> list[object]:
        if isinstance(written, list):
            lines = [
                self._text.count("\n", 0, match.end()) + 1
                for match in re.finditer(rf"(?m)^\s*\[\[\s*{key}\s*\]\]", self._text)
            ]
            where = (
                [f"line {line}" for line in lines]
                if len(lines) == len(written)
                else [f"entry {k + 1}" for k in range(len(written))]
            )
            rows = [(f"{self.path}, {location}", item) for location, item in zip(where, written, strict=True)]
        else:
            rows = self._table_rows(key, written, model)
        self._locations[key] = [
            f"{location}, {key} '{item['tag']}'"
            if isinstance(item, dict) and "tag" in item
            else f"{location}, {key}"
            for location, item in rows
        ]
        return [item for _, item in rows]

    def _table_rows(self, key: str, written: object, model: type[Table]) -> list[tuple[str, Any]]:
        if isinstance(written, dict) and "file" in written and set(written) <= {"file", "sheet"}:
            written = "#".join(str(written[part]) for part in ("file", "sheet") if part in written)
        try:
            if not isinstance(written, str):
                raise InputError(
                    f"write each as [[{key}]] with double brackets, or name a CSV file or a workbook."
                )
            sheet = open_sheet(self.path.parent, written, key)
        except InputError as error:
            self.problems.append(f"{self.path}, {key}: {error}")
        else:
            self.files.append(sheet.path)
            try:
                return read_records(sheet, model, self.problems)
            except InputError as error:
                self.problems += str(error).splitlines()
        self.dropped[key] = {"*"}
        return []

    def _validate(self, raw: dict[str, Any]) -> _Root:
        """Remove invalid items and validate again, so that the other items can still be cross-checked."""
        while True:
            try:
                return self._model.model_validate(raw)
            except ValidationError as failure:
                errors = failure.errors()
            self.problems += [self._describe(one, raw) for one in errors if not self._reported(one, raw)]
            if any(not error["loc"] or error["loc"][0] not in raw for error in errors):
                refuse(self.problems)
            for key, *index in sorted({self._culprit(error) for error in errors}, reverse=True):
                item = raw[key].pop(*index) if index else raw.pop(key)
                tag = item.get("tag", "*") if index and isinstance(item, dict) else "*"
                self.dropped.setdefault(key, set()).add(str(tag).strip().casefold())
                if index:
                    self._locations[key].pop(*index)
            if not self.problems:
                raise AssertionError(errors)

    def _reported(self, error: ErrorDetails, raw: Mapping[str, Any]) -> bool:
        """Whether the error is caused by a removed key or an invalid row that was already reported."""
        key, index, *_ = (*error["loc"], None, None)
        if index is None:
            return error["type"] == "missing" and key in self.dropped
        rows = raw.get(str(key))
        return (
            isinstance(index, int)
            and isinstance(rows, list)
            and isinstance(rows[index], dict)
            and FAULTY in rows[index]
        )

    def _culprit(self, error: ErrorDetails) -> tuple[Any, ...]:
        return error["loc"][: 2 if error["loc"][0] in self._locations else 1]

    def _describe(self, error: ErrorDetails, raw: Mapping[str, Any]) -> str:
        path = [step for step in error["loc"] if step not in (NUMBER, SPREAD, "[key]")]
        location, steps = str(self.path), path
        if path and path[0] in self._locations:
            location, steps = self._locations[str(path[0])][int(path[1])], path[2:]
        elif line := self._line_of(path):
            location += f", line {line}"
        if error["type"] == "extra_forbidden":
            model: type[Table] = self._model
            for step in path[:-1]:
                model = _nested(model, str(step)) or model
            steps, message = (
                steps[:-1],
                f"unknown key '{path[-1]}'. {suggest(str(path[-1]), model.model_fields)}",
            )
        else:
            message = _explain(error)
        key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
        return f"{location}{', ' * bool(key)}{key}: {message}"

    def _line_of(self, path: list[str | int]) -> int | None:
        keys = [re.escape(step) for step in path if isinstance(step, str)]
        table = re.search(rf"(?m)^\s*\[{keys[0]}[\].]", self._text) if keys else None
        found = (
            re.compile(rf"(?m)^\s*{keys[min(1, len(keys) - 1)]}\s*=").search(
                self._text, table.end() if table else 0
            )
            if keys
            else None
        )
        match = found or table
        return self._text.count("\n", 0, match.end()) + 1 if match else None


def _explain(error: ErrorDetails) -> str:
    given = error["input"]
    match error["type"]:
        case "missing" if error["loc"] == ("format",):
            return f"is missing. Start the file with: format = {FORMAT}"
        case "missing":
            return "is missing. Add it."
        case "value_error":
            return f"{error['ctx']['error']}."
        case "literal_error" if isinstance(given, str) and "'" in str(error["ctx"]["expected"]):
            return f"'{given}' is not known. " + suggest(
                given, re.findall("'(.+?)'", str(error["ctx"]["expected"]))
            )
        case "finite_number":
            return f"{given} is not a finite number. Write one."
    wanted = (
        error["msg"]
        .replace("Input should", "It must")
        .replace("a valid dictionary or instance of", "a table:")
    )
    return (
        f"{str(given)[:60]!r} will not do. {wanted}."
        if isinstance(given, str)
        else f"{str(given)[:60]} will not do. {wanted}."
    )
