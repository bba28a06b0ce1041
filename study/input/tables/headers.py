"""Match a column's header to a key and a unit."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from ....core.errors import suggest
from .units import ALL_UNITS, UNITS, Unit, kind_of, normalise, stem_of, unit_of

REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}
_COORDINATES = ("at", "min", "max", "top", "bottom", "direction")
_BRACKETED = re.compile(r"(.*?)\s*[\[(](.*)[\])]\s*")
# These have only one usual unit, which tables leave out.
_UNDERSTOOD = {"g_mol", "per_year", "deg", "share", "number", "count", ""}


@dataclass(frozen=True)
class Column:
    key: str
    kind: str = ""  # of unit
    position: int | None = None  # within a point or a list
    unit: Unit | None = Unit()  # noqa: RUF009 - None if each cell must give its own
    written: str = ""  # the unit, as the table has it
    is_text: bool = False

    def with_unit(self, written: str) -> "Column":
        """Raises ValueError if the unit is unknown, or is not the one that the header has given already."""
        if not normalise(written):
            return self
        unit = unit_of(self.kind, written)
        if self.written and unit != self.unit:
            raise ValueError(f"the unit '{written}' is not the '{self.written}' of the header. Keep one")
        return replace(self, unit=unit, written=written.strip("[]() "))


class Vocabulary:
    """The names that a table's columns may have."""

    def __init__(
        self, keys: Collection[str], texts: Collection[str] = (), aliases: Mapping[str, str] | None = None
    ) -> None:
        self.keys, self._texts = keys, texts
        stems = {stem_of(key): key for key in keys if stem_of(key) not in keys} | dict(aliases or {})
        self._stems = {stem.replace("_", ""): key for stem, key in stems.items()}
        self._whole = {key.replace("_", ""): key for key in keys}

    def find(self, header: str) -> Column | None:
        """None if the name is unknown. Raises ValueError if only its unit is."""
        if column := self._named(normalise(header)):
            return column
        bracketed = _BRACKETED.fullmatch(header)
        if bracketed and (column := self.find(bracketed[1])):
            return column.with_unit(bracketed[2])
        words = normalise(header).split("_")
        for cut in range(len(words) - 1, 0, -1):
            unit = "_".join(words[cut:]).removeprefix("in_")
            if unit in ALL_UNITS and (column := self._named("_".join(words[:cut]))) and not column.is_text:
                return column.with_unit(unit)
        return None

    def knows(self, header: str) -> bool:
        try:
            return self.find(header) is not None
        except ValueError:
            return True

    def is_text(self, header: str) -> bool:
        column = self._named(normalise(header))
        return column is not None and column.is_text

    def is_unused(self, header: str) -> bool:
        """Whether a column is plainly not input."""
        return normalise(header) in REMARKS

    def explain(self, header: str) -> str:
        return f"unknown column '{header}'. {suggest(normalise(header), self.keys)} Head remarks with 'note'."

    def _named(self, name: str) -> Column | None:
        if key := self._whole.get(name.replace("_", "")):
            kind = kind_of(key)
            return Column(key, kind, written=kind * (stem_of(key) != key), is_text=key in self._texts)
        if key := self._stems.get(name.replace("_", "")):
            unit = Unit() if kind_of(key) in _UNDERSTOOD else None
            return Column(key, kind_of(key), unit=unit, is_text=key in self._texts)
        axis = re.fullmatch(rf"({'|'.join(_COORDINATES)})_([xyz])", name)
        if axis and (column := self._named(axis[1])):
            return replace(column, position="xyz".index(axis[2]))
        item = re.fullmatch(r"(\w+?)_([1-9]\d?)", name)
        # In "1/year" the 1 is part of the unit.
        if item and (column := self._named(item[1])) and column.position is None:
            return replace(column, position=int(item[2]) - 1)
        return None


def is_unit(text: str) -> bool:
    return normalise(text) in ALL_UNITS or normalise(text) in UNITS["bar"]
