"""The cells of a file, before they are cleaned, and the limit on their number."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ....core.errors import InputError
from ...limits import MAX_TABLE_CELLS, MAX_TABLE_ROWS


@dataclass(frozen=True)
class Grid:
    label: str
    cells: Sequence[Sequence[object]]
    delimiter: str = ""
    copies: Mapping[int, set[int]] = field(default_factory=dict)  # by row; both count from 0
    hidden_rows: frozenset[int] = frozenset()  # both count from 1
    hidden_columns: frozenset[int] = frozenset()
    warnings: Sequence[str] = ()


def check_size(label: str, rows: int, cells: int) -> None:
    if rows > MAX_TABLE_ROWS or cells > MAX_TABLE_CELLS:
        raise InputError(
            f"{label}: a table may have {MAX_TABLE_ROWS:,} rows and {MAX_TABLE_CELLS:,} cells. Shorten it."
        )


def column_letters(column: int) -> str:
    """A for 0, and AA for 26. openpyxl has this too, but takes 0.2 s to import."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
