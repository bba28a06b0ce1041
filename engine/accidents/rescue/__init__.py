"""The stations in an accident: refuges, boats, the sea, and the safety functions."""

__all__: list[str] = []
