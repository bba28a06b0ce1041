"""Tables as an Excel workbook. The same tables give the same bytes, and users' text stays text.

The XML is written a column at a time. openpyxl, which goes cell by cell, took 40% of a risk command.
"""

import io
import math
import re
import zipfile
from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from .formats import number_fields

_MOST_CELLS, _MOST_COLUMNS = 150_000, 16_000
_NO_DATE = (1980, 1, 1, 0, 0, 0)
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Excel reads _x0041_ as the letter A, unless its first underscore is itself written that way.
_LOOKS_ESCAPED = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_HEAD = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONSHIPS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_PLAIN, _BOLD = 0, 1
_STYLES = (
    f'<styleSheet {_MAIN}><fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="2"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)
_FROZEN = (
    '<sheetViews><sheetView workbookViewId="0"><pane xSplit="1" ySplit="1" topLeftCell="B2" '
    'activePane="bottomRight" state="frozen"/></sheetView></sheetViews>'
)
_EMPTY = b"<c/>"


def to_workbook(tables: Mapping[str, pd.DataFrame], *, whole: bool = False) -> bytes:
    """A sheet for each table. Unless `whole`, a very long table is left to its CSV file."""
    sheets = {}
    for number, (name, table) in enumerate(tables.items(), start=1):
        if not whole and (table.size > _MOST_CELLS or len(table.columns) > _MOST_COLUMNS):
            table = pd.DataFrame(columns=[f"Too long for this workbook: see {name}.csv"])
        sheets[f"worksheets/sheet{number}.xml"] = _sheet(table)
    inner = [*((path, "worksheet") for path in sheets), ("styles.xml", "styles")]
    listed = "".join(
        f'<sheet name="{escape(name)}" sheetId="{k}" r:id="rId{k}"/>' for k, name in enumerate(tables, 1)
    )
    members = {
        "[Content_Types].xml": _content_types([("workbook.xml", "sheet.main"), *inner]),
        "_rels/.rels": _relationships([("xl/workbook.xml", "officeDocument")]),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATIONSHIPS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{listed}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relationships(inner),
        "xl/styles.xml": _STYLES,
        **{f"xl/{path}": text for path, text in sheets.items()},
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path, text in members.items():
            archive.writestr(zipfile.ZipInfo(path, _NO_DATE), _HEAD + text, zipfile.ZIP_DEFLATED, 1)
    return packed.getvalue()


def _content_types(parts: list[tuple[str, str]]) -> str:
    own = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_CONTENT}.{kind}+xml"/>' for path, kind in parts
    )
    return (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{own}</Types>'
    )


def _relationships(parts: list[tuple[str, str]]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{k}" Type="{_RELATIONSHIPS}/{kind}" Target="{path}"/>'
        for k, (path, kind) in enumerate(parts, start=1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listed}</Relationships>'


def _sheet(table: pd.DataFrame) -> str:
    widths = "".join(
        f'<col min="{k}" max="{k}" width="{max(11, len(name) + 3)}" customWidth="1"/>'
        for k, name in enumerate(table.columns, start=1)
    )
    rows = [b"".join(_cell(name, _BOLD) for name in table.columns)]
    if len(table):
        rows += map(b"".join, zip(*(_cells(values) for _, values in table.items()), strict=True))
    data = b"".join(b'<row r="%d">%b</row>' % pair for pair in enumerate(rows, start=1)).decode()
    columns = f"<cols>{widths}</cols>" if widths else ""
    return f"<worksheet {_MAIN}>{_FROZEN}{columns}<sheetData>{data}</sheetData></worksheet>"


def _cells(values: "pd.Series[Any]") -> list[bytes]:
    if values.dtype.kind in "iuf" and not np.isinf(values.to_numpy()).any():
        return [b"<c><v>%b</v></c>" % field if field else _EMPTY for field in number_fields(values)]
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    return list(np.array([_cell(value) for value in distinct.tolist()], object)[codes])


def _cell(value: Any, style: int = _PLAIN) -> bytes:
    if pd.isna(value) or value == "":
        return _EMPTY
    if isinstance(value, bool | np.bool_):
        return b'<c t="b"><v>%d</v></c>' % bool(value)
    if isinstance(value, int | float | np.number) and math.isfinite(value):
        return f"<c><v>{value}</v></c>".encode()
    text = escape(_LOOKS_ESCAPED.sub("_x005F_", _NOT_IN_XML.sub(" ", str(value))), quote=False)
    return f'<c t="inlineStr" s="{style}"><is><t xml:space="preserve">{text}</t></is></c>'.encode()
