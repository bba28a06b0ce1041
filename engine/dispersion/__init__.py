"""Where gas and smoke go: on the air grid, or in OPHRA's module."""

__all__: list[str] = []
