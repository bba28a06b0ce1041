"""Read a cell as a number in the unit of its column's key. The cell may have a unit of its own."""

import re
import unicodedata

from .headers import Column
from .sheet import Cell, Sheet, text_of
from .units import Unit, normalise, unit_of

_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")
_WITH_UNIT = re.compile(r"(.*?[\d.])\s*((?![eE][-+]?\d)[^\d\s.,;:+\-\N{MINUS SIGN}].*)")
_FRACTION = re.compile(r"(?:(\d+)[ -])?(\d{1,2})[/\N{FRACTION SLASH}](2|4|8|16)(?!\d)(.*)")
_PIPE_SIZE = re.compile(r"(DN|NPS)\s*(.+)", re.IGNORECASE)
ERROR_CELL = re.compile(
    r"#(ERROR|N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|I/T|NV|WERT!|BEZUG!)|#{3,}$|Err:\d"
)


def refuse_error(text: str) -> None:
    if ERROR_CELL.match(text):
        raise ValueError("holds an error, or a formula that was never calculated. Mend it and save it again")


def starts_as_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return not isinstance(cell, bool)
    return bool(
        re.match(r"[-+\N{MINUS SIGN}]?[.,]?\d|[\u00bc-\u00be]|(?i:DN|NPS) ?\d", cell)
    ) and not re.fullmatch(r"1 ?/ ?[a-zA-Z]+2?", cell)


def quantity(sheet: Sheet, cell: Cell, column: Column) -> float:
    """Raises ValueError with the reason; the caller adds the location."""
    if ":" in column.written and ":" not in text_of(cell) and text_of(cell) != "0":
        raise ValueError(f"'{text_of(cell)}' is not written as {column.written}. Write it with a colon")
    if isinstance(cell, float):
        return _unit(column, "").convert(sheet.number(cell))
    text = text_of(cell)
    refuse_error(text)
    if clock := _CLOCK.fullmatch(text):
        return _clock_s(clock, column)
    if size := _PIPE_SIZE.fullmatch(text):
        text = f"{size[2]} {size[1]}"
    # A sign for a half or a quarter becomes its digits.
    text = re.sub("[\u00bc-\u00be]", lambda sign: " " + unicodedata.normalize("NFKC", sign[0]), text)
    if column.kind == "mm" and (parts := _FRACTION.fullmatch(" ".join(text.split()))):
        unit = _unit(column, parts[4].strip())
        if abs(unit.factor - 25.4) > 1e-9:
            raise ValueError(f"'{cell}' looks like inches. Write it as {cell} in")
        return unit.convert(int(parts[1] or 0) + int(parts[2]) / int(parts[3]))
    number, written = _split(text)
    return _unit(column, written).convert(sheet.number(number))


def quantities(sheet: Sheet, cell: Cell, column: Column) -> list[float]:
    """Several numbers in one cell. Each has its own unit, or one unit comes last."""
    if not isinstance(cell, str):
        return [quantity(sheet, cell, column)]
    if ";" in cell and all(_split(item.strip())[1] for item in cell.split(";")):
        return [quantity(sheet, item.strip(), column) for item in cell.split(";")]
    numbers, written = _split(cell.strip("()"))
    return [_unit(column, written).convert(number) for number in sheet.numbers(numbers)]


def _split(text: str) -> tuple[str, str]:
    if per := re.fullmatch(r"(.*\d) 1 ?(/ ?[a-zA-Z].*)", text):
        return per[1], per[2]
    found = _WITH_UNIT.fullmatch(text)
    # In 1'234 the mark only groups the digits.
    return (found[1], found[2]) if found and not re.match(r"'\d{3}", found[2]) else (text, "")


def _unit(column: Column, written: str) -> Unit:
    if written == "%" and column.unit == Unit(0.01):
        return column.unit
    if written and (normalise(written) or not (written == "°" and column.kind in ("deg", "c"))):
        return unit_of(column.kind, written)
    if column.unit is None:
        example = "barg" if column.kind == "bara" else column.kind.replace("_", "/")
        raise ValueError(
            f"neither the cell nor its header gives a unit. Add one to the header, such as [{example}]"
        )
    return column.unit


def _clock_s(clock: re.Match[str], column: Column) -> float:
    if column.kind != "s":
        raise ValueError(f"'{clock[0]}' is a time. Write a number, and format the cell as one")
    if not clock[1] and column.unit == Unit(3600.0):
        raise ValueError(f"'{clock[0]}' could be minutes or hours. Write it as h:mm:ss")
    return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
