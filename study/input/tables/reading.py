"""The account of how a table was read, and the rules for rows that are plainly not data."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from ....core.errors import InputError
from .headers import Column
from .quantities import starts_as_number
from .sheet import Cell, Row, Sheet, text_of
from .units_in_text import clash_in

_TOTAL = re.compile(
    r"(grand |sub[ -]?)?(total[st]?|sum(me|ma)?|i ?alt|gesamt)\b.*|.* (sub[ -]?)?total:?", re.IGNORECASE
)
_NOTE = re.compile(
    r"(notes?|n\.?b\.?|remarks?|comments?|sources?|ref(erence)?s?)\b ?\d*[:.) -]|\*|# |//|\(?\d\) \D",
    re.IGNORECASE,
)
_LABEL = re.compile(
    r"(rev(ision)?|date|project|doc(ument)?|client|job|page|sheet|title|table|case|unit set|status"
    r"|(prepared|made|checked|approved)( by)?|by|author)\b.*|.*:", re.IGNORECASE,
)  # fmt: skip
_SHOWN = 40


@dataclass
class Reading:
    sheet: Sheet
    rows: int = 0
    blocks: int = 0
    turned: bool = False  # each item is a column
    units: dict[str, None] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _remarks: list[tuple[str, str, bool]] = field(default_factory=list)

    def skip(self, row: Row, what: str, column: int | None = None) -> None:
        """A title, note or total. It is searched for units at the end."""
        cells = row.own if column is None else [row[column]]
        text = " ".join(text_of(cell) for cell in cells if cell != "")
        place = self.sheet.place(row, column)
        self.skipped.append(f"{place}, {what}: {text[:_SHOWN]}{'...' * (len(text) > _SHOWN)}")
        self.remark(row, column, text)
        pieces = re.split(r"\s*[,;|]\s*", text)
        if text.startswith(("#", "//")) and (
            is_packed(text, 3) or (len(pieces) > 2 and any(map(starts_as_number, pieces)))
        ):
            self.warnings.append(
                f"{self.sheet.location(row, column)} looks like data, but is marked as a note, so it is left "
                "out."
            )

    def remark(self, row: Row, column: int | None, text: str) -> None:
        self._remarks.append((self.sheet.location(row, column), text, column is not None))

    def note_units(self, columns: Iterable[Column]) -> None:
        """Refuse a title or note that names another unit than the header's, or a factor."""
        numeric = [one for one in columns if not one.is_text]
        self.units |= {
            f"{one.key}: {one.written or 'in each cell'}": None
            for one in numeric
            if one.written or one.unit is None
        }
        for location, text, is_about_one in self._remarks:
            if clash := clash_in(text, numeric):
                message = f"{location}: '{text[:60]}' {clash}, or reword this text."
                # A remark on one row is often about something else, unless it is nothing but a unit.
                if not (is_about_one and " " in text):
                    raise InputError(message)
                self.warnings.append(message)


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell))


def is_note(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_NOTE.match(cell))


def is_packed(cell: Cell, width: int) -> bool:
    """Whether one cell holds what looks like a whole row, as when it has another separator."""
    text = text_of(cell)
    for pieces in (re.split(r"\s*[,;|]\s*", text), text.split()):
        numbers = sum(map(starts_as_number, pieces))
        if len(pieces) >= max(3, width - 2) and (3 * numbers >= len(pieces) or (numbers and " " not in text)):
            return True
    return False


def is_title(row: Row, width: int) -> bool:
    """Of a row outside the body of a table with `width` columns."""
    cells = [cell for cell in row.own if cell != ""]
    if not cells or is_note(cells[0]):
        return True
    if len(cells) == 1:
        return bool(_LABEL.fullmatch(text_of(cells[0]))) or not is_packed(cells[0], width)
    labels = sum(isinstance(cell, str) and bool(_LABEL.fullmatch(cell)) for cell in cells)
    numbers = sum(map(starts_as_number, cells))
    if labels and isinstance(cells[0], str) and _LABEL.fullmatch(cells[0]):
        return numbers <= labels + 1
    # Two bare words could be a row of which only the tags are filled in.
    if not any(" " in text_of(cell) for cell in cells):
        return False
    return len(cells) < min(width, max(3, width / 2)) and numbers <= 1 and not starts_as_number(cells[0])


def reading_table(readings: Iterable[tuple[str, Reading]]) -> pd.DataFrame:
    rows = [
        (
            key,
            one.sheet.label.replace(str(one.sheet.path), one.sheet.path.name),
            one.rows,
            f"{one.blocks} blocks, " * (one.blocks > 1) + ("a column each" if one.turned else "a row each"),
            "; ".join(one.units),
            "; ".join(dict.fromkeys(one.skipped)),
        )
        for key, one in readings
    ]
    return pd.DataFrame(rows, columns=["table", "file", "items", "layout", "units", "skipped"])
