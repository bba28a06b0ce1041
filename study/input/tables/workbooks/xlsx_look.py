"""The look of a sheet in an .xlsx or .xlsm file (ECMA-376, part 1).

openpyxl either builds every cell of a merged or formatted range, or does not tell what is hidden.
"""

from functools import cache
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import fromstring, iterparse

from .look import LEAST_HEIGHT_PT, LEAST_WIDTH_CHARACTERS, Look, Place, Style
from .number_formats import BUILT_IN

_TRUE = ("1", "true")


def parts_of(archive: ZipFile, workbook: str) -> dict[str, str]:
    """The files that the workbook refers to, by their id and by their kind."""
    names = {name.casefold(): name for name in archive.namelist()}
    parts = {}
    for link in fromstring(archive.read(f"xl/_rels/{workbook}.rels")):
        target = link.get("Target", "")
        if name := names.get((target[1:] if target.startswith("/") else f"xl/{target}").casefold()):
            parts[link.get("Id", "")] = parts[link.get("Type", "").rpartition("/")[2]] = name
    return parts


def xlsx_look(archive: ZipFile, name: str) -> Look:
    parts, book = parts_of(archive, "workbook.xml"), fromstring(archive.read("xl/workbook.xml"))
    sheet = next(one for one in book.iterfind("{*}sheets/{*}sheet") if one.get("name") == name)
    part = parts[next(value for key, value in sheet.items() if key.endswith("}id"))]
    styles = _styles(fromstring(archive.read(parts["styles"]))) if "styles" in parts else {}
    strings = archive.read(parts["sharedStrings"]) if "sharedStrings" in parts else b""
    shared = list(fromstring(strings)) if b"strike" in strings else []
    struck = {str(k) for k, text in enumerate(shared) if _runs_struck(text)}
    # Programs that cannot calculate store 0 for each formula, and ask Excel to do it on opening.
    stale = any(one.get("fullCalcOnLoad") in _TRUE for one in book.iterfind("{*}calcPr"))
    look, row = Look(), -1
    # Entities are declared before the root. Once they are ruled out, the faster parser is safe.
    space = next(iterparse(archive.open(part), ("start",)))[1].tag.rpartition("}")[0] + "}"
    wanted = {space + tag: tag for tag in ("row", "col", "mergeCell")}
    for _, element in ElementTree.iterparse(archive.open(part)):
        if not (tag := wanted.get(element.tag)):
            continue
        hidden = element.get("hidden") in _TRUE
        if tag == "row":
            row, column = int(element.get("r", row + 2)) - 1, -1
            if hidden or float(element.get("ht", "inf")) < LEAST_HEIGHT_PT:
                look.hidden_rows.append(range(row, row + 1))
            for cell in element.findall(space + "c"):
                place = _place(cell.attrib["r"]) if "r" in cell.attrib else (row, column + 1)
                column = place[1]
                if len(cell):
                    _add(look, place, cell, styles.get(int(cell.get("s", 0)), Style()), struck, stale)
            element.clear()
        elif tag == "col" and (hidden or float(element.get("width", "inf")) < LEAST_WIDTH_CHARACTERS):
            look.hidden_columns.append(range(int(element.attrib["min"]) - 1, int(element.attrib["max"])))
        elif tag == "mergeCell":
            corners = element.attrib["ref"].split(":")
            (top, left), (bottom, right) = _place(corners[0]), _place(corners[-1])
            look.merged.append((range(top, bottom + 1), range(left, right + 1)))
    return look


def _add(look: Look, place: Place, cell: Element, style: Style, struck: set[str], stale: bool) -> None:
    space = cell.tag.removesuffix("c")
    kind, stored, inline = cell.get("t", "n"), cell.findtext(space + "v"), cell.find(space + "is")
    number = float(stored) if stored and kind == "n" else None
    uncalculated = cell.find(space + "f") is not None and (
        stored is None or (not stored and kind != "str") or (stale and number == 0)
    )
    if (kind == "s" and stored in struck) or (inline is not None and _runs_struck(inline)):
        style = style._replace(struck=True)
    if stored or uncalculated or kind == "e" or inline is not None:
        look.add(place, style, number, error=uncalculated or kind == "e")


def _place(reference: str) -> Place:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column(letters.upper().replace("$", "")) - 1


@cache
def _column(letters: str) -> int:
    return 26 * _column(letters[:-1]) + ord(letters[-1]) - ord("A") + 1 if letters else 0


def _is_struck(font: Element | None) -> bool:
    return font is not None and any(one.get("val", "1") in _TRUE for one in font.iterfind("{*}strike"))


def _runs_struck(text: Element) -> bool:
    runs = [run for run in text if run.tag.endswith("}r")]
    return bool(runs) and all(_is_struck(run.find("{*}rPr")) for run in runs)


def _styles(root: Element) -> dict[int, Style]:
    codes = BUILT_IN | {
        int(one.attrib["numFmtId"]): one.get("formatCode", "") for one in root.iterfind("{*}numFmts/*")
    }
    struck = {k for k, font in enumerate(root.iterfind("{*}fonts/*")) if _is_struck(font)}
    return {
        k: Style(codes.get(int(one.get("numFmtId", 0)), ""), int(one.get("fontId", 0)) in struck)
        for k, one in enumerate(root.iterfind("{*}cellXfs/*"))
    }
