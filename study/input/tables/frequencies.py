"""A table of leak frequencies by equipment and size: IOGP's, or a user's own with the same columns."""

import math
import re
from itertools import pairwise

import numpy as np

from ....core.errors import InputError
from ....engine.frequencies.parts_count import FrequencyTable, SizeRow
from .headers import REMARKS, find_column, normalise
from .sheet import Cell, Sheet, text_of

_KEYS = ("equipment", "size_mm", "dataset")
_BAND = re.compile(
    r"f[ _]*(?:over[ _]*(\d+(?:\.\d+)?)|(\d+(?:\.\d+)?)[ _-]+(\d+(?:\.\d+)?))[ _]*mm", re.IGNORECASE
)
_WANTED = "equipment, size_mm, and bands such as f_1_3mm, f_3_10mm and f_over_10mm"


def read_frequency_table(sheet: Sheet) -> FrequencyTable:
    header, body = sheet.split(lambda name: bool(find_column(name, _KEYS) or _BAND.fullmatch(name)), _WANTED)
    named, bands = {}, []
    for index, name in enumerate(map(text_of, header.cells)):
        if column := find_column(name, _KEYS):
            named[column.key] = index, column
        elif band := _BAND.fullmatch(name):
            bands.append((float(band[1] or band[2]), float(band[3] or math.inf), index))
        elif name and normalise(name) not in REMARKS:
            raise InputError(
                f"{sheet.location(header, index)}: unknown column '{name}'. The columns are {_WANTED}."
            )
    bands.sort()
    joined = all(a[1] == b[0] for a, b in pairwise(bands)) and all(0 < a < b for a, b, _ in bands)
    if not (bands and joined and body and {"equipment", "size_mm"} <= set(named)):
        raise InputError(
            f"{sheet.location(header)}: "
            f"the table needs rows with {_WANTED}, each band starting where the last ends."
        )
    rows: dict[str, list[SizeRow]] = {}
    problems = []
    size_at, size_unit = named["size_mm"]
    for row in body:
        try:
            smallest, largest = map(size_unit.convert, _sizes(sheet, row[size_at]))
            per_year = np.array([sheet.number(row[index]) for _, _, index in bands])
            known = rows.setdefault(normalise(text_of(row[named["equipment"][0]])), [])
            if (per_year < 0).any():
                raise ValueError("a frequency is negative. Write 0 or more")
            if any(other.largest_mm == largest for other in known):
                raise ValueError("this equipment and size are listed twice. Keep one")
            known.append(SizeRow(smallest, largest, per_year))
            known.sort(key=lambda size: size.largest_mm)
        except ValueError as error:
            problems.append(f"{sheet.location(row)}: {error}.")
    if problems:
        raise InputError("\n".join(problems))
    return FrequencyTable([*(low for low, _, _ in bands), bands[-1][1]], rows)


def _sizes(sheet: Sheet, cell: Cell) -> tuple[float, float]:
    """Parse a size such as `150`, `inlet 50-150` or `inlet >150`."""
    text = text_of(cell).casefold().removeprefix("inlet").strip()
    if text.startswith(">"):
        return sheet.number(text[1:].strip()), math.inf
    low, _, high = text.partition("-")
    return (
        (sheet.number(low.strip()), sheet.number(high.strip()))
        if high and "e" not in low
        else (sheet.number(cell),) * 2
    )
