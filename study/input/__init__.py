"""Reading and checking what users write."""

__all__: list[str] = []
