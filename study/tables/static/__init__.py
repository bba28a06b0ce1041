"""The tables of the static risk."""

__all__: list[str] = []
