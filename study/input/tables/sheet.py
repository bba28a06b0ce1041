"""Read a CSV file or a workbook's sheet as rows of cells, and parse the cells as numbers."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..files import WORKBOOKS, find_file, read_bytes, split_sheet, text_in
from .cell_grid import column_letters
from .csv_cells import csv_grid
from .workbook_cells import workbook_grid

Cell = str | float | bool  # "" where empty
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GROUPS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_WIDE = re.compile("^[\uff0b-\uff0e\uff10-\uff19]+$|[\u2103\u2109]")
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
            return f"column {column_letters(row.number - 1)}" if row.turned else f"row {row.number}"
        number, across = _in_sheet(row, column)
        return f"cell {column_letters(across - 1)}{number}"

    def location(self, row: Row, column: int | None = None) -> str:
        return f"{self.label}, {self.place(row, column)}"

    def hidden(self, row: Row, column: int) -> str:
        """The row or column that hides a cell, if any."""
        number, across = _in_sheet(row, column)
        if number in self.hidden_rows:
            return f"row {number}"
        return f"column {column_letters(across - 1)}" if across in self.hidden_columns else ""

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
    name, sheet = split_sheet(reference)
    path = find_file(folder, name)
    data = read_bytes(path)
    if path.suffix.lower() in WORKBOOKS or data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        grid = workbook_grid(path, data, sheet, default_sheet)
    else:
        grid = csv_grid(str(path), text_in(path, data).translate(_INVISIBLE))
    rows = [
        Row(k + 1, [_clean(cell) for cell in cells], frozenset(grid.copies.get(k, ())))
        for k, cells in enumerate(grid.cells)
    ]
    rows = [row for row in rows if any(cell != "" for cell in row.cells)]
    return Sheet(path, grid.label, rows, grid.delimiter, grid.hidden_rows, grid.hidden_columns, grid.warnings)


def _clean(cell: object) -> Cell:
    if isinstance(cell, bool):
        return cell
    if isinstance(cell, int | float):
        return float(cell)
    text = " ".join(unicodedata.normalize("NFC", str(cell)).translate(_INVISIBLE).split())
    # East Asian keyboards give wide digits, and one sign for a degree with its scale.
    if not text.isascii():
        text = _WIDE.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    if guarded := re.fullmatch(r'="(.*)"', text):
        return guarded[1]
    return text[1:] if text.startswith("'") and text[1:].startswith((*FORMULA_STARTS, "'")) else text
