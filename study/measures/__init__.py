"""Measures: their studies, playing them beside the base, and what they are worth."""

__all__: list[str] = []
