"""Model files to parts: one module a family of formats."""

__all__: list[str] = []
