"""The keys of the input files."""

__all__: list[str] = []
