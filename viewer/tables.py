"""Format tables for the terminal and the report."""

import math
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..study.output.criteria_tables import LEAKS_ONLY
from ..study.output.results import Results

_UNITS = {
    "_per_year": " /year",
    "_kg_s": " kg/s",
    "_m_s": " m/s",
    "_m2": " m2",
    "_m3": " m3",
    "_mm": " mm",
    "_bar": " bar",
    "_kg": " kg",
    "_m": " m",
    "_s": " s",
}
_ACRONYMS = re.compile(r"\b(pll|far|irpa|lshir|sd)\b")


@dataclass(frozen=True)
class Readable:
    headers: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    left_out: int


def number(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if math.isinf(value):
        return "infinite"
    if value and abs(value) < 0.01:
        return f"{value:.2e}"
    return f"{value + 0.0:.3g}" if abs(value) < 10 else f"{value:.1f}".removesuffix(".0")


def heading(column: str) -> str:
    ending = next((ending for ending in _UNITS if column.endswith(ending)), "")
    words = _ACRONYMS.sub(lambda match: match[0].upper(), column.removesuffix(ending).replace("_", " "))
    return words + _UNITS.get(ending, "")


def readable(table: pd.DataFrame, columns: str = "", most: int = 60) -> Readable:
    """Format a table. `columns` holds names separated by spaces. Missing or empty ones are skipped."""
    names = [
        name
        for name in columns.split() or table.columns
        if name in table.columns and not (len(table) and table[name].isna().all())
    ]
    rows = [
        [number(value) for value in row] for row in table[names].head(most).astype(object).to_numpy().tolist()
    ]
    return Readable(
        [heading(name) for name in names],
        [pd.api.types.is_numeric_dtype(table[name]) for name in names],
        rows,
        max(0, len(table) - most),
    )


def criteria_caveat(results: Results) -> str:
    """What a reader must know of the verdicts that leave other risks out. Empty if there are none."""
    table = results.tables.get("criteria", pd.DataFrame())
    # Older results have no such column, and they counted process leaks alone.
    if table.empty or ("covers" in table and LEAKS_ONLY not in set(table["covers"])):
        return ""
    return (
        f"A verdict on {LEAKS_ONLY} does not show that a limit for all causes is met. "
        "Add helicopter, occupational, ship impact and blowout risks as [[other_risks]]."
    )


def main_events(events: pd.DataFrame) -> pd.DataFrame:
    """An accident's log without those who only set off and arrive."""
    return events[~events["event"].str.contains(r"^Person \d+ from .* (?:sets off|reaches .*)\.$")]
