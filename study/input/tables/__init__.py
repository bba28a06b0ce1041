"""Read CSV files and workbooks."""

__all__: list[str] = []
