"""`musterline view`: what it is given, the process that draws, and the window's controls."""

__all__: list[str] = []
