"""The tables of one accident, and of many."""

__all__: list[str] = []
