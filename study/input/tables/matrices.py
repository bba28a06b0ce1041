"""A user's own manning matrix: the numeric kind, or a route matrix like the thesis's Table 10."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from ....agents.records.manning import MOVE, UNASSIGNED, Manning
from ....core.arrays import Floats, sum_by
from ....core.errors import InputError, refuse, suggest
from .headers import REMARKS, Column, Vocabulary
from .quantities import quantity, starts_as_number
from .reading import Reading, is_note, is_title, is_total
from .sheet import Row, Sheet, text_of
from .table import Block, doubts_about_cells, read_table
from .units import Unit, normalise

_TIMES = Vocabulary(("run", "start_s", "end_s"), aliases={"start_time": "start_s", "end_time": "end_s"})
_ROUTE_NAMES = Vocabulary(("manning",), aliases={"initial_manning": "manning", "average_manning": "manning"})
_STEP_ROWS = Vocabulary(
    ("cumulative_s", "duration_s"),
    aliases=dict.fromkeys(("cumulative_time", "end_time", "time"), "cumulative_s")
    | {"step_duration": "duration_s"},
)
_SECONDS = Column("time_s", "s", written="s")
_PLACE = "persons in "
_ROUNDING = 0.01


class _MatrixNames(Vocabulary):
    def __init__(self, places: Sequence[str]) -> None:
        super().__init__(("start_s", "end_s", *places))
        self._places = {place.casefold(): place for place in places}

    def find(self, header: str) -> Column | None:
        name, unit = header, ""
        if header.casefold() not in self._places and (
            bracketed := re.fullmatch(r"(.+?)\s*[\[(](.*)[\])]", header)
        ):
            name, unit = bracketed.groups()
        if place := self._places.get(name.casefold()):
            return Column(_PLACE + place, "number").with_unit(unit)
        return _TIMES.find(header)

    def is_unused(self, header: str) -> bool:
        return super().is_unused(header) or is_total(header) or normalise(header) in ("step", "pob")

    def explain(self, header: str) -> str:
        return f"the study has no area '{header}'. {suggest(header, self._places.values())}"


def read_manning(sheet: Sheet, places: Sequence[str]) -> tuple[list[Manning], Reading]:
    """One matrix, or one for each value of a `run` column. `places` ends with `unassigned`."""
    top = [text_of(cell) for row in sheet.rows[:200] for cell in row.cells if isinstance(cell, str)]
    reader = _Reader(sheet, places)
    numeric = any(normalise(name).startswith("start") and _TIMES.knows(name) for name in top)
    runs, reading = reader.numeric() if numeric else reader.routes()
    refuse(reader.problems)
    for run in runs:
        totals = run.persons.sum(axis=1)
        if np.ptp(totals) > _ROUNDING * totals.max():
            reading.warnings.append(
                f"{sheet.label}: rows sum to between {totals.min():g} and {totals.max():g} persons. "
                "Whoever is missing from a row bears no risk then."
            )
            break
    return runs, reading


class _Reader:
    def __init__(self, sheet: Sheet, places: Sequence[str]) -> None:
        self._sheet, self._places = sheet, tuple(places)
        self._indices = {place.casefold(): index for index, place in enumerate(places)}
        self.problems: list[str] = []
        self._in_percent: list[str] = []

    def _fault(self, row: Row, column: int | None, message: str) -> None:
        self.problems.append(f"{self._sheet.location(row, column)}: {message}")

    def _number(self, row: Row, at: int, column: Column) -> float:
        try:
            if row[at] == "":
                raise ValueError(
                    "the cell is empty. Write 0 for nobody"
                    if column.kind == "number"
                    else "the cell is empty"
                )
            if column.kind == "number" and text_of(row[at]).endswith("%"):
                self._in_percent.append(self._sheet.location(row, at))
                column = replace(column, kind="share")
            number = quantity(self._sheet, row[at], column)
            if number < 0:
                raise ValueError(f"{number:g} is negative. Write 0 or more")
        except ValueError as error:
            self._fault(row, at, f"{error}.")
            return 0.0
        return number

    def _place(self, row: Row, column: int) -> int:
        tag = text_of(row[column])
        if tag.casefold() not in self._indices:
            self._fault(row, column, f"the study has no area '{tag}'. {suggest(tag, self._places)}")
        return self._indices.get(tag.casefold(), 0)

    def _finish(self, reading: Reading) -> Reading:
        reading.warnings += [
            f"{location} is a percentage, so it counts as less than one person. Write numbers of persons."
            for location in self._in_percent[:1]
        ]
        return reading

    def numeric(self) -> tuple[list[Manning], Reading]:
        blocks, reading = read_table(self._sheet, _MatrixNames(self._places))
        keys = {column.key for column in blocks[0].columns.values()}
        for block in blocks:
            if not {"start_s", "end_s"} < (own := {column.key for column in block.columns.values()}):
                self._fault(
                    block.header,
                    None,
                    "a matrix needs start_s, end_s, a column for each area, and rows below.",
                )
            elif own != keys:
                self._fault(
                    block.header, None, "this block has other areas than the first. Give all in each."
                )
        refuse(self.problems)
        if missing := [tag for tag in self._places if _PLACE + tag not in keys and tag != UNASSIGNED]:
            reading.warnings.append(
                f"{self._sheet.label} has no column for {', '.join(missing)}, so nobody is counted there."
            )
        steps = [
            (row, columns)
            for block in blocks
            for columns in [{column.key: (at, column) for at, column in block.columns.items()}]
            for row in block.rows
        ]
        by_run = groupby(steps, lambda step: step[0][step[1]["run"][0]] if "run" in keys else 0)
        return [self._run(list(group)) for _, group in by_run], self._finish(reading)

    def _run(self, steps: list[tuple[Row, dict[str, tuple[int, Column]]]]) -> Manning:
        bounds, persons = [0.0], np.zeros((len(steps), len(self._places)))
        for step, (row, columns) in enumerate(steps):
            start, (end_at, _) = self._number(row, *columns["start_s"]), columns["end_s"]
            if not math.isclose(start, bounds[-1], abs_tol=1e-6):
                message = f"the step starts at {start:g} s, not {bounds[-1]:g} s. Leave no gap or overlap."
                self._fault(row, columns["start_s"][0], message)
            open_ended = step == len(steps) - 1 and text_of(row[end_at]).casefold() in (
                "",
                "inf",
                "infinity",
                "\u221e",
            )
            bounds.append(start + 1 if open_ended else self._number(row, *columns["end_s"]))
            if bounds[-1] <= start:
                self._fault(row, end_at, "end_s must be after start_s.")
            persons[step] = [
                self._number(row, *columns[_PLACE + tag]) if _PLACE + tag in columns else 0.0
                for tag in self._places
            ]
        return Manning(np.array(bounds), self._places, persons, persons[0])

    def routes(self) -> tuple[list[Manning], Reading]:
        sheet, moves, ends = self._sheet, [], {0.0}
        reading, heading = Reading(sheet, warnings=list(sheet.warnings)), list[Row]()
        groups = [(is_body, list(rows)) for is_body, rows in groupby(sheet.rows, self._is_route)]
        layout, seen, columns = None, set(), list[Column]()
        for is_body, rows in [*groups, (True, [])]:
            if not is_body:
                heading = rows
                continue
            if any(_ROUTE_NAMES.knows(text_of(cell)) for row in heading for cell in row.cells if cell != ""):
                layout, reading.blocks = self._layout(heading, reading), reading.blocks + 1
                columns += layout[2].values()
            else:
                self._asides(heading, reading, layout[0] if layout else None)
            if layout is None and not rows:
                raise InputError(
                    f"{sheet.label}: no header was found. A matrix has the columns start_s and end_s, "
                    "or, as a route matrix, area, manning and the end time of each step."
                )
            heading = []
            for row in rows:
                if layout is None:
                    self._fault(row, 0, "this could be data, but it has no header above it.")
                    continue
                tag_at, manning_at, known, bounds, remarks = layout
                here = origin = self._place(row, tag_at)
                weight = self._number(row, manning_at, known[manning_at])
                moves.append((0.0, weight, origin, origin))
                for start, column in zip(bounds, sorted(known.keys() - {manning_at}), strict=False):
                    there = self._place(row, column)
                    moves += [(start, -weight, origin, here), (start, weight, origin, there)] * (
                        there != here
                    )
                    here = there
                for column, cell in enumerate(row.cells):
                    if cell != "" and column not in {tag_at, *known, *remarks}:
                        self._fault(row, column, f"'{text_of(cell)}' has no time or name above it. Add one.")
                if (cells := tuple(row.cells)) in seen:
                    reading.warnings.append(
                        f"{sheet.location(row)} repeats an earlier row. Both are counted."
                    )
                seen.add(cells)
                ends.update(bounds)
                reading.rows += 1
            if layout:
                reading.warnings += doubts_about_cells(sheet, Block(Row(0, []), layout[2], rows))
        if not moves:
            self._fault(sheet.rows[-1], None, "there are no rows under the header.")
        refuse(self.problems)
        reading.note_units(columns)
        table = np.array(moves, MOVE)
        read = Manning.from_moves(table, self._places, np.array(sorted(ends)))
        initial = sum_by(table["origin"], table["weight"], len(self._places))
        return [Manning(read.bounds_s, read.places, read.persons, initial, table)], self._finish(reading)

    def _is_route(self, row: Row) -> bool:
        """A row that names areas in its steps."""
        return (
            sum(text_of(cell).casefold() in self._indices for cell in row.cells) >= 2
            and any(map(starts_as_number, row.cells))
            and not any(_ROUTE_NAMES.knows(text_of(cell)) for cell in row.cells if cell != "")
        )

    def _asides(self, rows: list[Row], reading: Reading, tag_at: int | None) -> None:
        for row in rows:
            filled = [k for k, cell in enumerate(row.own) if cell != ""]
            names_area = any(text_of(cell).casefold() in self._indices for cell in row.cells)
            if filled and is_total(row[filled[0]]) and not names_area:
                reading.skip(row, "total")
            elif is_title(row, 4) and (is_note(row[filled[0]]) if filled and names_area else True):
                reading.skip(row, "title or note")
            else:
                if tag_at is not None:
                    self._place(row, tag_at)
                self._fault(
                    row,
                    filled[0],
                    "this could be data, but is no whole route. "
                    "Give an area, its manning and an area for each step.",
                )

    def _layout(
        self, rows: list[Row], reading: Reading
    ) -> tuple[int, int, dict[int, Column], list[float], set[int]]:
        """The columns of the tag and the manning, all columns with values, the steps' bounds, and remarks."""
        header, manning_at = next(
            (row, k)
            for row in rows
            for k, cell in enumerate(row.cells)
            if cell != "" and _ROUTE_NAMES.knows(text_of(cell))
        )
        manning = self._named(_ROUTE_NAMES, header, manning_at) or Column("manning", "number")
        timed: dict[str, tuple[Row, Column]] = {}
        named, asides = dict[str, int](), []
        for row in rows:
            labels = [
                (k, normalise(text_of(cell)))
                for k, cell in enumerate(row.own)
                if cell != "" and not starts_as_number(cell)
            ]
            label_at = next(
                (
                    k
                    for k, name in labels
                    if name.startswith(("cumulative", "duration")) or _STEP_ROWS.knows(text_of(row[k]))
                ),
                None,
            )
            has_times = any(map(starts_as_number, row.cells[manning_at + 1 :]))
            if label_at is not None and has_times:
                if column := self._named(_STEP_ROWS, row, label_at):
                    timed[column.key] = (
                        row,
                        column if column.unit else replace(column, unit=Unit(), written="s"),
                    )
            elif (
                row is not header
                and has_times
                and any(re.fullmatch(r"(time_?)?steps?(_no)?", name) for _, name in labels)
            ):
                reading.skip(row, "numbers of the steps")
            elif row is not header and not any(name in ("tag", "area") for _, name in labels):
                asides.append(row)
                continue
            named |= {name: k for k, name in labels}
        self._asides(asides, reading, None)
        refuse(self.problems)
        remarks = {k for name, k in named.items() if name in ("name", "area", *REMARKS)}
        ends = {key: self._ends(row, column, manning_at) for key, (row, column) in timed.items()}
        if len(ends) == 2 and not (
            ends["cumulative_s"].keys() == ends["duration_s"].keys()
            and np.allclose(
                list(ends["cumulative_s"].values()), list(ends["duration_s"].values()), rtol=_ROUNDING
            )
        ):
            self._fault(
                timed["duration_s"][0],
                None,
                "the durations do not add up to the cumulative times. Mend one row.",
            )
        row, column = timed.get("cumulative_s", timed.get("duration_s", (header, _SECONDS)))
        steps = ends.get(column.key) or self._ends(row, column, manning_at)
        bounds = [0.0, *steps.values()]
        if not steps or min(np.diff(bounds)) <= 0:
            self._fault(
                row, None, "each step's end time must stand above its column, rising from left to right."
            )
        refuse(self.problems)
        columns = {manning_at: manning} | dict.fromkeys(steps, column)
        return named.get("tag", named.get("area", 0)), manning_at, columns, bounds, remarks

    def _named(self, names: Vocabulary, row: Row, at: int) -> Column | None:
        try:
            if column := names.find(text_of(row[at])):
                return column
            raise ValueError(
                f"'{text_of(row[at])}' is not understood. Write Cumulative time [s] or Duration [s]"
            )
        except ValueError as error:
            self._fault(row, at, f"{error}.")
            return None

    def _ends(self, row: Row, column: Column, manning_at: int) -> dict[int, float]:
        steps = [k for k in range(manning_at + 1, len(row.cells)) if starts_as_number(row[k])]
        ends: Floats = np.array([self._number(row, k, column) for k in steps])
        return dict(zip(steps, (ends.cumsum() if column.key == "duration_s" else ends).tolist(), strict=True))
