"""Results, and the folders and formats in which they are kept."""

__all__: list[str] = []
