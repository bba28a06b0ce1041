"""The one reader of CSV files and workbooks."""

__all__: list[str] = []
