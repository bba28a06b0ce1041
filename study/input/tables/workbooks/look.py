"""What a sheet shows beside its values. calamine, which reads the values, does not tell this."""

from dataclasses import dataclass, field
from typing import NamedTuple

Place = tuple[int, int]  # row and column, from 0
# A row or column smaller than this cannot be read on the screen.
LEAST_HEIGHT_PT = 3.0
LEAST_WIDTH_CHARACTERS = 0.5


class Style(NamedTuple):
    code: str = ""  # the number format, as Excel writes it
    struck: bool = False


@dataclass
class Look:
    height: int = 0  # up to the last cell that is not empty
    width: int = 0
    errors: set[Place] = field(default_factory=set)  # also formulas with no stored result
    numbers: dict[Place, tuple[float, str]] = field(default_factory=dict)  # with their formats
    struck: set[Place] = field(default_factory=set)
    merged: list[tuple[range, range]] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)

    def add(self, place: Place, style: Style, number: float | None = None, *, error: bool = False) -> None:
        """Note a cell that is not empty."""
        self.height, self.width = max(self.height, place[0] + 1), max(self.width, place[1] + 1)
        if error:
            self.errors.add(place)
        elif number is not None and style.code not in ("", "General"):
            self.numbers[place] = number, style.code
        if style.struck:
            self.struck.add(place)
