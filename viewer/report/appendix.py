"""The tables of the report's appendix: a study's inputs, and the values that each model takes."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from ...study.input.defaults import OVERRULED_KEYS
from ..labels import input_label, label

_MODELS = {
    "muster": "Muster",
    "static": "Static risk",
    "simulated": "Simulated accidents",
    "measures": "Measures",
}


class Listing(NamedTuple):
    """A table as text. `alike` holds the values that all its rows share, which have no column."""

    headers: list[str]
    rows: list[list[str]]
    alike: str = ""


@dataclass(frozen=True)
class Appendix:
    """What inputs.html shows."""

    by_model: Listing | None  # None if an earlier version wrote the results
    settings: dict[str, list[tuple[str, str]]]
    lists: dict[str, Listing]


def appendix_of(record: dict[str, Any]) -> Appendix:
    """`record` is the results' inputs.json."""
    study = record["study"]
    return Appendix(
        _by_model(record["used"]) if "used" in record else None,
        {name: _settings(name, table, record) for name, table in study.items() if isinstance(table, dict)},
        {name: _listing(rows) for name, rows in study.items() if isinstance(rows, list) and rows},
    )


def _by_model(used: dict[str, dict[str, Any]]) -> Listing:
    names = dict.fromkeys(name for values in used.values() for name in values)
    settings = [name for name in names if name.count(".") == 1]
    # The settings of the whole study come before those of its items, and each table's rows stay together.
    tables = dict.fromkeys(map(_table_of, (*settings, *names)))
    rows = [
        [label(table), input_label(name), *(_exactly(values.get(name, "")) for values in used.values())]
        for table in tables
        for name in names
        if _table_of(name) == table
    ]
    return Listing(["Table", "Input", *(_MODELS.get(model, label(model)) for model in used)], rows)


def _table_of(name: str) -> str:
    return name.partition(".")[0]


def _settings(name: str, table: dict[str, Any], record: dict[str, Any]) -> list[tuple[str, str]]:
    """The schema's default is never shown as the value used, where a model may have taken another."""
    shown = dict(table)
    for key, value in table.items():
        if f"{name}.{key}" in record.get("left_out", ()):
            shown[key] = "not given"
        elif "used" not in record and f"{name}.{key}" in OVERRULED_KEYS:
            shown[key] = f"{_exactly(value)}, if the study gave it"
    return _labelled(shown)


def _labelled(table: dict[str, Any]) -> list[tuple[str, str]]:
    return [(label(key), text) for key, value in table.items() if (text := _exactly(value))]


def _listing(rows: list[dict[str, Any]]) -> Listing:
    table = pd.DataFrame([dict(_labelled(row)) for row in rows]).fillna("")
    alike = [name for name in table.columns if len(table) > 1 and table[name].nunique() == 1]
    rest = table.drop(columns=alike)
    return Listing(
        list(rest.columns),
        rest.to_numpy().tolist(),
        "; ".join(f"{name}: {table[name].iloc[0]}" for name in alike),
    )


def _exactly(value: Any) -> str:
    """Format an input value as text, without rounding."""
    if isinstance(value, dict):
        return "; ".join(
            f"{label(key).lower()}: {_exactly(item)}" for key, item in value.items() if item not in ("", [])
        )
    if isinstance(value, list):
        separator = "; " if any(isinstance(item, dict) for item in value) else ", "
        return f"[{separator.join(map(_exactly, value))}]" if value else ""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
