"""The work behind each command: one module a command."""

__all__: list[str] = []
