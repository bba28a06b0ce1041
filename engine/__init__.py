"""Hydrocarbon risk, in subpackages by subject."""

__all__: list[str] = []
