"""Format tables for the terminal and the report."""

import math
import textwrap
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..study.storage.results import Results
from ..study.tables.columns.catalogue import STUDY_TABLES
from ..study.tables.columns.definition import Column, ResultTable
from ..study.tables.columns.static import JUDGED
from ..study.tables.criteria import LEAKS_ONLY
from ..study.tables.event_kinds import ROUTINE
from .labels import capital

FUNCTION_TOTALS = ResultTable(
    "function totals", *STUDY_TABLES["safety_functions"].columns.values(), Column("main_cause", "Main cause")
)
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


def as_written(table: pd.DataFrame, most: int = 60) -> Readable:
    """Format a table that is no result, and whose column names are its headings."""
    return Readable(
        [capital(str(name)) for name in table.columns],
        [pd.api.types.is_numeric_dtype(values) for _, values in table.items()],
        [[number(value) for value in row] for row in table.head(most).astype(object).to_numpy().tolist()],
        max(0, len(table) - most),
    )


def readable(
    table: pd.DataFrame, defined: ResultTable, columns: str = "", most: int = 60, sampled: str = ""
) -> Readable:
    """Format a result table. `columns` holds names separated by spaces, and by default all are shown.

    A name that is not defined is an error. A column that the table lacks, or that is empty, is left out.
    In the column `sampled`, a zero only means that nothing was sampled, so it is written as its upper bound.
    """
    wanted = defined.present(table, columns.split()) if columns else list(table.columns)
    names = [name for name in wanted if table.empty or table[name].notna().any()]
    view = replace(as_written(table[names], most), headers=[defined.heading(name) for name in names])
    if sampled and len(defined.present(table, [sampled, "high"])) == 2:
        for row, value, high in zip(view.rows, table[sampled], table["high"], strict=False):
            if value == 0 and not math.isnan(high):
                texts = {"low": "-", "high": "-", sampled: f"< {number(high)}" if high else "none sampled"}
                row[:] = [texts.get(name, cell) for name, cell in zip(names, row, strict=True)]
    return view


def in_words(
    table: pd.DataFrame,
    defined: ResultTable,
    columns: str = "",
    most: int = 60,
    sampled: str = "",
    figures: str = "",
) -> Readable:
    """As `readable`, for the report. A row is left out and counted if its `figures` are all zero or empty."""
    kept = table
    if judged := defined.present(table, figures.split()):
        kept = table[table[judged].fillna(0).ne(0).any(axis=1)]
    # These cells hold the names of columns.
    if defined is STUDY_TABLES["criteria"]:
        kept = kept.assign(measure=kept["measure"].map(JUDGED.heading))
    return replace(readable(kept, defined, columns, most, sampled), all_zero=len(table) - len(kept))


def criteria_caveat(results: Results) -> str:
    """What a reader must know of the verdicts that leave other risks out. Empty if there are none."""
    table = results.tables.get("criteria", pd.DataFrame())
    # Older results have no such column, and they counted process leaks alone.
    covers = STUDY_TABLES["criteria"].selected(table, ["covers"])["covers"]
    if covers.notna().all() and LEAKS_ONLY not in set(covers):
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
    return events[events["person"] == person]


def log_so_far(events: pd.DataFrame, person: int, time_s: float) -> list[str]:
    """The latest lines of an accident's log: a few about the accident, and then the person's own."""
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
    return events[~events["kind"].isin(ROUTINE)]
