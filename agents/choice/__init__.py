"""Where people start, and which ways they can choose between."""

__all__: list[str] = []
