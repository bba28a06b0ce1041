"""The grid that gas and smoke move on, and the wind through it."""

__all__: list[str] = []
