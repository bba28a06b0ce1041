"""The tables of a muster, of its drill and of its scenarios."""

__all__: list[str] = []
