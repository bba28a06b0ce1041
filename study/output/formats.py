"""Tables and summaries as bytes. The same results give the same bytes, and users' text stays text."""

import io
import json
import math
import zipfile
from collections.abc import Collection, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd

from ..input.tables.sheet import FORMULA_STARTS

_ROWS_AT_ONCE = 50_000
_MOST_WORKBOOK_CELLS = 150_000
# From 3.1 pandas reads every digit unasked.
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}
_NO_DATE = (1980, 1, 1, 0, 0, 0)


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
    """orjson prints numbers exactly, and many times faster than pandas."""
    if not pd.api.types.is_numeric_dtype(values):
        codes, texts = pd.factorize(values, use_na_sentinel=False)
        return list(np.array([_field(text) for text in texts], object)[codes])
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


def to_workbook(tables: Mapping[str, pd.DataFrame], *, whole: bool = False) -> bytes:
    """A sheet for each table. Unless `whole`, a very long table is left to its CSV file."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter
    from openpyxl.writer.excel import ExcelWriter

    workbook = Workbook(write_only=True)
    workbook.properties.created = workbook.properties.modified = datetime(*_NO_DATE)
    bold = Font(bold=True)

    def cell(sheet: Any, value: object, *, heading: bool = False) -> object:
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        if not isinstance(value, str):
            return value
        written = WriteOnlyCell(sheet, value)
        written.data_type = "s"
        if heading:
            written.font = bold
        return written if value else None

    for name, table in tables.items():
        sheet = workbook.create_sheet(name)
        if not whole and (table.size > _MOST_WORKBOOK_CELLS or len(table.columns) > 16_000):
            sheet.append([f"Too long for this workbook: see {name}.csv"])
            continue
        sheet.freeze_panes = "B2"
        for number, column in enumerate(table.columns, start=1):
            sheet.column_dimensions[get_column_letter(number)].width = max(11, len(column) + 3)
        sheet.append([cell(sheet, column, heading=True) for column in table.columns])
        for row in table.itertuples(index=False):
            sheet.append([cell(sheet, value) for value in row])
    dated, undated = io.BytesIO(), io.BytesIO()
    ExcelWriter(workbook, zipfile.ZipFile(dated, "w")).save()
    with zipfile.ZipFile(dated) as source, zipfile.ZipFile(undated, "w") as target:
        for member in source.namelist():
            target.writestr(zipfile.ZipInfo(member, _NO_DATE), source.read(member), zipfile.ZIP_DEFLATED)
    return undated.getvalue()
