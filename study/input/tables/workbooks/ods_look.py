"""The look of a sheet in an OpenDocument file, with its number formats in Excel's notation."""

import math
import re
from collections.abc import Iterator
from datetime import datetime
from itertools import product
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import fromstring

from ....limits import MAX_TABLE_CELLS
from .look import LEAST_HEIGHT_PT, Look, Style
from .number_formats import DAY_0

_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_POINTS = {"pt": 1.0, "in": 72.0, "cm": 72 / 2.54, "mm": 72 / 25.4}
_LETTERS = {"hours": "h", "minutes": "mm", "seconds": "ss", "day": "d", "month": "m", "year": "y"}
# Where the style does not say how a value of this type is shown.
_USUAL = {"percentage": "0%", "time": "[h]:mm:ss", "date": "yyyy-mm-dd"}


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _keys(element: Element) -> dict[str, str]:
    """Attributes without their namespaces. LibreOffice's second value-type tells an error."""
    keys = {key.rpartition("}")[2]: value for key, value in element.items()}
    return keys | (
        {"value-type": "error"} if "error" in element.attrib.values() and "formula" in keys else {}
    )


class _Styles:
    def __init__(self, roots: list[Element]) -> None:
        found = [one for root in roots for group in root for one in group if _tag(one).endswith("style")]
        self._named = {_keys(one).get("name", ""): one for one in found}
        self._known: dict[str, Style] = {}

    def _property(self, name: str, key: str) -> str:
        for _ in range(len(self._named)):
            if (style := self._named.get(name)) is None:
                break
            for element in (style, *style):
                if key in (keys := _keys(element)):
                    return keys[key]
            name = _keys(style).get("parent-style-name", "?")
        return ""

    def of_cell(self, name: str) -> Style:
        if name not in self._known:
            struck = self._property(name, "text-line-through-style") not in ("", "none")
            self._known[name] = Style(self._code(self._property(name, "data-style-name")), struck)
        return self._known[name]

    def is_tiny(self, name: str) -> bool:
        size = self._property(name, "row-height") or self._property(name, "column-width")
        return size[-2:] in _POINTS and float(size[:-2]) * _POINTS[size[-2:]] < LEAST_HEIGHT_PT

    def _code(self, name: str, *, with_conditions: bool = True) -> str:
        if not name or (style := self._named.get(name)) is None:
            return ""
        code, conditions = "", ""
        for part in style:
            tag, keys = _tag(part), _keys(part)
            if tag == "text":
                percent = _tag(style) == "percentage-style"
                code += "".join(one if one == "%" and percent else f"\\{one}" for one in part.text or "")
            elif tag in ("number", "scientific-number", "fraction"):
                code += "0" * max(1, min(20, int(keys.get("min-integer-digits", 1))))
                code += "," * round(math.log(float(keys.get("display-factor", 1)), 1000))
            elif tag in _LETTERS:
                whole = not code and _keys(style).get("truncate-on-overflow") == "false"
                code += f"[{_LETTERS[tag]}]" if whole else _LETTERS[tag]
            elif tag == "map" and with_conditions:
                condition = keys["condition"].removeprefix("value()").replace("!=", "<>")
                conditions += f"[{condition}]{self._code(keys['apply-style-name'], with_conditions=False)};"
        return conditions + code


def _lines(parent: Element, kind: str, hidden: bool = False) -> Iterator[tuple[Element, bool]]:
    """The rows or columns, each with whether it is hidden. They may stand in nested groups."""
    for child in parent:
        if _tag(child) == f"table-{kind}":
            yield child, hidden or _keys(child).get("visibility", "visible") != "visible"
        elif kind in _tag(child):
            yield from _lines(child, kind, hidden or _keys(child).get("display") == "false")


def ods_look(archive: ZipFile, name: str) -> Look:
    content = fromstring(archive.read("content.xml"))
    common = [fromstring(archive.read("styles.xml"))] if "styles.xml" in archive.namelist() else []
    styles, look = _Styles([*common, content]), Look()
    table = next(one for one in content.iterfind("{*}body/*/{*}table") if _keys(one).get("name") == name)
    defaults, columns, rows = list[tuple[range, str]](), range(0), range(0)
    for column, hidden in _lines(table, "column"):
        keys = _keys(column)
        columns = _next(columns, keys, "columns")
        defaults.append((columns, keys.get("default-cell-style-name", "")))
        look.hidden_columns += [columns] * (hidden or styles.is_tiny(keys.get("style-name", "")))
    for row, hidden in _lines(table, "row"):
        of_row, columns = _keys(row), range(0)
        rows = _next(rows, of_row, "rows")
        look.hidden_rows += [rows] * (hidden or styles.is_tiny(of_row.get("style-name", "")))
        for cell in row:
            keys = _keys(cell)
            columns = _next(columns, keys, "columns")
            down, across = (int(keys.get(f"number-{one}-spanned", 1)) for one in ("rows", "columns"))
            if down * across > 1:
                look.merged.append((range(rows[0], rows[0] + down), range(columns[0], columns[0] + across)))
            if not keys.keys() & {"value-type", "formula"}:
                continue
            if rows.stop * columns.stop > MAX_TABLE_CELLS:
                return Look(rows.stop, columns.stop)  # the caller refuses this size
            kind, text = keys.get("value-type", ""), "".join(cell.itertext()).strip()
            error = kind == "error" or (
                "formula" in keys
                and (text.startswith(("#", "Err:")) or not (_stored(keys) or cell.findall("{*}p")))
            )
            for place in product(rows, columns):
                default = next((one for span, one in defaults if place[1] in span), "")
                style = styles.of_cell(keys.get("style-name", of_row.get("default-cell-style-name", default)))
                struck = style.struck or _spans_struck(cell, styles, text)
                look.add(place, Style(style.code or _USUAL.get(kind, ""), struck), _number(keys), error=error)
    return look


def _next(before: range, keys: dict[str, str], kind: str) -> range:
    return range(before.stop, before.stop + int(keys.get(f"number-{kind}-repeated", 1)))


def _stored(keys: dict[str, str]) -> bool:
    return any(key.endswith("value") for key in keys)


def _spans_struck(cell: Element, styles: _Styles, text: str) -> bool:
    spans = [
        one
        for one in cell.iterfind("{*}p/{*}span")
        if styles.of_cell(_keys(one).get("style-name", "")).struck
    ]
    return bool(spans) and "".join(part for one in spans for part in one.itertext()).strip() == text


def _number(keys: dict[str, str]) -> float | None:
    """Times and dates are counted in days, as in Excel."""
    if time := _DURATION.fullmatch(keys.get("time-value", "")):
        days, hours, minutes, seconds = (float(one or 0) for one in time.groups()[1:])
        return (days + (3600 * hours + 60 * minutes + seconds) / 86_400) * (-1 if time[1] else 1)
    if "date-value" in keys:
        return (datetime.fromisoformat(keys["date-value"][:19]) - DAY_0).total_seconds() / 86_400
    return float(keys["value"]) if keys.get("value") else None
