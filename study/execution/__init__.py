"""Long jobs, and where they run."""

__all__: list[str] = []
