"""What a column and a table are, and the error for one that is not defined."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from ....core.errors import suggest


class NotDefinedError(LookupError):
    """The program names a result table or column that has no definition. It is never the user's fault."""


@dataclass(frozen=True)
class Column:
    """The `name` is in files and scripts, and never changes. The `label` and `unit` are for readers."""

    name: str
    label: str
    unit: str = ""

    @property
    def heading(self) -> str:
        return f"{self.label}, {self.unit}" if self.unit else self.label


class ResultTable:
    """The columns that a table can have. It may lack some, if it is old or they do not apply.

    If the study names further columns, such as one for each area, `tagged` says what they hold.
    """

    def __init__(self, name: str, *columns: Column, tagged: str = "", in_workbook: bool = True) -> None:
        self.name, self.tagged, self.in_workbook = name, tagged, in_workbook
        self.columns = {column.name: column for column in columns}

    def __getitem__(self, name: str) -> Column:
        if name not in self.columns:
            raise NotDefinedError(
                f"The table '{self.name}' has no column '{name}'. {suggest(name, self.columns)} "
                "A new column is defined in study/tables/columns/."
            )
        return self.columns[name]

    def heading(self, name: str) -> str:
        """For a column that a table has. One that a user added or named keeps its name."""
        return self.columns[name].heading if name in self.columns else name

    def present(self, table: pd.DataFrame, wanted: Iterable[str]) -> list[str]:
        """Those of the wanted columns that the table has. Each must be defined."""
        return [name for name in wanted if self[name].name in table]

    def selected(self, table: pd.DataFrame, wanted: Iterable[str]) -> pd.DataFrame:
        """The wanted columns, each of which must be defined. Those that the table lacks are empty."""
        return table.reindex(columns=[self[name].name for name in wanted])

    def others(self, table: pd.DataFrame) -> list[str]:
        """The columns of the table that are not defined."""
        return [name for name in table.columns if name not in self.columns]

    def check(self, table: pd.DataFrame) -> None:
        """Refuse a table that the program built with a column that is not defined."""
        if not self.tagged:
            self.present(table, table.columns)


class Catalogue:
    """The tables that one kind of results can have. `subjects` holds them under the manual's titles."""

    def __init__(self, subjects: Mapping[str, Sequence[ResultTable]]) -> None:
        self.subjects = subjects
        self._by_name = {table.name: table for tables in subjects.values() for table in tables}

    def __getitem__(self, name: str) -> ResultTable:
        if name not in self._by_name:
            raise NotDefinedError(
                f"There is no result table '{name}'. {suggest(name, self._by_name)} "
                "A new table is defined in study/tables/columns/."
            )
        return self._by_name[name]

    def __iter__(self) -> Iterator[ResultTable]:
        return iter(self._by_name.values())
