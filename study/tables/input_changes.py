"""The inputs that differ between two sets of results."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from ..inputs import INPUTS
from ..storage.results import Results, attachment

_ABSENT = "(absent)"
_DIGEST_SHOWN = 12
_Change = tuple[str, str, str]  # the input, its value before, and its value after
_Record = dict[str, Any]  # an inputs.json


def input_changes(before: Results, after: Results, warnings: list[str]) -> list[_Change]:
    """The keys, options, files and versions that differ, and then the values that the models take."""
    records = [json.loads(attachment(results, INPUTS) or "{}") for results in (before, after)]
    old, new = _inputs(before, records[0]), _inputs(after, records[1])
    if not all("used" in record for record in records):
        return [*_changes(old, new, old | new), *_unrecorded(records, warnings)]
    for inputs, record in zip((old, new), records, strict=True):
        for key in record["left_out"]:
            inputs.pop(key, None)
    written = _changes(old, new, old | new)
    return [*written, *_used_changes(records[0]["used"], records[1]["used"], written)]


def _inputs(results: Results, record: _Record) -> dict[str, Any]:
    files = {
        name.removeprefix("inputs/"): digest[:_DIGEST_SHOWN]
        for name, digest in record.get("sha256", {}).items()
        if name != record["study_file"]
    }
    is_scenario = "command" not in results.summary and "name" in results.summary
    inputs = {
        **record.get("study", {}),
        **({"scenario": results.summary["name"]} if is_scenario else {}),
        "option": record.get("options", {}),
        "file": files,
        "version": record.get("versions", {}),
    }
    return dict(_flatten("", inputs))


def _used_changes(before: dict[str, Any], after: dict[str, Any], written: list[_Change]) -> Iterator[_Change]:
    """A value that only one side has belongs to an item that was added or removed, which is `written`."""
    for model in (model for model in before if model in after):
        old, new = dict(_flatten("", before[model])), dict(_flatten("", after[model]))
        for change in _changes(old, new, (key for key in old if key in new)):
            if change not in written:
                key, was, now = change
                yield f"used.{model}.{key}", was, now


def _unrecorded(records: list[_Record], warnings: list[str]) -> list[_Change]:
    """An earlier version recorded a key that was left out as if the study gave the schema's default."""
    if not all(records) or records[0]["sha256"] == records[1]["sha256"]:
        return []
    warnings.append(
        "An earlier version of Musterline wrote at least one of these results, and did not record the values "
        "that its models used. So a key that is left out is compared as if it were given at its default, "
        "although that can change the risk. Compare the study files in inputs/, or run both studies again."
    )
    old, new = ({"study_file": record["sha256"][record["study_file"]][:_DIGEST_SHOWN]} for record in records)
    return _changes(old, new, old)


def _changes(old: dict[str, Any], new: dict[str, Any], keys: Iterable[str]) -> list[_Change]:
    return [
        (key, str(old.get(key, _ABSENT)), str(new.get(key, _ABSENT)))
        for key in keys
        if old.get(key) != new.get(key)
    ]


def _flatten(prefix: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = {
            item.get("tag", k + 1) if isinstance(item, dict) else k + 1: item for k, item in enumerate(value)
        }
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flatten(f"{prefix}.{key}" if prefix else str(key), item) if key != "tag" else ()
    elif value not in ([], ""):
        yield prefix, value
