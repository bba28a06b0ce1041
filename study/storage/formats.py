"""Tables and summaries as bytes. The same results give the same bytes, and users' text stays text."""

import json
import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd

from ..input.tables.sheet import FORMULA_STARTS

_ROWS_AT_ONCE = 50_000
# From 3.1 pandas reads every digit unasked.
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}


def text_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if not pd.api.types.is_numeric_dtype(table[name])]


def _guard(text: object) -> object:
    return f"'{text}" if isinstance(text, str) and text.startswith((*FORMULA_STARTS, "'")) else text


def _unguard(text: str) -> str:
    return text.removeprefix("'")


def _field(text: object) -> bytes:
    guarded = "" if pd.isna(text) else str(_guard(text))
    needs_quotes = any(mark in guarded for mark in ',";\n\r')
    return ('"' + guarded.replace('"', '""') + '"' if needs_quotes else guarded).encode()


def _column(values: "pd.Series[Any]") -> list[bytes]:
    if not pd.api.types.is_numeric_dtype(values):
        codes, texts = pd.factorize(values, use_na_sentinel=False)
        return list(np.array([_field(text) for text in texts], object)[codes])
    return number_fields(values)


def number_fields(values: "pd.Series[Any]") -> list[bytes]:
    """Each number with all its digits, and nothing for NaN. orjson is many times faster than pandas."""
    numbers = np.ascontiguousarray(values)
    fields = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].replace(b"null", b"").split(b",")
    for row in np.flatnonzero(np.isinf(numbers)):
        fields[row] = str(numbers[row]).encode()
    return fields


def to_csv(table: pd.DataFrame) -> bytes:
    lines = [b",".join(map(_field, table.columns))]
    for first in range(0, len(table), _ROWS_AT_ONCE):
        rows = table.iloc[first : first + _ROWS_AT_ONCE]
        lines.append(
            b"\n".join(map(b",".join, zip(*(_column(rows[name]) for name in rows.columns), strict=True)))
        )
    return b"\n".join([*lines, b""])


def from_csv(path: Path, text: Collection[str]) -> pd.DataFrame:
    names = [_unguard(name) for name in pd.read_csv(path, nrows=0).columns]
    table: pd.DataFrame = pd.read_csv(
        path, header=0, names=names, dtype=dict.fromkeys(text, str), keep_default_na=False,
        na_values={name: [""] for name in names if name not in text}, **_EXACT_FLOATS,
    )  # fmt: skip
    for name in text:
        table[name] = table[name].str.removeprefix("'")
    return table


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(content: Mapping[str, Any]) -> bytes:
    return (json.dumps(_plain(content), indent=1) + "\n").encode()
