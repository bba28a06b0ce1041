"""The result tables. `columns/` defines their columns."""

__all__: list[str] = []
