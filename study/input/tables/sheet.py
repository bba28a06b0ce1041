"""Read a CSV file or a workbook's sheet as rows of cells, and parse the cells as numbers."""

import csv
import io
import math
import re
import unicodedata
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ....core.errors import InputError, suggest
from ...limits import MAX_INPUT_BYTES, MAX_TABLE_CELLS, MAX_TABLE_ROWS
from ..files import find_file, read_bytes, text_in

Cell = str | float | bool  # "" where empty
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GROUPS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_TITLE_ROWS = 30
# A spreadsheet runs a cell that starts with one of these, so results put an apostrophe before it.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Row:
    number: int
    cells: Sequence[Cell]
    copies: frozenset[int] = frozenset()  # the columns that a merged cell from the left or above has filled
    # If this is a column of the sheet, read downwards: the sheet's row of each cell.
    turned: Sequence[int] = ()

    def __getitem__(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def own(self) -> Sequence[Cell]:
        """The cells as they were typed."""
        return (
            ["" if k in self.copies else cell for k, cell in enumerate(self.cells)]
            if self.copies
            else self.cells
        )


def text_of(cell: Cell) -> str:
    """Return a cell as text. A workbook stores the tag 7 as 7.0, so whole numbers lose the ".0"."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


@dataclass(frozen=True)
class Sheet:
    path: Path
    label: str
    rows: list[Row]  # without empty ones
    delimiter: str = ""
    hidden_rows: frozenset[int] = frozenset()  # both count from 1
    hidden_columns: frozenset[int] = frozenset()
    warnings: Sequence[str] = ()

    def place(self, row: Row, column: int | None = None) -> str:
        if column is None:
            return f"column {_column_letters(row.number - 1)}" if row.turned else f"row {row.number}"
        number, across = _in_sheet(row, column)
        return f"cell {_column_letters(across - 1)}{number}"

    def location(self, row: Row, column: int | None = None) -> str:
        return f"{self.label}, {self.place(row, column)}"

    def hidden(self, row: Row, column: int) -> str:
        """The row or column that hides a cell, if any."""
        number, across = _in_sheet(row, column)
        if number in self.hidden_rows:
            return f"row {number}"
        return f"column {_column_letters(across - 1)}" if across in self.hidden_columns else ""

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The decimal marks found in those numbers that can be read in only one way."""
        words = (
            word for row in self.rows for cell in row.cells if isinstance(cell, str) for word in _words(cell)
        )
        return {
            mark
            for word in words
            for mark in ".,"
            if mark in word and _PLAIN.fullmatch(word.replace(mark, ".")) and ("," in word) == (mark == ",")
            if not _GROUPS[mark].fullmatch(word)
        }

    def number(self, cell: Cell) -> float:
        """Parse a cell as a number. Raise ValueError with the reason; the caller adds the location."""
        if isinstance(cell, float) and math.isfinite(cell):
            return cell
        text = re.sub(r"(?<=\d)[ ']+(?=\d{3}(\D|$))", "", text_of(cell).replace("\N{MINUS SIGN}", "-"))
        for mark, other in (".,", ",."):
            whole, found, decimals = text.partition(other)
            if _GROUPS[mark].fullmatch(whole) and (found or whole.count(mark) > 1):
                text = whole.replace(mark, "") + "." + decimals + "0" * (not decimals)
                break
            if _GROUPS[mark].fullmatch(text):
                usual = mark == "." and self.delimiter != ";" and not self._decimal_marks
                if self._decimal_marks != {mark} and not usual:
                    raise ValueError(
                        f"'{text}' could be {text.replace(mark, '')} or {text.replace(mark, '.')}. "
                        f"Write {text.replace(mark, '')}, or {text}0"
                    )
        text = text.replace(",", ".")
        if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
            raise ValueError(f"'{text_of(cell)}' is not a finite number. Write the number alone")
        return float(text)

    def numbers(self, cell: Cell) -> list[float]:
        """Parse several numbers in one cell, separated by spaces or semicolons."""
        return [self.number(word) for word in _words(cell)] if isinstance(cell, str) else [self.number(cell)]


def _in_sheet(row: Row, column: int) -> tuple[int, int]:
    return (row.turned[column], row.number) if row.turned else (row.number, column + 1)


def _words(text: str) -> list[str]:
    return [word.rstrip(",") for word in re.split(r"[\s;]+", text.strip("()")) if word]


def open_sheet(folder: Path, reference: str, default_sheet: str) -> Sheet:
    """`reference` is a file, or `workbook.xlsx#Sheet`."""
    name, mark, sheet = reference.partition("#")
    if not (mark and name.strip().lower().endswith(_WORKBOOKS)):
        name, sheet = reference, ""
    path = find_file(folder, name)
    data = read_bytes(path)
    if path.suffix.lower() in _WORKBOOKS or data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheet, cells = _workbook_cells(path, data, sheet.strip(), default_sheet)
        label, delimiter = f"{path}, sheet '{sheet}'", ""
    else:
        (delimiter, cells), label = _csv_cells(path, text_in(path, data)), str(path)
    _check_size(label, len(cells), sum(map(len, cells)))
    rows = [Row(number, [_clean(cell) for cell in row]) for number, row in enumerate(cells, start=1)]
    return Sheet(path, label, [row for row in rows if any(cell != "" for cell in row.cells)], delimiter)


def _check_size(label: str, rows: int, cells: int) -> None:
    if rows > MAX_TABLE_ROWS or cells > MAX_TABLE_CELLS:
        raise InputError(
            f"{label}: a table may have {MAX_TABLE_ROWS:,} rows and {MAX_TABLE_CELLS:,} cells. Shorten it."
        )


def _clean(cell: object) -> Cell:
    if isinstance(cell, bool):
        return cell
    if isinstance(cell, int | float):
        return float(cell)
    text = " ".join(unicodedata.normalize("NFC", str(cell)).translate(_INVISIBLE).split())
    if guarded := re.fullmatch(r'="(.*)"', text):
        return guarded[1]
    return text[1:] if text.startswith("'") and text[1:].startswith((*FORMULA_STARTS, "'")) else text


def _csv_cells(path: Path, text: str) -> tuple[str, Sequence[Sequence[object]]]:
    text = text.translate(_INVISIBLE)
    _check_size(str(path), text.count("\n"), 0)
    # A comment line is one cell, whatever separators and quotes it holds.
    text = re.sub(r"(?m)^# .*$", lambda line: '"' + line[0].replace('"', '""') + '"', text)
    if declared := re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max("\t;,|", key=lambda candidate: _regularity(text[:100_000], candidate))
    try:
        return delimiter, list(
            csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
        )
    except csv.Error as error:
        raise InputError(f"{path}: {error}. Look for a quote that is not closed.") from error


def _regularity(text: str, delimiter: str) -> int:
    """Score a delimiter by the largest number of names that it gives in one row.

    A decimal comma splits only numbers, so it does not raise the score.
    """
    try:
        rows = list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return 0
    widths = [len(row) for row in rows if any(row)]
    common = max(set(widths), key=lambda width: (widths.count(width) * (width > 1), width), default=1)
    headers = (row for row in rows[:_TITLE_ROWS] if len(row) >= common > 1)
    return max(
        (
            sum(not _PLAIN.match(cell.strip()) and bool(cell.strip()) for cell in row) + widths.count(common)
            for row in headers
        ),
        default=0,
    )


def _workbook_cells(
    path: Path, data: bytes, sheet: str, default: str
) -> tuple[str, Sequence[Sequence[object]]]:
    from python_calamine import CalamineWorkbook

    try:
        packed = zipfile.ZipFile(io.BytesIO(data)).infolist() if data.startswith(b"PK") else []
        if sum(member.file_size for member in packed) > 10 * MAX_INPUT_BYTES:
            raise InputError(f"{path}: the workbook unpacks to over {MAX_INPUT_BYTES / 1e5:g} MB. Split it.")
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = workbook.sheet_names
        alike = [name for name in names if _fold(name) == _fold(sheet or default)]
        if not alike and (sheet or len(names) > 1):
            raise InputError(
                f"{path}: there is no sheet '{sheet or default}'. {suggest(sheet or default, names)} "
                f'Name one as "{path.name}#Sheet".'
            )
        name = (alike or names)[0]
        is_xlsx = any(member.filename == "xl/workbook.xml" for member in packed)
        computed = _computed_cells(f"{path}, sheet '{name}'", data, name) if is_xlsx else []
        cells = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: the workbook cannot be read ({error}). Save it again as .xlsx.") from error
    for row, column in computed:
        cells += [[] for _ in range(row + 1 - len(cells))]
        cells[row] += [""] * (column + 1 - len(cells[row]))
        cells[row][column] = "#ERROR or uncalculated formula"
    return name, cells


def _computed_cells(label: str, data: bytes, name: str) -> list[tuple[int, int]]:
    """Find cells with errors, and formulas with no stored result. calamine reads both as empty."""
    import openpyxl

    written, stored = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)[name]
        for only in (False, True)
    )
    _check_size(label, written.max_row or 0, (written.max_row or 0) * (written.max_column or 0))
    return [
        (int(cell.row or 1) - 1, int(cell.column or 1) - 1)
        for cells, values in zip(written.iter_rows(), stored.iter_rows(), strict=True)
        for cell, value in zip(cells, values, strict=True)
        if value.data_type == "e"
        or (cell.data_type == "f" and value.value is None and value.data_type == "n")
    ]


def _fold(name: str) -> str:
    return re.sub(r"[\s_-]+", "", name.casefold())


def _column_letters(column: int) -> str:
    """A for 0, and AA for 26. openpyxl has this too, but takes 0.2 s to import."""
    before, last = divmod(column, 26)
    return (_column_letters(before - 1) if before else "") + chr(ord("A") + last)
