"""The one reader of tables. Every cell is a header, a unit, a value, or plainly a title, note or total.

A sheet may hold several blocks, under or beside each other, and its items may be rows or columns.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby

from ....core.errors import InputError, refuse
from .headers import Column, Vocabulary, is_unit
from .quantities import ERROR_CELL, quantity, starts_as_number
from .reading import Reading, is_note, is_packed, is_title, is_total
from .sheet import Cell, Row, Sheet, text_of
from .units import normalise

_UNIT_HEADS = ("unit", "units", "uom")
_SEARCHED = 200
# Values of these kinds add up, so a total can be checked, and a merged cell may be meant as a sum.
_ADDED = ("number", "count", "per_year", "kg", "m2", "m3")


@dataclass(frozen=True)
class Block:
    header: Row
    columns: dict[int, Column]
    rows: list[Row]


def read_table(sheet: Sheet, names: Vocabulary, *, tag_suffices: bool = False) -> tuple[list[Block], Reading]:
    """If a tag alone is a whole item, a row with one cell counts as data unless it is marked as a note."""
    reading, rows = Reading(sheet, warnings=list(sheet.warnings)), sheet.rows
    across = max((_known(row.own, names) for row in rows[:_SEARCHED]), default=0)
    width = min(_SEARCHED, max((len(row.cells) for row in rows[:_SEARCHED]), default=0))
    down = [
        len({text_of(row[k]) for row in rows[:_SEARCHED] if names.knows(text_of(row[k]))})
        for k in range(width)
    ]
    if not across:
        wanted = ", ".join(names.keys)
        raise InputError(f"{sheet.label}: no header row was found. It should name the columns: {wanted}.")
    reading.turned = max(down) > across and not any(
        _is_header(row, names) for row in rows[:_SEARCHED] if across > 2
    )
    parts = _turned(rows, down.index(max(down)), names, reading) if reading.turned else [rows]
    blocks = [one for part in parts for one in _Reader(sheet, names, reading, tag_suffices).blocks(part)]
    if not any(block.rows for block in blocks):
        raise InputError(
            f"{sheet.label}: there are no rows under the header. Add some, or leave the table out."
        )
    reading.rows, reading.blocks = sum(len(block.rows) for block in blocks), len(blocks)
    reading.note_units(column for block in blocks for column in block.columns.values())
    for block in blocks:
        reading.warnings += doubts_about_cells(sheet, block)
    return blocks, reading


def _known(cells: Sequence[Cell], names: Vocabulary) -> int:
    return len({cell for cell in cells if isinstance(cell, str) and cell and names.knows(cell)})


def _is_header(row: Row, names: Vocabulary) -> bool:
    cells = [cell for cell in row.own if cell != "" and not names.is_unused(text_of(cell))]
    if len(cells) < 2 or any(starts_as_number(cell) and not names.knows(text_of(cell)) for cell in cells):
        return False
    return 2 * sum(names.knows(text_of(cell)) for cell in cells) > len(cells) and _known(cells, names) >= 2


def _turned(rows: list[Row], labels_at: int, names: Vocabulary, reading: Reading) -> Iterator[list[Row]]:
    """Each block of a sheet whose items are columns, with its columns as rows.

    A repeated label starts one.
    """
    groups: list[list[Row]] = [[]]
    width = max(sum(cell != "" for cell in row.cells) for row in rows)
    for row in rows:
        label, filled = text_of(row[labels_at]), [cell for cell in row.own if cell != ""]
        if not names.knows(label) and (
            is_title(row, width) if not groups[0] else len(filled) <= 1 and is_title(row, width)
        ):
            reading.skip(row, "title or note")
            continue
        if (
            label == ""
            and not any(map(starts_as_number, filled))
            and (not groups[-1] or groups[-1][0][labels_at] == "")
        ):
            # The corner above the labels is often left empty.
            groups += [[]] * bool(groups[-1])
        elif any(normalise(label) == normalise(text_of(one[labels_at])) for one in groups[-1][:1]):
            groups.append([])
        groups[-1].append(row)
    for group in groups:
        numbers = [row.number for row in group]
        is_text = [names.is_text(text_of(row[labels_at])) for row in group]
        if any(is_text) and not is_text[0] and any(map(starts_as_number, group[0].cells)) and len(groups) > 1:
            raise InputError(
                f"{reading.sheet.location(group[0])}: these values stand above the tags, so it is not clear "
                "whose they are. Start each block with its tags."
            )
        columns = [
            Row(
                k + 1,
                [row[k] for row in group],
                frozenset(j for j, row in enumerate(group) if k in row.copies),
                numbers,
            )
            for k in range(max(len(row.cells) for row in group))
        ]
        if group[0][labels_at] == "" and "tag" in names.keys:
            columns[labels_at] = replace(columns[labels_at], cells=["tag", *columns[labels_at].cells[1:]])
        yield [column for column in columns if any(cell != "" for cell in column.cells)]


class _Reader:
    def __init__(self, sheet: Sheet, names: Vocabulary, reading: Reading, tag_suffices: bool) -> None:
        self._sheet, self._names, self._reading, self._tag_suffices = sheet, names, reading, tag_suffices
        self._problems: list[str] = []

    def _fault(self, row: Row, column: int | None, message: str) -> None:
        self._problems.append(f"{self._sheet.location(row, column)}: {message}")

    def blocks(self, rows: list[Row]) -> list[Block]:
        scores = [_known(row.own, self._names) for row in rows[:_SEARCHED]]
        starts = [k for k, row in enumerate(rows) if _is_header(row, self._names)]
        starts = starts or [scores.index(max(scores))]
        found, above = [], rows[: starts[0]]
        for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
            header, body = rows[start], rows[start + 1 : end]
            width = sum(cell != "" for cell in header.cells)
            # The titles of the next block stand at the end of this one.
            keep = len(body)
            while (
                end < len(rows)
                and keep
                and self._heads_next(body[keep - 1], rows[end], rows[start + keep - 1])
            ):
                keep -= 1
            body, following = body[:keep], body[keep:]
            names, body = self._joined(header, body)
            for row in above:
                if not self._holds_units(row, names):
                    self._title(row, width)
            found += [self._block(header, names, span, above, body) for span in self._spans(names)]
            above = following
        refuse(self._problems)
        return found

    def _heads_next(self, row: Row, header: Row, before: Row) -> bool:
        filled = [cell for cell in row.own if cell != ""]
        if len(filled) == 1 and not starts_as_number(filled[0]) and len(text_of(filled[0])) > 2:
            return (
                row.number > before.number + 1
                or " " in text_of(filled[0])
                or (
                    not self._tag_suffices
                    and len(text_of(filled[0])) > 3
                    and text_of(filled[0])[1:].islower()
                )
            )
        return row.number > before.number + 1 and self._holds_units(row, list(map(text_of, header.cells)))

    def _title(self, row: Row, width: int) -> None:
        if is_title(row, width):
            self._reading.skip(row, "title")
        else:
            column = next(k for k, cell in enumerate(row.cells) if cell != "")
            self._fault(
                row,
                column,
                "this could be data, but it has no header above it. Give it one, or start it with 'Note:'.",
            )

    def _joined(self, header: Row, body: list[Row]) -> tuple[list[str], list[Row]]:
        """A header that spans several columns, such as `min` over x, y and z, is joined with the row
        below."""
        names = [text_of(cell) for cell in header.cells]
        below = body[0] if body else Row(0, [])
        names += [""] * (len(below.cells) - len(names))
        texts = [k for k, name in enumerate(names) if (column := self._column(name)) and column.is_text]
        spanned = [k for k in range(1, len(names)) if (k in header.copies or not names[k]) and below[k] != ""]
        if not spanned or not texts or any(below.own[k] != "" for k in texts if k < len(below.cells)):
            return names, body
        for _, run in groupby(enumerate(spanned), lambda pair: pair[1] - pair[0]):
            span = [k for _, k in run]
            span, name = [span[0] - 1, *span], names[span[0] - 1]
            labels = [normalise(text_of(below[k])) for k in span]
            in_order = [
                [str(k + 1) for k in range(len(span))],
                ["x", "y", "z"],
                ["x", "y"],
                ["small", "medium", "large"],
            ]
            if labels not in in_order:
                return [text_of(cell) for cell in header.cells], body
            stem, bracket, unit = name.replace("(", "[").replace(")", "]").partition("[")
            for position, k in enumerate(span, start=1):
                names[k] = f"{stem} {position} {bracket}{unit}".strip()
        joined = {k for k, name in enumerate(names) if name != text_of(header[k])}
        rest = replace(below, cells=["" if k in joined else cell for k, cell in enumerate(below.own)])
        return names, [rest, *body[1:]] if any(cell != "" for cell in rest.cells) else body[1:]

    def _column(self, name: str) -> Column | None:
        with suppress(ValueError):
            return self._names.find(name) if name else None
        return None

    def _spans(self, names: list[str]) -> list[range]:
        """Blocks stand side by side where the first name comes again after an empty column."""
        first = next(normalise(name) for name in names if name)
        starts = [
            0,
            *(
                k
                for k in range(2, len(names))
                if normalise(names[k]) == first and not names[k - 1] and any(names[:k])
            ),
        ]
        return [range(start, end) for start, end in zip(starts, [*starts[1:], 2**31], strict=True)]

    def _holds_units(self, row: Row, names: list[str]) -> bool:
        filled = {k: text_of(cell) for k, cell in enumerate(row.own) if cell != ""}
        in_numbers = []
        for k, text in filled.items():
            name = names[k] if k < len(names) else ""
            if (self._names.knows(name) and not ((column := self._column(name)) and column.is_text)) and name:
                in_numbers.append(text)
            elif not (
                self._names.is_unused(name)
                or normalise(text) in ("", "text", *_UNIT_HEADS)
                or text[0] in "[("
            ):
                return False
        marked = (is_unit(text) or not normalise(text) or text[0] in "[(" for text in in_numbers)
        named = any(normalise(text) in _UNIT_HEADS for text in filled.values())
        return (not filled or named or any(marked)) and not any(map(starts_as_number, in_numbers))

    def _block(self, header: Row, names: list[str], span: range, above: list[Row], body: list[Row]) -> Block:
        unit_rows = [row for row in above if self._holds_units(row, names)]
        if body and self._holds_units(body[0], names):
            unit_rows, body = [*unit_rows, body[0]], body[1:]
        columns, unit_of_column, unused = dict[int, Column](), dict[int, int](), set[int]()
        for k in range(span.start, min(span.stop, len(names))):
            place = header, k
            try:
                if column := names[k] and self._names.find(names[k]):
                    for place in (
                        (row, k) for row in unit_rows if not column.is_text and k not in row.copies
                    ):
                        text = text_of(place[0][k])
                        column = column if normalise(text) in _UNIT_HEADS else column.with_unit(text)
                    if any(
                        column.key == one.key
                        and (column.position == one.position or None in (column.position, one.position))
                        for one in columns.values()
                    ):
                        raise ValueError(f"'{names[k]}' repeats an earlier column. Remove one")
                    columns[k] = column
                elif normalise(names[k]) in _UNIT_HEADS and k - 1 in columns and not columns[k - 1].is_text:
                    unit_of_column[k - 1] = k
                elif names[k] and self._names.is_unused(names[k]):
                    unused.add(k)
                    self._reading.skipped.append(f"{self._sheet.place(header, k)}, not used: {names[k]}")
                elif names[k]:
                    self._fault(header, k, self._names.explain(names[k]))
            except ValueError as error:
                self._fault(*place, f"{error}.")
        refuse(self._problems)
        rows: list[Row] = []
        since, before = 0, header
        for whole in body:
            row = (
                whole
                if span == range(2**31)
                else replace(whole, cells=[cell if k in span else "" for k, cell in enumerate(whole.cells)])
            )
            after_gap, before = row.number > before.number + 1, row
            if self._is_total(row, columns):
                self._reading.skip(row, "total")
                self._reading.warnings += _wrong_totals(self._sheet, row, columns, (rows[since:], rows))
                since = len(rows)
            elif self._is_data(row, columns, unused, {*unit_of_column.values()}, after_gap):
                cells = [
                    f"{text_of(cell)} {text_of(row[unit_of_column[k]])}".strip()
                    if k in unit_of_column and cell != ""
                    else cell
                    for k, cell in enumerate(row.cells)
                ]
                rows.append(replace(row, cells=cells) if unit_of_column else row)
        return Block(header, columns, rows)

    def _is_total(self, row: Row, columns: dict[int, Column]) -> bool:
        filled = [k for k, cell in enumerate(row.own) if cell != ""]
        texts = [
            k for k in filled[1:] if k in columns and columns[k].is_text and not starts_as_number(row[k])
        ]
        return bool(filled) and is_total(row[filled[0]]) and not texts

    def _is_data(
        self, row: Row, columns: dict[int, Column], unused: set[int], units: set[int], after_gap: bool
    ) -> bool:
        filled = [k for k, cell in enumerate(row.own) if cell != ""]
        if not any(cell != "" for cell in row.cells):
            return False
        if len(filled) == 1 and isinstance(cell := row[filled[0]], str) and not ERROR_CELL.match(cell):
            packed, words = is_packed(cell, len(columns)), len(cell.split())
            in_text = filled[0] not in columns or columns[filled[0]].is_text or filled[0] == min(columns)
            spans = filled[0] + 1 in row.copies and row[filled[0] + 1] == cell
            wordy = (
                not self._tag_suffices
                and (words >= 3 or (words == 2 and after_gap))
                and not starts_as_number(cell)
            )
            if (
                is_note(cell)
                or filled[0] in unused
                or (not packed and in_text and (spans or (wordy and not row.copies)))
            ):
                self._reading.skip(row, "title or note")
                return False
            if self._tag_suffices and words > 1 and len(columns) > 1 and not packed:
                self._reading.warnings.append(
                    f"{self._sheet.location(row)}: '{cell}' stands alone, and is read as a tag. If it is a "
                    "title or a note, start it with 'Note:'."
                )
            if packed:
                self._fault(
                    row,
                    filled[0],
                    "this looks like a whole row in one cell. Use the separator of the header.",
                )
                return False
        for k, cell in enumerate(row.cells):
            if cell == "" or k in columns or k in units:
                continue
            if k in unused:
                self._reading.remark(row, k, text_of(cell))
            elif is_note(cell):
                self._reading.skip(row, "note", k)
            else:
                self._fault(
                    row,
                    k,
                    f"'{text_of(cell)}' has no header above it. "
                    "Name the column, or put the value in quotes if it holds the separator.",
                )
        return True


def _wrong_totals(
    sheet: Sheet, total: Row, columns: dict[int, Column], choices: Sequence[list[Row]]
) -> Iterator[str]:
    """A total that does not add up shows a lost row, or is itself a row of data."""
    for k, column in columns.items():
        if column.kind in _ADDED and total[k] != "":
            with suppress(ValueError):
                stated = quantity(sheet, total[k], column)
                sums = [
                    math.fsum(quantity(sheet, row[k], column) for row in rows if row[k] != "")
                    for rows in choices
                ]
                if not any(math.isclose(stated, one, rel_tol=0.02) for one in sums):
                    yield (
                        f"{sheet.location(total, k)}: this total is {stated:g}, but the rows above it sum to "
                        f"{sums[-1]:g}. It is left out. Look for a row that is missing."
                    )
                    return


def doubts_about_cells(sheet: Sheet, block: Block) -> Iterator[str]:
    """Values that count although the sheet hides them, and amounts that a merged cell repeats."""
    hidden: dict[str, None] = {}
    for row in block.rows if sheet.hidden_rows or sheet.hidden_columns else ():
        hidden |= dict.fromkeys(filter(None, (sheet.hidden(row, k) for k in block.columns if row[k] != "")))
    if hidden:
        yield (
            f"{sheet.label}: {', '.join(list(hidden)[:10])}{' and more' * (len(hidden) > 10)} "
            f"{'is' if len(hidden) == 1 else 'are'} hidden or struck out, and counted all the same. "
            "Delete what should not count."
        )
    for row in block.rows:
        for k in sorted(row.copies):
            if k in block.columns and block.columns[k].kind in _ADDED and row[k] not in ("", 0.0):
                yield (
                    f"{sheet.location(row, k)} is part of a merged cell, and gets its whole value of "
                    f"{text_of(row[k])}. If that is a sum, split it."
                )
                return
