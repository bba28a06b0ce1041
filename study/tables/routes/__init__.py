"""The tables of the floor and of the escape routes."""

__all__: list[str] = []
