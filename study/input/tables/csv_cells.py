"""Split the text of a CSV file into cells. A quote that would swallow other cells is refused."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator

from ....core.errors import InputError
from .cell_grid import Grid, check_size

_NUMBER = re.compile(r"[-+]?\.?\d")
_TITLE_ROWS = 30


def csv_grid(label: str, text: str) -> Grid:
    check_size(label, text.count("\n"), 0)
    if declared := re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        start = re.sub(r"(?m)^# .*$", "#", text[:100_000])
        delimiter = max("\t;,|", key=lambda candidate: _regularity(start, candidate))
    records = list(_records(label, text, delimiter))
    check_size(label, len(records), sum(len(cells) for cells, _ in records))
    header: list[str] = []
    padded = False
    for number, (cells, written) in enumerate(records, start=1):
        if '"' in written and not written.startswith("# "):
            if _is_left_open(cells, written, delimiter):
                raise _open_quote(label, number)
            if "\n" in written.rstrip("\n") and _holds_rows(cells, len(header), delimiter, padded):
                raise _open_quote(label, number)
        if len(cells) > len(header):
            header, padded = cells, written.count(f"{delimiter} ") >= len(cells) - 1
    return Grid(label, [cells for cells, _ in records], delimiter)


def _open_quote(label: str, row: int) -> InputError:
    return InputError(
        f"{label}, row {row}: a cell starts with a quote that is not closed there, so it takes in the cells "
        "after it. Close or remove the quote. If this is one note, write it on one line."
    )


def _records(label: str, text: str, delimiter: str) -> Iterator[tuple[list[str], str]]:
    """The cells of each row, and the text that they came from."""
    lines, taken, number = deque(io.StringIO(text)), list[str](), 0

    def take() -> Iterator[str]:
        while lines:
            taken.append(lines.popleft())
            yield taken[-1]

    try:
        reader = csv.reader(take(), delimiter=delimiter, skipinitialspace=True)
        while lines:
            number += 1
            # A comment line is one cell, whatever separators and quotes it holds.
            if lines[0].startswith("# "):
                yield [lines[0]], lines.popleft()
            else:
                yield next(reader), "".join(taken)
                taken.clear()
    except (csv.Error, ValueError) as error:
        raise InputError(f"{label}, row {number}: {error}. Look for a quote that is not closed.") from error


def _is_left_open(cells: list[str], written: str, delimiter: str) -> bool:
    """Whether a quote runs over a separator or a line, and does not end where a cell does."""
    trimmed = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', written)
    try:
        list(csv.reader(io.StringIO(trimmed), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return any(delimiter in cell or "\n" in cell.rstrip() for cell in cells)
    return False


def _holds_rows(cells: list[str], width: int, delimiter: str, padded: bool) -> bool:
    """Whether a cell of several lines holds separators as rows do. An inch mark may have closed it."""
    # In a sentence, a space follows the comma.
    separator = re.compile(re.escape(delimiter) + ("" if padded or delimiter == "\t" else "(?! [^\\W\\d])"))
    for cell in cells:
        if "\n" in cell:
            counts = [len(separator.findall(line)) for line in cell.split("\n")]
            if (
                0 < width < len(cells)
                or sum(counts) >= max(1, max(width, len(cells)) - 1)
                or max(counts[1:]) >= max(2, width // 2)
                or (any(counts) and len(cells) < width)
            ):
                return True
    return False


def _regularity(text: str, delimiter: str) -> int:
    """Score a delimiter by the largest number of names that it gives in one row.

    A decimal comma splits only numbers, so it does not raise the score.
    """
    try:
        rows = list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return 0
    widths = [len(row) for row in rows if any(row)]
    common = max(set(widths), key=lambda width: (widths.count(width) * (width > 1), width), default=1)
    headers = (row for row in rows[:_TITLE_ROWS] if len(row) >= common > 1)
    return max(
        (
            sum(not _NUMBER.match(cell.strip()) and bool(cell.strip()) for cell in row) + widths.count(common)
            for row in headers
        ),
        default=0,
    )
