"""Format tables for the terminal and the report."""

import math
import re
import textwrap
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..study.storage.migration import up_to_date
from ..study.storage.results import Results
from ..study.tables.criteria import LEAKS_ONLY
from ..study.tables.event_kinds import ROUTINE
from .labels import input_label, label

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
_ACRONYMS = re.compile(r"\b(pll|far|irpa|lshir|sd|icaf)\b")
_LOG_WIDTH = 75


@dataclass(frozen=True)
class Readable:
    headers: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    left_out: int
    all_zero: int = 0  # rows that are left out because they have no figure but zero


def number(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if math.isinf(value):
        return "infinite"
    if abs(value) >= 1e5:
        return f"{value:,.0f}"
    if value and abs(value) < 0.01:
        return f"{value:.2e}"
    return f"{value + 0.0:.3g}" if abs(value) < 10 else f"{value:.1f}".removesuffix(".0")


def clock(time_s: float) -> str:
    """Minutes and seconds."""
    return f"{int(time_s // 60)}:{int(time_s % 60):02d}"


def heading(column: str) -> str:
    ending = next((ending for ending in _UNITS if column.endswith(ending)), "")
    words = _ACRONYMS.sub(lambda match: match[0].upper(), column.removesuffix(ending).replace("_", " "))
    return words + _UNITS.get(ending, "")


def _shown(table: pd.DataFrame, columns: str) -> list[str]:
    return [
        name
        for name in columns.split() or table.columns
        if name in table.columns and not (len(table) and table[name].isna().all())
    ]


def readable(table: pd.DataFrame, columns: str = "", most: int = 60, sampled: str = "") -> Readable:
    """Format a table. `columns` holds names separated by spaces. Missing or empty ones are skipped.

    In the column `sampled`, a zero only means that nothing was sampled, so it is written as its upper bound.
    """
    names = _shown(table, columns)
    rows = [
        [number(value) for value in row] for row in table[names].head(most).astype(object).to_numpy().tolist()
    ]
    if sampled in names and "high" in table:
        for row, value, high in zip(rows, table[sampled], table["high"], strict=False):
            if value == 0 and not math.isnan(high):
                texts = {"low": "-", "high": "-", sampled: f"< {number(high)}" if high else "none sampled"}
                row[:] = [texts.get(name, cell) for name, cell in zip(names, row, strict=True)]
    return Readable(
        [heading(name) for name in names],
        [pd.api.types.is_numeric_dtype(table[name]) for name in names],
        rows,
        max(0, len(table) - most),
    )


def in_words(
    table: pd.DataFrame, columns: str = "", most: int = 60, sampled: str = "", figures: str = ""
) -> Readable:
    """As `readable`, for the report. A row is left out and counted if its `figures` are all zero or empty."""
    kept = table
    if judged := [name for name in figures.split() if name in table]:
        kept = table[table[judged].fillna(0).ne(0).any(axis=1)]
    # Only these columns hold the program's own names. In the measures, `measure` is the user's tag.
    if "input" in kept:
        kept = kept.assign(input=kept["input"].map(input_label))
    if {"measure", "criterion"} <= set(kept):
        kept = kept.assign(measure=kept["measure"].map(label))
    headers = [label(name) for name in _shown(kept, columns)]
    return replace(readable(kept, columns, most, sampled), headers=headers, all_zero=len(table) - len(kept))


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


def function_totals(functions: pd.DataFrame) -> pd.DataFrame:
    """One row for each safety function, with its likeliest cause. What was not assessed has no figures."""
    causes = functions[(functions["cause"] != "any") & (functions["frequency_per_year"] > 0)]
    main = causes.sort_values("frequency_per_year").groupby(["function", "tag"])["cause"].last()
    table = functions[functions["cause"] == "any"].join(main.rename("main_cause"), on=["function", "tag"])
    table.loc[table["verdict"] == "not assessed", ["frequency_per_year", "low", "high"]] = math.nan
    return table


def events_of(events: pd.DataFrame, person: int) -> pd.DataFrame:
    events = up_to_date("events", events)
    return events[events["person"] == person]


def log_so_far(events: pd.DataFrame, person: int, time_s: float) -> list[str]:
    """The latest lines of an accident's log: a few about the accident, and then the person's own."""
    events = up_to_date("events", events)
    past = events[events["time_s"] <= time_s]
    general = _log_lines(past[past["person"].isna()].tail(4))
    personal = _log_lines(events_of(past, person).tail(6))
    gap = [""] if general and personal else []
    return [*general, *gap, *personal]


def _log_lines(events: pd.DataFrame) -> list[str]:
    return [
        line
        for time_s, sentence in zip(events["time_s"], events["event"], strict=True)
        for line in textwrap.wrap(f"{clock(time_s)}  {sentence}", _LOG_WIDTH, max_lines=2)
    ]


def main_events(events: pd.DataFrame) -> pd.DataFrame:
    """An accident's log without those who only set off, arrive and go with their boat."""
    events = up_to_date("events", events)
    return events[~events["kind"].isin(ROUTINE)]
