"""The report, and its charts."""

__all__: list[str] = []
