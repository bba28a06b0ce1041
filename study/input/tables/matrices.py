"""A user's own manning matrix: the numeric kind, or a route matrix like the thesis's Table 10."""

import math
import re
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ....agents.manning import MOVE, UNASSIGNED, Manning
from ....core.arrays import sum_by
from ....core.errors import InputError, suggest
from .headers import REMARKS, find_column, normalise
from .sheet import Cell, Row, Sheet, is_total, text_of

_KEYS = ("run", "start_s", "end_s")
_ROUNDING = 0.01


def read_manning(sheet: Sheet, places: Sequence[str], warnings: list[str]) -> list[Manning]:
    """One matrix, or one for each value of a `run` column. `places` ends with `unassigned`."""
    top = [text_of(cell) for row in sheet.rows[:30] for cell in row.cells]
    reader = _Reader(sheet, places)
    numeric = any((column := find_column(name, _KEYS)) and column.key == "start_s" for name in top)
    runs = reader.numeric(warnings) if numeric else [reader.routes()]
    reader.stop_at_problems()
    for run in runs:
        totals = run.persons.sum(axis=1)
        if np.ptp(totals) > _ROUNDING * totals.max():
            warnings.append(
                f"{sheet.label}: rows sum to between {totals.min():g} and {totals.max():g} persons. "
                "Whoever is missing from a row bears no risk then."
            )
            break
    return runs


class _Reader:
    def __init__(self, sheet: Sheet, places: Sequence[str]) -> None:
        self._sheet, self._places = sheet, tuple(places)
        self._indices = {place.casefold(): index for index, place in enumerate(places)}
        self._problems: list[str] = []

    def stop_at_problems(self) -> None:
        if self._problems:
            raise InputError("\n".join(self._problems))

    def _fault(self, row: Row, column: int | None, message: str) -> None:
        self._problems.append(f"{self._sheet.location(row, column)}: {message}")

    def _number(self, row: Row, column: int) -> float:
        try:
            if row[column] == "":
                raise ValueError("the cell is empty. Write 0 for nobody")
            number = self._sheet.number(row[column])
            if number < 0:
                raise ValueError(f"{number:g} is negative. Write 0 or more")
        except ValueError as error:
            self._fault(row, column, f"{error}.")
            return 0.0
        return number

    def _place(self, row: Row, column: int) -> int:
        tag = text_of(row[column])
        if tag.casefold() not in self._indices:
            self._fault(row, column, f"the study has no area '{tag}'. {suggest(tag, self._places)}")
        return self._indices.get(tag.casefold(), 0)

    def numeric(self, warnings: list[str]) -> list[Manning]:
        header, body = self._sheet.split(
            lambda name: name.casefold() in self._indices or find_column(name, _KEYS) is not None,
            "start_s, end_s",
        )
        times, areas = {}, {}
        for index, name in enumerate(map(text_of, header.cells)):
            is_area = name.casefold() in self._indices
            if not is_area and (column := find_column(name, _KEYS)):
                times[column.key] = index, column
            elif is_area or (name and not is_total(name) and normalise(name) not in REMARKS):
                if (place := self._place(header, index)) in areas and is_area:
                    self._fault(header, index, f"'{name}' repeats an earlier column. Remove one.")
                areas[place] = index
        if "end_s" not in times or not body:
            self._fault(
                header, None, "a matrix needs start_s, end_s, a column for each area, and rows below."
            )
        self.stop_at_problems()
        if missing := [tag for k, tag in enumerate(self._places) if k not in areas and tag != UNASSIGNED]:
            warnings.append(
                f"{self._sheet.label} has no column for {', '.join(missing)}, so nobody is counted there."
            )
        (start_at, start_unit), (end_at, end_unit) = times["start_s"], times["end_s"]
        runs = []
        for _, group in groupby(body, lambda row: row[times["run"][0]] if "run" in times else 0):
            rows, bounds = list(group), [0.0]
            persons = np.zeros((len(rows), len(self._places)))
            for step, row in enumerate(rows):
                start = start_unit.convert(self._number(row, start_at))
                if not math.isclose(start, bounds[-1], abs_tol=1e-6):
                    self._fault(
                        row,
                        start_at,
                        f"the step starts at {start:g} s, not {bounds[-1]:g} s. Leave no gap or overlap.",
                    )
                open_ended = row is rows[-1] and text_of(row[end_at]).casefold() in ("", "inf", "infinity")
                bounds.append(start + 1 if open_ended else end_unit.convert(self._number(row, end_at)))
                if bounds[-1] <= start:
                    self._fault(row, end_at, "end_s must be after start_s.")
                persons[step, list(areas)] = [self._number(row, column) for column in areas.values()]
            runs.append(Manning(np.array(bounds), self._places, persons, persons[0]))
        return runs

    def routes(self) -> Manning:
        rows = self._sheet.rows
        labels = [[normalise(text_of(cell)) for cell in row.cells] for row in rows[:30]]
        headed = [
            (k, column) for k, names in enumerate(labels) for column, name in enumerate(names)
            if re.fullmatch(r"((initial|average)_)?manning", name)
        ]  # fmt: skip
        if not headed:
            raise InputError(
                f"{self._sheet.label}: no header was found. A matrix has the columns start_s and end_s, "
                "or, as a route matrix, area, manning and the end time of each step."
            )
        header_at, manning_at = headed[-1]
        # Table 10 has "Tag" and "Name" on a second line of the header.
        last = header_at + (header_at + 1 < len(labels) and "tag" in labels[header_at + 1])
        named = {name: column for names in labels[header_at : last + 1] for column, name in enumerate(names)}
        tag_at = named.get("tag", named.get("area", 0))
        steps, bounds = self._steps(labels[: last + 1], header_at, manning_at)
        moves = []
        for row in rows[last + 1 :]:
            if is_total(row[tag_at]) and row is rows[-1]:
                continue
            here = origin = self._place(row, tag_at)
            weight = self._number(row, manning_at)
            moves.append((0.0, weight, origin, origin))
            for start, column in zip(bounds, steps, strict=False):
                there = self._place(row, column)
                moves += [(start, -weight, origin, here), (start, weight, origin, there)] * (there != here)
                here = there
            if any(cell != "" for cell in row.cells[steps[-1] + 1 :]):
                self._fault(row, None, "the row has more steps than there are times above it.")
        if not moves:
            self._fault(rows[last], None, "there are no rows under the header.")
        self.stop_at_problems()
        table = np.array(moves, MOVE)
        read = Manning.from_moves(table, self._places, np.array(bounds))
        return Manning(
            read.bounds_s,
            read.places,
            read.persons,
            sum_by(table["origin"], table["weight"], len(self._places)),
            table,
        )

    def _steps(
        self, labels: list[list[str]], header_at: int, manning_at: int
    ) -> tuple[list[int], list[float]]:
        """The columns of the steps, and their bounds: from cumulative times, durations, or the header."""
        found = {
            word: (k, name) for k, names in enumerate(labels) for name in names
            for word in ("cumulative", "duration") if name.startswith(word)
        }  # fmt: skip
        at, label = found.get("cumulative", found.get("duration", (header_at, "")))
        row = self._sheet.rows[at]
        steps = [column for column in range(manning_at + 1, len(row.cells)) if _starts_as_number(row[column])]
        ends = np.array([self._number(row, column) for column in steps]) * (
            60 if label.endswith("_min") else 1
        )
        bounds = [0.0, *(ends.cumsum() if label.startswith("duration") else ends).tolist()]
        if not steps or min(np.diff(bounds)) <= 0:
            self._fault(
                row, None, "each step's end time must stand above its column, rising from left to right."
            )
        self.stop_at_problems()
        return steps, bounds


def _starts_as_number(cell: Cell) -> bool:
    return text_of(cell)[:1].isdigit()
