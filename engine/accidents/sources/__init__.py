"""What leaks, who or what notices it, and when it ignites."""

__all__: list[str] = []
