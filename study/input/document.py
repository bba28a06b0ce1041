"""Read and validate a TOML file and the tables that it names. All errors are found in one pass."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ...core.errors import refuse, suggest
from ...core.keys import Table, Tagged
from .chain import Chain
from .merging import Written, nested, row_model
from .schema.spreads import NUMBER, SPREAD
from .tables.rows import FAULTY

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


class Document(Generic[_Root]):
    """A validated file. `content` holds its valid parts, and `problems` lists its errors.

    The caller can add more `problems`, and must then pass them to `refuse`.
    """

    def __init__(self, path: Path, model: type[_Root]) -> None:
        self.path, self._model = path, model
        chain = Chain(path, model, FORMAT)
        self.problems, self.warnings, self.files = chain.problems, chain.warnings, chain.files
        self.readings = chain.readings
        # Tags of the invalid items that were removed, by key. References to them give no further error.
        self.dropped: dict[str, set[str]] = {key: {"*"} for key in chain.unread}
        raw = chain.raw
        self._lists = {key for key in raw if row_model(model, key)}
        self.content = self._validate(raw)
        self.content._location = str(path)
        for key, value in self.content:
            if isinstance(value, Table):
                written = raw.get(key)
                value._location = written.location if isinstance(written, Written) else f"{path}, [{key}]"
            elif key in self._lists and key in raw:
                for item, written in zip(value, raw[key], strict=True):
                    item._location = written.location

    def _validate(self, raw: Written) -> _Root:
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
        return error["loc"][: 2 if error["loc"][0] in self._lists else 1]

    def _describe(self, error: ErrorDetails, raw: Written) -> str:
        path = [step for step in error["loc"] if step not in (NUMBER, SPREAD, "[key]")]
        location, steps, hint = _origin(raw, path) or str(self.path), path, ""
        if len(path) > 1 and path[0] in self._lists:
            item, steps = raw[str(path[0])][int(path[1])], path[2:]
            location, hint = _origin(item, steps) or item.location, f" {item.hint}".rstrip()
        if error["type"] == "extra_forbidden":
            model: type[Table] = self._model
            for step in path[:-1]:
                model = nested(model, str(step)) or model
            steps, message = (
                steps[:-1],
                f"unknown key '{path[-1]}'. {suggest(str(path[-1]), model.model_fields)}",
            )
        else:
            message = _explain(error)
        key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
        return f"{location}{', ' * bool(key)}{key}: {message}{hint}"


def _origin(table: Written, path: Sequence[str | int]) -> str:
    """Where the value at this path was written. Empty if it was not."""
    value: Any = table
    found = ""
    for step in path:
        if isinstance(value, Written) and step in value:
            found = value.origins[str(step)]
        try:
            value = value[step]
        except (LookupError, TypeError):
            break
    # A fault of a table as a whole may come from any file that changed it.
    return value.location if path and isinstance(value, Written) and len(value.places) > 1 else found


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
