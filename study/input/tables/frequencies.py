"""A table of leak frequencies by equipment and size: IOGP's, or a user's own with the same columns."""

import math
import re
from itertools import pairwise

import numpy as np

from ....core.errors import InputError, refuse
from ....engine.frequencies.parts_count import FrequencyTable, SizeRow
from .headers import Column, Vocabulary
from .quantities import ERROR_CELL, quantity
from .reading import Reading, is_total
from .sheet import Cell, Sheet, text_of
from .table import read_table
from .units import normalise

_BAND = re.compile(
    r"f[ _]*(?:over[ _]*(\d+(?:\.\d+)?)|(\d+(?:\.\d+)?)[ _-]+(\d+(?:\.\d+)?))[ _]*mm", re.IGNORECASE
)
_WANTED = "equipment, size_mm, and bands such as f_1_3mm, f_3_10mm and f_over_10mm"


class _Names(Vocabulary):
    def find(self, header: str) -> Column | None:
        band = _BAND.match(header)
        if band is None:
            return super().find(header)
        key = f"holes of {float(band[1] or band[2]):g} to {float(band[3] or math.inf):g} mm"
        return Column(key, "per_year").with_unit(header[band.end() :])

    def is_unused(self, header: str) -> bool:
        return super().is_unused(header) or is_total(header)

    def explain(self, header: str) -> str:
        return f"unknown column '{header}'. The columns are {_WANTED}."


def read_frequency_table(sheet: Sheet) -> tuple[FrequencyTable, Reading]:
    blocks, reading = read_table(sheet, _Names(("equipment", "size_mm", "dataset"), ("equipment", "dataset")))
    rows: dict[str, list[SizeRow]] = {}
    problems, edges_mm = [], list[float]()
    for block in blocks:
        named = {column.key: index for index, column in block.columns.items()}
        bands = sorted(
            (float(key.split()[2]), float(key.split()[4]), at) for key, at in named.items() if " " in key
        )
        joined = all(a[1] == b[0] for a, b in pairwise(bands)) and all(0 < a < b for a, b, _ in bands)
        own_mm = [*(low for low, _, _ in bands), *(high for _, high, _ in bands[-1:])]
        if not (
            bands and joined and {"equipment", "size_mm"} <= set(named) and own_mm == (edges_mm or own_mm)
        ):
            raise InputError(
                f"{sheet.location(block.header)}: the table needs rows with {_WANTED}, each band starting "
                "where the last ends. All its blocks need the same bands."
            )
        edges_mm = own_mm
        for row in block.rows:
            at = named["size_mm"]
            try:
                smallest, largest = _sizes(sheet, row[named["size_mm"]], block.columns[named["size_mm"]])
                per_year = np.zeros(len(bands))
                for band, (_, _, at) in enumerate(bands):
                    per_year[band] = quantity(sheet, row[at], block.columns[at])
                at = named["equipment"]
                if not (equipment := text_of(row[named["equipment"]])) or ERROR_CELL.match(equipment):
                    raise ValueError("the equipment is not named. Name it in every row")
                known = rows.setdefault(normalise(equipment), [])
                if (per_year < 0).any():
                    at = bands[int(per_year.argmin())][2]
                    raise ValueError("a frequency is negative. Write 0 or more")
                if any(other.largest_mm == largest for other in known):
                    raise ValueError("this equipment and size are listed twice. Keep one")
                known.append(SizeRow(smallest, largest, per_year))
                known.sort(key=lambda size: size.largest_mm)
            except ValueError as error:
                problems.append(f"{sheet.location(row, at)}: {error}.")
    refuse(problems)
    return FrequencyTable(edges_mm, rows), reading


def _sizes(sheet: Sheet, cell: Cell, column: Column) -> tuple[float, float]:
    """Parse a size such as `150`, `inlet 50-150` or `inlet >150`."""
    text = text_of(cell).casefold().removeprefix("inlet").strip()
    if text.startswith(">"):
        return quantity(sheet, text[1:].strip(), column), math.inf
    if span := re.fullmatch(r"([\d.,]+) ?- ?([\d.,]+)( ?[^\d/]*)", text):
        return quantity(sheet, span[1] + span[3], column), quantity(sheet, span[2] + span[3], column)
    return (quantity(sheet, text if isinstance(cell, str) else cell, column),) * 2
