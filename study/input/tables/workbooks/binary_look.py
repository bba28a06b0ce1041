"""The look of a sheet in Excel's binary files, .xls and .xlsb. No library tells that of an .xlsb."""

import io
import struct
from collections.abc import Iterator
from zipfile import ZipFile

from .look import LEAST_HEIGHT_PT, LEAST_WIDTH_CHARACTERS, Look, Style
from .number_formats import BUILT_IN
from .xlsx_look import parts_of

# Heights are in twentieths of a point, and widths in 256ths of a character.
_LEAST_HEIGHT, _LEAST_WIDTH = 20 * LEAST_HEIGHT_PT, 256 * LEAST_WIDTH_CHARACTERS
# The kinds of record in an .xlsb file, from Microsoft's MS-XLSB.
_ROW, _PACKED, _FONT, _FORMAT, _STYLE, _COLUMNS, _SHEET, _MERGED = 0, 2, 43, 44, 47, 60, 156, 176
_CELL_STYLES = 617
_CELLS, _REALS, _ERRORS = (*range(2, 12), 62), (5, 9), (3, 11)
_XLS_FORMULA = 6


def xls_look(data: bytes, name: str) -> Look:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, on_demand=True, logfile=io.StringIO()
    )
    sheet, look = book.sheet_by_name(name), Look()
    codes = {key: one.format_str or "" for key, one in book.format_map.items()} | BUILT_IN
    styles = [
        Style(codes.get(one.format_key, ""), bool(book.font_list[one.font_index].struck_out))
        for one in book.xf_list
    ]
    uncalculated = _never_calculated(book.mem, book.base)
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                is_number = cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE)
                error = cell.ctype == xlrd.XL_CELL_ERROR or (
                    cell.value == "" and (row, column) in uncalculated
                )
                look.add((row, column), styles[cell.xf_index], cell.value if is_number else None, error=error)
    look.merged = [(range(top, end), range(left, right)) for top, end, left, right in sheet.merged_cells]
    look.hidden_rows = [
        range(k, k + 1) for k, one in sheet.rowinfo_map.items() if one.hidden or one.height < _LEAST_HEIGHT
    ]
    look.hidden_columns = [
        range(k, k + 1) for k, one in sheet.colinfo_map.items() if one.hidden or one.width < _LEAST_WIDTH
    ]
    return look


def _never_calculated(stream: bytes, at: int) -> set[tuple[int, int]]:
    """A program that cannot calculate stores empty text for all formulas, even those with no "" in them."""
    places = set()
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        record, at = stream[at + 4 : at + 4 + size], at + 4 + size
        if kind == _XLS_FORMULA and size > 22:
            if record[6] != 3 or record[12:14] != b"\xff\xff":
                return set()
            if b"\x17\x00\x00" not in record[22:] and b"\x17\x00\x01" not in record[22:]:
                places.add(struct.unpack_from("<HH", record))
    return places


def xlsb_look(archive: ZipFile, name: str) -> Look:
    parts, sheets = parts_of(archive, "workbook.bin"), {}
    for kind, record in _records(archive.read("xl/workbook.bin")):
        if kind == _SHEET:
            link = _text(record, 8)
            sheets[_text(record, 12 + 2 * len(link))] = link
    styles = _styles(archive.read(parts["styles"])) if "styles" in parts else {}
    look, row = Look(), 0
    for kind, record in _records(archive.read(parts[sheets[name]])):
        if kind == _ROW:
            row, _, height, _, flags = struct.unpack_from("<IIHBB", record)
            if flags & 0x10 or height < _LEAST_HEIGHT:
                look.hidden_rows.append(range(row, row + 1))
        elif kind in _CELLS:
            column, style = struct.unpack_from("<II", record)
            number = struct.unpack_from("<d", record, 8)[0] if kind in _REALS else None
            number = _unpacked(record[8:12]) if kind == _PACKED else number
            look.add((row, column), styles.get(style & 0xFFFFFF, Style()), number, error=kind in _ERRORS)
        elif kind == _COLUMNS:
            first, last, width, _, flags = struct.unpack_from("<IIIIH", record)
            if flags & 1 or width < _LEAST_WIDTH:
                look.hidden_columns.append(range(first, last + 1))
        elif kind == _MERGED:
            top, bottom, left, right = struct.unpack_from("<IIII", record)
            look.merged.append((range(top, bottom + 1), range(left, right + 1)))
    return look


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each starts with its kind and its size, written with seven bits in a byte."""
    at = 0
    while at < len(data):
        head = [0, 0]
        for k in (0, 1):
            for shift in range(0, 28, 7):
                head[k] |= (data[at] & 0x7F) << shift
                at += 1
                if data[at - 1] < 0x80:
                    break
        yield head[0], data[at : at + head[1]]
        at += head[1]


def _text(record: bytes, at: int) -> str:
    length = int.from_bytes(record[at : at + 4], "little")
    return record[at + 4 : at + 4 + 2 * length].decode("utf-16-le", errors="replace")


def _unpacked(packed: bytes) -> float:
    """The two lowest bits say whether the rest is in hundredths, and whether it is a whole number."""
    bits = int.from_bytes(packed, "little", signed=True)
    number = bits >> 2 if bits & 2 else struct.unpack("<d", struct.pack("<ii", 0, bits & ~3))[0]
    return float(number / 100 if bits & 1 else number)


def _styles(data: bytes) -> dict[int, Style]:
    codes, struck, styles, of_cells = dict(BUILT_IN), list[bool](), dict[int, Style](), False
    for kind, record in _records(data):
        of_cells |= kind == _CELL_STYLES
        if kind == _FORMAT:
            codes[int.from_bytes(record[:2], "little")] = _text(record, 2)
        elif kind == _FONT:
            struck.append(bool(record[2] & 8))
        elif kind == _STYLE and of_cells:
            _, code, font = struct.unpack_from("<HHH", record)
            styles[len(styles)] = Style(codes.get(code, ""), any(struck[font : font + 1]))
    return styles
