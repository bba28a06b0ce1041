"""Result tables, and the folders and formats that they are written in."""

__all__: list[str] = []
