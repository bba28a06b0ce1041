"""The result tables. `columns.py` defines their columns."""

__all__: list[str] = []
